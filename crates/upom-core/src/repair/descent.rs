//! Greedy repair, and descent by single flips and exchanges, guided by the multipliers.

use super::{Flips, Prices};
use crate::stop::Stop;

/// Exchanges start from this many of the most promising variables.
const EXCHANGE_STARTS: usize = 24;
const MOST_ROUNDS: usize = 50;
/// No further round begins after this much work, which a large instance does in its first.
const MOST_WORK: usize = 4_000_000;
/// A change smaller than this share of a flip's cost is rounding.
const NOISE: f64 = 1e-13;

/// The variables in the order of what a flip loses for each unit of the rows that it moves. For a
/// knapsack, that drops and adds items by profit over multiplier-weighted cost.
pub(super) fn by_efficiency(state: &mut Flips, prices: &Prices) -> Vec<usize> {
    let key = |i: usize| (prices.reduced_cost(state, i) / prices.row_usage[i], i);
    let mut keyed: Vec<(f64, usize)> = (0..state.x.len()).map(key).collect();
    keyed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    state.work += 16 * keyed.len();
    keyed.into_iter().map(|(_, i)| i).collect()
}

/// Makes, in order, the flips that lessen the total excess.
pub(super) fn repair(state: &mut Flips, order: &[usize]) {
    for &variable in order {
        if state.broken.is_empty() {
            return;
        }
        state.work += state.instance.column(variable).len();
        if state.excesses(variable).map(|(_, before, after)| after - before).sum::<f64>() < -1e-12 {
            state.flip(variable);
        }
    }
}

/// Improves a feasible state, keeping it feasible.
pub(super) fn improve(state: &mut Flips, prices: &Prices, stop: &Stop) {
    let order = by_efficiency(state, prices);
    let end = state.work + MOST_WORK;
    for _ in 0..MOST_ROUNDS {
        let before = state.objective;
        for &variable in &order {
            if state.cost(variable) < 0.0 && state.is_feasible_after(variable) {
                state.flip(variable);
            }
        }
        state.work += 4 * order.len();
        let tempting = order.iter().copied().filter(|&variable| state.cost(variable) < 0.0);
        let mut changed = state.objective < before;
        for variable in tempting.take(EXCHANGE_STARTS).collect::<Vec<_>>() {
            changed |= exchange(state, variable);
        }
        if !changed || state.work > end || stop.is_due() {
            return;
        }
    }
}

/// Flips `first`, then the best variable that mends what it broke. Undoes it unless that is a gain.
fn exchange(state: &mut Flips, first: usize) -> bool {
    let (instance, saved) = (state.instance, -state.cost(first));
    if saved <= 0.0 {
        return false;
    }
    state.flip(first);
    let Some(row) = state.broken.first().map(|&row| row as usize) else { return true };
    let residual = state.residuals[row];
    let (mut limit, mut best) = (saved * (1.0 - NOISE), None);
    for (second, value) in instance.rows.line(row) {
        let mends = state.excess(row, residual + state.sign(second) * value) == 0.0;
        if mends & (state.cost(second) < limit) && second != first && state.is_feasible_after(second) {
            (limit, best) = (state.cost(second), Some(second));
        }
    }
    state.work += 2 * instance.rows.line(row).len();
    state.flip(best.unwrap_or(first));
    best.is_some()
}
