//! What a subsolver is given for one restart, and what it gives back.

use std::sync::Arc;

use super::guide::Guide;
use super::monitor::{Finder, Monitor};
use super::point::{Point, Record};
use crate::error::{Error, Result};
use crate::instance::ReducedModel;
use crate::lp::Limit;
use crate::presolve::Column;
use crate::rng::Rng;
use crate::settings::{Features, Policy, Settings};
use crate::stop::Stop;

/// The clock is read once in this much work, which is about a tenth of a millisecond.
const WORK_BETWEEN_CLOCKS: usize = 1 << 17;
/// An offer reads the whole model, so a restart does this many times that work before each, and at least 20 milliseconds'.
const READINGS_BETWEEN_OFFERS: usize = 20;
const LEAST_WORK_BETWEEN_OFFERS: usize = 10_000_000;
/// A solve is late once no more than this share of its budget is left.
const LATE: f64 = 0.5;

/// What every restart of a solve shares.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub model: &'a ReducedModel<'a>,
    pub policy: &'a Policy,
    pub features: &'a Features,
    pub monitor: &'a Monitor<'a>,
    pub stop: &'a Stop,
    /// Set if the model is a part of another.
    pub nesting: Option<Nesting>,
    /// Runs a portfolio on a part of the model. The solver supplies it, since a subsolver knows no other.
    pub solve_part: fn(Subproblem) -> Summary,
}

/// A part of a model, ready to be searched within so much `work`.
pub(crate) struct Subproblem<'a> {
    pub context: Context<'a>,
    pub guide: Guide,
    pub start: Record,
    pub work: f64,
    pub seed: u64,
}

/// What a search has found, and what that took.
#[derive(Default)]
pub(crate) struct Summary {
    pub best: Option<Arc<Record>>,
    /// The reduced model's optimum, once that is proved. It is infinite if there is no solution.
    pub optimum: Option<f64>,
    pub guide: Arc<Guide>,
    /// The multipliers of each sampler call of the best restart that has any.
    pub path: Vec<Vec<f64>>,
    /// The work by which it had the best state, and any solution.
    pub found_at: f64,
    pub solved_at: Option<f64>,
    /// The work and the objective of each restart's solution that beat all before it.
    pub milestones: Vec<[f64; 2]>,
    pub restarts: usize,
    pub work: f64,
    pub moves: usize,
    pub failure: Option<Error>,
    /// Whether it ended before its budget, because the model's boxes seem too small.
    pub is_cramped: bool,
}

/// What the search of a part is told.
#[derive(Clone, Copy)]
pub(crate) struct Nesting {
    /// The value that a solution must be under to be of use.
    pub cutoff: f64,
    /// The factor on the claims of the subsolvers that an LP leads.
    pub exactness: f64,
}

/// A search that makes one move at a time.
pub(crate) trait Mover {
    /// Whether its point is where it searches, so that the rows broken there are the hard ones.
    const BREAKS_ROWS: bool = true;
}

/// Where a restart begins.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Origin {
    /// Anew, or at the solve's first state if this is the subsolver's first restart.
    Fresh,
    /// Where the worker's last restart ended.
    Resumed,
    /// At the best state of all.
    Best,
}

/// What a worker chooses its [`Origin`] by.
pub struct Choice<'a> {
    pub(crate) settings: &'a Settings<'a>,
    pub(crate) rng: &'a mut Rng,
    pub(crate) best: Option<&'a Record>,
    /// Whether the worker's last restart found nothing better than it had.
    pub(crate) has_stalled: bool,
}

/// What a subsolver can tell by whether it has anything to do.
pub struct Standing<'a> {
    pub(crate) model: &'a ReducedModel<'a>,
    pub(crate) guide: &'a Guide,
    pub(crate) best: Option<&'a Record>,
    /// Whether a restart of its own is under way.
    pub(crate) is_running: bool,
    /// The work of all subsolvers so far, and the share of the budget that is left.
    pub(crate) spent: f64,
    pub(crate) left: f64,
}

