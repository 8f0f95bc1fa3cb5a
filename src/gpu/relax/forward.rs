//! The two ends of the forward pass: from the user's costs to an example's work, and from that to the user's outputs.

use cubecl::prelude::*;

use super::given::Given;
use super::layout::*;
use super::newton::{FIRST_DAMPING, GROWTH, LARGEST_MULTIPLIER, Limits, VALUE_ROUNDING};
use super::products::group_log_partition;
use super::scale::is_mask;
use crate::gpu::workgroup::{float, is_finite, largest, sum, thread};

const MOST_STAGES: f32 = 12.0;
/// No scaled cost or side of an example on the device is larger.
pub(super) const LARGEST: f32 = 1e25;
/// Where the value's terms are larger than this for each unit of the means, a few drown the rest in their rounding.
pub(crate) const DEAREST_UNIT: f32 = 1e3;

/// What is wrong with an example is left for the compiled code to say.
#[cube(launch)]
#[allow(clippy::too_many_arguments, reason = "each buffer is a binding of its own")]
pub(super) fn begin(
    all_tables: &[i32],
    costs: &[f32],
    inputs: &[f32],
    scales: &[f32],
    work: &mut [f32],
    layout: &Layout,
    limits: &Limits,
    given: &Given,
) {
    let tables = &all_tables[layout.first_table(CUBE_POS)..layout.first_table(CUBE_POS) + layout.table_words];
    let at = Place::new(layout);
    let line = CUBE_POS * given.words;
    let scale = scales[CUBE_POS];
    let mut is_refused =
        !is_finite(scale) || (given.varies_the_model() && work[at.first + IS_REFUSED] != 0.0f32);
    let mut squares = 0.0f32;
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let own = costs[CUBE_POS * layout.variables + i];
        let cost = layout.sign * own / scale;
        let compliance = float(tables, layout.of_variable(COMPLIANCE, i));
        // Its variance must not vanish, since that tells a convex variable from the others.
        is_refused = is_refused || (compliance > 0.0f32 && scale * compliance < 1.0f32 / LARGEST);
        if is_mask(own, layout.sign) {
            // It must stand at its own bound, for which neither a box nor a row serves.
            is_refused = is_refused
                || float(tables, layout.of_variable(LEAST_MEAN, i)) > -HUGE
                || float(tables, layout.of_variable(LOWER, i)) == -HUGE
                || tables[layout.of_variable(PLACE, i)] != NONE;
            work[at.variable(COSTS, i)] = HUGE;
        } else {
            is_refused = is_refused || !is_finite(cost);
            // A forbidding cost is as good as any larger one.
            let held = cost.min(LARGEST);
            let span = held
                * (float(tables, layout.of_variable(UPPER, i)) - float(tables, layout.of_variable(LOWER, i)));
            squares += select(compliance > 0.0f32, 0.0f32, (span * span).min(LARGEST));
            work[at.variable(COSTS, i)] = held;
        }
    }
    let mut has_start = false;
    for k in range_stepped(thread(), layout.rows, WORKGROUP) {
        let row_scale = float(tables, layout.of_row(ROW_SCALE, k));
        let mut lower = float(tables, layout.of_row(LOWER_SIDE, k));
        let mut upper = float(tables, layout.of_row(UPPER_SIDE, k));
        if given.has_sides() && k < layout.own_rows {
            let side = inputs[line + k] / row_scale;
            if upper < HUGE || lower > -HUGE {
                is_refused = is_refused || !is_finite(side) || side.abs() > LARGEST;
                lower = select(lower > -HUGE, side - float(tables, layout.of_row(RANGE, k)), lower);
                upper = select(upper < HUGE, side, upper);
            } else {
                is_refused = is_refused || !is_mask(inputs[line + k], 1.0f32);
            }
        }
        work[at.row(LOWERS, k)] = lower;
        work[at.row(UPPERS, k)] = upper;
        let mut start = 0.0f32;
        if given.has_start() && k < layout.own_rows {
            let own = inputs[line + given.start + k];
            is_refused = is_refused || !is_finite(own);
            has_start = has_start || own != 0.0f32;
            let least = select(upper < HUGE, -LARGEST_MULTIPLIER, 0.0f32);
            let most = select(lower > -HUGE, LARGEST_MULTIPLIER, 0.0f32);
            start = (layout.sign * own * row_scale / scale).clamp(least, most);
        }
        work[at.row(MULTIPLIERS, k)] = start;
        work[at.row(ACTIVITIES, k)] = 0.0f32;
        work[at.row(PROBE, k)] = start;
    }
    let typical = (sum(squares) / f32::cast_from(layout.variables)).sqrt();
    let refusal = largest(f32::cast_from(is_refused));
    let is_unfolded = largest(f32::cast_from(has_start)) == 0.0f32 && limits.layers > 0;
    if thread() == 0 {
        #[unroll]
        for slot in 0..SHARED_NUMBERS {
            work[at.first + slot] = 0.0f32;
        }
        work[at.first + PHASE] = select(refusal > 0.0f32, FAILED, select(is_unfolded, LAYER, POINT));
        work[at.first + SCALE] = scale;
        work[at.first + STAGES] =
            ((limits.beta * typical).max(1.0f32).ln() / GROWTH.ln()).floor().min(MOST_STAGES);
        work[at.first + DAMPING] = FIRST_DAMPING;
        work[at.first + EXCESS] = HUGE;
        work[at.first + IS_CUT_SHORT] = 0.0f32;
    }
}

