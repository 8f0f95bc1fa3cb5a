//! A layer's backward pass, through its variables and then through its rows.
//!
//! The gradient in a weight is a sum over the variables of the product of two of their numbers. So a workgroup lays
//! those of a tile of variables side by side in shared memory, and each thread then sums for a few weights.

use cubecl::prelude::*;
use upom_core::guide::{FEATURES, HIDDEN, INPUTS, WEIGHTS_A_LAYER};

use super::forward::{BETA, FIRST_HIDDEN, FIRST_OUTPUT, SIGNALS, STEP_SIZE, perceive, rate};
use super::layout::*;
use super::sums::{of_line, place};
use crate::gpu::workgroup::{float, sum, thread};

// A variable's numbers in a tile, after its signals. There is an odd count of them, which spreads them over the banks.
const OF_UNITS: usize = SIGNALS;
const OF_FIELD: usize = OF_UNITS + HIDDEN;
const OF_EXPONENT: usize = OF_FIELD + 1;
const FIELD_AND_PULL: usize = OF_EXPONENT + 1;
const NUMBERS: usize = FIELD_AND_PULL + 1;
const TILE_WORDS: usize = TILE * NUMBERS;
const WEIGHTS_A_THREAD: usize = WEIGHTS_A_LAYER.div_ceil(TILE);

/// Below the last layer, the columns' pieces are summed over the gradients in the next one's activities and curvatures.
#[cube(launch)]
pub(super) fn variables(tables: &[i32], weights: &[f32], work: &mut [f32], layout: &Layout, layer: usize) {
    let mut tile = Shared::<[f32]>::new_slice(TILE_WORDS);
    let mut totals = Array::<f32>::new(WEIGHTS_A_THREAD);
    #[unroll]
    for turn in 0..WEIGHTS_A_THREAD {
        totals[turn] = 0.0f32;
    }
    for round in 0..TILES {
        let variable = (CUBE_POS * TILES + round) * TILE + thread();
        let mut numbers = Array::<f32>::new(NUMBERS);
        #[unroll]
        for number in 0..NUMBERS {
            numbers[number] = 0.0f32;
        }
        if variable < layout.variables {
            carry_back(tables, weights, work, layout, layer, variable, &mut numbers);
        }
        #[unroll]
        for number in 0..NUMBERS {
            tile[thread() * NUMBERS + number] = numbers[number];
        }
        sync_cube();
        #[unroll]
        for turn in 0..WEIGHTS_A_THREAD {
            let weight = (turn * TILE + thread()).min(WEIGHTS_A_LAYER - 1);
            let mut left = FIELD_AND_PULL.runtime();
            let mut right = OF_EXPONENT.runtime();
            if weight >= FIRST_OUTPUT {
                left = weight - FIRST_OUTPUT;
                right = OF_FIELD;
            } else if weight >= FIRST_HIDDEN {
                left = (weight - FIRST_HIDDEN) / HIDDEN;
                right = OF_UNITS + (weight - FIRST_HIDDEN) % HIDDEN;
            }
            for other in 0..TILE {
                totals[turn] += tile[other * NUMBERS + left] * tile[other * NUMBERS + right];
            }
        }
        sync_cube();
    }
    #[unroll]
    for turn in 0..WEIGHTS_A_THREAD {
        let weight = turn * TILE + thread();
        if weight < WEIGHTS_A_LAYER && CUBE_POS < layout.tile_groups() {
            work[layout.weight_share(layer * WEIGHTS_A_LAYER + weight, CUBE_POS)] = totals[turn];
        }
    }
}

