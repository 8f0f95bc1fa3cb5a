//! The dive's propagation by itself, for searches that make their own choices and learn nothing.

use super::cuts::{Cuts, hard_sides};
use super::sides::Sides;
use super::trail::{Bound, Reason, Trail};
use crate::instance::ReducedModel;
use crate::stop::Stop;

/// Bounds can creep, so one choice is followed for at most this many narrowings, beside a few for each variable.
const MOST_NARROWINGS: usize = 2000;
const WORK_BETWEEN_CLOCKS: usize = 1 << 20;

pub(crate) struct Propagator {
    trail: Trail,
    sides: Sides,
    cuts: Cuts,
    first_cut: usize,
    followed: usize,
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
        let (trail, (cuts, inequalities)) = (Trail::new(model.columns), Cuts::new(model, multipliers));
        let cut_count = inequalities.len();
        let sides = Sides::new(hard_sides(model).chain(inequalities), &trail);
        let first_cut = sides.len() - cut_count;
        let mut propagator = Self {
            trail,
            sides,
            cuts,
            first_cut,
            followed: 0,
            is_refuted: false,
            changed: Vec::new(),
            most_work: usize::MAX,
            stop: stop.clone(),
            next_clock: 0,
        };
        propagator.read_from(0);
        propagator
    }

    pub fn work(&self) -> usize {
        self.sides.work
    }

    #[inline]
    pub fn bounds(&self, variable: usize) -> [f64; 2] {
        [self.trail.least[2 * variable], -self.trail.least[2 * variable + 1]]
    }

    /// The number of choices that stand.
    pub fn depth(&self) -> usize {
        self.trail.choices.len()
    }

    /// Takes back all choices, and asks for an objective under `bar`. Says whether there may be such a state.
    pub fn ask_for(&mut self, bar: f64) -> bool {
        self.retreat(0);
        (self.first_cut..).zip(self.cuts.limits(bar)).for_each(|(k, limit)| self.sides.lower_limit(k, limit));
        self.read_from(self.first_cut);
        !self.is_refuted
    }

    /// Makes the choice to keep a variable within `range`, and says whether the rows allow it. If not, it is taken back.
    pub fn choose(&mut self, variable: usize, range: [f64; 2]) -> bool {
        let depth = self.depth();
        self.trail.choices.push(self.trail.narrowings.len());
        let holds = self.narrow(variable, range);
        if !holds {
            self.retreat(depth);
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
            if !self.trail.holds(bound) {
                self.trail.narrow(bound, Reason::Choice);
            }
        }
        self.follow()
    }

    /// Takes back all but the first `depth` choices.
    pub fn retreat(&mut self, depth: usize) {
        let Some(&kept) = self.trail.choices.get(depth) else { return };
        for place in (kept..self.trail.narrowings.len()).rev() {
            if place < self.followed {
                self.sides.forget(&self.trail.narrowings[place]);
                self.note(place);
            }
            self.trail.widen();
        }
        self.trail.choices.truncate(depth);
        self.followed = self.followed.min(kept);
    }

    fn read_from(&mut self, first: usize) {
        for k in first..self.sides.len() {
            self.is_refuted =
                self.is_refuted || self.sides.read(&mut self.trail, k, None).is_err() || !self.follow();
        }
    }

    fn follow(&mut self) -> bool {
        let end = self.followed + MOST_NARROWINGS + 2 * self.trail.least.len();
        while self.followed < self.trail.narrowings.len() {
            self.note(self.followed);
            self.followed += 1;
            if self.followed > end || self.is_over() {
                self.sides.add_up(&self.trail.narrowings[self.followed - 1]);
            } else if self.sides.follow(&mut self.trail, self.followed - 1).is_err() {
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

    fn note(&mut self, place: usize) {
        let view = self.trail.narrowings[place].bound.view;
        if self.trail.is_whole(view) {
            self.changed.push(view as u32 / 2);
        }
    }
}
