//! Gives each example tables of its own, with its coefficients, bounds and products. What these kernels cannot take,
//! or what is wrong, they leave for the compiled code.

use cubecl::prelude::*;

use super::forward::LARGEST;
use super::given::Given;
use super::lane::Lane;
use super::layout::*;
use super::scale::is_mask;
use crate::gpu::workgroup::{float, is_finite, largest, sum, thread};

/// The most that a diagonal entry of a Hessian times that of its inverse may be. Single precision loses that factor.
pub(super) const MOST_INFLATION: f32 = 1e3;
/// One launch inverts a Hessian of so many lines.
pub(super) const MOST_INVERTED: usize = 200;

/// Copies the `shared` tables, and puts the example's coefficients and bounds in.
#[cube(launch)]
pub(super) fn rows_and_bounds(
    shared: &[i32],
    inputs: &[f32],
    all_tables: &mut [i32],
    work: &mut [f32],
    layout: &Layout,
    given: &Given,
) {
    let tables =
        &mut all_tables[layout.first_table(CUBE_POS)..layout.first_table(CUBE_POS) + layout.table_words];
    let inputs = &inputs[CUBE_POS * given.words..(CUBE_POS + 1) * given.words];
    for word in range_stepped(thread(), layout.table_words, WORKGROUP) {
        tables[word] = shared[word];
    }
    sync_storage();
    let mut faults = 0.0f32;
    if given.has_coefficients() {
        faults += set_coefficients(shared, inputs, tables, layout, given);
    }
    if given.has_lower() || given.has_upper() {
        for i in range_stepped(thread(), layout.variables, WORKGROUP) {
            faults += f32::cast_from(!set_bounds(inputs, tables, layout, given, i));
        }
    }
    sync_storage();
    if layout.convex == 0 {
        set_ceilings(shared, tables, layout);
    }
    faults = largest(faults);
    if thread() == 0 {
        work[layout.example(CUBE_POS) + IS_REFUSED] = faults;
    }
}

#[cube]
fn set(tables: &mut [i32], word: usize, value: f32) {
    tables[word] = i32::reinterpret(value);
}

/// The word of an example's line that has this term's coefficient, or its gradient.
#[cube]
pub(super) fn of_term(layout: &Layout, given: &Given, row: usize, variable: usize, term: usize) -> usize {
    let is_whole = given.is_whole(layout.own_rows * layout.variables);
    given.coefficients + select(is_whole, row * layout.variables + variable, term)
}

/// Scales the rows anew. It gives more than 0 if a coefficient will not do.
#[cube]
fn set_coefficients(
    shared: &[i32],
    inputs: &[f32],
    tables: &mut [i32],
    layout: &Layout,
    given: &Given,
) -> f32 {
    let mut faults = 0.0f32;
    // The coefficients that are not 0, less those of them that the rows have.
    let mut strays = 0.0f32;
    for word in range_stepped(given.coefficients + thread(), given.lower, WORKGROUP) {
        strays += f32::cast_from(inputs[word] != 0.0f32);
        faults += f32::cast_from(!is_finite(inputs[word]) || inputs[word].abs() > LARGEST);
    }
    for round in 0..layout.row_rounds {
        let lane = Lane::new(shared, layout, round);
        let mut total = 0.0f32;
        let mut moving = 0.0f32;
        let mut logarithms = 0.0f32;
        let mut counted = 0.0f32;
        for entry in
            range_stepped(lane.first, select(lane.line < layout.own_rows, lane.end, 0usize), lane.step)
        {
            let i = shared[entry] as usize;
            let value = inputs[of_term(layout, given, lane.line, i, layout.term_of(entry))];
            let unit = float(shared, layout.of_variable(UNIT, i));
            let term = value.abs() * unit;
            strays -= f32::cast_from(value != 0.0f32);
            total += term;
            moving += f32::cast_from(unit > 0.0f32);
            logarithms += select(term > 0.0f32, term, 1.0f32).ln();
            counted += f32::cast_from(term > 0.0f32);
        }
        total = lane.gather(total, false);
        moving = lane.gather(moving, false);
        logarithms = lane.gather(logarithms, false);
        counted = lane.gather(counted, false);
        if lane.leads && lane.line < layout.own_rows {
            let scale = select(total > 0.0f32, total / moving.max(1.0f32), 1.0f32);
            let typical = (logarithms / counted.max(1.0f32)).exp() / scale;
            faults += f32::cast_from(!rescale(tables, layout, lane.line, scale));
            set(tables, layout.of_row(TYPICAL_TERM, lane.line), typical.min(1.0f32));
        }
    }
    sync_storage();
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let first = shared[layout.of_variable(FIRST, i)] as usize;
        let end = shared[layout.of_variable(END, i)] as usize;
        let mut total = 0.0f32;
        for entry in range_stepped(first, end, ENTRY_WORDS) {
            let k = shared[entry] as usize;
            if k < layout.own_rows {
                let term = shared[layout.source_of(entry)] as usize;
                let value =
                    inputs[of_term(layout, given, k, i, term)] / float(&*tables, layout.of_row(ROW_SCALE, k));
                set(tables, entry + 1, value);
                set(tables, layout.of_term(term) + 1, value);
            }
            total += float(&*tables, entry + 1).abs();
        }
        set(tables, layout.of_variable(COLUMN_SUM, i), total);
    }
    faults + sum(strays)
}

