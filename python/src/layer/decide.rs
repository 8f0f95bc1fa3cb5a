//! Checked solutions for a batch of costs.

use pyo3::prelude::*;
use rayon::prelude::*;
use upom::{Checkpoint, Error, Mode, Result, Solution, SolveOptions, Status, Stop};

use super::{Model, part};
use crate::worker;

/// The caller's limits on each example's search, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Limits {
    time_limit: Option<f64>,
    restarts: Option<usize>,
    seed: u64,
    pub threads: usize,
}

impl Model {
    pub fn decide(
        &self,
        costs: &[f64],
        right_sides: Option<&[f64]>,
        limits: &Limits,
        stop: &Stop,
    ) -> Result<Vec<Vec<f64>>> {
        let mut options = SolveOptions::default();
        options.time_limit = limits.time_limit.map(worker::duration);
        (options.restarts, options.seed) = (limits.restarts, limits.seed);
        let method = Checkpoint::shipped_for_formulation(&self.formulation, Mode::General)?.1.method()?;
        let method = &*method;
        let solve = |(example, costs): (usize, &[f64])| {
            let formulation =
                self.with(costs, part(right_sides.unwrap_or_default(), example, self.rows.len()))?;
            upom::solve_formulation(&formulation, method, &options, stop)
        };
        let solutions: Vec<_> =
            costs.par_chunks(self.formulation.variables().len()).enumerate().map(solve).collect();
        let checked = |(example, solution): (usize, Result<Solution<f64>>)| {
            solution
                .and_then(|solution| self.state(solution))
                .map_err(|error| error.within(format!("example {example}")))
        };
        solutions.into_iter().enumerate().map(checked).collect()
    }

    fn state(&self, solution: Solution<f64>) -> Result<Vec<f64>> {
        let broken = solution.rows.iter().position(|row| !row.satisfied);
        let row = solution.impossible_row.or(broken).map(|k| &self.formulation.constraints()[k].name);
        let row = row.map_or(String::new(), |name| format!("; see row '{name}'"));
        match (solution.status, solution.x) {
            (Status::Optimal | Status::Feasible, Some(x)) => Ok(x),
            (Status::Infeasible, _) => {
                Err(Error::invalid(format!("infeasible: no solution keeps the rows{row}")))
            }
            _ => Err(Error::invalid(format!(
                "no solution was found, though a larger time_limit may find one{row}"
            ))),
        }
    }
}
