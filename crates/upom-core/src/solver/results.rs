//! Checks states against the user's formulation, keeps the best, and says what is proved of them.

use super::{RowReport, Solution, Status, StoppedBy};
use crate::error::Result;
use crate::presolve::Rounded;
use crate::problem::Formulation;

/// How many distinct results a solve keeps.
const KEPT_RESULTS: usize = 16;

/// What is proved of the formulation's merit, which is its objective minimised and without the constant.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    /// No solution is under this. It is infinite if there is none, and minus infinity if they fall without end.
    pub merit: f64,
    /// Whether the search has reached it, but for the rounding of presolve.
    pub is_reached: bool,
    /// Whether it was reached only to within an LP's rounding.
    pub is_rounded: bool,
}

impl Bound {
    pub const INFEASIBLE: Self = Self { merit: f64::INFINITY, is_reached: true, is_rounded: false };
    pub const UNBOUNDED: Self = Self { merit: f64::NEG_INFINITY, ..Self::INFEASIBLE };
}

pub(super) struct Results<'a> {
    formulation: &'a Formulation,
    /// Best first: the solutions by their merit, then the rest by what they break.
    kept: Vec<((usize, f64), Vec<f64>)>,
    /// Whether a feasible state was passed over because its objective overflows.
    has_overflowed: bool,
}

impl<'a> Results<'a> {
    pub fn new(formulation: &'a Formulation) -> Self {
        Self { formulation, kept: Vec::new(), has_overflowed: false }
    }

    /// Considers a value for each of the user's variables, and says whether that is a solution.
    pub fn offer(&mut self, x: Vec<f64>) -> bool {
        if let Some(held) = self.kept.iter().find(|held| held.1 == x) {
            return held.0.0 == 0;
        }
        let rank = self.formulation.merit_of_solution(&x).map(|merit| (0, merit)).unwrap_or_else(|| {
            let broken =
                self.formulation.verdicts(&x).filter(|verdict| !verdict.holds && verdict.cost.is_none());
            broken.fold((1, 0.0), |(count, sum), verdict| (count + 1, sum - verdict.slack))
        });
        self.has_overflowed |= rank.0 == 1 && self.formulation.is_feasible(&x);
        self.kept.insert(self.kept.partition_point(|held| held.0 <= rank), (rank, x));
        self.kept.truncate(KEPT_RESULTS);
        rank.0 == 0
    }

    /// The answer, with these `multipliers` for the user's constraints. `ending` says why the search ended, from whether there is a proof.
    ///
    /// # Errors
    /// If every feasible state had an objective that overflows.
    pub fn into_solution(
        self,
        bound: Option<Bound>,
        multipliers: &[f64],
        ending: impl FnOnce(bool) -> StoppedBy,
    ) -> Result<Solution<f64>> {
        let (formulation, best) = (self.formulation, self.kept.first().map(|best| best.0));
        let merit = best.filter(|rank| rank.0 == 0).map(|rank| rank.1);
        if merit.is_none() && self.has_overflowed {
            return Err(formulation.overflow(None));
        }
        // Callers sort samples by their objective, so without a solution all must be equally close.
        let is_shown = |rank: (usize, f64)| if merit.is_some() { rank.0 == 0 } else { Some(rank) == best };
        let samples: Vec<Vec<f64>> =
            self.kept.into_iter().filter(|held| is_shown(held.0)).map(|held| held.1).collect();
        let x = samples.first().filter(|_| merit.is_some()).cloned();
        let objective = x.as_ref().map(|x| formulation.objective_at(x));
        let is_proved = bound.is_some_and(|bound| match merit.zip(x.as_ref()) {
            Some((merit, x)) => {
                bound.is_reached
                    && bound.merit.is_finite()
                    && merit - bound.merit <= formulation.objective_tolerance(x, bound.is_rounded)
            }
            None => bound.merit == f64::INFINITY,
        });

        let least = bound.map(|bound| bound.merit).filter(|least| least.is_finite());
        let is_unbounded =
            x.is_some() && bound.is_some_and(|bound| bound.is_reached && bound.merit == f64::NEG_INFINITY);
        Ok(Solution {
            status: if is_unbounded { Status::Unbounded } else { Status::of(is_proved, x.is_some()) },
            stopped_by: ending(is_proved || is_unbounded),
            x,
            objective,
            bound: if is_proved {
                objective
            } else {
                least.map(|least| stated_bound(formulation, least, objective))
            },
            rows: samples.first().map(|x| RowReport::all(formulation, x, multipliers)).unwrap_or_default(),
            samples,
            ..Solution::empty()
        })
    }
}

/// A bound on the merit as one on the user's objective. A solution can lean on the tolerance, and so pass a bound that the exact rows give.
pub(super) fn stated_bound(formulation: &Formulation, least: f64, objective: Option<f64>) -> f64 {
    let sign = formulation.sense().sign();
    let bound = (Rounded::from(least) + sign * formulation.constant()).least();
    sign * objective.map_or(bound, |objective| bound.min(sign * objective)) + 0.0
}
