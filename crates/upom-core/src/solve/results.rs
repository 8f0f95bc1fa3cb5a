//! Takes states of a reduced model back to the user's variables, checks them there, and keeps the best.

use super::{RowReport, Solution, Status, StoppedBy};
use crate::presolve::Reduced;
use crate::problem::Formulation;

/// How many distinct results a solve keeps.
pub(super) const KEPT_RESULTS: usize = 16;

pub(super) struct Results<'a> {
    formulation: &'a Formulation,
    reduced: &'a Reduced,
    /// Best first, by what they break and then by their merit.
    kept: Vec<((usize, f64), Vec<f64>)>,
}

impl<'a> Results<'a> {
    pub fn new(formulation: &'a Formulation, reduced: &'a Reduced) -> Self {
        Self { formulation, reduced, kept: Vec::new() }
    }

    /// Considers a state of the reduced model, and says whether it is feasible in the user's.
    pub fn offer(&mut self, state: &[f64]) -> bool {
        let x = self.reduced.postsolve.restore(state);
        let rank = if self.formulation.is_feasible(&x) {
            (0, self.formulation.merit(&x))
        } else {
            let broken =
                self.formulation.verdicts(&x).filter(|verdict| !verdict.holds && verdict.cost.is_none());
            broken.fold((1, 0.0), |(count, sum), verdict| (count + 1, sum - verdict.slack))
        };
        if self.kept.iter().all(|held| held.1 != x) {
            self.kept.insert(self.kept.partition_point(|held| held.0 <= rank), (rank, x));
            self.kept.truncate(KEPT_RESULTS);
        }
        rank.0 == 0
    }

    pub fn has_feasible(&self) -> bool {
        self.kept.first().is_some_and(|best| best.0.0 == 0)
    }

    /// `bound` and each list of `multipliers` are the reduced model's. The last list is the one to report.
    pub fn into_solution(
        self,
        stopped_by: StoppedBy,
        bound: Option<f64>,
        multipliers: &[Vec<f64>],
        restarts: usize,
    ) -> Solution<f64> {
        let (formulation, reduced) = (self.formulation, self.reduced);
        let history: Vec<Vec<f64>> =
            multipliers.iter().map(|multipliers| self.shadow_prices(multipliers)).collect();
        let feasible = self.has_feasible();
        let best = self.kept.first().map(|best| best.0);
        // Callers sort samples by their objective, so without a solution all must be equally close.
        let is_shown = |rank: (usize, f64)| if feasible { rank.0 == 0 } else { Some(rank) == best };
        let samples: Vec<Vec<f64>> =
            self.kept.into_iter().filter(|held| is_shown(held.0)).map(|held| held.1).collect();
        let x = samples.first().filter(|_| feasible).cloned();
        let (objective, proved) =
            (x.as_ref().map(|x| formulation.objective_at(x)), stopped_by == StoppedBy::Proof);
        let stated =
            |bound: f64| formulation.sense().sign() * (bound + reduced.offset) + formulation.constant();
        let prices = history.last().map_or(&[][..], Vec::as_slice);
        Solution {
            status: Status::of(proved, feasible),
            stopped_by,
            x,
            objective,
            bound: if proved { objective } else { bound.filter(|_| reduced.error.is_some()).map(stated) },
            rows: samples
                .first()
                .map(|x| RowReport::of_formulation(formulation, x, prices))
                .unwrap_or_default(),
            samples,
            multiplier_history: history,
            restarts,
            ..Solution::empty()
        }
    }

    /// For each of the user's constraints, the largest of the `shares` of the reduced rows that stand for it.
    pub fn for_constraints(&self, shares: &[f64]) -> Vec<f64> {
        let mut largest = vec![0.0; self.formulation.constraints().len()];
        for (row, &share) in self.reduced.rows.iter().zip(shares) {
            for constraint in row.sides().map(|(side, _)| row.origin(side).constraint) {
                largest[constraint] = share.max(largest[constraint]);
            }
        }
        largest
    }

    /// For each of the user's constraints, the rate at which the objective changes with its right side.
    fn shadow_prices(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut prices = vec![0.0; self.formulation.constraints().len()];
        for (row, &multiplier) in self.reduced.rows.iter().zip(multipliers) {
            let origin = row.origin(multiplier);
            prices[origin.constraint] -= self.formulation.sense().sign() * multiplier * origin.scale;
        }
        prices
    }
}
