//! What a solve returns.

use serde::Serialize;

use crate::error::Error;
use crate::guide::Guidance;
use crate::problem::{Formulation, Relation, Verdict};
use crate::stop::Stop;

/// What is known about the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Status {
    /// The solution is proved optimal.
    Optimal,
    /// The solution keeps every row.
    Feasible,
    /// It is proved that no solution exists.
    Infeasible,
    /// No solution was found, and none is ruled out.
    NoFeasibleFound,
    /// It is proved that the objective improves without end. No solution is the best, so none is given.
    Unbounded,
}

impl Status {
    pub(super) fn is_proved(self) -> bool {
        matches!(self, Self::Optimal | Self::Infeasible | Self::Unbounded)
    }
}

/// Why a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StoppedBy {
    /// Optimality, infeasibility or unboundedness was proved.
    Proof,
    /// The time ran out.
    TimeLimit,
    /// The number of restarts was reached, or nothing was left to search.
    Budget,
    /// The caller asked it to stop.
    Interrupt,
    /// A subsolver, or its sampler or rule, failed; see [`Solution::failure`].
    Failure,
    /// The solution came within the gap that the caller asked for.
    Gap,
    /// The solution reached the caller's target.
    Target,
}

impl StoppedBy {
    /// What has ended a solve.
    pub(super) fn of(failed: bool, proved: bool, goal: Option<Self>, stop: &Stop) -> Self {
        let endings = [
            (failed, Self::Failure),
            (proved, Self::Proof),
            (goal.is_some(), goal.unwrap_or(Self::Budget)),
            (stop.is_interrupted(), Self::Interrupt),
            (stop.is_late(), Self::TimeLimit),
        ];
        endings.into_iter().find(|ending| ending.0).map_or(Self::Budget, |ending| ending.1)
    }
}

/// One constraint at the solution or, when there is none, at the closest sample.
///
/// An indicator shows its row, which also holds while it is off. SOS1 counts its variables that
/// are not zero, and a function has its result on the left and its value on the right.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RowReport {
    /// The row's name.
    pub name: String,
    /// The left side.
    pub activity: f64,
    /// How the sides must relate.
    pub sense: Relation,
    /// The right side.
    pub rhs: f64,
    /// The room left; negative when the row is broken.
    pub slack: f64,
    /// Whether the row holds.
    pub satisfied: bool,
    /// The estimated rate at which the objective changes with the right side.
    pub multiplier: f64,
    /// What a soft row adds to the objective, or takes from one that is maximised.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cost: Option<f64>,
}

impl RowReport {
    /// Whether it must hold, and does not.
    pub(super) fn is_broken(&self) -> bool {
        !self.satisfied && self.cost.is_none()
    }

    pub(super) fn all(formulation: &Formulation, x: &[f64], multipliers: &[f64]) -> Vec<Self> {
        let report = |(k, verdict): (usize, Verdict)| {
            Self::new(
                &formulation.constraints()[k].name,
                &verdict,
                multipliers.get(k).copied().unwrap_or(0.0),
            )
        };
        formulation.verdicts(x).enumerate().map(report).collect()
    }

    fn new(name: &str, verdict: &Verdict, multiplier: f64) -> Self {
        Self {
            name: name.to_owned(),
            activity: verdict.activity,
            sense: verdict.relation,
            rhs: verdict.rhs,
            slack: verdict.slack,
            satisfied: verdict.holds,
            // Adding 0 turns -0 into 0.
            multiplier: multiplier + 0.0,
            cost: verdict.cost,
        }
    }
}

impl Formulation {
    /// How each constraint stands at `x`, by the check that a solve uses. The multipliers are 0.
    ///
    /// # Panics
    /// If `x` is shorter than the list of variables.
    pub fn rows_at(&self, x: &[f64]) -> Vec<RowReport> {
        RowReport::all(self, x, &[])
    }
}

