//! Searches a model in stages. One is mostly enough, unless a variable has no bound: its box grows from stage to stage.

use std::sync::Arc;

use super::bound::Bound;
use super::budget::{Budget, WORK_A_SECOND};
use super::guided::{Guided, GuidedSearch};
use super::incumbent::Incumbent;
use super::lineup::{Lineup, has_moves};
use super::options::SolveOptions;
use super::portfolio::{Portfolio, solve_part};
use super::solution::{RowReport, Solution, Status, StoppedBy};
use crate::error::{Error, Result};
use crate::guide::{Guidance, Reading};
use crate::instance::ReducedModel;
use crate::lp::{complete_prices, has_ray, is_unbounded_from};
use crate::presolve::{Plan, Presolved, presolve_for};
use crate::problem::Formulation;
use crate::schedule::Method;
use crate::search::rounding;
use crate::search::trust_region::TrustRegion;
use crate::settings::{Features, Policy};
use crate::stop::Stop;
use crate::subsolver::{Context, Finder, Guide, Monitor, SolutionSink, Summary};

/// The factor by which boxes grow, and the radius at which they stop.
const GROWTH: f64 = 32.0;
const LAST_RADIUS: f64 = 1e12;
/// A big-M that rests on a box can never give a proof, so the box stops after growing so often for nothing.
const MOST_IDLE_STAGES: usize = 2;
/// The restarts of a search that is only after a proof.
const PROVING_RESTARTS: usize = 32;

/// What a stage has come to, beside the states that the incumbent holds.
struct Stage {
    bound: Bound,
    impossible_row: Option<usize>,
    /// For each constraint that was searched its price at the end, and at each sampler call. Empty without a search.
    prices: Vec<Option<f64>>,
    history: Vec<Vec<Option<f64>>>,
    difficulty: Vec<f64>,
    restarts: usize,
    work: u64,
    moves: u64,
    failure: Option<Error>,
    /// The stop that it ran under.
    stop: Stop,
    /// Whether a larger box may hold more.
    wants_room: bool,
}

impl Stage {
    /// One whose presolve was stopped, or found a row that cannot hold.
    fn unsearched(impossible_row: Option<usize>, stop: &Stop) -> Self {
        Self {
            bound: if impossible_row.is_some() { Bound::INFEASIBLE } else { Bound::NONE },
            impossible_row,
            prices: Vec::new(),
            history: Vec::new(),
            difficulty: Vec::new(),
            restarts: 0,
            work: 0,
            moves: 0,
            failure: None,
            stop: stop.clone(),
            wants_room: false,
        }
    }
}

/// A solve with no diagnosis and no log, such as another solve runs for its own ends.
pub(super) fn solve_aside(
    plan: Plan,
    formulation: &Formulation,
    method: &dyn Method,
    options: &SolveOptions,
    stop: &Stop,
) -> Result<Solution<f64>> {
    let options = &options.with_default_limits()?;
    Solver::new(formulation, method, options, &stop.after(options.time_limit))?.solve_in_stages(plan)
}

/// One solve, from the caller's side.
pub(super) struct Solver<'a> {
    formulation: &'a Formulation,
    method: &'a dyn Method,
    options: &'a SolveOptions,
    stop: &'a Stop,
    incumbent: Incumbent<'a>,
    /// What the caller's start and guide say of each variable. Empty with neither.
    known: Vec<Option<f64>>,
    /// The restarts that are left, if they are counted.
    restarts: Option<usize>,
    guidance: Option<Guidance>,
}

impl<'a> Solver<'a> {
    pub fn new(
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
        let incumbent = Incumbent::new(formulation, options, stop);
        let start = start.map(|start| formulation.filled(&start));
        if let Some(x) = start.filter(|x| formulation.is_feasible(x)) {
            incumbent.offer(x, Finder { name: "start", restart: 0 });
        }
        let guidance = method.guide().map(|guide| match has_moves(method, options) {
            true => guide.guidance(formulation),
            false => Guidance::Unfamiliar("a guide serves only the default sampler".into()),
        });
        Ok(Self {
            formulation,
            method,
            options,
            stop,
            incumbent,
            known,
            restarts: options.restarts,
            guidance,
        })
    }

    /// Presolves within `plan` and searches, as often as the boxes grow.
    pub fn solve_in_stages(mut self, plan: Plan) -> Result<Solution<f64>> {
        let last = self.last_stage(plan)?;
        self.answer(last)
    }

    /// Searches a model that is presolved already, within its first boxes.
    pub fn solve(self, presolved: &Presolved) -> Result<Solution<f64>> {
        let stage = self.search(presolved, false)?;
        self.answer(stage)
    }

