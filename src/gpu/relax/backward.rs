//! The two ends of the backward pass, whose formulas are those of [`upom_core::relax`]. Between them
//! [`advance`](super::newton::advance) solves one system for each example.

use cubecl::prelude::*;

use super::forward::multiplier;
use super::given::Given;
use super::layout::*;
use super::newton::is_equation;
use super::parameters;
use super::products::{column_sum, covary, sum_rows};
use crate::gpu::workgroup::{float, is_finite, largest, sum, thread};

/// Sets the system's targets from `upstream`, the gradient in the forward pass's output.
#[cube(launch)]
pub(super) fn begin(
    all_tables: &[i32],
    scales: &[f32],
    upstream: &[f32],
    work: &mut [f32],
    layout: &Layout,
    beta: f32,
) {
    let tables = &all_tables[layout.first_table(CUBE_POS)..layout.first_table(CUBE_POS) + layout.table_words];
    let at = Place::new(layout);
    let first = CUBE_POS * layout.output_words();
    // From a gradient in a multiplier times its row's scale, to one in beta times the multiplier as the dual has it.
    let to_pull = layout.sign * scales[CUBE_POS] / beta;
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        work[at.variable(TERMS, i)] = upstream[first + i];
    }
    covary(tables, work, layout, &at, 0.0f32);
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let group = tables[layout.of_variable(GROUP, i)];
        if group != NONE {
            let row = tables[layout.of_group(GROUP_ROW, group as usize)] as usize;
            let pull = upstream[first + layout.variables + row] * to_pull
                / float(tables, layout.of_row(ROW_SCALE, row));
            work[at.variable(TERMS, i)] -= pull * work[at.variable(MEANS, i)];
        }
        work[at.variable(OF_FIELDS, i)] = work[at.variable(TERMS, i)];
    }
    sync_storage();
    sum_rows(tables, work, layout, &at, 0u32);

    let mut size = 0.0f32;
    for k in range_stepped(thread(), layout.rows, WORKGROUP) {
        let is_active = work[at.row(MULTIPLIERS, k)] != 0.0f32 || is_equation(&*work, &at, k);
        let pull = of_multiplier(upstream, layout, k) * to_pull / float(tables, layout.of_row(ROW_SCALE, k));
        let target = select(is_active, work[at.row(SUMS, k)] + pull, 0.0f32);
        size = size.max(target.abs());
        work[at.row(SLOPES, k)] = target;
        work[at.row(SCALING, k)] = f32::cast_from(is_active);
        work[at.row(DIRECTION, k)] = 0.0f32;
        work[at.row(PROBE, k)] = 0.0f32;
    }
    // The targets are brought to a size of 1, since their squares could vanish.
    size = largest(size).max(1.0f32 / HUGE);
    for k in range_stepped(thread(), layout.rows, WORKGROUP) {
        work[at.row(SLOPES, k)] /= size;
    }
    if thread() == 0 {
        work[at.first + TARGET_SIZE] = size;
        work[at.first + PHASE] = select(work[at.first + IS_REFUSED] == 0.0f32, RESIDUE, FAILED);
    }
}

