//! What is proved of a formulation's optimum, and what that says of the best solution.

use super::solution::Status;
use crate::presolve::Rounded;
use crate::problem::Formulation;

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
    pub const NONE: Self = Self { merit: f64::NEG_INFINITY, is_reached: false, is_rounded: false };
    pub const INFEASIBLE: Self = Self { merit: f64::INFINITY, is_reached: true, is_rounded: false };
    pub const UNBOUNDED: Self = Self { merit: f64::NEG_INFINITY, ..Self::INFEASIBLE };

    /// The status of a solve whose `best` solution is this.
    pub fn status(self, formulation: &Formulation, best: Option<&[f64]>) -> Status {
        let is_near =
            |x| formulation.merit(x) - self.merit <= formulation.objective_tolerance(x, self.is_rounded);
        match best {
            None if self.merit == f64::INFINITY => Status::Infeasible,
            None => Status::NoFeasibleFound,
            Some(_) if self.is_reached && self.merit == f64::NEG_INFINITY => Status::Unbounded,
            Some(x) if self.is_reached && self.merit.is_finite() && is_near(x) => Status::Optimal,
            Some(_) => Status::Feasible,
        }
    }
}

/// A bound on the merit as one on the user's objective. A solution can lean on the tolerance, and so pass a bound that the exact rows give.
pub(super) fn stated_bound(formulation: &Formulation, least: f64, objective: Option<f64>) -> f64 {
    let sign = formulation.sense().sign();
    let bound = (Rounded::from(least) + sign * formulation.constant()).least();
    sign * objective.map_or(bound, |objective| bound.min(sign * objective)) + 0.0
}