    fn answer(self, stage: Stage) -> Result<Solution<f64>> {
        let Self { formulation, stop, incumbent, guidance, .. } = self;
        let is_proved = incumbent.status(stage.bound).is_proved();
        let stopped_by = StoppedBy::of(stage.failure.is_some(), is_proved, incumbent.goal(), &stage.stop);
        let solution = incumbent.into_solution(stage.bound)?;
        let or_zero = |prices: &Vec<Option<f64>>| prices.iter().map(|price| price.unwrap_or(0.0)).collect();
        let prices = match &solution.x {
            Some(x) if !stage.prices.is_empty() => complete_prices(formulation, x, &stage.prices, stop),
            _ => or_zero(&stage.prices),
        };
        let rows = solution.samples.first().map(|x| RowReport::all(formulation, x, &prices));
        let has_no_calls = stage.history.is_empty() && !prices.is_empty();
        Ok(Solution {
            stopped_by,
            rows: rows.unwrap_or_default(),
            impossible_row: stage.impossible_row.filter(|_| solution.x.is_none()),
            multiplier_history: if has_no_calls {
                vec![prices]
            } else {
                stage.history.iter().map(or_zero).collect()
            },
            difficulty: stage.difficulty,
            restarts: stage.restarts,
            work: stage.work,
            moves: stage.moves,
            failure: stage.failure,
            guidance,
            ..solution
        })
    }

    fn last_stage(&mut self, mut plan: Plan) -> Result<Stage> {
        let mut last = None::<Stage>;
        let mut idle_stages = 0;
        let mut ray = None;
        loop {
            let presolved = match presolve_for(plan, self.formulation, self.stop) {
                Err(Error::Interrupted) => {
                    return Ok(last.unwrap_or_else(|| Stage::unsearched(None, self.stop)));
                }
                presolved => presolved?,
            };
            let may_grow =
                presolved.radius.is_some_and(|radius| radius < LAST_RADIUS) && idle_stages < MOST_IDLE_STAGES;
            let before = self.best_objective();
            let mut stage = self.search(&presolved, may_grow)?;
            if let Some(last) = &last {
                stage.restarts += last.restarts;
                stage.work += last.work;
                stage.moves += last.moves;
                idle_stages += usize::from(before.is_some() && before == self.best_objective());
            }
            if stage.failure.is_some() || self.is_proved(&stage) || self.incumbent.goal().is_some() {
                return Ok(stage);
            }
            if presolved.radius.is_none() {
                let has_lost_its_proof =
                    stage.wants_room && plan.growth.is_some() && presolved.reductions.continuous_helpers > 0;
                return if has_lost_its_proof { self.prove_by_lp(stage, plan) } else { Ok(stage) };
            }
            let may_be_unbounded =
                stage.wants_room || (self.best_objective().is_some() && !stage.bound.merit.is_finite());
            if may_be_unbounded
                && *ray.get_or_insert_with(|| has_ray(self.formulation, self.stop))
                && let Some(bound) = self.settle_ray(plan, last.is_none())?
            {
                return Ok(Stage { bound, prices: Vec::new(), ..stage });
            }
            self.restarts =
                self.options.restarts.map(|all| all.saturating_sub(stage.restarts).max(all / 4).max(1));
            if !(stage.wants_room && may_grow) || self.stop.is_due() {
                return Ok(stage);
            }
            self.go_on_from_the_best();
            plan.growth = plan.growth.map(|growth| GROWTH * growth);
            last = Some(stage);
        }
    }

    fn best_objective(&self) -> Option<f64> {
        self.incumbent.best().map(|x| self.formulation.objective_at(&x))
    }

    fn is_proved(&self, stage: &Stage) -> bool {
        self.incumbent.status(stage.bound).is_proved()
    }

    fn go_on_from_the_best(&mut self) {
        if let Some(x) = self.incumbent.best() {
            self.known = x.into_iter().map(Some).collect();
        }
    }

    /// Rounding in the removal of continuous variables can cost a proof, which a brief search with them may give.
    fn prove_by_lp(&mut self, first: Stage, plan: Plan) -> Result<Stage> {
        let plan = Plan { reduces: false, growth: Some(GROWTH), ..plan };
        let Ok(presolved) = presolve_for(plan, self.formulation, self.stop) else { return Ok(first) };
        let before = self.best_objective();
        self.go_on_from_the_best();
        self.restarts = Some(PROVING_RESTARTS);
        let second = self.search(&presolved, false)?;
        let is_of_use = self.is_proved(&second) || self.best_objective() != before;
        Ok(if is_of_use {
            Stage { restarts: first.restarts, work: first.work + second.work, ..second }
        } else {
            first
        })
    }

