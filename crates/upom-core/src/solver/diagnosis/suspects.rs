//! Guesses which rows of an infeasible model are in a conflict. Nothing here is a proof.

use crate::lp::{self, Ending, Limit, Program};
use crate::problem::{Condition, Formulation};
use crate::stop::Stop;

/// The LP may do the work of reading the model this often, and at least this much.
const LP_READINGS: usize = 20_000;
const LEAST_WORK: usize = 100_000_000;
/// A weight under this share of the largest is rounding.
const NO_WEIGHT: f64 = 1e-9;

/// The rows that the LP of the hard linear rows adds up to a contradiction, if it does.
pub(super) fn refuted_by_lp(formulation: &Formulation, stop: &Stop) -> Option<Vec<usize>> {
    let mut engine = lp::engine(&Program::of_hard_rows(formulation), 0);
    let limit = Limit { work: LEAST_WORK.max(LP_READINGS * formulation.size()), stop };
    let weights = (engine.solve(f64::INFINITY, limit) == Ending::Infeasible).then(|| engine.multipliers())?;
    let size = |(weight, constraint): (&f64, &crate::problem::Constraint)| {
        let coefficients =
            constraint.condition.requirement().into_iter().flat_map(|row| row.lhs.coefficients());
        weight.abs() * coefficients.map(f64::abs).reduce(f64::max).unwrap_or(1.0)
    };
    let sizes: Vec<f64> = weights.iter().zip(formulation.constraints()).map(size).collect();
    let least = NO_WEIGHT * sizes.iter().copied().fold(0.0, f64::max);
    Some((0..sizes.len()).filter(|&k| sizes[k] > least).collect())
}

/// All constraints that are not soft: the `first`, then those that share a variable with them, and so on outwards.
pub(super) fn by_distance(formulation: &Formulation, first: &[usize]) -> Vec<usize> {
    let constraints = formulation.constraints();
    let mut holders = vec![Vec::new(); formulation.variables().len()];
    let mut is_listed: Vec<bool> =
        constraints.iter().map(|row| matches!(row.condition, Condition::Soft { .. })).collect();
    for (k, constraint) in constraints.iter().enumerate() {
        constraint.condition.variables().for_each(|i| holders[i].push(k));
    }
    let mut is_new = |k: &usize| !std::mem::replace(&mut is_listed[*k], true);
    let (mut order, mut next): (Vec<usize>, _) = (first.iter().copied().filter(&mut is_new).collect(), 0);
    while let Some(&k) = order.get(next) {
        let neighbours = constraints[k].condition.variables().flat_map(|i| std::mem::take(&mut holders[i]));
        order.extend(neighbours.filter(&mut is_new));
        next += 1;
    }
    order.extend((0..constraints.len()).filter(is_new));
    order
}
