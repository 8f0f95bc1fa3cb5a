//! The passes over an example's variables and non-zeros. Each ends with what it wrote in view of the whole workgroup.

use cubecl::prelude::*;

use super::lane::Lane;
use super::layout::*;
use crate::gpu::moments::{of_bit, of_range};
use crate::gpu::workgroup::{float, lowest, thread};

/// A thread's share of the logarithm of the partition function, and of its terms' magnitudes.
#[derive(CubeType)]
pub(super) struct Partition {
    pub logarithm: f32,
    pub magnitude: f32,
}

/// A variable's column times one of the vectors by row.
#[cube]
pub(super) fn column_sum(
    tables: &[i32],
    work: &[f32],
    layout: &Layout,
    at: &Place,
    variable: usize,
    vector: usize,
) -> f32 {
    let first = tables[layout.of_variable(FIRST, variable)] as usize;
    let end = tables[layout.of_variable(END, variable)] as usize;
    let mut total = 0.0f32;
    for entry in range_stepped(first, end, ENTRY_WORDS) {
        total += float(tables, entry + 1) * work[at.row(vector, tables[entry] as usize)];
    }
    total
}

/// Sets the moments and the floors at the multipliers in `PROBE`. The means go to `TERMS` too, and the variances times
/// their columns' sums to `WEIGHTS`.
#[cube]
pub(super) fn evaluate(
    tables: &[i32],
    work: &mut [f32],
    layout: &Layout,
    at: &Place,
    beta: f32,
) -> Partition {
    let mut logarithm = 0.0f32;
    let mut magnitude = 0.0f32;
    let temperature = work[at.first + SCALE] / beta;
    if thread() == 0 {
        work[at.first + TEMPERATURE] = temperature;
    }
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let cost = work[at.variable(COSTS, i)];
        let is_masked = cost == HUGE;
        let field =
            beta * (column_sum(tables, &*work, layout, at, i, PROBE) - select(is_masked, 0.0f32, cost));
        work[at.variable(FIELDS, i)] = field;
        if tables[layout.of_variable(GROUP, i)] == NONE {
            let lower = float(tables, layout.of_variable(LOWER, i));
            let upper = select(is_masked, lower, float(tables, layout.of_variable(UPPER, i)));
            let spacing = float(tables, layout.of_variable(SPACING, i));
            let unit = float(tables, layout.of_variable(UNIT, i)).min(upper - lower);
            let floor = unit * unit / (1.0f32 + unit * field.abs());
            let variance = temperature * float(tables, layout.of_variable(COMPLIANCE, i));
            if variance > 0.0f32 {
                // A coupled variable's mean is set again below.
                let free = field * variance;
                let mean = free.max(lower).min(upper);
                let is_coupled = tables[layout.of_variable(PLACE, i)] != NONE;
                let is_free = is_coupled || (lower < free && free < upper);
                // One on its bound has no variance until its field lets go, and then no more than its own.
                let floor = variance * unit / (unit + (free - mean).abs()).max(1.0f32 / HUGE);
                let floor = select(is_coupled, variance, select(is_free, 0.0f32, floor));
                set_moments(tables, work, layout, at, i, mean, select(is_free, variance, 0.0f32), floor);
                let own = select(is_coupled, 0.0f32, mean * (field - 0.5f32 * mean / variance));
                logarithm += own;
                magnitude += own.abs();
            } else if lower == 0.0f32 && upper == 1.0f32 && spacing == 1.0f32 {
                let moments = of_bit(field);
                set_moments(tables, work, layout, at, i, moments.mean, moments.variance, floor);
                logarithm += moments.log_partition;
                magnitude += moments.log_partition;
            } else {
                let moments = of_range(field, lower, upper, spacing);
                set_moments(tables, work, layout, at, i, moments.mean, moments.variance, floor);
                logarithm += moments.log_partition;
                magnitude += moments.log_partition.abs();
            }
        } else {
            work[at.variable(TERMS, i)] = select(is_masked, -HUGE, field);
        }
    }
    sync_storage();
    if layout.coupled > 0 {
        for place in range_stepped(thread(), layout.coupled, WORKGROUP) {
            let i = tables[layout.of_member(place)] as usize;
            let mean = temperature * comply(tables, &*work, layout, at, place, FIELDS);
            work[at.variable(MEANS, i)] = mean;
            work[at.variable(TERMS, i)] = mean;
            let own = 0.5f32 * mean * work[at.variable(FIELDS, i)];
            logarithm += own;
            magnitude += own.abs();
        }
        sync_storage();
    }
    if layout.groups > 0 {
        weigh_groups(tables, work, layout, at);
        for group in range_stepped(thread(), layout.groups, WORKGROUP) {
            let own = group_log_partition(&*work, at, group);
            logarithm += own;
            magnitude += own.abs();
        }
        for i in range_stepped(thread(), layout.variables, WORKGROUP) {
            let group = tables[layout.of_variable(GROUP, i)];
            if group != NONE {
                let shortfall = work[at.group(TOPS, group as usize)] - work[at.variable(TERMS, i)];
                let mean = (-shortfall).exp() / work[at.group(TOTALS, group as usize)];
                set_moments(
                    tables,
                    work,
                    layout,
                    at,
                    i,
                    mean,
                    mean * (1.0f32 - mean),
                    1.0f32 / (1.0f32 + shortfall),
                );
            }
        }
        sync_storage();
    }
    Partition { logarithm, magnitude }
}

