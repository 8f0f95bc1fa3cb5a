//! The entry to a solve: the search, and the diagnosis of one that finds no solution.

use std::sync::Arc;

use super::diagnosis::{self, Diagnosis};
use super::lineup::Lineup;
use super::options::SolveOptions;
use super::solution::{Solution, Status};
use super::stages::Solver;
use crate::error::Result;
use crate::presolve::Plan;
use crate::problem::{Formulation, Problem};
use crate::schedule::Method;
use crate::settings::Policy;
use crate::stop::Stop;

/// Solves `problem` by `method` on the current rayon pool, until a limit, a proof or `stop`.
///
/// # Errors
/// If `options.restarts` is 0, a gap or the target is out of range, or the start does not fit. A failing sampler is reported in the [`Solution`], beside the best so far.
pub fn solve(
    problem: impl Into<Arc<Problem>>,
    method: &dyn Method,
    options: &SolveOptions,
    stop: &Stop,
) -> Result<Solution> {
    // A sampler of the caller's may know the problem's variables by their places.
    let plan =
        Plan { reduces: options.presolve && options.sampler.is_none(), ..Lineup::plan(method, options) };
    Ok(solve_within(plan, &Formulation::from(&*problem.into()), method, options, stop)?
        .map(|value| value == 1.0))
}

/// Solves `formulation` as [`solve`] does a problem. The solution has a number for each of its variables.
///
/// # Errors
/// If a limit of `options` is out of range, the start or the guide does not fit, or the model's sums overflow. Under a schedule or
/// another sampler, also if a continuous variable does not follow from the others, or an integer has no bound to be
/// found; and under a schedule with a penalty, if a row is soft or quadratic.
pub fn solve_formulation(
    formulation: &Formulation,
    method: &dyn Method,
    options: &SolveOptions,
    stop: &Stop,
) -> Result<Solution<f64>> {
    solve_within(Lineup::plan(method, options), formulation, method, options, stop)
}

fn solve_within(
    plan: Plan,
    formulation: &Formulation,
    method: &dyn Method,
    options: &SolveOptions,
    stop: &Stop,
) -> Result<Solution<f64>> {
    let options = &options.with_default_limits()?;
    let stop = &stop.after(options.time_limit);
    let search = |options, stop| Solver::new(formulation, method, options, stop)?.solve_in_stages(plan);
    let patient = &if options.diagnose { diagnosis::leaving_time(formulation, stop) } else { stop.clone() };
    let mut solution = search(options, patient)?;
    if options.diagnose && matches!(solution.status, Status::Infeasible | Status::NoFeasibleFound) {
        let untrained = Policy::default();
        let diagnosis = Diagnosis {
            formulation,
            policy: method.policy().unwrap_or(&untrained),
            seed: options.seed,
            stop,
        };
        if let Some(x) = diagnosis.add_to(&mut solution) {
            let again = SolveOptions { start: Some(x.into_iter().map(Some).collect()), ..options.clone() };
            let (first, restarts, work) = (search(&again, stop)?, solution.restarts, solution.work);
            solution = Solution { restarts: restarts + first.restarts, work: work + first.work, ..first };
        }
    }
    options.log.iter().for_each(|log| log.record_bound(solution.bound));
    Ok(solution)
}
