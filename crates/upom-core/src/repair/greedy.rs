//! The classical greedy heuristics, as a baseline that uses no sampler.

use super::Flips;
use crate::instance::{Incumbent, Instance};
use crate::stop::Stop;

/// The better of two constructions: from no bits set and from all bits set, flip by objective over
/// weight, re-ranked after every flip, first until the rows hold and then while the objective gains.
pub fn greedy(instance: &Instance, stop: &Stop) -> Incumbent {
    let share = |(k, value): (usize, f64)| value.abs() / instance.rhs[k].abs().max(instance.rows.typical(k));
    let weight = |i: usize| instance.column(i).map(share).sum::<f64>().max(f64::MIN_POSITIVE);
    let weights: Vec<f64> = (0..instance.variable_count()).map(weight).collect();
    let (mut incumbent, mut state) = (Incumbent::default(), Flips::new(instance));
    for start in [false, true] {
        state.move_to(&vec![start; weights.len()]);
        // Each flip lessens the excess or the objective; the cap only guards against rounding.
        for _ in (0..4 * weights.len()).take_while(|_| !stop.is_due()) {
            let allowed = |&i: &usize| match state.broken.is_empty() {
                true => state.cost(i) < 0.0 && state.is_feasible_after(i),
                false => state.excesses(i).map(|(_, before, after)| after - before).sum::<f64>() < 0.0,
            };
            let ranked = (0..weights.len()).filter(allowed).map(|i| (state.cost(i) / weights[i], i));
            let Some((_, best)) = ranked.min_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            state.flip(best);
        }
        incumbent.offer(instance, &state.x);
    }
    incumbent
}