/// Puts a row's sides over a new `scale`, and says whether single precision holds them.
#[cube]
fn rescale(tables: &mut [i32], layout: &Layout, row: usize, scale: f32) -> bool {
    let factor = float(&*tables, layout.of_row(ROW_SCALE, row)) / scale;
    let mut fits = scale > 1.0f32 / LARGEST && scale < LARGEST;
    set(tables, layout.of_row(ROW_SCALE, row), scale);
    for vector in LOWER_SIDE..RANGE + 1 {
        let side = float(&*tables, layout.of_row(vector, row));
        if side.abs() < HUGE {
            fits = fits && (side * factor).abs() < LARGEST;
            set(tables, layout.of_row(vector, row), side * factor);
        }
    }
    fits
}

/// Says whether the kernels can take the variable's bounds.
#[cube]
fn set_bounds(inputs: &[f32], tables: &mut [i32], layout: &Layout, given: &Given, variable: usize) -> bool {
    let mut fits = true;
    if given.has_lower() {
        fits = set_bound(tables, layout, variable, inputs[given.lower + variable], 0usize);
    }
    if given.has_upper() {
        let upper_fits = set_bound(tables, layout, variable, inputs[given.upper + variable], 1usize);
        fits = fits && upper_fits;
    }
    let width = float(&*tables, layout.of_variable(UPPER, variable))
        - float(&*tables, layout.of_variable(LOWER, variable));
    fits && (width == 0.0f32
        || (width > 0.0f32 && float(&*tables, layout.of_variable(UNIT, variable)) > 0.0f32))
}

/// The lower bound is `side` 0, and the upper 1. A box that stands in for the model's bound serves any beyond it.
#[cube]
fn set_bound(tables: &mut [i32], layout: &Layout, variable: usize, bound: f32, side: usize) -> bool {
    let outwards = select(side == 0, -1.0f32, 1.0f32);
    let is_open = is_mask(bound, outwards);
    let mut fits = is_open || (is_finite(bound) && bound.abs() < LARGEST);
    let end = select(is_open, outwards * HUGE, bound);
    let clearance = layout.of_variable(LEAST_MEAN + side, variable);
    let is_boxed = float(&*tables, clearance).abs() < HUGE
        && outwards * (end - float(&*tables, layout.of_variable(LOWER + side, variable))) >= 0.0f32;
    if !is_boxed {
        set(tables, layout.of_variable(LOWER + side, variable), end);
        set(tables, clearance, outwards * HUGE);
        let row = tables[layout.of_variable(BOUND_ROW, variable)];
        if row != NONE {
            let scale = float(&*tables, layout.of_row(ROW_SCALE, row as usize));
            set(tables, layout.of_row(LOWER_SIDE + side, row as usize), select(is_open, end, end / scale));
        } else if tables[layout.of_variable(PLACE, variable)] != NONE {
            fits = is_open;
        } else if float(&*tables, layout.of_variable(COMPLIANCE, variable)) == 0.0f32 {
            fits = fits && !is_open;
        }
    }
    fits
}

