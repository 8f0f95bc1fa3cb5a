//! The anytime solver: presolve, a guide, a portfolio of subsolvers, postsolve and the check.

mod budget;
mod decide;
mod diagnosis;
mod enumeration;
mod guide;
mod log;
mod monitor;
mod observer;
mod options;
mod portfolio;
mod results;
mod rounding;
mod solution;
mod stages;
mod subsolver;
mod trial;
mod watch;

use std::sync::Arc;

pub use decide::Decider;
pub use diagnosis::Conflict;
use diagnosis::Diagnosis;
pub use guide::Guide;
pub use log::{Log, significant};
pub use observer::{Improvement, Observer};
pub use options::SolveOptions;

use results::{Bound, Results};
pub use solution::{RowReport, Solution, Status, StoppedBy};
use subsolver::Lineup;
pub use subsolver::{Outcome, Search, Subsolver, Task, Worker};
pub use trial::{Score, Trial};
use watch::Watch;

use crate::error::{Error, Result};
pub use crate::instance::{ReducedModel, ReducedRow};
use crate::policy::{Method, Policy};
use crate::presolve::Plan;
pub use crate::presolve::Reductions;
use crate::problem::{Formulation, Problem};
pub use crate::stop::Stop;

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
    if options.diagnose && solution.x.is_none() {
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

/// One solve, from the caller's side.
struct Solver<'a> {
    formulation: &'a Formulation,
    method: &'a dyn Method,
    options: &'a SolveOptions,
    stop: &'a Stop,
    watch: Option<Watch<'a>>,
    /// What the caller's start and guide say of each variable. Empty with neither.
    known: Vec<Option<f64>>,
    /// The start, if it is a solution.
    start: Option<Vec<f64>>,
    /// The restarts that are left, if they are counted.
    restarts: Option<usize>,
}

impl<'a> Solver<'a> {
    fn new(
        formulation: &'a Formulation,
        method: &'a dyn Method,
        options: &'a SolveOptions,
        stop: &'a Stop,
    ) -> Result<Self> {
        let start = options.start.as_deref().map(|start| formulation.fitted(start)).transpose()?;
        let mut known = start.clone().unwrap_or_default();
        if let Some(Guide { given: means, .. }) = &options.guide {
            formulation.check_values("guide", means)?;
            known =
                means.iter().enumerate().map(|(i, &mean)| known.get(i).copied().flatten().or(mean)).collect();
        }
        let start = start
            .map(|start| formulation.filled(&start))
            .filter(|x| formulation.merit_of_solution(x).is_some());
        let watch = Watch::new(formulation, options, stop);
        watch.as_ref().zip(start.as_ref()).inspect(|(watch, x)| watch.show(x, "start"));
        start.iter().for_each(|_| stop.note_solution());
        Ok(Self { formulation, method, options, stop, watch, known, start, restarts: options.restarts })
    }

    /// The answer when presolve was stopped, or found a row that cannot hold.
    fn answer_unsearched(&self, impossible_row: Option<usize>) -> Result<Solution<f64>> {
        let bound = impossible_row.map(|_| Bound::INFEASIBLE);
        let solution = self.answer(Results::new(self.formulation), (bound, &[]), None, self.stop)?;
        Ok(Solution { impossible_row: impossible_row.filter(|_| solution.x.is_none()), ..solution })
    }

    fn answer(
        &self,
        mut results: Results,
        (mut bound, prices): (Option<Bound>, &[f64]),
        failure: Option<Error>,
        stop: &Stop,
    ) -> Result<Solution<f64>> {
        self.start.iter().for_each(|start| _ = results.offer(start.clone()));
        let goal = self.watch.as_ref().and_then(Watch::attained).map(|attained| {
            results.offer(attained.x);
            if let Some(merit) = attained.least
                && bound.is_none_or(|own| !own.is_reached && own.merit < merit)
            {
                bound = Some(Bound { merit, is_reached: false, is_rounded: true });
            }
            attained.goal
        });
        let ending = |is_proved| StoppedBy::of(failure.is_some(), is_proved, goal, stop);
        let solution = results.into_solution(bound, prices, ending)?;
        self.watch.as_ref().zip(solution.x.as_ref()).inspect(|(watch, x)| watch.show(x, "rounding"));
        Ok(Solution { failure, ..solution })
    }
}
