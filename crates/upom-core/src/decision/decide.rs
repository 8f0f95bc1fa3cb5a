//! The best solution that is found for each example: the exact minimiser, or else a whole vertex, or else a search's.

use std::sync::Arc;
use std::time::Duration;

use super::Model;
use super::stated::{Stated, is_own};
use crate::error::{Error, Result};
use crate::guide::{Guidance, TrainedGuide};
use crate::relax::{Batch, Pass, Settings, SparseRow};
use crate::schedule::Method;
use crate::settings::Policy;
use crate::solver::{Decider, Solution, SolveOptions, Status, solve_formulation};
use crate::stop::Stop;

/// Without limits each example gets this many, and one that then has no solution gets a solve's default.
const FIRST_RESTARTS: usize = 16;

/// The limits of each example's search. With neither it has 16 restarts, and a full solve if they find nothing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Limits {
    /// The most time.
    pub time_limit: Option<Duration>,
    /// The most restarts.
    pub restarts: Option<usize>,
    /// The seed.
    pub seed: u64,
    /// Whether the right sides came in less than double precision. If they cannot all hold, each may then give by
    /// [its rounding](SparseRow::SINGLE_ROUNDING).
    pub rounded_sides: bool,
    /// A guide that was trained on models like the layer's, for the search to follow.
    pub guide: Option<Arc<TrainedGuide>>,
}

impl Model {
    /// A checked solution of each example, one after another, on the current rayon pool.
    ///
    /// # Errors
    /// If a number does not fit, no solution is found for an example, or `stop` is interrupted.
    pub fn decide(&self, batch: &Batch, limits: &Limits, stop: &Stop) -> Result<Vec<f64>> {
        let variables = self.variables.len();
        let count = batch.count(variables)?;
        let costs = |example: usize| &batch.costs[example * variables..][..variables];
        let minimisers = self.minimisers(batch, stop);
        let quick = batch.map(count, stop, |example| {
            self.sparse.sense.check_costs("cost", costs(example))?;
            let stated = self.stated(batch.inputs.of_example(example), 0.0)?;
            let relaxed = minimisers.as_ref().map(|pass| &pass.examples[example]);
            let minimiser = relaxed
                .filter(|own| own.is_exact && own.converged && stated.formulation.is_feasible(&own.means));
            let vertex = || stated.whole_vertex(costs(example), limits.seed, &stop.after(limits.time_limit));
            Ok(minimiser.map(|own| own.means.clone()).or_else(vertex))
        })?;
        let is_shared = is_own(&batch.inputs) && quick.iter().any(Option::is_none);
        let decider = is_shared.then(|| self.decider(stop)).transpose()?;
        let solutions = batch.map(count, stop, |example| {
            if let Some(x) = &quick[example] {
                return Ok(x.clone());
            }
            let inputs = batch.inputs.of_example(example);
            let exact = self.stated(inputs, 0.0)?;
            let is_rounded = limits.rounded_sides && inputs.right_sides.is_some();
            let rounded = is_rounded.then(|| self.stated(inputs, SparseRow::SINGLE_ROUNDING)).transpose()?;
            search(&exact, rounded.as_deref(), decider, costs(example), limits, stop)
        })?;
        Ok(solutions.concat())
    }

    /// Whether [`Self::decide`] would follow `guide`, judged by the first example. `None` for an empty batch.
    ///
    /// # Errors
    /// If a number does not fit.
    pub fn guidance(&self, batch: &Batch, guide: &TrainedGuide) -> Result<Option<Guidance>> {
        let variables = self.variables.len();
        if batch.count(variables)? == 0 {
            return Ok(None);
        }
        let stated = self.stated(batch.inputs.of_example(0), 0.0)?;
        let costs = stated.linear_costs(&batch.costs[..variables]);
        Ok(Some(guide.guidance(&stated.formulation.with_costs(&costs)?)))
    }

    /// The model presolved once, for any costs under its own rows.
    ///
    /// # Errors
    /// If `stop` is interrupted first.
    pub fn decider(&self, stop: &Stop) -> Result<&Decider> {
        if let Some(decider) = self.decider.get() {
            return Ok(decider);
        }
        let decider = Decider::until(&self.stated(Default::default(), 0.0)?.formulation, stop);
        if stop.is_interrupted() { Err(Error::Interrupted) } else { Ok(self.decider.get_or_init(|| decider)) }
    }

    /// The batch's means, if they may be exact. What is wrong with it is left for the search to say.
    fn minimisers(&self, batch: &Batch, stop: &Stop) -> Option<Pass> {
        let has_products = batch.inputs.quadratic.is_some() || !self.sparse.couplings.is_empty();
        if !has_products || self.variables.iter().any(|variable| variable.is_whole()) {
            return None;
        }
        let batch = Batch { marks_conflicts: true, ..*batch };
        self.relaxation(batch.inputs.move_rows()).forward_batch(&batch, &Settings::default(), stop).ok()
    }
}

/// Searches `exact`, for which `decider` stands if there is one; then `rounded`; then the last of those for longer.
pub(super) fn search(
    exact: &Stated,
    rounded: Option<&Stated>,
    decider: Option<&Decider>,
    costs: &[f64],
    limits: &Limits,
    stop: &Stop,
) -> Result<Vec<f64>> {
    let general = Policy::general();
    let method = limits.guide.as_deref().map_or(&general as &dyn Method, |guide| guide);
    let costs = exact.linear_costs(costs);
    let solve = |stated: &Stated, restarts: Option<usize>| {
        let options =
            SolveOptions { time_limit: limits.time_limit, restarts, seed: limits.seed, ..Default::default() };
        match decider {
            Some(decider) => decider.solve(&mut decider.clone(), &costs, method, &options, stop),
            None => solve_formulation(&stated.formulation.with_costs(&costs)?, method, &options, stop),
        }
    };
    let has_limit = limits.time_limit.is_some() || limits.restarts.is_some();
    let restarts = if has_limit { limits.restarts } else { Some(FIRST_RESTARTS) };
    let mut solution = solve(exact, restarts)?;
    if let Some(rounded) = rounded
        && matches!(solution.status, Status::Infeasible | Status::NoFeasibleFound)
        && let Some(x) = solve(rounded, restarts)?.x
    {
        return Ok(x);
    }
    if !has_limit && solution.status == Status::NoFeasibleFound {
        let again = solve(rounded.unwrap_or(exact), None)?;
        solution = if again.x.is_some() { again } else { solution };
    }
    state(exact, solution)
}

fn state(stated: &Stated, solution: Solution<f64>) -> Result<Vec<f64>> {
    let broken = solution.rows.iter().position(|row| !row.satisfied);
    let row = solution.impossible_row.or(broken).and_then(|k| stated.formulation.constraints().get(k));
    let row = row.map_or(String::new(), |row| format!("; see row '{}'", row.name));
    match (solution.status, solution.x) {
        (Status::Optimal | Status::Feasible, Some(x)) => Ok(x),
        (Status::Infeasible, _) => {
            Err(Error::invalid(format!("infeasible: no solution keeps the rows{row}")))
        }
        (Status::Unbounded, _) => Err(Error::invalid("unbounded: the objective improves without end")),
        _ => Err(Error::invalid(format!(
            "no solution was found, though a larger time limit may find one{row}"
        ))),
    }
}
