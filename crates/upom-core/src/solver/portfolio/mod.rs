//! The one driver of a search. It shares out the work, keeps the best state, and decides when to stop.
//! A solve, an evaluation and a training run all come through [`Portfolio::run`].

mod opening;
mod restart;
mod shares;

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use restart::{Ended, Restart};
use shares::{Credit, Line, Share, first_length, neediest, overdue, passed_over, shed_the_idle};

use super::budget::Budget;
use super::lineup::Lineup;
use crate::lp::Completion;
use crate::rng::Rng;
use crate::search::simplex;
use crate::seed::split_seed;
use crate::settings::{Settings, Situation};
use crate::subsolver::{
    Choice, Context, Finder, Guide, Origin, Outcome, Record, SearchSpace, Standing, Task,
};
use crate::subsolver::{Subproblem, Summary};

/// The share of the planned work before which a state at the edge of a box says nothing.
const SETTLING: f64 = 0.03;

/// Searches a part of a model for one of the subsolvers.
pub(super) fn solve_part(Subproblem { context, guide, start, work, seed }: Subproblem) -> Summary {
    let lineup = Lineup::for_part(context.model);
    let mut portfolio = Portfolio::new(context, &lineup, Budget::of_work(context.model, work), seed);
    portfolio.set_guide(Arc::new(guide), f64::INFINITY);
    portfolio.start_from(start, "start");
    portfolio.run()
}

pub(super) struct Portfolio<'a> {
    context: Context<'a>,
    lineup: &'a Lineup<'a>,
    budget: Budget,
    seed: u64,
    shares: Vec<Share<'a>>,
    /// What sets the continuous variables of the restarts' states. There are as many as have run side by side.
    completions: Vec<Completion<'a>>,
    rng: Rng,
    /// The state from which each subsolver that can makes its first restart.
    start: Option<Arc<Record>>,
    credit: Option<Credit>,
    /// The horizon that the guide was made for.
    guided_for: f64,
    /// Whether to end once the boxes seem too small.
    pub may_outgrow: bool,
    /// It ends once it has found nothing for this much work, and for as much as its best state took.
    pub patience: f64,
    summary: Summary,
}

impl<'a> Portfolio<'a> {
    pub fn new(context: Context<'a>, lineup: &'a Lineup<'a>, budget: Budget, seed: u64) -> Self {
        Self {
            context,
            lineup,
            budget,
            seed,
            shares: lineup.subsolvers.iter().map(|subsolver| Share::new(&**subsolver)).collect(),
            completions: Vec::new(),
            rng: Rng::new(split_seed(seed, u64::MAX)),
            start: None,
            credit: None,
            guided_for: 0.0,
            may_outgrow: false,
            patience: f64::INFINITY,
            summary: Summary::default(),
        }
    }

    /// Takes up a guide that was made for this `horizon`.
    pub fn set_guide(&mut self, guide: Arc<Guide>, horizon: f64) {
        self.context.monitor.offer_bound(guide.bound());
        self.prove(guide.is_refuted.then_some(f64::INFINITY));
        (self.summary.guide, self.guided_for) = (guide, horizon);
    }

    /// Runs restarts until the budget, the stop, a failure or a proof ends them.
    pub fn run(mut self) -> Summary {
        let is_parallel = self.shares.iter().all(|share| share.subsolver.is_parallel());
        match self.budget.wave() {
            wave if !is_parallel || wave == Some(1) => {
                while let Some(restart) = self.plan() {
                    self.absorb(restart.run());
                }
            }
            Some(width) => while self.run_wave(width) {},
            None => self.run_freely(),
        }
        self.run_owed(self.summary.solved_at.is_some() || self.is_settled());
        Summary { work: self.spent(), ..self.summary }
    }

    /// Runs up to `width` restarts side by side and takes them in in order, so that the threads change nothing. Says whether there were any.
    fn run_wave(&mut self, width: usize) -> bool {
        let wave: Vec<_> = (0..width).map_while(|_| self.plan()).collect();
        let ended: Vec<_> = wave.into_par_iter().with_max_len(1).map(Restart::run).collect();
        ended.into_iter().map(|ended| self.absorb(ended)).count() > 0
    }

