//! Solving under the general policy. A solve, an evaluation and a training run all come through [`search`].

mod enumerate;
mod kind;
mod lookout;
mod portfolio;
mod relaxation;
mod restart;
mod trial;
mod warm;

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::Instant;

use kind::Kind;
use lookout::Lookout;
use portfolio::{Allowance, Effort, Found, Portfolio, Ticket};
use rayon::prelude::*;
use relaxation::Relaxation;
use restart::{Arena, Ending, Restart};
pub use trial::{Score, Trial};

use super::results::Results;
use super::{Solution, Steering, StoppedBy};
use crate::error::{Error, Result};
use crate::instance::Landscape;
use crate::policy::{Features, Policy};
use crate::presolve::Reduced;
use crate::problem::Formulation;
use crate::sampler::Algorithm;
use crate::sampler::moves::{Point, Prospect, Record};
use crate::stop::Stop;

/// About what one core does. It turns a time limit into a budget that the policy can plan for.
const WORK_A_SECOND: f64 = 5e8;
/// With a number of restarts, each has at most the work of reading the model this often, times its own number.
const READINGS_A_RESTART: f64 = 200.0;
/// It has at least this much, about half a millisecond, so that one or two can solve a small model.
const LEAST_RESTART: f64 = 2e5;
/// With a number of restarts, this many are planned together whatever the threads, so that the seed fixes the result.
const WAVE: usize = 4;
/// The most of the budget that goes to the relaxation.
const RELAXATION_SHARE: f64 = 0.03;

/// How long a search goes on, besides its stop.
#[derive(Clone, Copy)]
enum Budget {
    /// Until the stop, which was this many seconds away.
    Time(f64),
    Restarts(usize),
    /// One restart after the other, for this much work.
    Work(f64),
}

impl Budget {
    /// About the work of one thread.
    fn work(self, landscape: &Landscape) -> f64 {
        match self {
            Self::Time(seconds) => WORK_A_SECOND * seconds.min(1e6),
            Self::Restarts(count) => {
                let count = (count as f64 + 1.0).min(1e3);
                count * LEAST_RESTART.max(0.5 * READINGS_A_RESTART * landscape.size() as f64 * count)
            }
            Self::Work(work) => work,
        }
    }
}

pub(super) fn solve(
    formulation: &Formulation,
    reduced: &Reduced,
    policy: &Policy,
    Steering { options, stop, start, show }: Steering,
) -> Result<Solution<f64>> {
    if options.algorithm != Algorithm::default() && !reduced.rows.iter().all(|row| row.is_hard_and_linear()) {
        return Err(Error::Unsupported("only the metropolis sampler takes soft or quadratic rows".into()));
    }
    let (landscape, mut results) = (&Landscape::new(reduced), Results::new(formulation, reduced));
    let seconds = stop.remaining().map_or(f64::INFINITY, |left| left.as_secs_f64());
    let budget = options.restarts.map_or(Budget::Time(seconds), Budget::Restarts);
    let planned = budget.work(landscape).min(Budget::Time(seconds).work(landscape));
    let relaxation = relax(landscape, planned, stop);
    let tiny = (options.presolve || reduced.columns.is_empty())
        .then(|| enumerate::enumerate(landscape, stop))
        .flatten();
    let exhausted =
        tiny.as_ref().is_some_and(|best| enumerate::is_final(reduced, best, results.offer(&best.x)));
    let (mut best, mut effort, mut proved) = (tiny, Effort::default(), exhausted);
    let lookout = &Lookout::new(show, reduced.rows.len());
    if !exhausted {
        let (features, lanes, stop) = (Features::new(landscape, planned), OnceLock::new(), &stop.child());
        let arena = Arena {
            landscape,
            relaxation: &relaxation,
            features: &features,
            policy,
            options,
            kinds: &Kind::all_for(landscape, options),
            seed: options.seed,
            stop,
            lookout,
            lanes: &lanes,
        };
        let mut check = |record: &Record| {
            show.filter(|_| record.broken == 0).inspect(|show| show(&record.x));
            results.offer(&record.x) || record.broken > 0
        };
        let given = start.map(|known| warm::complete(&arena, known, planned)).filter(&mut check);
        Found { best, effort, proved, .. } = search(&arena, budget, planned, given, &mut check);
    }
    let proved = proved && reduced.error.is_some();
    let multipliers = match best.filter(|_| relaxation.bound.is_none() && !reduced.rows.is_empty()) {
        Some(best) => {
            let point = Point::new(landscape, &landscape.all_rows, &best.x);
            Relaxation::new(&point, 0.1 * RELAXATION_SHARE * planned.min(WORK_A_SECOND), &Stop::default())
                .multipliers
        }
        None => relaxation.multipliers,
    };
    let stopped_by = StoppedBy::of(false, proved, stop).unwrap_or(if options.restarts.is_some() {
        StoppedBy::Budget
    } else {
        StoppedBy::TimeLimit
    });
    let difficulty = lookout.shares().map(|shares| results.for_constraints(&shares)).unwrap_or_default();
    let solution = results.into_solution(stopped_by, relaxation.bound, &[multipliers], effort.restarts);
    Ok(Solution { work: effort.work, moves: effort.moves, difficulty, ..solution })
}

