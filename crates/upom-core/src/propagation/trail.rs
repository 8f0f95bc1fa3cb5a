//! The bounds of a search, with each change in the order that it was made, and its reason.

use crate::presolve::{Column, NONE};

/// `view >= value`. View `2 * i` is variable `i`, and view `2 * i + 1` is its negative.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bound {
    pub view: usize,
    pub value: f64,
}

impl Bound {
    /// Its opposite, for a whole variable.
    #[inline(always)]
    pub fn negated(self) -> Self {
        Self { view: self.view ^ 1, value: 1.0 - self.value }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Reason {
    Choice,
    /// One earlier change, by its place on the trail.
    Earlier(u32),
    Side(u32),
    Nogood(u32),
}

#[derive(Clone, Copy)]
pub(crate) struct BoundChange {
    pub bound: Bound,
    /// The view's bound before, and the place of the change that had set that.
    pub before: f64,
    previous: u32,
    /// The choices that had been made.
    pub depth: u32,
    pub reason: Reason,
}

pub(crate) struct Trail {
    /// The least that each view can be: now, and before any choice.
    pub least: Vec<f64>,
    pub root: Vec<f64>,
    pub changes: Vec<BoundChange>,
    /// The place of each choice.
    pub choices: Vec<usize>,
    /// For each view, the place of its last change that rests on a choice.
    latest: Vec<u32>,
    are_whole: Vec<bool>,
}

impl Trail {
    pub fn new(columns: &[Column]) -> Self {
        let least: Vec<f64> = columns.iter().flat_map(|column| [column.lower, -column.upper]).collect();
        let latest = vec![NONE; least.len()];
        let are_whole = columns.iter().map(Column::is_whole).collect();
        Self { root: least.clone(), least, changes: Vec::new(), choices: Vec::new(), latest, are_whole }
    }

    #[inline(always)]
    pub fn is_whole(&self, view: usize) -> bool {
        self.are_whole[view / 2]
    }

    #[inline(always)]
    pub fn holds(&self, bound: Bound) -> bool {
        self.least[bound.view] >= bound.value
    }

    /// How far a view can still rise.
    #[inline(always)]
    pub fn width(&self, view: usize) -> f64 {
        -self.least[view ^ 1] - self.least[view]
    }

    #[inline(always)]
    pub fn narrow(&mut self, bound: Bound, reason: Reason) {
        let (view, depth) = (bound.view, self.choices.len() as u32);
        let (before, previous) = (std::mem::replace(&mut self.least[view], bound.value), self.latest[view]);
        if depth == 0 {
            self.root[view] = bound.value;
        } else {
            self.latest[view] = self.changes.len() as u32;
        }
        self.changes.push(BoundChange { bound, before, previous, depth, reason });
    }

    pub fn choose(&mut self, bound: Bound) {
        self.choices.push(self.changes.len());
        self.narrow(bound, Reason::Choice);
    }

    /// Takes back the last change.
    #[inline(always)]
    pub fn widen(&mut self) {
        if let Some(BoundChange { bound, before, previous, .. }) = self.changes.pop() {
            (self.least[bound.view], self.latest[bound.view]) = (before, previous);
        }
    }

    /// The last change of `view` before `place`, unless it still had its root bound then.
    #[inline(always)]
    pub fn last_before(&self, view: usize, place: usize) -> Option<usize> {
        let mut at = self.latest[view];
        while at != NONE && at as usize >= place {
            at = self.changes[at as usize].previous;
        }
        (at != NONE).then_some(at as usize)
    }

    /// The change that made `bound` hold, unless it holds at the root.
    #[inline(always)]
    pub fn cause_of(&self, bound: Bound) -> Option<usize> {
        let mut at = self.latest[bound.view];
        while at != NONE && self.changes[at as usize].before >= bound.value {
            at = self.changes[at as usize].previous;
        }
        (at != NONE).then_some(at as usize)
    }
}
