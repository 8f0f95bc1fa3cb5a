//! The layers and Newton's method after them, as [`upom_core::relax`] has them, with a workgroup for each example.
//!
//! A launch must end in bounded time, so the method is a machine of phases that any launch can take up. One turn
//! of it is one product with the columns and one with the rows.
#![allow(unsafe_code, reason = "CubeCL declares the launch without bounds checks unsafe")]

use cubecl::prelude::*;

use super::conjugate;
use super::layout::*;
use super::products::{Partition, column_sum, covary, evaluate, sum_rows};
use crate::gpu::workgroup::{float, is_finite, largest, sum, thread};

pub(super) const FIRST_DAMPING: f32 = 0.1;
const LEAST_DAMPING: f32 = 1e-8;
const MOST_DAMPING: f32 = 1e6;
pub(super) const LARGEST_MULTIPLIER: f32 = 1e15;
/// A step must gain this share of what its slope promises.
const SUFFICIENT_GAIN: f32 = 1e-4;
const BACKTRACKING: f32 = 0.3;
const SHORTEST_STEP: f32 = 1e-7;
const MOST_REVISIONS: f32 = 3.0;
/// The steps at each temperature, the residual under which the next may follow, and the factor between two.
const STEPS_A_STAGE: f32 = 20.0;
const NEAR: f32 = 0.1;
pub(super) const GROWTH: f32 = 4.0;
/// Single precision can keep a row to the larger of these shares of its typical term and of its activity.
const SINGLE_RESIDUAL: f32 = 1e-3;
const SINGLE_SHARE: f32 = 5e-7;
/// The share of the value's terms by which rounding may have moved it.
pub(super) const VALUE_ROUNDING: f32 = 1e-6;
/// The numbers of a layer's step: beta, size, momentum and floor.
pub(super) const STEP_WORDS: usize = 4;

/// [`Settings`](upom_core::relax::Settings), and the turns of one launch.
#[derive(CubeType, CubeLaunch)]
pub(super) struct Limits {
    pub beta: f32,
    pub tolerance: f32,
    pub layers: usize,
    pub newton_steps: f32,
    pub turns: usize,
}

/// Takes every example that is not done through some more turns. `steps` end with one that has no momentum.
#[cube(launch_unchecked)]
pub(super) fn advance(all_tables: &[i32], steps: &[f32], work: &mut [f32], layout: &Layout, limits: &Limits) {
    let tables = &all_tables[layout.first_table(CUBE_POS)..layout.first_table(CUBE_POS) + layout.table_words];
    let at = Place::new(layout);
    let mut state = Array::<f32>::new(SHARED_NUMBERS);
    #[unroll]
    for slot in 0..SHARED_NUMBERS {
        state[slot] = work[at.first + slot];
    }
    sync_storage();

    let mut turn = 0usize;
    while turn < limits.turns && state[PHASE] < CONVERGED {
        turn += 1;
        let phase = state[PHASE];
        let step = STEP_WORDS * select(phase == LAYER, state[COUNT] as usize, 0usize);
        let beta = select(phase == LAYER, steps[step], limits.beta / (state[STAGE] * GROWTH.ln()).exp());
        if phase <= TRIAL {
            let partition = evaluate(tables, work, layout, &at, beta);
            sum_rows(tables, work, layout, &at, u32::cast_from(phase == LAYER));
            if phase == LAYER {
                ascend(tables, steps, work, layout, &at, step);
                state[COUNT] += 1.0f32;
                state[PHASE] = select(state[COUNT] as usize == limits.layers, POINT, LAYER);
            } else {
                judge(work, &at, &mut state, &partition, beta);
            }
        } else {
            for i in range_stepped(thread(), layout.variables, WORKGROUP) {
                work[at.variable(TERMS, i)] = column_sum(tables, &*work, layout, &at, i, PROBE);
            }
            covary(tables, work, layout, &at, conjugate::damping(&state));
            sum_rows(tables, work, layout, &at, select(phase == RESIDUE, 2u32, 0u32));
            if phase == RESIDUE {
                conjugate::start(work, &at, &mut state);
            } else {
                conjugate::iterate(work, &at, &mut state);
            }
        }
        if state[PHASE] == ACCEPTED {
            accept(tables, work, layout, &at, &mut state, limits);
        }
        if state[PHASE] == SOLVED {
            release(work, &at, &mut state, beta);
        }
        if state[PHASE] == PROPOSED {
            propose(work, &at, &mut state, beta);
        }
        sync_storage();
    }

    if thread() == 0 {
        #[unroll]
        for slot in 0..SHARED_NUMBERS {
            work[at.first + slot] = state[slot];
        }
    }
    // A driver that has cut any loop short also ends this one after its first pass.
    let mut passes = 0usize;
    for _ in 0..limits.turns.min(1usize) + 1 {
        passes += 1;
    }
    if passes < 2 {
        work[at.first + IS_CUT_SHORT] = 1.0f32;
    }
}

