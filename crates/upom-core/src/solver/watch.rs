//! Follows a solve for its caller: it checks each better solution, tells the observer and the log, and sees when a goal is met.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::results::stated_bound;
use super::solution::gap_between;
use super::{Improvement, SolveOptions, StoppedBy};
use crate::problem::Formulation;
use crate::stop::Stop;

/// For a log alone, a restart that is under way is looked at no more often than this.
const LOOKS_FOR_A_LOG: Duration = Duration::from_millis(250);

pub(super) struct Watch<'a> {
    formulation: &'a Formulation,
    options: &'a SolveOptions,
    stop: &'a Stop,
    started: Instant,
    seen: Mutex<Seen>,
}

#[derive(Default)]
struct Seen {
    best: Option<Best>,
    /// A value that no solution's merit is under.
    least: Option<f64>,
    looked_at: Duration,
    goal: Option<StoppedBy>,
    has_observer_left: bool,
}

struct Best {
    merit: f64,
    objective: f64,
    x: Vec<f64>,
}

/// A goal that is met, with the solution and the bound on the merit that meet it.
pub(super) struct Attained {
    pub goal: StoppedBy,
    pub x: Vec<f64>,
    pub least: Option<f64>,
}

impl<'a> Watch<'a> {
    /// `None` if nobody is watching.
    pub fn new(formulation: &'a Formulation, options: &'a SolveOptions, stop: &'a Stop) -> Option<Self> {
        let is_wanted = options.observer.is_some() || options.log.is_some() || options.has_goal();
        is_wanted.then(|| Self {
            formulation,
            options,
            stop,
            started: Instant::now(),
            seen: Mutex::default(),
        })
    }

    /// Whether a state is worth showing before its restart has ended.
    pub fn is_curious(&self) -> bool {
        self.options.observer.is_some()
            || self.options.has_goal()
            || self.started.elapsed() > self.seen().looked_at + LOOKS_FOR_A_LOG
    }

    pub fn show(&self, x: &[f64], found_by: &str) {
        let (formulation, seen) = (self.formulation, &mut *self.seen());
        seen.looked_at = self.started.elapsed();
        let may_improve = seen.best.as_ref().is_none_or(|best| formulation.merit(x) < best.merit);
        let Some(merit) = may_improve.then(|| formulation.merit_of_solution(x)).flatten() else { return };
        let (seconds, objective) = (self.started.elapsed().as_secs_f64(), formulation.objective_at(x));
        seen.best = Some(Best { merit, objective, x: x.to_vec() });
        self.options.log.iter().for_each(|log| log.record_solution(objective, found_by));
        if let Some(observer) = self.options.observer.as_ref().filter(|_| !seen.has_observer_left)
            && observer(&Improvement { seconds, objective, x, found_by }).is_break()
        {
            seen.has_observer_left = true;
            self.stop.dismiss();
        }
        self.judge(seen);
    }

    /// Takes note of a value that no solution's merit is under.
    pub fn show_bound(&self, least: f64) {
        let seen = &mut *self.seen();
        if least.is_finite() && Some(least) > seen.least {
            seen.least = Some(least);
            self.judge(seen);
        }
    }

    pub fn is_content(&self) -> bool {
        self.seen().goal.is_some()
    }

    pub fn attained(&self) -> Option<Attained> {
        let seen = self.seen();
        Some(Attained { goal: seen.goal?, x: seen.best.as_ref()?.x.clone(), least: seen.least })
    }

    fn judge(&self, seen: &mut Seen) {
        let (options, objective) = (self.options, seen.best.as_ref().map(|best| best.objective));
        let bound = seen.least.map(|least| stated_bound(self.formulation, least, objective));
        options.log.iter().for_each(|log| log.record_bound(bound));
        let (Some(objective), sign) = (objective, self.formulation.sense().sign()) else { return };
        let is_near = |bound: f64| {
            Some(gap_between(objective, bound)) <= options.gap
                || Some((objective - bound).abs()) <= options.absolute_gap
        };
        if options.target.is_some_and(|target| sign * objective <= sign * target) {
            seen.goal = Some(StoppedBy::Target);
        } else if bound.is_some_and(is_near) {
            seen.goal = Some(StoppedBy::Gap);
        }
        // Without a clock the restarts that are under way run to their end, so that the seed still fixes the result.
        if seen.goal.is_some() && self.stop.remaining().is_some() {
            self.stop.dismiss();
        }
    }

    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.seen.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
