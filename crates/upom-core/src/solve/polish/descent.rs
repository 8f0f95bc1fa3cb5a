//! Greedy repair, and descent by single flips and exchanges, guided by the multipliers.

use super::{Point, Prices};
use crate::stop::Stop;

/// Exchanges start from this many of the most promising variables.
const EXCHANGE_STARTS: usize = 24;
const MOST_ROUNDS: usize = 50;
/// A change smaller than this share of a flip's cost is rounding.
const NOISE: f64 = 1e-13;

/// The variables in the order of what a flip loses for each unit of the rows that it moves. For a
/// knapsack, that drops and adds items by profit over multiplier-weighted cost.
pub(super) fn by_efficiency(point: &mut Point, prices: &Prices) -> Vec<usize> {
    let key = |i: usize| (prices.reduced_cost(point, i) / prices.row_usage[i], i);
    let mut keyed: Vec<(f64, usize)> = (0..point.x.len()).map(key).collect();
    keyed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    point.work += 16 * keyed.len();
    keyed.into_iter().map(|(_, i)| i).collect()
}

/// Makes, in order, the flips that lessen the total excess.
pub(super) fn repair(point: &mut Point, order: &[usize]) {
    for &variable in order {
        if point.broken.is_empty() {
            return;
        }
        point.work += point.instance.column(variable).len();
        if point.excesses(variable).map(|(_, before, after)| after - before).sum::<f64>() < -1e-12 {
            point.flip(variable);
        }
    }
}

/// Improves a feasible point, keeping it feasible.
pub(super) fn improve(point: &mut Point, prices: &Prices, stop: &Stop) {
    let order = by_efficiency(point, prices);
    for _ in 0..MOST_ROUNDS {
        let before = point.objective;
        for &variable in &order {
            if point.cost(variable) < 0.0 && point.is_feasible_after(variable) {
                point.flip(variable);
            }
        }
        point.work += 4 * order.len();
        let tempting = order.iter().copied().filter(|&variable| point.cost(variable) < 0.0);
        let mut changed = point.objective < before;
        for variable in tempting.take(EXCHANGE_STARTS).collect::<Vec<_>>() {
            changed |= exchange(point, variable);
        }
        if !changed || stop.is_due() {
            return;
        }
    }
}

/// Flips `first`, then the best variable that mends what it broke. Undoes it unless that is a gain.
fn exchange(point: &mut Point, first: usize) -> bool {
    let (instance, saved) = (point.instance, -point.cost(first));
    if saved <= 0.0 {
        return false;
    }
    point.flip(first);
    let Some(&row) = point.broken.first() else { return true };
    let residual = point.residuals[row];
    let (mut limit, mut best) = (saved * (1.0 - NOISE), None);
    for (second, value) in instance.rows.line(row) {
        let mends = point.excess(row, residual + point.sign(second) * value) == 0.0;
        if mends & (point.cost(second) < limit) && second != first && point.is_feasible_after(second) {
            (limit, best) = (point.cost(second), Some(second));
        }
    }
    point.work += 2 * instance.rows.line(row).len();
    point.flip(best.unwrap_or(first));
    best.is_some()
}