    /// No thread waits for another: each plans its next restart from what is known when its last ends.
    fn run_freely(&mut self) {
        let (stop, shared) = (self.context.stop, Mutex::new(self));
        let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).for_each(|_| {
            let plan = || lock().plan();
            while let Some(ended) = plan().map(Restart::run) {
                let mut portfolio = lock();
                portfolio.absorb(ended);
                if portfolio.is_settled() {
                    stop.end();
                }
            }
        });
    }

    fn spent(&self) -> f64 {
        self.shares.iter().map(|share| share.spent).sum()
    }

    fn is_settled(&self) -> bool {
        let Summary { optimum, failure, is_cramped, .. } = &self.summary;
        optimum.is_some() || failure.is_some() || *is_cramped || self.context.monitor.is_content()
    }

    fn has_stalled(&self) -> bool {
        let found_at = if self.summary.solved_at.is_some() { self.summary.found_at } else { 0.0 };
        self.spent() - found_at > self.patience.max(found_at)
    }

    /// Notes whether the boxes should grow. A search's first states go anywhere, so those do not count.
    fn check_boxes(&mut self, horizon: f64) {
        let (Summary { best, guide, .. }, presolved) = (&self.summary, self.context.model.presolved);
        let is_settling = || {
            self.spent() > SETTLING * horizon
                && best.as_ref().is_some_and(|best| presolved.is_cramped(&best.x))
        };
        self.summary.is_cramped |= self.may_outgrow && (guide.is_unbounded() || is_settling());
    }

    fn settings(&self, solved: bool, left: f64, horizon: f64) -> Settings<'a> {
        self.context.policy.settings(self.context.features, Situation { solved, left, horizon })
    }

    /// The next restart, unless the search is over. The very first runs even when the time is up, so that there is something to return.
    fn plan(&mut self) -> Option<Restart<'a>> {
        let (Context { model, stop, .. }, is_solved) = (self.context, self.summary.solved_at.is_some());
        let horizon = self.budget.horizon(is_solved, self.spent());
        let left = |own: &Self| {
            own.budget.remainder(own.summary.restarts, own.spent() + own.summary.guide.work as f64, stop)
        };
        self.check_boxes(horizon);
        let has_nothing_to_show =
            self.summary.guide.is_refuted && self.summary.best.is_none() && self.context.nesting.is_none();
        let goes_on = match self.summary.restarts {
            0 => !stop.forbids(model.size()) && (!self.is_settled() || has_nothing_to_show),
            _ => left(self).share > 0.0 && !self.is_settled() && !self.has_stalled() && !stop.is_due(),
        };
        if !goes_on {
            return None;
        }
        if self.summary.guide.is_cut_short
            && !(model.is_mixed && model.suits_an_engine())
            && self.budget.outgrows(self.guided_for, horizon)
            && self.summary.restarts > 0
        {
            self.guided_for = horizon;
            self.offer_guide(self.summary.guide.relaxed(model, horizon, stop));
        }
        let left = left(self);
        let settings = self.settings(is_solved, left.share.clamp(0.0, 1.0), horizon);
        let first = first_length(&settings, horizon, model);
        let (guide, best) = (&*self.summary.guide, self.summary.best.as_deref());
        let spent = self.shares.iter().map(Share::used).sum();
        let standing = |share: &Share| Standing {
            model,
            guide,
            best,
            is_running: share.running > 0,
            spent,
            left: left.share,
        };
        let is_ready = |share: &Share| share.subsolver.is_ready(&standing(share));
        let freshness = ((self.summary.found_at + first) / (self.spent() + first)).min(1.0);
        let passed_over = passed_over(&self.shares, standing).filter(|_| self.context.nesting.is_none());
        let overdue = passed_over.or_else(|| overdue(&self.shares, standing));
        // The root LP's due finds no solution, so it takes none of the restarts that the caller has counted.
        let is_free = self.budget.is_counted()
            && overdue.is_some_and(|share| self.shares[share].subsolver.name() == simplex::NAME);
        let share = overdue.or_else(|| {
            let standing = (self.credit, is_solved, freshness);
            neediest(&self.shares, &settings, first, standing, self.context.nesting, is_ready)
        })?;
        let length = self.shares[share].length(&settings, first, left, model);
        let mut restart = self.restart(share, settings, length);
        if left.is_last {
            restart.task.room = self.shares[share].room(left).max(length) as usize;
        }
        self.summary.restarts += usize::from(!is_free);
        Some(restart)
    }

    /// Runs a restart beyond the budget for each subsolver that is owed one, and counts them.
    fn run_owed(&mut self, is_answered: bool) -> usize {
        let count = self.shares.len();
        let run = |share: usize| {
            let (Share { subsolver, spent, .. }, is_solved) =
                (&self.shares[share], self.summary.solved_at.is_some());
            let is_owed = *spent == 0.0 && subsolver.is_owed_a_restart(is_answered);
            let length = self.budget.overrun().filter(|_| is_owed && !self.context.stop.is_due())?;
            let settings = self.settings(is_solved, 0.0, self.budget.horizon(is_solved, self.spent()));
            let ended = self.restart(share, settings, length).run();
            self.absorb(ended);
            Some(())
        };
        (0..count).filter_map(run).count()
    }

    fn restart(&mut self, share: usize, settings: Settings<'a>, length: f64) -> Restart<'a> {
        let (line, origin) = self.line(share, &settings);
        let state = match origin {
            Origin::Best => self.summary.best.clone(),
            _ => self.start.clone().filter(|_| self.shares[share].spent == 0.0),
        };
        self.shares[share].spent += length;
        self.shares[share].running += 1;
        Restart {
            share,
            line,
            completion: self.completions.pop(),
            length,
            task: Task {
                state,
                work: length as usize,
                ..self.task(self.shares[share].subsolver.name(), settings, origin)
            },
        }
    }

    fn task(&self, name: &'a str, settings: Settings<'a>, origin: Origin) -> Task<'a> {
        let (number, guide) = (self.summary.restarts, self.summary.guide.clone());
        let seed = split_seed(self.seed, number as u64);
        let own = self.summary.best.as_ref().map(|best| best.cutoff(self.context.model));
        let cutoff = own
            .into_iter()
            .chain(self.context.nesting.map(|nesting| nesting.cutoff))
            .fold(f64::INFINITY, f64::min);
        Task {
            context: self.context,
            name,
            settings,
            guide,
            origin,
            state: None,
            cutoff,
            number,
            work: 0,
            room: usize::MAX,
            seed,
        }
    }

    /// A worker of this subsolver, and where it chooses to begin.
    fn line(&mut self, index: usize, settings: &Settings) -> (Line<'a>, Origin) {
        let (share, best, unranked) =
            (&mut self.shares[index], self.summary.best.as_deref(), (usize::MAX, 0.0));
        let mut line = share.idle.pop().unwrap_or_else(|| Line {
            worker: share.subsolver.worker(self.context.model),
            founder: index,
            best: unranked,
            has_stalled: false,
            ended_after: 0,
        });
        let origin = line.worker.choose(&mut Choice {
            settings,
            rng: &mut self.rng,
            best,
            has_stalled: line.has_stalled,
        });
        (line.founder, line.best) = match (origin, best) {
            (Origin::Resumed, _) => (line.founder, line.best),
            (Origin::Best, Some(best)) => {
                (self.credit.map_or(index, |credit| credit.founder), (best.broken, best.objective))
            }
            _ => (index, unranked),
        };
        (line, origin)
    }

    fn absorb(
        &mut self,
        (Restart { share, mut line, completion, length, task }, outcome, seconds): Ended<'a>,
    ) {
        self.completions.extend(completion);
        self.shares[share].settle(length, &outcome, seconds, self.budget.is_timed());

        let Outcome { record, idle, work, moves, space, optimum, path, guide, failure, .. } = outcome;
        self.summary.moves += moves;
        self.summary.failure = self.summary.failure.take().or(failure);
        guide.into_iter().for_each(|guide| self.offer_guide(guide));
        // A worker whose running sums have drifted from the truth is not used again.
        if record.as_ref().is_some_and(|record| !self.is_sound(record, task.finder())) {
            return;
        }
        self.prove(optimum);
        let is_best = record.as_ref().is_some_and(|record| self.is_beaten_by(record));
        if !path.is_empty() && (is_best || self.summary.path.is_empty()) {
            self.summary.path = path;
        }
        let mut gain = 0.0;
        if let Some(record) = record {
            let model = self.context.model;
            let exhausted = (space == SearchSpace::Exhausted).then(|| record.value(model));
            self.prove(exhausted.or_else(|| self.summary.guide.proved_optimum(&record, model)));
            line.has_stalled =
                record.broken >= line.best.0 && (record.broken > 0 || record.objective >= line.best.1);
            line.best = (record.broken, record.objective);
            if is_best {
                let founder = if self.shares[line.founder].subsolver.adopts() { share } else { line.founder };
                self.credit = Some(Credit { founder, finder: share });
                let before = self.summary.best.as_ref().filter(|best| best.broken == 0);
                gain = before.map_or(0.0, |best| best.objective - record.objective);
                self.set_best(Arc::new(record), self.spent() - idle as f64);
            }
        }
        self.shares[share].progress.note(gain, work as f64);
        line.ended_after =
            self.summary.restarts.saturating_sub(self.shares.iter().map(|share| share.running).sum());
        self.shares[share].idle.push(line);
        shed_the_idle(&mut self.shares, self.context.model.size());
    }

    /// Takes what is better in `guide`. That may prove the best state optimal.
    fn offer_guide(&mut self, guide: Guide) {
        let guide = guide.or_better(&self.summary.guide);
        self.prove(
            self.summary.best.as_ref().and_then(|best| guide.proved_optimum(best, self.context.model)),
        );
        self.set_guide(Arc::new(guide), self.guided_for);
    }

    fn prove(&mut self, optimum: Option<f64>) {
        self.summary.optimum = self.summary.optimum.into_iter().chain(optimum).reduce(f64::min);
    }

    /// Hands `record` to the incumbent, and says whether it is what it claims to be.
    fn is_sound(&self, record: &Record, finder: Finder) -> bool {
        self.context.monitor.offer(&record.x, finder) || record.broken > 0
    }

    fn is_beaten_by(&self, record: &Record) -> bool {
        self.summary.best.as_ref().is_none_or(|best| record.beats(best, self.context.model))
    }

    fn set_best(&mut self, record: Arc<Record>, work: f64) {
        let summary = &mut self.summary;
        if record.broken == 0 {
            summary.solved_at = summary.solved_at.or(Some(work));
            summary.milestones.push([work, record.objective]);
        }
        (summary.best, summary.found_at) = (Some(record), work);
    }
}
