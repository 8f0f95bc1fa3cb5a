//! Whether what is proved of a reduced model holds for its formulation, and how closely.

use super::draft::Draft;
use super::reach;
use super::rounded::{ROUNDING, Rounded};
use super::row::LARGEST_WHOLE;
use crate::problem::is_exact_whole;

/// The share of a row's allowance that is left for rounding. Dominance may use up the other half.
const FOR_ROUNDING: f64 = 0.49;
/// A term of the objective, or a soft row's cost, is rounded at most this often on its way to a sum.
const ROUNDINGS_A_TERM: f64 = 8.0;

/// By how much the reduced model's objective, as it is summed, can lie over the exact one: a share of its value, and an amount.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ObjectiveError {
    share: f64,
    amount: f64,
}

impl ObjectiveError {
    pub fn around(self, value: f64) -> Rounded {
        Rounded::new(value, self.share * value.abs() + self.amount)
    }
}

impl Draft {
    /// The share by which a term of the objective, or a soft row's cost, may be off once it is summed.
    pub fn cost_rounding(&self) -> f64 {
        self.objective_rounding + self.price_rounding + ROUNDINGS_A_TERM * ROUNDING
    }

    /// The error of a bound that counts the rounding of each row and cost itself, as a Lagrangian one does.
    pub fn offset_error(&self) -> Option<ObjectiveError> {
        let amount = self.offset.error;
        (self.is_sound && self.is_mixed() && amount.is_finite())
            .then_some(ObjectiveError { share: 0.0, amount })
    }

    /// `None` if rounding may have cut off every optimum. All variables must be bounded.
    pub fn objective_error(&self) -> Option<ObjectiveError> {
        let (mut amount, mut soft_costs) = (self.offset.error, 0.0);
        for row in &self.rows {
            match (row.cost, row.doubt(&self.columns)) {
                (None, doubt) if doubt <= FOR_ROUNDING * row.allowance => {}
                (None, _) => return None,
                (Some(cost), doubt) => {
                    let excess = |(side, _)| -row.least_slack(side, &self.columns).without(0.0);
                    let furthest = row.sides().map(excess).fold(0.0, f64::max);
                    amount += doubt * (cost.linear + cost.square * (2.0 * furthest + doubt));
                    soft_costs += cost.of(furthest);
                }
            }
        }
        let is_whole = soft_costs == 0.0 && self.objective.coefficients().all(is_exact_whole);
        let share = if is_whole { self.objective_rounding } else { self.cost_rounding() };
        // The terms' magnitudes add up to no more than the value's own, and twice what cancels.
        let [savings, costs] = reach::by_sign(&self.objective, &self.columns);
        amount += 2.0 * share * savings.min(costs + soft_costs);
        let are_whole = self.live().all(|i| self.columns[i].extent() <= LARGEST_WHOLE);
        (self.is_sound && are_whole && amount.is_finite())
            .then_some(ObjectiveError { share: share + 2.0 * ROUNDING, amount })
    }
}
