//! A layer's forward pass, with a thread for each row and then for each variable. `layer` counts from 0.

use cubecl::prelude::*;
use upom_core::guide::{FEATURES, HIDDEN, INPUTS, WEIGHTS_A_LAYER};

use super::layout::*;
use super::sums::{of_line, place};
use crate::gpu::moments::of_bit;
use crate::gpu::workgroup::{HUGE, float, sum, thread};

const FLOOR: f32 = upom_core::guide::FLOOR as f32;
const LONGEST_MOVE: f32 = upom_core::guide::LONGEST_MOVE as f32;

// Where a layer's weights lie. Those of the inputs and of the hidden units make one line.
pub(super) const STEP_SIZE: usize = 0;
pub(super) const BETA: usize = 1;
pub(super) const FIRST_HIDDEN: usize = 2;
pub(super) const FIRST_OUTPUT: usize = FIRST_HIDDEN + INPUTS * HIDDEN;
/// What the perceptron's output is made of: the inputs, and then the hidden units.
pub(super) const SIGNALS: usize = INPUTS + HIDDEN;

/// Writes the level before the first layer.
#[cube(launch)]
pub(super) fn begin(tables: &[i32], work: &mut [f32], layout: &Layout) {
    let own = place();
    if own < layout.variables {
        let field = float(tables, layout.of_variable(own) + FIRST_FIELD);
        work[layout.variable(0usize, FIELDS, own)] = field;
        set_mean(tables, work, layout, 0usize, own, field);
    }
    if own < layout.rows {
        work[layout.row(0usize, MULTIPLIERS, own)] = 0.0f32;
        work[layout.row(layout.adjoint(), MULTIPLIERS, own)] = 0.0f32;
    }
}

/// Moves the multipliers, once the rows' pieces are summed over the means and the spreads.
#[cube(launch)]
pub(super) fn rows(tables: &[i32], weights: &[f32], work: &mut [f32], layout: &Layout, layer: usize) {
    let row = place();
    if row < layout.rows {
        let record = layout.of_row(row);
        let sums = of_line(tables, &*work, layout, record);
        let curvature = FLOOR + sums.absolute;
        let before = work[layout.row(layer, MULTIPLIERS, row)];
        let step_size = weights[layer * WEIGHTS_A_LAYER + STEP_SIZE];
        let lower = float(tables, record + LOWER);
        let upper = float(tables, record + UPPER);
        let rising = before + step_size * (lower - sums.signed) * rate(lower - sums.signed, curvature);
        let falling = before + step_size * (upper - sums.signed) * rate(upper - sums.signed, curvature);
        work[layout.row(layer + 1, MULTIPLIERS, row)] = select(lower > -HUGE, rising.max(0.0f32), 0.0f32)
            + select(upper < HUGE, falling.min(0.0f32), 0.0f32);
        work[layout.row(layer + 1, ACTIVITIES, row)] = sums.signed;
        work[layout.row(layer + 1, CURVATURES, row)] = curvature;
    }
}

/// Moves the fields, once the columns' pieces are summed over the multipliers. It also writes the loss so far.
#[cube(launch)]
pub(super) fn variables(tables: &[i32], weights: &[f32], work: &mut [f32], layout: &Layout, layer: usize) {
    let variable = place();
    let first = layer * WEIGHTS_A_LAYER;
    let mut loss = 0.0f32;
    if variable < layout.variables {
        let record = layout.of_variable(variable);
        let pull = of_line(tables, &*work, layout, record).signed;
        work[layout.variable(layer + 1, PULLS, variable)] = pull;
        let mut signals = Array::<f32>::new(SIGNALS);
        perceive(tables, weights, &*work, layout, layer, variable, &mut signals);
        let mut field = work[layout.variable(layer, FIELDS, variable)];
        #[unroll]
        for signal in 0..SIGNALS {
            field += signals[signal] * weights[first + FIRST_OUTPUT + signal];
        }
        work[layout.variable(layer + 1, FIELDS, variable)] = field;
        let exponent = weights[first + BETA] * (field + pull);
        set_mean(tables, work, layout, layer + 1, variable, exponent);
        let entropy = of_bit(exponent).log_partition - float(tables, record + LABEL) * exponent;
        loss = float(tables, record + WEIGHT) * entropy;
    }
    loss = sum(loss);
    if thread() == 0 && CUBE_POS < layout.variable_groups() {
        work[layout.loss_share(CUBE_POS)] = loss;
    }
}

/// A multiplier's move for each unit of its row's `residual`.
#[cube]
pub(super) fn rate(residual: f32, curvature: f32) -> f32 {
    1.0f32 / (curvature + residual.abs() / LONGEST_MOVE)
}

/// Writes a variable's inputs and hidden units to `signals`.
#[cube]
pub(super) fn perceive(
    tables: &[i32],
    weights: &[f32],
    work: &[f32],
    layout: &Layout,
    layer: usize,
    variable: usize,
    signals: &mut Array<f32>,
) {
    #[unroll]
    for feature in 0..FEATURES {
        signals[feature] = float(tables, layout.of_variable(variable) + FIRST_FEATURE + feature);
    }
    signals[FEATURES] = 2.0f32 * work[layout.variable(layer, MEANS, variable)] - 1.0f32;
    signals[FEATURES + 1] = softsign(0.25f32 * work[layout.variable(layer, FIELDS, variable)]);
    signals[FEATURES + 2] = softsign(work[layout.variable(layer + 1, PULLS, variable)]);
    let first = layer * WEIGHTS_A_LAYER + FIRST_HIDDEN;
    #[unroll]
    for unit in 0..HIDDEN {
        let mut total = 0.0f32;
        #[unroll]
        for input in 0..INPUTS {
            total += signals[input] * weights[first + input * HIDDEN + unit];
        }
        signals[INPUTS + unit] = total.max(0.0f32);
    }
}

#[cube]
fn set_mean(tables: &[i32], work: &mut [f32], layout: &Layout, level: usize, variable: usize, exponent: f32) {
    let moments = of_bit(exponent);
    work[layout.variable(level, MEANS, variable)] = moments.mean;
    work[layout.spread(variable)] =
        moments.variance * float(tables, layout.of_variable(variable) + COLUMN_SUM);
}

#[cube]
fn softsign(value: f32) -> f32 {
    value / (1.0f32 + value.abs())
}
