//! Says why a solve has no solution: which rows cannot hold together, and how little they would have to give.

mod conflict;
mod suspects;

use super::budget::WORK_A_SECOND;
use super::lineup::Lineup;
use super::options::SolveOptions;
use super::solution::{RowReport, Solution, Status, StoppedBy};
use super::stages::solve_aside;
use crate::problem::Formulation;
use crate::settings::Policy;
use crate::stop::Stop;

/// The share of the time that a search with no solution leaves for the least relaxation, if that is enough to read the model so often.
const RESERVE: f64 = 0.05;
const LEAST_READINGS: f64 = 2000.0;
/// The share of the time left that a conflict may take.
const CONFLICT_SHARE: f64 = 0.85;
/// The restarts of the search for the least relaxation.
const RESTARTS: usize = 48;

/// The stop of a search that is to be followed by a diagnosis.
pub(super) fn leaving_time(formulation: &Formulation, stop: &Stop) -> Stop {
    let is_enough = |reserve: &std::time::Duration| {
        reserve.as_secs_f64() * WORK_A_SECOND > LEAST_READINGS * formulation.size() as f64
    };
    stop.earlier_while_unsolved(stop.remaining().map(|left| left.mul_f64(RESERVE)).filter(is_enough))
}

pub(super) struct Diagnosis<'a> {
    pub formulation: &'a Formulation,
    pub policy: &'a Policy,
    pub seed: u64,
    pub stop: &'a Stop,
}

impl Diagnosis<'_> {
    /// Gives a `solution` with no `x` its conflict, if it is proved infeasible, and the closest state that can be found.
    /// Should that state keep every row, it is returned.
    pub fn add_to(&self, solution: &mut Solution<f64>) -> Option<Vec<f64>> {
        if solution.status == Status::Infeasible {
            let stop = &self.stop.after(self.stop.remaining().map(|left| left.mul_f64(CONFLICT_SHARE)));
            solution.conflict = Some(Diagnosis { stop, ..*self }.conflict(solution));
        }
        let is_wanted = solution.stopped_by != StoppedBy::Failure && !self.stop.is_due();
        let closest = is_wanted.then(|| self.closest(solution.samples.first()))??;
        if self.formulation.merit_of_solution(&closest).is_some() {
            return Some(closest).filter(|_| solution.status != Status::Infeasible);
        }
        let multipliers: Vec<f64> = solution.rows.iter().map(|row| row.multiplier).collect();
        let rows = RowReport::all(self.formulation, &closest, &multipliers);
        let excess =
            |rows: &[RowReport]| rows.iter().filter(|row| row.is_broken()).map(|row| -row.slack).sum::<f64>();
        if solution.samples.is_empty() || excess(&rows) < excess(&solution.rows) {
            (solution.samples, solution.rows) = (vec![closest], rows);
        }
        None
    }

    /// A state that breaks the hard rows by as little in all as a brief search can find.
    fn closest(&self, known: Option<&Vec<f64>>) -> Option<Vec<f64>> {
        let start = known.map(|x| x.iter().copied().map(Some).collect());
        self.solve(&self.formulation.elastic(), RESTARTS, start)?.x
    }

    /// Solves a model whose objective is never negative. One that cannot be solved tells nothing.
    fn solve(
        &self,
        model: &Formulation,
        restarts: usize,
        start: Option<Vec<Option<f64>>>,
    ) -> Option<Solution<f64>> {
        let options = SolveOptions {
            restarts: Some(restarts),
            seed: self.seed,
            target: Some(0.0),
            start,
            ..SolveOptions::default()
        };
        solve_aside(Lineup::plan(self.policy, &options), model, self.policy, &options, self.stop).ok()
    }
}
