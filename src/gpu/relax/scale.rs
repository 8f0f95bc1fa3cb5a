//! [`Relaxation::cost_scale`](upom_core::relax::Relaxation::cost_scale) and its gradient, with a workgroup for each example.
//!
//! A *value* is what a unit of a variable costs in a minimisation.

use cubecl::prelude::*;

use super::layout::{COMPLIANCE, Layout, UNIT, WORKGROUP};
use crate::gpu::workgroup::{float, is_finite, largest, lowest, sum, thread};

const SHARE_OF_THE_MEAN: f32 = 1e-4;
const FADE_FROM: f32 = 4.0;
const FADE_TO: f32 = 12.0;
const GAINS_REACH: f32 = 4.0;
const TIES: f32 = 0.1;
const PRECISION: f32 = 1e-4;
/// The most passes over the costs that the typical magnitude takes.
pub(super) const MOST_POLLS: usize = 32;
const LARGEST_VALUE: f32 = 1e37;
const LEAST_NORMAL: f32 = 1.2e-38;

/// Whether `cost` is infinitely bad.
#[cube]
pub(super) fn is_mask(cost: f32, sign: f32) -> bool {
    u32::reinterpret(cost) == select(sign > 0.0f32, 0x7f80_0000u32, 0xff80_0000u32)
}

/// 0 for a variable that does not count.
#[cube]
fn unit(tables: &[i32], costs: &[f32], layout: &Layout, variable: usize) -> f32 {
    let is_masked = is_mask(costs[CUBE_POS * layout.variables + variable], layout.sign);
    select(is_masked, 0.0f32, float(tables, layout.of_variable(UNIT, variable)))
}

#[cube]
fn value(tables: &[i32], costs: &[f32], layout: &Layout, variable: usize) -> f32 {
    let own = unit(tables, costs, layout, variable);
    select(
        own > 0.0f32,
        (layout.sign * own * costs[CUBE_POS * layout.variables + variable])
            .clamp(-LARGEST_VALUE, LARGEST_VALUE),
        0.0f32,
    )
}

/// How much a magnitude's vote counts.
#[cube]
fn say(magnitude: f32, top: f32) -> f32 {
    select(
        magnitude == 0.0f32 || magnitude == top,
        0.0f32,
        ((1.0f32 - magnitude / top) / TIES).clamp(0.0f32, 1.0f32),
    )
}

#[cube]
fn vote(magnitude: f32, typical: f32) -> f32 {
    let share = magnitude.min(typical) / magnitude.max(typical);
    select(magnitude < typical, -1.0f32, 1.0f32) * (1.0f32 - share) / (1.0f32 + share)
}

/// A multiple of the typical magnitude as it counts for fading, which gains do later.
#[cube]
fn reach(multiple: f32) -> f32 {
    multiple.max(-multiple / GAINS_REACH)
}

/// How far a value of this multiple of the typical magnitude has faded, from 0 to 1.
#[cube]
fn fading(multiple: f32) -> f32 {
    ((reach(multiple) - FADE_FROM) / (FADE_TO - FADE_FROM)).clamp(0.0f32, 1.0f32)
}

#[cube]
fn weight(multiple: f32) -> f32 {
    let rest = 1.0f32 - fading(multiple) * fading(multiple);
    rest * rest
}

/// A value over the typical magnitude, and no further out than where it has faded.
#[cube]
fn multiple(tables: &[i32], costs: &[f32], layout: &Layout, variable: usize, typical: f32) -> f32 {
    (value(tables, costs, layout, variable) / typical).clamp(-GAINS_REACH * FADE_TO, FADE_TO)
}

