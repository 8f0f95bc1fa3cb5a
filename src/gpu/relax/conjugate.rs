//! Conjugate gradients on the rows' covariance, scaled by its diagonal, for a Newton step and for the backward pass.
//!
//! They solve for `DIRECTION`, with `SLOPES` as the targets. Each call finds the covariance times `PROBE` in `SUMS`.

use cubecl::prelude::*;

use super::layout::*;
use crate::gpu::workgroup::{is_finite, sum, thread};

/// The shares of the damping, and of its own diagonal, that are added to each row for the sake of redundant ones.
const SHARE_OF_DAMPING: f32 = 1e-4;
const SHARE_OF_DIAGONAL: f32 = 1e-7;
const LEAST_DIAGONAL: f32 = 1e-10;
/// The share of the targets that the backward pass may leave.
const BACKWARD_PRECISION: f32 = 1e-6;
/// A Newton step may leave the root of the residual, within these. With no factor to fall back on, rough steps pay.
const FINEST_STEP: f32 = 1e-2;
const ROUGHEST_STEP: f32 = 0.3;
const STEP_ITERATIONS: f32 = 300.0;
const BACKWARD_ITERATIONS: f32 = 2000.0;

#[cube]
fn is_backward(state: &Array<f32>) -> bool {
    state[TARGET_SIZE] > 0.0f32
}

/// What the variables' floors are multiplied by.
#[cube]
pub(super) fn damping(state: &Array<f32>) -> f32 {
    select(is_backward(state), 0.0f32, state[DAMPING] * state[RESIDUAL])
}

/// `PROBE` held the direction so far, and `WEIGHT_SUMS` has the diagonal.
#[cube]
pub(super) fn start(work: &mut [f32], at: &Place, state: &mut Array<f32>) {
    let mut left = 0.0f32;
    let mut whole = 0.0f32;
    for k in range_stepped(thread(), at.rows, WORKGROUP) {
        let diagonal = work[at.row(WEIGHT_SUMS, k)];
        let added = SHARE_OF_DAMPING * damping(&*state) + SHARE_OF_DIAGONAL * diagonal + LEAST_DIAGONAL;
        let scaling = select(work[at.row(SCALING, k)] > 0.0f32, 1.0f32 / (diagonal + added), 0.0f32);
        let target = work[at.row(SLOPES, k)];
        let remainder = target - work[at.row(SUMS, k)] - added * work[at.row(PROBE, k)];
        work[at.row(ROW_DAMPING, k)] = added;
        work[at.row(SCALING, k)] = scaling;
        work[at.row(REMAINDER, k)] = remainder;
        work[at.row(PROBE, k)] = scaling * remainder;
        left += scaling * remainder * remainder;
        whole += scaling * target * target;
    }
    left = sum(left);
    whole = sum(whole);
    let precision = select(
        is_backward(&*state),
        BACKWARD_PRECISION,
        state[RESIDUAL].sqrt().clamp(FINEST_STEP, ROUGHEST_STEP),
    );
    state[LEFT] = left;
    state[GOAL] = precision * precision * whole.max(left);
    state[COUNT] = 0.0f32;
    state[PHASE] = next_phase(&*state, true);
}

#[cube]
pub(super) fn iterate(work: &mut [f32], at: &Place, state: &mut Array<f32>) {
    let mut curvature = 0.0f32;
    for k in range_stepped(thread(), at.rows, WORKGROUP) {
        curvature += work[at.row(PROBE, k)] * product(&*work, at, k);
    }
    let length = state[LEFT] / sum(curvature);
    let is_sound = is_finite(length) && length > 0.0f32;
    if is_sound {
        let mut left = 0.0f32;
        for k in range_stepped(thread(), at.rows, WORKGROUP) {
            let remainder = work[at.row(REMAINDER, k)] - length * product(&*work, at, k);
            work[at.row(DIRECTION, k)] += length * work[at.row(PROBE, k)];
            work[at.row(REMAINDER, k)] = remainder;
            left += work[at.row(SCALING, k)] * remainder * remainder;
        }
        left = sum(left);
        let kept = left / state[LEFT];
        for k in range_stepped(thread(), at.rows, WORKGROUP) {
            work[at.row(PROBE, k)] =
                work[at.row(SCALING, k)] * work[at.row(REMAINDER, k)] + kept * work[at.row(PROBE, k)];
        }
        state[LEFT] = left;
    }
    state[COUNT] += 1.0f32;
    state[PHASE] = next_phase(&*state, is_sound);
}

#[cube]
fn product(work: &[f32], at: &Place, row: usize) -> f32 {
    work[at.row(SUMS, row)] + work[at.row(ROW_DAMPING, row)] * work[at.row(PROBE, row)]
}

/// A step makes do with a rough solution, and the backward pass does not.
#[cube]
fn next_phase(state: &Array<f32>, is_sound: bool) -> f32 {
    let is_solved = is_finite(state[LEFT]) && state[LEFT] <= state[GOAL];
    let may_go_on =
        is_sound && state[COUNT] < select(is_backward(state), BACKWARD_ITERATIONS, STEP_ITERATIONS);
    let ended = select(is_backward(state), select(is_solved, CONVERGED, FAILED), SOLVED);
    select(may_go_on && !is_solved, CONJUGATE, ended)
}