/// One layer, from the multipliers in `PROBE`, which it leaves moved on by the next layer's momentum.
#[cube]
fn ascend(tables: &[i32], steps: &[f32], work: &mut [f32], layout: &Layout, at: &Place, step: usize) {
    for k in range_stepped(thread(), at.rows, WORKGROUP) {
        let curvature =
            work[at.row(WEIGHT_SUMS, k)] + steps[step + 3] * float(tables, layout.of_row(CEILING, k));
        let rate = select(curvature > 0.0f32, steps[step + 1] / (steps[step] * curvature), 0.0f32);
        let ahead = work[at.row(PROBE, k)];
        let activity = work[at.row(SUMS, k)];
        let lower = work[at.row(LOWERS, k)];
        let upper = work[at.row(UPPERS, k)];
        let rising = select(lower > -HUGE, (ahead + rate * (lower - activity)).max(0.0f32), 0.0f32);
        let falling = select(upper < HUGE, (ahead + rate * (upper - activity)).min(0.0f32), 0.0f32);
        let next = (rising + falling).clamp(-LARGEST_MULTIPLIER, LARGEST_MULTIPLIER);
        work[at.row(PROBE, k)] = next + steps[step + STEP_WORDS + 2] * (next - work[at.row(MULTIPLIERS, k)]);
        work[at.row(MULTIPLIERS, k)] = next;
    }
}

/// The side that a multiplier holds; for one of 0, the nearest to the activity that the row allows.
#[cube]
fn held_side(work: &[f32], at: &Place, row: usize, multiplier: f32, activity: f32) -> f32 {
    let lower = work[at.row(LOWERS, row)];
    let upper = work[at.row(UPPERS, row)];
    select(multiplier == 0.0f32, activity.max(lower).min(upper), select(multiplier > 0.0f32, lower, upper))
}

/// Takes the point that was just evaluated, or a shorter step in its place.
#[cube]
fn judge(work: &mut [f32], at: &Place, state: &mut Array<f32>, partition: &Partition, beta: f32) {
    let mut value = -partition.logarithm / beta;
    let mut magnitude = partition.magnitude / beta;
    let mut bend = 0.0f32;
    for k in range_stepped(thread(), at.rows, WORKGROUP) {
        let multiplier = work[at.row(PROBE, k)];
        let activity = work[at.row(SUMS, k)];
        let price = multiplier * held_side(&*work, at, k, multiplier, activity);
        value += price;
        magnitude += price.abs();
        bend += (multiplier - work[at.row(MULTIPLIERS, k)]) * (activity - work[at.row(ACTIVITIES, k)]);
    }
    value = sum(value);
    magnitude = sum(magnitude);
    bend = sum(bend);

    let mut is_better = is_finite(value);
    if state[PHASE] == TRIAL {
        // Where the values cannot tell, the slopes at both ends give the gain, as they would of a quadratic.
        let promised = state[PROMISED];
        let measured = value - state[VALUE];
        let gain = select(is_measurable(&*state), measured, promised - 0.5f32 * bend);
        is_better = is_better
            && promised > 0.0f32
            && gain >= SUFFICIENT_GAIN * promised
            && measured >= -state[ROUNDING];
        if is_better {
            let is_timid = state[LENGTH] == 1.0f32 && gain > 0.4f32 * promised;
            let factor = select(is_timid, 0.25f32, 1.5f32 / state[LENGTH]);
            state[DAMPING] = (state[DAMPING] * factor).clamp(LEAST_DAMPING, MOST_DAMPING);
        } else if state[LENGTH] > SHORTEST_STEP && (state[EXCESS] > 1.0f32 || is_measurable(&*state)) {
            state[LENGTH] *= BACKTRACKING;
            state[PHASE] = PROPOSED;
        } else {
            state[PHASE] = select(state[DAMPING] < MOST_DAMPING, POINT, FAILED);
            state[DAMPING] *= 100.0f32;
            state[PROMISED] = 0.0f32;
            copy_rows(work, at, MULTIPLIERS, PROBE);
        }
    } else {
        state[PHASE] = FAILED;
    }
    if is_better {
        state[VALUE] = value;
        state[ROUNDING] = VALUE_ROUNDING * magnitude;
        state[PHASE] = ACCEPTED;
    }
}

/// Whether the values can show what the last step promised.
#[cube]
fn is_measurable(state: &Array<f32>) -> bool {
    state[PROMISED] > 4.0f32 * state[ROUNDING]
}