/// Writes the gradients in the costs and then in the inputs of each example that is solved, zeros for the
/// others, and the `report` of all. `slopes` are those of the scale, and are read if `has_slopes` is 1.
///
/// It runs at each look, so it overwrites only what it or a turn writes before reading.
#[cube(launch)]
#[allow(clippy::too_many_arguments, reason = "each buffer is a binding of its own")]
pub(super) fn end(
    all_tables: &[i32],
    scales: &[f32],
    slopes: &[f32],
    upstream: &[f32],
    work: &mut [f32],
    gradients: &mut [f32],
    report: &mut [f32],
    layout: &Layout,
    given: &Given,
    beta: f32,
    has_slopes: u32,
) {
    let tables = &all_tables[layout.first_table(CUBE_POS)..layout.first_table(CUBE_POS) + layout.table_words];
    let at = Place::new(layout);
    let first = CUBE_POS * layout.output_words();
    let own = CUBE_POS * (layout.variables + given.words);
    let scale = scales[CUBE_POS];
    let to_user = layout.sign * scale;
    let size = work[at.first + TARGET_SIZE];
    let of_value = upstream[first + layout.variables + layout.own_rows];
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let response = size * column_sum(tables, &*work, layout, &at, i, DIRECTION);
        work[at.variable(TERMS, i)] = response;
        work[at.variable(SPARE, i)] = upstream[first + i] - response;
    }
    covary(tables, work, layout, &at, 0.0f32);

    // The gradient in the logarithm of the scale.
    let mut of_scale = 0.0f32;
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let cost = work[at.variable(COSTS, i)];
        let response = work[at.variable(TERMS, i)] - work[at.variable(OF_FIELDS, i)];
        let mean = work[at.variable(MEANS, i)];
        let of_cost = select(cost == HUGE, 0.0f32, beta * response / to_user);
        let gradient = select(cost == HUGE, 0.0f32, of_cost + of_value * mean);
        work[at.variable(WEIGHTS, i)] = of_cost;
        work[at.variable(TERMS, i)] = gradient;
        of_scale -= gradient * to_user * cost;
        of_scale -= layout.sign * bend(tables, &*work, layout, &at, i) * (of_cost + 0.5f32 * of_value * mean);
    }
    for k in range_stepped(thread(), layout.rows, WORKGROUP) {
        let own = multiplier(tables, &*work, layout, &at, k, to_user, beta);
        let moved = size * work[at.row(DIRECTION, k)] / float(tables, layout.of_row(ROW_SCALE, k));
        work[at.row(WEIGHT_SUMS, k)] = own;
        work[at.row(SUMS, k)] = moved + of_value * own;
        of_scale += of_multiplier(upstream, layout, k) * own;
    }
    of_scale = sum(of_scale) + of_value * to_user * work[at.first + VALUE];
    let factor = of_scale / scale;

    let phase = work[at.first + PHASE];
    let is_sound = work[at.first + IS_CUT_SHORT] == 0.0f32;
    let is_given = phase == CONVERGED && is_sound && is_finite(factor);
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let mut gradient = work[at.variable(TERMS, i)];
        if has_slopes == 1u32 {
            gradient += factor * slopes[CUBE_POS * layout.variables + i];
        }
        gradients[own + i] = select(is_given, gradient, 0.0f32);
    }
    let of_inputs = &mut gradients[own + layout.variables..own + layout.variables + given.words];
    for word in range_stepped(thread(), given.words, WORKGROUP) {
        let mut of_side = 0.0f32;
        if is_given && word < given.coefficients {
            of_side = work[at.row(SUMS, word)];
        }
        of_inputs[word] = of_side;
    }
    sync_storage();
    if is_given && given.varies_the_model() {
        parameters::write(tables, &*work, of_inputs, layout, given, of_value);
    }
    if thread() == 0 {
        report[REPORT_WORDS * CUBE_POS] = select(is_given || (is_sound && phase < CONVERGED), phase, FAILED);
        report[REPORT_WORDS * CUBE_POS + 1] = work[at.first + RESIDUAL];
    }
}

/// The gradient in a row's multiplier. One that keeps a variable's bounds has none.
#[cube]
fn of_multiplier(upstream: &[f32], layout: &Layout, row: usize) -> f32 {
    let word = CUBE_POS * layout.output_words() + layout.variables + row.min(layout.own_rows);
    select(row < layout.own_rows, upstream[word], 0.0f32)
}

/// The slope of the minimisation's products along a variable.
#[cube]
fn bend(tables: &[i32], work: &[f32], layout: &Layout, at: &Place, variable: usize) -> f32 {
    let compliance = float(tables, layout.of_variable(COMPLIANCE, variable));
    let mut slope = 0.0f32;
    if tables[layout.of_variable(PLACE, variable)] != NONE {
        slope = work[at.first + TEMPERATURE] * work[at.variable(FIELDS, variable)];
    } else if compliance > 0.0f32 {
        slope = work[at.variable(MEANS, variable)] / compliance;
    }
    slope
}