#[cube]
#[allow(clippy::too_many_arguments, reason = "each buffer is a binding of its own")]
fn set_moments(
    tables: &[i32],
    work: &mut [f32],
    layout: &Layout,
    at: &Place,
    variable: usize,
    mean: f32,
    variance: f32,
    floor: f32,
) {
    work[at.variable(MEANS, variable)] = mean;
    work[at.variable(VARIANCES, variable)] = variance;
    work[at.variable(FLOORS, variable)] = floor;
    work[at.variable(TERMS, variable)] = mean;
    work[at.variable(WEIGHTS, variable)] = variance * float(tables, layout.of_variable(COLUMN_SUM, variable));
}

/// A line of the inverse of the coupled variables' Hessian, times one of the vectors by variable.
#[cube]
fn comply(tables: &[i32], work: &[f32], layout: &Layout, at: &Place, place: usize, vector: usize) -> f32 {
    let mut total = 0.0f32;
    for other in 0..layout.coupled {
        let term = work[at.variable(vector, tables[layout.of_member(other)] as usize)];
        total += float(tables, layout.of_inverse(other, place)) * term;
    }
    total
}

#[cube]
pub(super) fn group_log_partition(work: &[f32], at: &Place, group: usize) -> f32 {
    work[at.group(TOPS, group)] + work[at.group(TOTALS, group)].ln()
}

/// Sets each group's top and total from the fields in `TERMS`.
#[cube]
fn weigh_groups(tables: &[i32], work: &mut [f32], layout: &Layout, at: &Place) {
    for round in layout.row_rounds..layout.row_rounds + layout.group_rounds {
        let lane = Lane::new(tables, layout, round);
        let is_optional = tables[layout.of_group(IS_OPTIONAL, lane.line)] == 1i32;
        let mut top = select(is_optional, 0.0f32, lowest());
        for entry in range_stepped(lane.first, lane.end, lane.step) {
            top = top.max(work[at.variable(TERMS, tables[entry] as usize)]);
        }
        top = lane.gather(top, true);
        if lane.leads {
            work[at.group(TOPS, lane.line)] = top;
        }
    }
    sync_storage();
    for round in layout.row_rounds..layout.row_rounds + layout.group_rounds {
        let lane = Lane::new(tables, layout, round);
        let top = work[at.group(TOPS, lane.line)];
        let mut total = 0.0f32;
        for entry in range_stepped(lane.first, lane.end, lane.step) {
            total += (work[at.variable(TERMS, tables[entry] as usize)] - top).exp();
        }
        total = lane.gather(total, false);
        if lane.leads {
            let is_optional = tables[layout.of_group(IS_OPTIONAL, lane.line)] == 1i32;
            work[at.group(TOTALS, lane.line)] = total + select(is_optional, (-top).exp(), 0.0f32);
        }
    }
    sync_storage();
}

/// Multiplies `TERMS`, of which each thread has just written its own, by the covariance of `x` with `damping` times
/// the floors added. The diagonal of that goes to `WEIGHTS`.
#[cube]
pub(super) fn covary(tables: &[i32], work: &mut [f32], layout: &Layout, at: &Place, damping: f32) {
    if layout.coupled > 0 {
        sync_storage();
        for place in range_stepped(thread(), layout.coupled, WORKGROUP) {
            work[at.variable(WEIGHTS, tables[layout.of_member(place)] as usize)] =
                work[at.first + TEMPERATURE] * comply(tables, &*work, layout, at, place, TERMS);
        }
        sync_storage();
    }
    if layout.groups > 0 {
        sync_storage();
        for round in layout.row_rounds..layout.row_rounds + layout.group_rounds {
            let lane = Lane::new(tables, layout, round);
            let mut centre = 0.0f32;
            for entry in range_stepped(lane.first, lane.end, lane.step) {
                let i = tables[entry] as usize;
                centre += work[at.variable(MEANS, i)] * work[at.variable(TERMS, i)];
            }
            centre = lane.gather(centre, false);
            if lane.leads {
                work[at.group(CENTRES, lane.line)] = centre;
            }
        }
        sync_storage();
    }
    for i in range_stepped(thread(), layout.variables, WORKGROUP) {
        let term = work[at.variable(TERMS, i)];
        let floor = damping * work[at.variable(FLOORS, i)];
        let weight = work[at.variable(VARIANCES, i)] + floor;
        let group = tables[layout.of_variable(GROUP, i)];
        let mut product = weight * term;
        if group != NONE {
            product =
                work[at.variable(MEANS, i)] * (term - work[at.group(CENTRES, group as usize)]) + floor * term;
        } else if tables[layout.of_variable(PLACE, i)] != NONE {
            product = work[at.variable(WEIGHTS, i)] + floor * term;
        }
        work[at.variable(TERMS, i)] = product;
        work[at.variable(WEIGHTS, i)] = weight;
    }
    sync_storage();
}

/// Sets `SUMS` to the rows times `TERMS`. For a `power` of 1 or 2, it also sets `WEIGHT_SUMS` to that power of the
/// coefficients' magnitudes times `WEIGHTS`.
#[cube]
pub(super) fn sum_rows(tables: &[i32], work: &mut [f32], layout: &Layout, at: &Place, power: u32) {
    for round in 0..layout.row_rounds {
        let lane = Lane::new(tables, layout, round);
        let mut total = 0.0f32;
        let mut weight = 0.0f32;
        for entry in range_stepped(lane.first, lane.end, lane.step) {
            let i = tables[entry] as usize;
            let value = float(tables, entry + 1);
            total += value * work[at.variable(TERMS, i)];
            if power > 0u32 {
                weight += select(power == 1u32, value.abs(), value * value) * work[at.variable(WEIGHTS, i)];
            }
        }
        total = lane.gather(total, false);
        if power > 0u32 {
            weight = lane.gather(weight, false);
        }
        if lane.leads {
            work[at.row(SUMS, lane.line)] = total;
            work[at.row(WEIGHT_SUMS, lane.line)] = weight;
        }
    }
    sync_storage();
}