/// Moves to the point that was just evaluated. It then ends, goes to another temperature, or starts a step.
#[cube]
fn accept(
    tables: &[i32],
    work: &mut [f32],
    layout: &Layout,
    at: &Place,
    state: &mut Array<f32>,
    limits: &Limits,
) {
    let mut residual = 0.0f32;
    let mut excess = 0.0f32;
    for k in range_stepped(thread(), at.rows, WORKGROUP) {
        let multiplier = work[at.row(PROBE, k)];
        let activity = work[at.row(SUMS, k)];
        let slope = held_side(&*work, at, k, multiplier, activity) - activity;
        residual = residual.max(slope.abs());
        let promise = SINGLE_RESIDUAL * float(tables, layout.of_row(TYPICAL_TERM, k));
        excess = excess.max(slope.abs() / promise.max(SINGLE_SHARE * activity.abs()));
        work[at.row(MULTIPLIERS, k)] = multiplier;
        work[at.row(ACTIVITIES, k)] = activity;
        work[at.row(SLOPES, k)] = slope;
        work[at.row(DIRECTION, k)] = 0.0f32;
        let is_free = slope != 0.0f32 || multiplier != 0.0f32 || is_equation(&*work, at, k);
        work[at.row(SCALING, k)] = f32::cast_from(is_free);
    }
    residual = largest(residual);
    excess = largest(excess);

    // Once the rows are as near as single precision promises, it goes on only while the steps gain.
    let has_stalled =
        state[EXCESS] <= 1.0f32 && !is_measurable(&*state) && residual > 0.5f32 * state[RESIDUAL];
    let is_last = state[STEPS] >= limits.newton_steps;
    let is_kept = residual <= limits.tolerance || (excess <= 1.0f32 && (has_stalled || is_last));
    let is_stage_over = state[STEPS] - state[STAGE_START] >= STEPS_A_STAGE;
    let is_far = residual > limits.tolerance.max(NEAR);
    let starts_again =
        is_far && is_stage_over && state[STAGES] > 0.0f32 && 4.0f32 * state[STEPS] < limits.newton_steps;
    state[RESIDUAL] = residual;
    state[EXCESS] = excess;
    if starts_again || (state[STAGE] > 0.0f32 && (!is_far || is_stage_over || is_last)) {
        if starts_again {
            for k in range_stepped(thread(), at.rows, WORKGROUP) {
                work[at.row(PROBE, k)] = 0.0f32;
            }
        }
        state[STAGE] = select(starts_again, state[STAGES], state[STAGE] - 1.0f32);
        state[STAGES] = 0.0f32;
        state[STAGE_START] = state[STEPS];
        state[DAMPING] = FIRST_DAMPING;
        state[EXCESS] = HUGE;
        state[PHASE] = POINT;
    } else if is_kept || is_last {
        state[PHASE] = select(is_kept, CONVERGED, ROUGH);
    } else {
        copy_rows(work, at, DIRECTION, PROBE);
        state[STEPS] += 1.0f32;
        state[REVISIONS] = 0.0f32;
        state[PHASE] = RESIDUE;
    }
}

/// Takes the rows whose multipliers would change sign out of the system, and solves it again if there were any.
#[cube]
fn release(work: &mut [f32], at: &Place, state: &mut Array<f32>, beta: f32) {
    let mut found = 0.0f32;
    if state[REVISIONS] < MOST_REVISIONS {
        for k in range_stepped(thread(), at.rows, WORKGROUP) {
            let multiplier = work[at.row(MULTIPLIERS, k)];
            let moved = multiplier + work[at.row(DIRECTION, k)] / beta;
            if work[at.row(SCALING, k)] > 0.0f32 && has_crossed(&*work, at, k, moved) {
                work[at.row(SCALING, k)] = 0.0f32;
                work[at.row(DIRECTION, k)] = -beta * multiplier;
                found = 1.0f32;
            }
        }
        found = largest(found);
    }
    copy_rows(work, at, DIRECTION, PROBE);
    state[REVISIONS] += 1.0f32;
    state[LENGTH] = 1.0f32;
    state[PHASE] = select(found > 0.0f32, RESIDUE, PROPOSED);
}

/// Puts the multipliers after a step of the present length in `PROBE`.
#[cube]
fn propose(work: &mut [f32], at: &Place, state: &mut Array<f32>, beta: f32) {
    let mut promised = 0.0f32;
    for k in range_stepped(thread(), at.rows, WORKGROUP) {
        let multiplier = work[at.row(MULTIPLIERS, k)];
        let direction = work[at.row(DIRECTION, k)];
        let moved = multiplier + state[LENGTH] * direction / beta;
        let trial = select(direction != 0.0f32 && has_crossed(&*work, at, k, moved), 0.0f32, moved);
        work[at.row(PROBE, k)] = trial;
        promised += work[at.row(SLOPES, k)] * (trial - multiplier);
    }
    state[PROMISED] = sum(promised);
    state[PHASE] = TRIAL;
}

/// Whether `moved` is on the other side of 0, where an inequality's slope is another.
#[cube]
fn has_crossed(work: &[f32], at: &Place, row: usize, moved: f32) -> bool {
    let multiplier = work[at.row(MULTIPLIERS, row)];
    let side = select(multiplier == 0.0f32, work[at.row(SLOPES, row)], multiplier);
    !is_equation(work, at, row) && select(side < 0.0f32, -moved, moved) <= 1e-6f32 * multiplier.abs()
}

#[cube]
pub(super) fn is_equation(work: &[f32], at: &Place, row: usize) -> bool {
    work[at.row(LOWERS, row)] == work[at.row(UPPERS, row)]
}

#[cube]
pub(super) fn copy_rows(work: &mut [f32], at: &Place, from: usize, to: usize) {
    for k in range_stepped(thread(), at.rows, WORKGROUP) {
        work[at.row(to, k)] = work[at.row(from, k)];
    }
}