/// The relaxation that a search of `planned` work starts from. One that gives no bound gets no work.
fn relax(landscape: &Landscape, planned: f64, stop: &Stop) -> Relaxation {
    let is_linear = landscape.is_linear() && landscape.all_rows.is_linear();
    let point = Point::new(landscape, &landscape.all_rows, &vec![0.0; landscape.variable_count()]);
    let mut relaxation =
        Relaxation::new(&point, if is_linear { RELAXATION_SHARE * planned } else { 0.0 }, stop);
    if !is_linear {
        relaxation.multipliers.fill(0.0);
    }
    relaxation
}

/// Runs restarts until the budget, the stop or a proof ends them. `check` sees each one's best state
/// and says whether it is what it claims to be.
fn search<'a>(
    arena: &'a Arena<'a>,
    budget: Budget,
    planned: f64,
    given: Option<Record>,
    check: &mut (dyn FnMut(&Record) -> bool + Send),
) -> Found {
    let mut director =
        Director { arena, budget, portfolio: Portfolio::new(arena, planned, given), check, proved: false };
    let timed = |(restart, ticket): (Restart<'a>, Ticket)| {
        let started = Instant::now();
        (ticket, arena.run(restart), started.elapsed().as_secs_f64())
    };
    if let Budget::Time(_) = budget {
        // No thread waits for another: each plans its next restart from what is known when its last ends.
        let shared = Mutex::new(&mut director);
        let lock = || shared.lock().unwrap_or_else(PoisonError::into_inner);
        (0..rayon::current_num_threads()).into_par_iter().with_max_len(1).for_each(|_| {
            let plan = || lock().plan();
            while let Some(ended) = plan().map(timed) {
                let mut director = lock();
                director.absorb(ended);
                if director.proved {
                    arena.stop.end();
                }
            }
        });
    } else {
        let width = if let Budget::Restarts(_) = budget { WAVE } else { 1 };
        loop {
            let wave: Vec<_> = (0..width).map_while(|_| director.plan()).collect();
            if wave.is_empty() {
                break;
            }
            let ended: Vec<_> = wave.into_par_iter().with_max_len(1).map(timed).collect();
            ended.into_iter().for_each(|ended| director.absorb(ended));
        }
    }
    if matches!(budget, Budget::Restarts(_)) && !director.proved && !arena.stop.is_due() {
        let length = LEAST_RESTART.max(READINGS_A_RESTART * arena.landscape.size() as f64);
        if let Some(planned) = director.portfolio.plan_last_resort(length) {
            director.absorb(timed(planned));
        }
    }
    director.portfolio.into_found(director.proved)
}

struct Director<'a, 'c> {
    arena: &'a Arena<'a>,
    budget: Budget,
    portfolio: Portfolio<'a>,
    check: &'c mut (dyn FnMut(&Record) -> bool + Send),
    proved: bool,
}

impl<'a> Director<'a, '_> {
    /// The next restart, unless the search is over. The very first always runs, so that there is something to return.
    fn plan(&mut self) -> Option<(Restart<'a>, Ticket)> {
        let (arena, done) = (self.arena, self.portfolio.restarts);
        let heeds_clock = !matches!(self.budget, Budget::Work(_));
        let seconds = arena.stop.remaining().filter(|_| heeds_clock).map(|left| left.as_secs_f64());
        let (share, work, is_last) = match self.budget {
            Budget::Time(all) => {
                (seconds.map_or(1.0, |left| left / all.max(f64::MIN_POSITIVE)), f64::INFINITY, true)
            }
            Budget::Restarts(count) => (
                1.0 - done as f64 / count as f64,
                READINGS_A_RESTART * (arena.landscape.size() * (done + 1)) as f64,
                false,
            ),
            Budget::Work(all) => {
                let left = all - self.portfolio.spent() - arena.relaxation.work as f64;
                (left / all - 0.01, left, true)
            }
        };
        let goes_on =
            done == 0 || (share > 0.0 && !self.proved && self.portfolio.is_open() && !arena.stop.is_due());
        let least = if let Budget::Restarts(_) = self.budget { LEAST_RESTART } else { 0.0 };
        let allowance = Allowance { share: share.clamp(0.0, 1.0), least, work, is_last, seconds };
        goes_on.then(|| self.portfolio.plan(allowance))
    }

    fn absorb(&mut self, (ticket, ending, seconds): (Ticket, Ending<'a>, f64)) {
        let outcome = &ending.0;
        let sound = (self.check)(&outcome.record);
        let meets_bound = self.arena.relaxation.proves_optimal(&outcome.record, self.arena.landscape);
        self.proved |= sound && (meets_bound || outcome.prospect == Prospect::Closed);
        self.portfolio.absorb(ticket, ending, sound, seconds);
    }
}
