//! The gradients in an example's coefficients, bounds and products, whose formulas are those of [`upom_core::relax`].
//!
//! They follow from the gradients in the costs under a fixed scale, in `WEIGHTS`; in a push on each mean, in `SPARE`;
//! and in each row's side, in `SUMS`. `WEIGHT_SUMS` has the multipliers in the user's units.

use cubecl::prelude::*;

use super::given::Given;
use super::lane::Lane;
use super::layout::*;
use super::vary::of_term;
use crate::gpu::moments::slopes_in_the_upper_end;
use crate::gpu::workgroup::{float, thread};

/// Writes them to the example's line of `gradients`, which is all 0.
#[cube]
pub(super) fn write(
    tables: &[i32],
    work: &[f32],
    gradients: &mut [f32],
    layout: &Layout,
    given: &Given,
    of_value: f32,
) {
    let at = Place::new(layout);
    let count = layout.variables;
    if given.has_coefficients() {
        for round in 0..layout.row_rounds {
            let lane = Lane::new(tables, layout, round);
            let k = lane.line;
            for entry in range_stepped(lane.first, select(k < layout.own_rows, lane.end, 0usize), lane.step) {
                let i = tables[entry] as usize;
                gradients[of_term(layout, given, k, i, layout.term_of(entry))] =
                    -work[at.row(WEIGHT_SUMS, k)] * work[at.variable(WEIGHTS, i)]
                        - work[at.row(SUMS, k)] * work[at.variable(MEANS, i)];
            }
        }
    }
    for i in range_stepped(thread(), count, WORKGROUP) {
        if given.has_lower() {
            gradients[given.lower + i] = of_bound(tables, work, layout, &at, i, 0usize, of_value);
        }
        if given.has_upper() {
            gradients[given.upper + i] = of_bound(tables, work, layout, &at, i, 1usize, of_value);
        }
    }
    for cell in range_stepped(thread(), given.start - given.quadratic, WORKGROUP) {
        let i = cell / count;
        let j = cell % count;
        let mean = work[at.variable(MEANS, i)];
        let of_cost = work[at.variable(WEIGHTS, i)];
        let mut gradient =
            (of_cost + of_value * mean) * work[at.variable(MEANS, j)] + mean * work[at.variable(WEIGHTS, j)];
        // The square of a bit is the bit.
        let is_bit = float(tables, layout.of_variable(LOWER, i)) == 0.0f32
            && float(tables, layout.of_variable(UPPER, i)) == 1.0f32
            && float(tables, layout.of_variable(SPACING, i)) == 1.0f32;
        if i == j && is_bit {
            gradient = of_cost + of_value * mean;
        }
        gradients[given.quadratic + cell] = gradient;
    }
}

/// The lower bound is `side` 0, and the upper 1.
#[cube]
fn of_bound(
    tables: &[i32],
    work: &[f32],
    layout: &Layout,
    at: &Place,
    variable: usize,
    side: usize,
    of_value: f32,
) -> f32 {
    let temperature = work[at.first + TEMPERATURE];
    let field = work[at.variable(FIELDS, variable)];
    let is_masked = work[at.variable(COSTS, variable)] == HUGE;
    let upper = float(tables, layout.of_variable(UPPER, variable));
    let variance = temperature * float(tables, layout.of_variable(COMPLIANCE, variable));
    let row = tables[layout.of_variable(BOUND_ROW, variable)];
    // The slopes of the mean, and of the logarithm of the partition function.
    let mut of_mean = 0.0f32;
    let mut of_logarithm = 0.0f32;
    let mut of_row = 0.0f32;
    if row != NONE {
        let is_held = (work[at.row(MULTIPLIERS, row as usize)] < 0.0f32) == (side == 1);
        of_row = select(is_held, work[at.row(SUMS, row as usize)], 0.0f32);
    } else if variance > 0.0f32 {
        let is_held = work[at.variable(VARIANCES, variable)] == 0.0f32
            && (field * variance >= upper && !is_masked) == (side == 1);
        of_mean = f32::cast_from(is_held);
        of_logarithm = of_mean * (field - work[at.variable(MEANS, variable)] / variance);
    } else if is_masked {
        of_mean = f32::cast_from(side == 0);
        of_logarithm = of_mean * field;
    } else if float(tables, layout.of_variable(LEAST_MEAN + side, variable)).abs() == HUGE {
        let width = upper - float(tables, layout.of_variable(LOWER, variable));
        let slopes =
            slopes_in_the_upper_end(field, width, float(tables, layout.of_variable(SPACING, variable)));
        of_mean = select(side == 1, slopes.of_mean, 1.0f32 - slopes.of_mean);
        of_logarithm = select(side == 1, slopes.of_logarithm, field - slopes.of_logarithm);
    }
    of_row + work[at.variable(SPARE, variable)] * of_mean
        - of_value * layout.sign * temperature * of_logarithm
}