/// The result of a solve. All numbers are in the problem's own sense and units.
///
/// A state is bits for a [`Problem`](crate::problem::Problem), and `f64` values for a [`Formulation`].
#[derive(Debug)]
#[non_exhaustive]
pub struct Solution<T = bool> {
    /// What is known about the answer.
    pub status: Status,
    /// Why the solve ended.
    pub stopped_by: StoppedBy,
    /// The best feasible state, rechecked in `f64`. Never an infeasible one, and none if the model is unbounded.
    pub x: Option<Vec<T>>,
    /// The objective at `x`, with the cost of the soft rows that it breaks.
    pub objective: Option<f64>,
    /// A value that no solution beats: the Lagrangian bound of a linear objective, or a proved optimum.
    pub bound: Option<f64>,
    /// The rows at `x` or, without one, at the closest sample. Empty if nothing was sampled, or the model is unbounded.
    pub rows: Vec<RowReport>,
    /// The index of a row that cannot hold, alone or with the values that other rows force.
    pub impossible_row: Option<usize>,
    /// With [`Status::Infeasible`] and [`SolveOptions::diagnose`](super::SolveOptions::diagnose), a few constraints that cannot hold together.
    pub conflict: Option<Conflict>,
    /// The best distinct states that were checked, best first: all feasible, or else the closest ones.
    pub samples: Vec<Vec<T>>,
    /// The multipliers at each sampler call of the best restart, as in [`RowReport::multiplier`].
    pub multiplier_history: Vec<Vec<f64>>,
    /// For each constraint, the share of the search in which it was broken, from a look at every
    /// 131,072 units of [`Self::work`]. Empty where nothing was searched move by move.
    pub difficulty: Vec<f64>,
    /// The number of restarts begun.
    pub restarts: usize,
    /// About the coefficients that the subsolvers touched.
    pub work: u64,
    /// The changes of one variable that they made, leaving out those of the 16-lane kernels.
    pub moves: u64,
    /// What went wrong, with [`StoppedBy::Failure`].
    pub failure: Option<Error>,
    /// Under a trained guide, whether the solve followed it.
    pub guidance: Option<Guidance>,
}

impl<T> Solution<T> {
    /// The distance from the objective to the bound, as a share of the larger of the two.
    pub fn gap(&self) -> Option<f64> {
        Some(gap_between(self.objective?, self.bound?))
    }

    /// Without a solution, the least relaxation that was found: the index of each constraint that the closest sample
    /// breaks, and by how much, the worst first. Loosened by those amounts, the model has a solution.
    pub fn relaxation(&self) -> Vec<(usize, f64)> {
        let broken = self.rows.iter().enumerate().filter(|pair| pair.1.is_broken());
        let mut amounts: Vec<_> = broken.map(|(k, row)| (k, -row.slack)).collect();
        amounts.sort_by(|a, b| b.1.total_cmp(&a.1));
        amounts
    }

    pub(super) fn map<U>(self, convert: impl Fn(T) -> U) -> Solution<U> {
        let state = |x: Vec<T>| x.into_iter().map(&convert).collect();
        Solution {
            status: self.status,
            stopped_by: self.stopped_by,
            x: self.x.map(state),
            objective: self.objective,
            bound: self.bound,
            rows: self.rows,
            impossible_row: self.impossible_row,
            conflict: self.conflict,
            samples: self.samples.into_iter().map(state).collect(),
            multiplier_history: self.multiplier_history,
            difficulty: self.difficulty,
            restarts: self.restarts,
            work: self.work,
            moves: self.moves,
            failure: self.failure,
            guidance: self.guidance,
        }
    }

    pub(super) fn empty() -> Self {
        Self {
            status: Status::NoFeasibleFound,
            stopped_by: StoppedBy::Budget,
            x: None,
            objective: None,
            bound: None,
            rows: Vec::new(),
            impossible_row: None,
            conflict: None,
            samples: Vec::new(),
            multiplier_history: Vec::new(),
            difficulty: Vec::new(),
            restarts: 0,
            work: 0,
            moves: 0,
            failure: None,
            guidance: None,
        }
    }
}

pub(super) fn gap_between(objective: f64, bound: f64) -> f64 {
    (objective - bound).abs() / objective.abs().max(bound.abs()).max(f64::MIN_POSITIVE)
}

/// Constraints that are proved unable to hold together, within the variables' bounds and types.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Conflict {
    /// Their indices, in the model's order.
    pub rows: Vec<usize>,
    /// Whether each is needed: without any one of them, the others have a solution.
    pub is_minimal: bool,
}
