//! Searches a model in stages. One is mostly enough, unless a variable has no bound: its box grows from stage to stage.

use std::sync::Arc;

use super::budget::{Budget, WORK_A_SECOND};
use super::monitor::Monitor;
use super::portfolio::{Portfolio, Summary};
use super::results::{Bound, Results};
use super::subsolver::{Context, Lineup};
use super::{Guide, Solution, SolveOptions, Solver, Status, StoppedBy, solve_within};
use crate::error::{Error, Result};
use crate::instance::ReducedModel;
use crate::lp::{has_ray, is_unbounded_from};
use crate::policy::{Features, Policy};
use crate::presolve::{Plan, Presolved, presolve_for};
use crate::stop::Stop;

/// The factor by which boxes grow, and the radius at which they stop.
const GROWTH: f64 = 32.0;
const LAST_RADIUS: f64 = 1e12;
/// A big-M that rests on a box can never give a proof, so the box stops after growing so often for nothing.
const MOST_IDLE_STAGES: usize = 2;
/// The restarts of a search that is only after a proof.
const PROVING_RESTARTS: usize = 32;

/// What one stage has come to.
struct Stage {
    solution: Solution<f64>,
    /// Whether a larger box may hold more.
    wants_room: bool,
}

impl Solver<'_> {
    /// Presolves within `plan` and searches, as often as the boxes grow.
    pub(super) fn solve_in_stages(mut self, mut plan: Plan) -> Result<Solution<f64>> {
        let (mut last, mut idle_stages, mut ray) = (None::<Solution<f64>>, 0, None);
        loop {
            let presolved = match presolve_for(plan, self.formulation, self.stop) {
                Err(Error::Interrupted) => return last.map_or_else(|| self.answer_unsearched(None), Ok),
                presolved => presolved?,
            };
            let may_grow =
                presolved.radius.is_some_and(|radius| radius < LAST_RADIUS) && idle_stages < MOST_IDLE_STAGES;
            let Stage { mut solution, wants_room } = self.search(&presolved, may_grow)?;
            if let Some(last) = &last {
                solution.restarts += last.restarts;
                (solution.work, solution.moves) = (solution.work + last.work, solution.moves + last.moves);
                idle_stages += usize::from(last.x.is_some() && last.objective == solution.objective);
            }
            if matches!(
                solution.stopped_by,
                StoppedBy::Proof | StoppedBy::Failure | StoppedBy::Gap | StoppedBy::Target
            ) {
                return Ok(solution);
            }
            if presolved.radius.is_none() {
                let has_lost_its_proof =
                    wants_room && plan.growth.is_some() && presolved.reductions.continuous_helpers > 0;
                return if has_lost_its_proof { self.prove_by_lp(solution, plan) } else { Ok(solution) };
            }
            let may_be_unbounded = wants_room || solution.x.is_some() && solution.bound.is_none();
            if may_be_unbounded
                && *ray.get_or_insert_with(|| has_ray(self.formulation, self.stop))
                && let Some(settled) = self.settle_ray(&solution, plan, last.is_none())?
            {
                return Ok(settled);
            }
            self.restarts =
                self.options.restarts.map(|all| all.saturating_sub(solution.restarts).max(all / 4).max(1));
            if !(wants_room && may_grow) || self.stop.is_due() {
                return Ok(solution);
            }
            self.go_on_from(&solution);
            (plan.growth, last) = (plan.growth.map(|growth| GROWTH * growth), Some(solution));
        }
    }

    fn go_on_from(&mut self, solution: &Solution<f64>) {
        if let Some(x) = &solution.x {
            (self.known, self.start) = (x.iter().copied().map(Some).collect(), Some(x.clone()));
        }
    }

    /// Rounding in the removal of continuous variables can cost a proof, which a brief search with them may give.
    fn prove_by_lp(mut self, best: Solution<f64>, plan: Plan) -> Result<Solution<f64>> {
        let plan = Plan { reduces: false, growth: Some(GROWTH), ..plan };
        let Ok(presolved) = presolve_for(plan, self.formulation, self.stop) else { return Ok(best) };
        self.go_on_from(&best);
        self.restarts = Some(PROVING_RESTARTS);
        let proved = self.search(&presolved, false)?.solution;
        Ok(match proved.stopped_by {
            StoppedBy::Proof => Solution { restarts: best.restarts, work: best.work + proved.work, ..proved },
            _ if proved.x == best.x => best,
            _ => proved,
        })
    }

    /// For a model whose rows allow a falling ray: the answer, if it is proved unbounded from the best solution or,
    /// the first time, from any; or if it has none.
    fn settle_ray(&self, best: &Solution<f64>, plan: Plan, is_first: bool) -> Result<Option<Solution<f64>>> {
        let Self { formulation, method, stop, .. } = *self;
        let falls = |x: &&Vec<f64>| is_unbounded_from(formulation, x, stop);
        let options = SolveOptions { subsolvers: Vec::new(), ..self.options.unwatched() };
        let any = is_first
            .then(|| solve_within(plan, &formulation.without_objective(), method, &options, stop))
            .transpose()?;
        let mut results = Results::new(formulation);
        let bound = match any.iter().chain([best]).filter_map(|solution| solution.x.as_ref()).find(falls) {
            Some(x) if results.offer(x.clone()) => Bound::UNBOUNDED,
            _ if any.as_ref().is_some_and(|any| any.status == Status::Infeasible) => Bound::INFEASIBLE,
            _ => return Ok(None),
        };
        let solution = self.answer(results, (Some(bound), &[]), None, stop)?;
        Ok(Some(Solution { restarts: best.restarts, work: best.work, moves: best.moves, ..solution }))
    }

    /// Searches a model that is presolved already, within its first boxes.
    pub(super) fn solve(&self, presolved: &Presolved) -> Result<Solution<f64>> {
        Ok(self.search(presolved, false)?.solution)
    }

    fn search(&self, presolved: &Presolved, may_grow: bool) -> Result<Stage> {
        let &Self { formulation, method, options, stop, .. } = self;
        let unsearched = |row| Ok(Stage { solution: self.answer_unsearched(row)?, wants_room: false });
        if let Some(row) = presolved.reductions.impossible_row {
            return unsearched(Some(row));
        }
        let model = &ReducedModel::new(presolved);
        if stop.forbids(model.size()) {
            return unsearched(None);
        }
        let (answer_by, stop) = (stop, &stop.for_search(model.size()));
        let (lineup, untrained) = (Lineup::new(formulation, model, method, options)?, Policy::default());
        let (features, monitor) = (&Features::new(model), &Monitor::new(self.watch.as_ref(), presolved));
        let policy = method.policy().unwrap_or(&untrained);
        let context = Context { model, policy, features, monitor, stop, nesting: None };
        let (budget, mut results) = (Budget::new(model, self.restarts, stop), Results::new(formulation));
        let mut check = |state: &[f64]| {
            results.offer(presolved.postsolve.restore(state)).then(|| stop.note_solution()).is_some()
        };
        let known = if self.known.is_empty() { Vec::new() } else { presolved.postsolve.project(&self.known) };
        let mut portfolio = Portfolio::new(context, &lineup, (budget, options.seed), &mut check);
        portfolio.may_outgrow = may_grow;
        portfolio.set_guide(Arc::new(Guide::from_values(known)), 0.0);
        portfolio.open(options, answer_by);
        let summary = portfolio.run();

        let least = summary.optimum.or(summary.guide.bound()).and_then(|least| presolved.least_merit(least));
        let is_rounded = !presolved.is_countable;
        let bound = least.map(|merit| Bound { merit, is_reached: summary.optimum.is_some(), is_rounded });
        let prices = presolved.shadow_prices(formulation, &final_multipliers(&summary, model, budget, stop));
        let mut history: Vec<_> =
            summary.path.iter().map(|step| presolved.shadow_prices(formulation, step)).collect();
        history.extend(history.is_empty().then(|| prices.clone()));
        let solution = Solution {
            multiplier_history: history,
            difficulty: monitor
                .shares()
                .map(|shares| presolved.largest_shares(formulation, &shares))
                .unwrap_or_default(),
            restarts: summary.restarts,
            work: summary.work as u64,
            moves: summary.moves as u64,
            ..self.answer(results, (bound, &prices), summary.failure, stop)?
        };
        Ok(Stage { solution, wants_room: summary.is_cramped || summary.optimum.is_some() })
    }
}

/// The multipliers to report: the guide's if it has a bound or an LP, or else a schedule's last, or else some near the best state.
fn final_multipliers(summary: &Summary, model: &ReducedModel, budget: Budget, stop: &Stop) -> Vec<f64> {
    let is_guided = summary.guide.bound().is_some() || summary.guide.solved_root().is_some();
    match (is_guided, summary.path.last(), &summary.best) {
        (false, Some(last), _) => last.clone(),
        (false, None, Some(best)) if !model.presolved.rows.is_empty() && !stop.forbids(model.size()) => {
            Guide::multipliers_near(model, &best.x, budget.horizon(true, 0.0).min(WORK_A_SECOND))
        }
        _ => summary.guide.multipliers().to_vec(),
    }
}