/// Writes each example's scale, and its `slopes` in the costs. If `fades` is 0, outliers count too.
#[cube(launch)]
pub(super) fn scale(
    tables: &[i32],
    costs: &[f32],
    scales: &mut [f32],
    slopes: &mut [f32],
    layout: &Layout,
    fades: u32,
) {
    let count = layout.variables;
    let mut top = 0.0f32;
    let mut least = lowest();
    for i in range_stepped(thread(), count, WORKGROUP) {
        let magnitude = value(tables, costs, layout, i).abs();
        top = top.max(magnitude);
        least = least.max(select(magnitude > 0.0f32, -magnitude, least));
    }
    top = largest(top).max(LEAST_NORMAL);
    least = -largest(least);

    // Newton's method on the logarithm of the typical magnitude, within a bracket.
    let mut low = least.min(top).ln();
    let mut high = (top / FADE_FROM).ln();
    let mut position = high;
    let mut typical = top / FADE_FROM;
    let mut curvature = 1.0f32;
    let mut polls = 0usize;
    while polls < MOST_POLLS {
        let mut votes = 0.0f32;
        curvature = 0.0f32;
        for i in range_stepped(thread(), count, WORKGROUP) {
            let magnitude = value(tables, costs, layout, i).abs();
            let own = vote(magnitude, typical);
            votes += say(magnitude, top) * own;
            curvature += say(magnitude, top) * (1.0f32 - own * own) / 2.0f32;
        }
        votes = 1.0f32 + sum(votes);
        curvature = sum(curvature);
        if polls == 0 && (votes >= 0.0f32 || fades == 0u32) {
            typical = top;
            polls = MOST_POLLS;
        } else {
            low = select(votes < 0.0f32, low, position);
            high = select(votes < 0.0f32, position, high);
            let step = votes / curvature;
            let is_inside = is_finite(step) && low <= position + step && position + step <= high;
            position = select(is_inside, position + step, 0.5f32 * (low + high));
            typical = position.exp();
            polls = select(is_inside && step.abs() <= PRECISION, MOST_POLLS, polls + 1);
        }
    }

    let mut total = 0.0f32;
    let mut mean = 0.0f32;
    for i in range_stepped(thread(), count, WORKGROUP) {
        let own = multiple(tables, costs, layout, i, typical);
        total += select(unit(tables, costs, layout, i) > 0.0f32, weight(own), 0.0f32);
        mean += weight(own) * own;
    }
    total = sum(total);
    mean = sum(mean) / total;
    let mut variance = 0.0f32;
    for i in range_stepped(thread(), count, WORKGROUP) {
        let own = multiple(tables, costs, layout, i, typical);
        variance += select(
            unit(tables, costs, layout, i) > 0.0f32,
            weight(own) * (own - mean) * (own - mean),
            0.0f32,
        );
    }
    variance = sum(variance) / total;
    let spread = (variance + SHARE_OF_THE_MEAN * mean * mean).sqrt();
    let is_normal = is_finite(spread * typical) && spread * typical >= LEAST_NORMAL;

    // The slope in each value's place and weight, and then through the typical magnitude.
    let mut of_typical = 0.0f32;
    let mut of_top = 0.0f32;
    let mut first_top = lowest();
    for i in range_stepped(thread(), count, WORKGROUP) {
        let own = multiple(tables, costs, layout, i, typical);
        let distance = (own - mean) / spread;
        let way = fading(own);
        let fall = -4.0f32 * (1.0f32 - way * way) * way * reach(own) / (FADE_TO - FADE_FROM);
        let of_weight = (distance * distance - variance / (spread * spread)) / 2.0f32
            + SHARE_OF_THE_MEAN * mean / spread * distance;
        let of_logarithm = spread * fall * of_weight / total;
        let of_place = weight(own) * (distance + SHARE_OF_THE_MEAN * mean / spread) / total;
        slopes[CUBE_POS * count + i] = of_place + select(way > 0.0f32, of_logarithm / own, 0.0f32);
        of_typical -= of_logarithm;
        let magnitude = value(tables, costs, layout, i).abs();
        of_top += of_say(magnitude, top, typical);
        first_top = first_top.max(select(magnitude == top, -f32::cast_from(i), first_top));
    }
    of_typical = sum(of_typical);
    of_top = sum(of_top);
    first_top = -largest(first_top);
    for i in range_stepped(thread(), count, WORKGROUP) {
        let own = value(tables, costs, layout, i);
        let mut slope = slopes[CUBE_POS * count + i];
        if of_typical != 0.0f32 && own != 0.0f32 {
            let voted = vote(own.abs(), typical);
            let mut pull =
                say(own.abs(), top) * (1.0f32 - voted * voted) / 2.0f32 - of_say(own.abs(), top, typical);
            pull += select(f32::cast_from(i) == first_top, of_top, 0.0f32);
            slope += of_typical / curvature * pull * (typical / own);
        }
        slopes[CUBE_POS * count + i] =
            select(is_normal, layout.sign * unit(tables, costs, layout, i) * slope, 0.0f32);
    }
    if thread() == 0 {
        scales[CUBE_POS] = select(is_normal, spread * typical, 1.0f32);
    }
}

/// How much the votes fall with the logarithm of a magnitude, through its say.
#[cube]
fn of_say(magnitude: f32, top: f32, typical: f32) -> f32 {
    let is_tie = magnitude != 0.0f32 && say(magnitude, top) < 1.0f32;
    select(is_tie, vote(magnitude, typical) * (magnitude / top) / TIES, 0.0f32)
}

/// Writes the scale of each example of an exact model, which only brings its numbers near 1: the geometric mean of the
/// objective's slopes over a unit.
#[cube(launch)]
pub(super) fn of_exact(all_tables: &[i32], costs: &[f32], scales: &mut [f32], layout: &Layout) {
    let tables = &all_tables[layout.first_table(CUBE_POS)..layout.first_table(CUBE_POS) + layout.table_words];
    let mut logarithms = 0.0f32;
    let mut count = 0.0f32;
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let own = unit(tables, costs, layout, i);
        let bend = own * own / float(tables, layout.of_variable(COMPLIANCE, i));
        let slope = value(tables, costs, layout, i).abs().max(bend);
        logarithms += select(slope > 0.0f32, slope, 1.0f32).ln();
        count += f32::cast_from(slope > 0.0f32);
    }
    let scale = (sum(logarithms) / sum(count).max(1.0f32)).exp();
    if thread() == 0 {
        scales[CUBE_POS] = scale;
    }
}