/// Writes the gradients in a variable's field and mean before the layer and in its pull, and its `numbers` for the tile.
#[cube]
fn carry_back(
    tables: &[i32],
    weights: &[f32],
    work: &mut [f32],
    layout: &Layout,
    layer: usize,
    variable: usize,
    numbers: &mut Array<f32>,
) {
    let first = layer * WEIGHTS_A_LAYER;
    let record = layout.of_variable(variable);
    let adjoint = layout.adjoint();
    let mean = work[layout.variable(layer + 1, MEANS, variable)];
    let mut of_exponent = float(tables, record + WEIGHT) * (mean - float(tables, record + LABEL));
    let mut of_field = 0.0f32;
    if layer + 1 < layout.layers {
        let sums = of_line(tables, &*work, layout, record);
        let by_spread = sums.absolute * float(tables, record + COLUMN_SUM) * (1.0f32 - 2.0f32 * mean);
        let of_mean = work[layout.variable(adjoint, MEANS, variable)] + sums.signed + by_spread;
        // The Jacobian of the means is their covariance.
        of_exponent = of_mean * mean * (1.0f32 - mean);
        of_field = work[layout.variable(adjoint, FIELDS, variable)];
    }
    let of_sum = weights[first + BETA] * of_exponent;
    of_field += of_sum;

    perceive(tables, weights, &*work, layout, layer, variable, numbers);
    #[unroll]
    for unit in 0..HIDDEN {
        let of_unit = of_field * weights[first + FIRST_OUTPUT + INPUTS + unit];
        numbers[OF_UNITS + unit] = select(numbers[INPUTS + unit] > 0.0f32, of_unit, 0.0f32);
    }
    let pull = work[layout.variable(layer + 1, PULLS, variable)];
    numbers[OF_FIELD] = of_field;
    numbers[OF_EXPONENT] = of_exponent;
    numbers[FIELD_AND_PULL] = work[layout.variable(layer + 1, FIELDS, variable)] + pull;

    let by_field = 0.25f32 * softsign_slope(0.25f32 * work[layout.variable(layer, FIELDS, variable)]);
    work[layout.variable(adjoint, MEANS, variable)] = 2.0f32 * of_input(weights, first, FEATURES, &*numbers);
    work[layout.variable(adjoint, FIELDS, variable)] =
        of_field + by_field * of_input(weights, first, FEATURES + 1, &*numbers);
    work[layout.variable(adjoint, PULLS, variable)] =
        of_sum + softsign_slope(pull) * of_input(weights, first, FEATURES + 2, &*numbers);
}

/// The gradient in an input of the layer whose weights start at `first`.
#[cube]
fn of_input(weights: &[f32], first: usize, input: usize, numbers: &Array<f32>) -> f32 {
    let mut total = numbers[OF_FIELD] * weights[first + FIRST_OUTPUT + input];
    #[unroll]
    for unit in 0..HIDDEN {
        total += numbers[OF_UNITS + unit] * weights[first + FIRST_HIDDEN + input * HIDDEN + unit];
    }
    total
}

#[cube]
fn softsign_slope(value: f32) -> f32 {
    1.0f32 / ((1.0f32 + value.abs()) * (1.0f32 + value.abs()))
}

/// The rows' pieces are summed over the gradients in the pulls.
#[cube(launch)]
pub(super) fn rows(tables: &[i32], weights: &[f32], work: &mut [f32], layout: &Layout, layer: usize) {
    let row = place();
    let mut of_step_size = 0.0f32;
    if row < layout.rows {
        let record = layout.of_row(row);
        let adjoint = layout.adjoint();
        let multiplier = work[layout.row(layer + 1, MULTIPLIERS, row)];
        let mut of_multiplier = 0.0f32;
        let mut residual = 0.0f32;
        if multiplier != 0.0f32 {
            let by_pulls = of_line(tables, &*work, layout, record).signed;
            of_multiplier = work[layout.row(adjoint, MULTIPLIERS, row)] + by_pulls;
            let side = float(tables, record + select(multiplier < 0.0f32, UPPER, LOWER));
            residual = side - work[layout.row(layer + 1, ACTIVITIES, row)];
        }
        let curvature = work[layout.row(layer + 1, CURVATURES, row)];
        let own = rate(residual, curvature);
        let factor = -of_multiplier * weights[layer * WEIGHTS_A_LAYER + STEP_SIZE] * own * own;
        work[layout.row(adjoint, MULTIPLIERS, row)] = of_multiplier;
        work[layout.row(adjoint, ACTIVITIES, row)] = factor * curvature;
        work[layout.row(adjoint, CURVATURES, row)] = factor * residual;
        of_step_size = of_multiplier * own * residual;
    }
    of_step_size = sum(of_step_size);
    if thread() == 0 && CUBE_POS < layout.row_groups() {
        work[layout.step_share(layer, CUBE_POS)] = of_step_size;
    }
}
