//! Checked solutions for a batch of costs.

use pyo3::prelude::*;
use rayon::prelude::*;
use upom::checkpoint::{Checkpoint, Mode};
use upom::relax::SparseRow;
use upom::solver::{Decider, Solution, SolveOptions, Status, Stop, solve_formulation};
use upom::{Error, Result};

use super::{Model, part};
use crate::worker;

/// Without limits each example gets this many, and one that then has no solution gets a solve's default.
const FIRST_RESTARTS: usize = 16;

/// The caller's limits on each example's search, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Limits {
    time_limit: Option<f64>,
    restarts: Option<usize>,
    seed: u64,
    /// Whether the right sides came in less than double precision.
    rounded_sides: bool,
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
        let batch: Vec<&[f64]> = costs.chunks(self.formulation.variables().len()).collect();
        let numbered = |example: usize| move |error: Error| error.within(format!("example {example}"));
        for (example, costs) in batch.iter().enumerate() {
            self.formulation.sense().check_costs("cost", costs).map_err(numbered(example))?;
        }
        let mut options = SolveOptions::default();
        options.time_limit = limits.time_limit.map(worker::duration);
        (options.restarts, options.seed) = (limits.restarts, limits.seed);
        let method = Checkpoint::shipped_for_formulation(&self.formulation, Mode::General)?.1.method()?;
        let method = &*method;
        let solve = |examples: &[usize], options: &SolveOptions, rounding: f64| match right_sides {
            None => {
                let costs: Vec<_> = examples.iter().map(|&example| batch[example]).collect();
                self.decider
                    .get_or_init(|| Decider::new(&self.formulation))
                    .decide(&costs, method, options, stop)
            }
            Some(sides) => {
                let alone = |example: usize| {
                    let formulation =
                        self.with(batch[example], part(sides, example, self.rows.len()), rounding)?;
                    solve_formulation(&formulation, method, options, stop)
                };
                examples.par_iter().map(|&example| alone(example).map_err(numbered(example))).collect()
            }
        };
        let (mut first, has_limit) =
            (options.clone(), limits.time_limit.is_some() || limits.restarts.is_some());
        first.restarts = if has_limit { limits.restarts } else { Some(FIRST_RESTARTS) };
        let all: Vec<usize> = (0..batch.len()).collect();
        let mut solutions = solve(&all, &first, 0.0)?;
        let rounding = if limits.rounded_sides { SparseRow::SINGLE_ROUNDING } else { 0.0 };
        let mut retry = |is_due: &dyn Fn(Status) -> bool, options: &SolveOptions| {
            let due: Vec<_> =
                all.iter().copied().filter(|&example| is_due(solutions[example].status)).collect();
            let again = solve(&due, options, rounding)?;
            due.into_iter()
                .zip(again)
                .filter(|pair| pair.1.x.is_some())
                .for_each(|(example, again)| solutions[example] = again);
            Ok::<_, Error>(())
        };
        retry(
            &|status| rounding > 0.0 && matches!(status, Status::Infeasible | Status::NoFeasibleFound),
            &first,
        )?;
        retry(&|status| !has_limit && status == Status::NoFeasibleFound, &options)?;
        let checked = |(example, solution)| self.state(solution).map_err(numbered(example));
        solutions.into_iter().enumerate().map(checked).collect()
    }

    fn state(&self, solution: Solution<f64>) -> Result<Vec<f64>> {
        let broken = solution.rows.iter().position(|row| !row.satisfied);
        let row = solution.impossible_row.or(broken).and_then(|k| self.formulation.constraints().get(k));
        let row = row.map_or(String::new(), |row| format!("; see row '{}'", row.name));
        match (solution.status, solution.x) {
            (Status::Optimal | Status::Feasible, Some(x)) => Ok(x),
            (Status::Infeasible, _) => {
                Err(Error::invalid(format!("infeasible: no solution keeps the rows{row}")))
            }
            (Status::Unbounded, _) => Err(Error::invalid("unbounded: the objective improves without end")),
            _ => Err(Error::invalid(format!(
                "no solution was found, though a larger time_limit may find one{row}"
            ))),
        }
    }
}