    /// For a model whose rows allow a falling ray: the proof that it is unbounded from the best solution or,
    /// the first time, from any; or that it has none.
    fn settle_ray(&self, plan: Plan, is_first: bool) -> Result<Option<Bound>> {
        let Self { formulation, method, stop, .. } = *self;
        let options = SolveOptions { subsolvers: Vec::new(), ..self.options.unwatched() };
        let mut solutions = Vec::from_iter(self.incumbent.best());
        if is_first {
            let any = solve_aside(plan, &formulation.without_objective(), method, &options, stop)?;
            if any.status == Status::Infeasible && solutions.is_empty() {
                return Ok(Some(Bound::INFEASIBLE));
            }
            let finder = Finder { name: "feasibility", restart: usize::MAX };
            solutions.extend(any.x.filter(|x| self.incumbent.offer(x.clone(), finder)));
        }
        Ok(solutions
            .iter()
            .rev()
            .any(|x| is_unbounded_from(formulation, x, stop))
            .then_some(Bound::UNBOUNDED))
    }

    fn search(&self, presolved: &Presolved, may_grow: bool) -> Result<Stage> {
        let &Self { formulation, method, options, stop, .. } = self;
        if let Some(row) = presolved.reductions.impossible_row {
            return Ok(Stage::unsearched(Some(row), stop));
        }
        let model = &ReducedModel::new(presolved);
        if stop.forbids(model.size()) {
            return Ok(Stage::unsearched(None, stop));
        }
        let answer_by = stop;
        let stop = &stop.for_search(model.size());
        let lineup = Lineup::new(formulation, model, method, options)?;
        let untrained = Policy::default();
        let policy = method.policy().unwrap_or(&untrained);
        let features = &Features::new(model);
        let monitor = &Monitor::new(&self.incumbent, presolved);
        let context = Context { model, policy, features, monitor, stop, nesting: None, solve_part };
        let known = if self.known.is_empty() { Vec::new() } else { presolved.postsolve.project(&self.known) };
        let given = Guide::from_values(known);
        let guided = self.search_regions(context, &given)?;
        if guided.failure.is_some() {
            return Ok(Stage { failure: guided.failure, ..Stage::unsearched(None, stop) });
        }
        let budget = Budget::new(model, self.restarts, stop);
        let mut portfolio = Portfolio::new(context, &lineup, budget, options.seed);
        portfolio.may_outgrow = may_grow;
        let horizon = if guided.root.vertex().is_some() { f64::INFINITY } else { 0.0 };
        portfolio.set_guide(Arc::new(guided.root.with_values(given.given)), horizon);
        guided.best.into_iter().for_each(|best| portfolio.start_or_end_at(best, "start"));
        portfolio.open(options, answer_by);
        let summary = portfolio.run();

        let least = summary.optimum.or(summary.guide.bound()).and_then(|least| presolved.least_merit(least));
        let is_reached = summary.optimum.is_some();
        let is_rounded = !presolved.is_countable;
        let difficulty = monitor.shares().map(|shares| presolved.largest_shares(formulation, &shares));
        Ok(Stage {
            bound: least.map_or(Bound::NONE, |merit| Bound { merit, is_reached, is_rounded }),
            impossible_row: None,
            prices: presolved.shadow_prices(formulation, &final_multipliers(&summary, model, budget, stop)),
            history: summary.path.iter().map(|step| presolved.shadow_prices(formulation, step)).collect(),
            difficulty: difficulty.unwrap_or_default(),
            restarts: summary.restarts,
            work: (guided.work + summary.work) as u64,
            moves: (guided.moves + summary.moves) as u64,
            failure: summary.failure,
            stop: stop.clone(),
            wants_room: summary.is_cramped || is_reached,
        })
    }

    /// Searches where the method's guide points, if it has one that knows this kind of model.
    fn search_regions(&self, context: Context, given: &Guide) -> Result<Guided> {
        let &Self { formulation, method, options, .. } = self;
        let Context { model, stop, .. } = context;
        let guide = method.guide().filter(|_| self.guidance == Some(Guidance::Followed));
        let Some(guide) = guide.filter(|_| TrustRegion::suits(model, stop)) else {
            return Ok(Guided::default());
        };
        let root = Reading::root(model, stop);
        let Some(trust) = TrustRegion::new(model, guide.predict(formulation, model, &root, stop), stop)
        else {
            return Ok(Guided { root, ..Guided::default() });
        };
        let emphasis = guide.memory.emphasis;
        let lineup = |region: &ReducedModel| Lineup::new(formulation, region, method, options);
        let start = (!given.given.is_empty()).then(|| rounding::round(model, given).record);
        let budget = Budget::new(model, self.restarts, stop);
        GuidedSearch { context, emphasis, budget, options, lineup: &lineup }.run(trust, root, start)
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