#[cube]
fn set_ceilings(shared: &[i32], tables: &mut [i32], layout: &Layout) {
    for round in 0..layout.row_rounds {
        let lane = Lane::new(shared, layout, round);
        let mut ceiling = 0.0f32;
        for entry in range_stepped(lane.first, lane.end, lane.step) {
            let i = shared[entry] as usize;
            let width =
                float(&*tables, layout.of_variable(UPPER, i)) - float(&*tables, layout.of_variable(LOWER, i));
            let by_column = width * float(&*tables, layout.of_variable(COLUMN_SUM, i));
            ceiling += float(&*tables, entry + 1).abs() * width * by_column;
        }
        ceiling = lane.gather(ceiling, false);
        if lane.leads {
            set(tables, layout.of_row(CEILING, lane.line), ceiling.min(HUGE));
        }
    }
}

/// Inverts the Hessian of the example's products, by the sweep operator. They must be among the coupled variables,
/// and strictly convex there.
#[cube(launch)]
pub(super) fn products(
    inputs: &[f32],
    all_tables: &mut [i32],
    work: &mut [f32],
    layout: &Layout,
    given: &Given,
) {
    let tables =
        &mut all_tables[layout.first_table(CUBE_POS)..layout.first_table(CUBE_POS) + layout.table_words];
    let first = CUBE_POS * given.words + given.quadratic;
    let count = layout.variables;
    let size = layout.coupled;
    let own = thread();
    let mut is_refused = false;
    for cell in range_stepped(own, count * count, WORKGROUP) {
        let value = inputs[first + cell] + inputs[first + cell % count * count + cell / count];
        let line = tables[layout.of_variable(PLACE, cell / count)];
        let column = tables[layout.of_variable(PLACE, cell % count)];
        is_refused = is_refused || !is_finite(value);
        if line != NONE && column != NONE {
            set(tables, layout.of_inverse(line as usize, column as usize), layout.sign * value);
        } else {
            is_refused = is_refused || value != 0.0f32;
        }
    }
    sync_storage();

    let place = own.min(size - 1);
    let diagonal = float(&*tables, layout.of_inverse(place, place));
    let mut pivots = Shared::<[f32]>::new_slice(WORKGROUP);
    for pivot in 0..size {
        pivots[own] = float(&*tables, layout.of_inverse(pivot, place));
        sync_cube();
        sync_storage();
        is_refused = is_refused || pivots[pivot] <= 0.0f32;
        let inverse = 1.0f32 / pivots[pivot];
        for cell in range_stepped(own, size * size, WORKGROUP) {
            let line = cell / size;
            let column = cell % size;
            let word = layout.of_inverse(line, column);
            let left = select(line == pivot, -1.0f32, pivots[line]);
            let right = select(column == pivot, -1.0f32, pivots[column]);
            let kept = select(line == pivot || column == pivot, 0.0f32, float(&*tables, word));
            // The sweeps leave the negative of the inverse.
            let sign = select(pivot + 1 == size, -1.0f32, 1.0f32);
            set(tables, word, sign * (kept - left * inverse * right));
        }
        sync_cube();
        sync_storage();
    }
    let compliance = float(&*tables, layout.of_inverse(place, place));
    is_refused = is_refused || !is_finite(compliance) || compliance * diagonal > MOST_INFLATION;
    if own < size {
        let variable = tables[layout.of_member(own)] as usize;
        set(tables, layout.of_variable(COMPLIANCE, variable), compliance);
    }
    let refusal = largest(f32::cast_from(is_refused));
    if own == 0 {
        work[layout.example(CUBE_POS) + IS_REFUSED] += refusal;
    }
}
