//! Follows each choice to its end, for searches that learn nothing from a dead end.

use super::domain::Domain;
use super::trail::{Bound, Reason, Trail};
use crate::instance::ReducedModel;
use crate::stop::Stop;

/// Bounds can creep, so one choice is followed for at most this many changes, beside a few for each variable.
const MOST_CHANGES: usize = 2000;
const WORK_BETWEEN_CLOCKS: usize = 1 << 20;

pub(crate) struct Propagator {
    domain: Domain,
    /// Whether the rows cannot hold, even before any choice.
    is_refuted: bool,
    /// The whole variables whose bounds have changed since the caller last emptied this.
    pub changed: Vec<u32>,
    /// Past this work, or once the stop is due, choices are taken as they are and nothing is drawn from them.
    pub most_work: usize,
    stop: Stop,
    next_clock: usize,
}

impl Propagator {
    /// `multipliers` are the relaxation's, for each row of the reduced model.
    pub fn new(model: &ReducedModel, multipliers: &[f64], stop: &Stop) -> Self {
        let mut propagator = Self {
            domain: Domain::new(model, multipliers).0,
            is_refuted: false,
            changed: Vec::new(),
            most_work: usize::MAX,
            stop: stop.clone(),
            next_clock: 0,
        };
        propagator.read();
        propagator
    }

    pub fn work(&self) -> usize {
        self.domain.sides.work
    }

    #[inline]
    pub fn bounds(&self, variable: usize) -> [f64; 2] {
        [self.domain.trail.least[2 * variable], -self.domain.trail.least[2 * variable + 1]]
    }

    /// The number of choices that stand.
    pub fn depth(&self) -> usize {
        self.domain.trail.choices.len()
    }

    /// Takes back all choices, and asks for an objective under `cutoff`. Says whether there may be such a state.
    pub fn set_cutoff(&mut self, cutoff: f64) -> bool {
        self.backtrack(0);
        self.domain.set_cutoff(cutoff);
        self.read();
        !self.is_refuted
    }

    /// Makes the choice to keep a variable within `range`, and says whether the rows allow it. If not, it is taken back.
    pub fn choose(&mut self, variable: usize, range: [f64; 2]) -> bool {
        let depth = self.depth();
        self.domain.trail.choices.push(self.domain.trail.changes.len());
        let holds = self.narrow(variable, range);
        if !holds {
            self.backtrack(depth);
        }
        holds
    }

    /// The same as a part of the last choice, which the caller must take back if it fails.
    pub fn narrow(&mut self, variable: usize, [lower, upper]: [f64; 2]) -> bool {
        let [least, most] = self.bounds(variable);
        if self.is_refuted || lower > most || upper < least {
            return false;
        }
        for bound in
            [Bound { view: 2 * variable, value: lower }, Bound { view: 2 * variable + 1, value: -upper }]
        {
            if !self.domain.trail.holds(bound) {
                self.domain.trail.narrow(bound, Reason::Choice);
            }
        }
        self.follow()
    }

    /// Takes back all but the first `depth` choices.
    pub fn backtrack(&mut self, depth: usize) {
        self.domain.backtrack(depth, |trail, view, was_followed| {
            self.changed.extend(whole_variable(trail, view).filter(|_| was_followed))
        });
    }

    fn read(&mut self) {
        while !self.is_refuted
            && let Some(read) = self.domain.read_next()
        {
            self.is_refuted = read.is_err() || !self.follow();
        }
    }

    fn follow(&mut self) -> bool {
        let end = self.domain.followed + MOST_CHANGES + 2 * self.domain.trail.least.len();
        while let Some(view) = self.domain.next_view() {
            self.changed.extend(whole_variable(&self.domain.trail, view));
            if self.domain.followed >= end || self.is_over() {
                self.domain.skip_next();
            } else if self.domain.follow_next().is_err() {
                return false;
            }
        }
        true
    }

    fn is_over(&mut self) -> bool {
        if self.work() >= self.next_clock && !self.stop.is_due() {
            self.next_clock = self.work() + WORK_BETWEEN_CLOCKS;
        }
        self.work() >= self.next_clock.min(self.most_work)
    }
}

fn whole_variable(trail: &Trail, view: usize) -> Option<u32> {
    trail.is_whole(view).then_some(view as u32 / 2)
}