impl Standing<'_> {
    /// Whether there is a solution yet.
    pub fn is_solved(&self) -> bool {
        self.best.is_some_and(|best| best.broken == 0)
    }

    /// Whether half of the budget is gone.
    pub fn is_late(&self) -> bool {
        self.left <= LATE
    }

    /// The work that the dues of searches for a first solution are shares of: more of what is spent, the later it is.
    /// It is 0 with a solution, and where an LP must set some variables.
    pub(crate) fn spent_in_need(&self) -> f64 {
        if self.is_solved() || self.model.is_mixed { 0.0 } else { self.spent * (1.0 - self.left).sqrt() }
    }
}

/// One restart: the reduced model, the guide, the best state so far, and a budget of work.
pub struct Task<'a> {
    pub(crate) context: Context<'a>,
    /// Who does it, for the log.
    pub(crate) name: &'a str,
    pub(crate) settings: Settings<'a>,
    pub(crate) guide: Arc<Guide>,
    pub(crate) origin: Origin,
    /// The state that the origin names, if there is one.
    pub(crate) state: Option<Arc<Record>>,
    /// The value that an LP must be under to lead to a better solution than the best of all.
    pub(crate) cutoff: f64,
    /// Its place among the solve's restarts, from 0.
    pub(crate) number: usize,
    pub(crate) work: usize,
    /// What is left of the whole budget. A step that is of no use unless it ends may pass the `work`, but not this.
    pub(crate) room: usize,
    pub(crate) seed: u64,
}

impl<'a> Task<'a> {
    /// The model to search.
    pub fn model(&self) -> &'a ReducedModel<'a> {
        self.context.model
    }

    /// What the relaxation and the caller know of it.
    pub fn guide(&self) -> &Guide {
        &self.guide
    }

    /// The best state of all subsolvers so far: a solution or, until there is one, the state that breaks the fewest rows.
    pub fn best(&self) -> Option<&[f64]> {
        self.state.as_ref().map(|state| &state.x[..])
    }

    /// About how many coefficients to touch. One core does some 5e8 in a second.
    pub fn work(&self) -> usize {
        self.work
    }

    /// A seed for this restart alone.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// What ends the restart early.
    pub fn stop(&self) -> &'a Stop {
        self.context.stop
    }

    pub(crate) fn is_late(&self) -> bool {
        self.settings.left <= LATE
    }

    pub(crate) fn finder(&self) -> Finder<'a> {
        Finder { name: self.name, restart: self.number }
    }

    /// Offers the incumbent a state before the restart has ended, if it beats the best that the restart knows of. One that
    /// leans on the tolerance waits for the LP at the restart's end, which it would otherwise displace.
    pub(crate) fn offer(&self, x: &[f64]) {
        let Context { model, monitor, .. } = self.context;
        if monitor.has_incumbent()
            && model.objective_at(x) < self.cutoff
            && !model.presolved.leans_on_tolerance(x)
        {
            monitor.offer(x, self.finder());
        }
    }

    /// The limit of a search that has done so much `work` already.
    pub(crate) fn limit(&self, work: usize) -> Limit<'a> {
        Limit { work: work + self.work, stop: self.context.stop }
    }

    /// Its work as a [`Point`] counts it, for which every coefficient is at hand.
    pub(crate) fn accesses(&self) -> usize {
        (self.work as f64 / self.model().work_of_access()) as usize
    }

    /// Advances `mover` until it gives no point, its work reaches `end`, its best state is proved optimal, or the solve must stop.
    #[inline(always)]
    pub(crate) fn advance<'m, M: Mover>(
        &self,
        mover: &mut M,
        end: usize,
        mut step: impl for<'s> FnMut(&'s mut M) -> Option<&'s Point<'m>>,
    ) {
        let Context { model, monitor, stop, .. } = self.context;
        let pause = LEAST_WORK_BETWEEN_OFFERS.max(READINGS_BETWEEN_OFFERS * model.size());
        let mut next_offer = end.saturating_sub(self.accesses()) + pause;
        let mut offered = self.cutoff;
        let mut next_clock = 0;
        while let Some(point @ Point { work, record, .. }) = step(mover) {
            if *work >= next_clock.min(end) {
                if *work >= next_offer && record.broken == 0 && record.objective < offered {
                    self.offer(&record.x);
                    offered = record.objective;
                    next_offer = work + pause;
                }
                if M::BREAKS_ROWS && next_clock > 0 {
                    monitor.count_violations(point);
                }
                if *work >= end || stop.is_due() || self.guide.proved_optimum(record, model).is_some() {
                    return;
                }
                next_clock = work + WORK_BETWEEN_CLOCKS;
            }
        }
    }
}

