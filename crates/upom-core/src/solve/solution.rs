//! What a solve returns.

use serde::Serialize;

use crate::{Error, Problem, Relation};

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
}

/// Why a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StoppedBy {
    /// Optimality or infeasibility was proved.
    Proof,
    /// The time ran out.
    TimeLimit,
    /// The number of restarts was reached.
    Budget,
    /// The caller asked it to stop.
    Interrupt,
    /// The sampler or the rule failed; see [`Solution::failure`].
    Failure,
}

/// One row at the solution or, when there is none, at the closest sample.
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
}

impl RowReport {
    pub(super) fn all(problem: &Problem, x: &[bool], multipliers: &[f64]) -> Vec<Self> {
        let report = |(row, &multiplier): (&crate::Row, &f64)| Self {
            name: row.name().to_owned(),
            activity: row.activity(x),
            sense: row.relation(),
            rhs: row.rhs(),
            slack: if row.holds(x) { row.slack(x).max(0.0) } else { row.slack(x) },
            satisfied: row.holds(x),
            multiplier,
        };
        problem.rows().iter().zip(multipliers).map(report).collect()
    }
}

/// The result of a solve. All numbers are in the problem's own sense and units.
#[derive(Debug)]
#[non_exhaustive]
pub struct Solution {
    /// What is known about the answer.
    pub status: Status,
    /// Why the solve ended.
    pub stopped_by: StoppedBy,
    /// The best feasible state, rechecked in `f64`. Never an infeasible one.
    pub x: Option<Vec<bool>>,
    /// The objective at `x`.
    pub objective: Option<f64>,
    /// A value that no solution beats: the Lagrangian bound of a linear objective, or a proved optimum.
    pub bound: Option<f64>,
    /// The rows at `x` or, without one, at the closest sample. Empty if nothing was sampled.
    pub rows: Vec<RowReport>,
    /// The index of a row that cannot hold, alone or with the values that other rows force.
    pub impossible_row: Option<usize>,
    /// The best distinct results of the restarts, best first: all feasible, or else the closest ones.
    pub samples: Vec<Vec<bool>>,
    /// The multipliers at each sampler call of the best restart, as in [`RowReport::multiplier`].
    pub multiplier_history: Vec<Vec<f64>>,
    /// The number of restarts begun.
    pub restarts: usize,
    /// What went wrong, with [`StoppedBy::Failure`].
    pub failure: Option<Error>,
}

impl Solution {
    /// The distance from the objective to the bound, as a share of the larger of the two.
    pub fn gap(&self) -> Option<f64> {
        let (objective, bound) = (self.objective?, self.bound?);
        Some((objective - bound).abs() / objective.abs().max(bound.abs()).max(f64::MIN_POSITIVE))
    }

    pub(super) fn infeasible(row: usize) -> Self {
        Self {
            status: Status::Infeasible,
            stopped_by: StoppedBy::Proof,
            x: None,
            objective: None,
            bound: None,
            rows: Vec::new(),
            impossible_row: Some(row),
            samples: Vec::new(),
            multiplier_history: Vec::new(),
            restarts: 0,
            failure: None,
        }
    }
}