/// Writes the output of each example that is done, zeros for the others, and the `report` of all.
#[cube(launch)]
pub(super) fn end(
    all_tables: &[i32],
    scales: &[f32],
    work: &mut [f32],
    output: &mut [f32],
    report: &mut [f32],
    layout: &Layout,
    limits: &Limits,
) {
    let tables = &all_tables[layout.first_table(CUBE_POS)..layout.first_table(CUBE_POS) + layout.table_words];
    let at = Place::new(layout);
    let to_user = layout.sign * scales[CUBE_POS];
    let value = work[at.first + VALUE];
    let mut is_refused = !is_finite(to_user * value);
    let mut units = 0.0f32;
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let mean = work[at.variable(MEANS, i)];
        let unit = float(tables, layout.of_variable(UNIT, i));
        units += 1.0f32 + select(unit > 0.0f32, mean.abs() / unit, 0.0f32);
        let least = float(tables, layout.of_variable(LEAST_MEAN, i));
        let most = float(tables, layout.of_variable(MOST_MEAN, i));
        is_refused = is_refused || !is_finite(mean) || mean < least || mean > most;
    }
    for k in range_stepped(thread(), layout.rows, WORKGROUP) {
        is_refused =
            is_refused || !is_finite(multiplier(tables, &*work, layout, &at, k, to_user, limits.beta));
    }
    let is_drowned = work[at.first + ROUNDING] > VALUE_ROUNDING * DEAREST_UNIT * sum(units);
    let refusal = largest(f32::cast_from(is_refused || is_drowned));

    let phase = work[at.first + PHASE];
    let is_done = phase == CONVERGED || (phase == ROUGH && limits.newton_steps == 0.0f32);
    let is_sound = work[at.first + IS_CUT_SHORT] == 0.0f32;
    let is_given = is_done && is_sound && refusal == 0.0f32;
    let first = CUBE_POS * layout.output_words();
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        // A row keeps a coupled variable's bounds only within its tolerance.
        let lower = float(tables, layout.of_variable(LOWER, i));
        let mean = work[at.variable(MEANS, i)].max(lower).min(float(tables, layout.of_variable(UPPER, i)));
        output[first + i] = select(is_given, mean, 0.0f32);
    }
    for k in range_stepped(thread(), layout.own_rows, WORKGROUP) {
        let own = multiplier(tables, &*work, layout, &at, k, to_user, limits.beta);
        output[first + layout.variables + k] = select(is_given, own, 0.0f32);
    }
    if thread() == 0 {
        output[first + layout.variables + layout.own_rows] = select(is_given, to_user * value, 0.0f32);
        work[at.first + IS_REFUSED] = f32::cast_from(!is_given);
        report[REPORT_WORDS * CUBE_POS] = select(is_given || (is_sound && phase < CONVERGED), phase, FAILED);
        report[REPORT_WORDS * CUBE_POS + 1] = work[at.first + RESIDUAL];
    }
}

/// A row's multiplier in the user's units. That of a group's row is its free energy.
#[cube]
pub(super) fn multiplier(
    tables: &[i32],
    work: &[f32],
    layout: &Layout,
    at: &Place,
    row: usize,
    to_user: f32,
    beta: f32,
) -> f32 {
    let group = tables[layout.of_row(KEPT_BY, row)];
    let mut own = work[at.row(MULTIPLIERS, row)];
    if group != NONE {
        own = -group_log_partition(work, at, group as usize) / beta;
    }
    own * to_user / float(tables, layout.of_row(ROW_SCALE, row))
}