/// What is left for a subsolver to search.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum SearchSpace {
    Open,
    /// It has nothing more to offer, though there may be more.
    Abandoned,
    /// No state beats its record.
    Exhausted,
}

/// What a restart found.
pub struct Outcome {
    pub(crate) record: Option<Record>,
    pub(crate) work: usize,
    /// The part of that work which came after the record.
    pub(crate) idle: usize,
    pub(crate) moves: usize,
    pub(crate) space: SearchSpace,
    /// The optimum, if it is proved.
    pub(crate) optimum: Option<f64>,
    /// Whether an LP could not better the record's other variables, given its decisions.
    pub(crate) is_complete: bool,
    /// The multipliers of each sampler call, and the guide at the best of them.
    pub(crate) path: Vec<Vec<f64>>,
    pub(crate) guide: Option<Guide>,
    /// What cut it short.
    pub(crate) failure: Option<Error>,
}

impl Outcome {
    /// The restart took the task's work, and its best state is `x`. That need not be feasible: the solve checks it,
    /// and has an LP improve its continuous variables where the work allows.
    ///
    /// # Errors
    /// Unless `x` has a number within its bounds for each variable of the reduced model, whole where that must be.
    pub fn new(task: &Task, x: &[f64]) -> Result<Self> {
        let (model, given) = (task.model(), x.len());
        if given != model.variable_count() {
            return Err(Error::invalid(format!(
                "a subsolver's state has {given} values for {} variables",
                model.variable_count()
            )));
        }
        let fits = |(&value, column): (&f64, &Column)| {
            (value.fract() == 0.0 || !column.is_whole()) && (column.lower..=column.upper).contains(&value)
        };
        if let Some(i) = x.iter().zip(model.columns).position(|pair| !fits(pair)) {
            return Err(Error::invalid(format!(
                "a subsolver gave variable {i} the value {}, which it cannot take",
                x[i]
            )));
        }
        Ok(Self { record: Some(Point::new(model, &model.all_rows, x).record), ..Self::nothing(task) })
    }

    /// The restart took the task's work, and has no state to offer.
    pub fn nothing(task: &Task) -> Self {
        let space = SearchSpace::Open;
        Self {
            record: None,
            work: task.work,
            idle: 0,
            moves: 0,
            space,
            optimum: None,
            is_complete: false,
            path: Vec::new(),
            guide: None,
            failure: None,
        }
    }

    /// The same, after this much `work` instead.
    pub fn with_work(self, work: usize) -> Self {
        Self { work, ..self }
    }

    /// The same, from a subsolver that has nothing more to offer in this solve.
    pub fn last(self) -> Self {
        Self { space: SearchSpace::Abandoned, ..self }
    }

    /// What `point` has done since it had done this `work`, and these `moves`.
    pub(crate) fn of(task: &Task, point: &Point, (work, moves): (usize, usize)) -> Self {
        let work_of = |accesses: usize| (accesses as f64 * task.model().work_of_access()) as usize;
        Self {
            record: Some(point.record.clone()),
            work: work_of(point.work - work),
            idle: work_of(point.work - point.saved_at.max(work)),
            moves: point.moves - moves,
            ..Self::nothing(task)
        }
    }
}
