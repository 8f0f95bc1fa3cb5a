//! Finds why a dive came to a dead end, and goes back to where that could first have been seen.

use std::collections::BinaryHeap;

use super::Dive;
use crate::propagation::{Bound, BoundChange, Reason};

/// The changes that have led to a dead end, by their places.
#[derive(Default)]
pub(super) struct Conflict {
    heap: BinaryHeap<usize>,
    /// For each place, the last dead end in which it was named.
    named_in: Vec<usize>,
    dead_end: usize,
}

impl Conflict {
    #[inline]
    pub fn name(&mut self, place: usize) {
        if std::mem::replace(&mut self.named_in[place], self.dead_end) != self.dead_end {
            self.heap.push(place);
        }
    }

    fn is_named(&self, place: usize) -> bool {
        self.named_in[place] == self.dead_end
    }
}

impl Dive<'_> {
    /// Learns from the changes that `name` names, and says whether there is anywhere left to go. One of a
    /// continuous variable has no opposite, so it always gives way to its causes.
    pub(super) fn learn(&mut self, name: impl FnOnce(&mut Self)) -> bool {
        let end = self.domain.trail.changes.len();
        self.conflict.dead_end += 1;
        self.conflict.named_in.resize(end.max(self.conflict.named_in.len()), 0);
        name(self);
        // The latest change gives way to its causes, until it is the only one of its depth.
        let last = loop {
            let Some(place) = self.conflict.heap.pop() else { return false };
            let BoundChange { bound, depth, reason, .. } = self.domain.trail.changes[place];
            self.order.bump(bound.view / 2, 1.0);
            self.point.work += 15;
            let is_alone =
                self.conflict.heap.peek().is_none_or(|&next| self.domain.trail.changes[next].depth < depth);
            if is_alone && self.domain.trail.is_whole(bound.view) {
                break bound;
            }
            self.name_causes(reason, place);
        };
        let (mut bounds, mut depths) = (vec![last], Vec::new());
        let is_long = self.conflict.heap.len() > self.settings.length;
        while let Some(place) = self.conflict.heap.pop() {
            let BoundChange { bound, depth, reason, .. } = self.domain.trail.changes[place];
            self.order.bump(bound.view / 2, 1.0);
            self.point.work += 15;
            match reason {
                _ if !self.domain.trail.is_whole(bound.view) => self.name_causes(reason, place),
                // One set bit clears many others, so naming it in their place makes a shorter nogood.
                Reason::Earlier(cause) if is_long || self.conflict.is_named(cause as usize) => {
                    self.conflict.name(cause as usize)
                }
                // A later bound on the same view says more, and two watches on one view would be as one.
                _ if self.is_outdone(place, &bounds) => {}
                _ => {
                    bounds.push(bound);
                    depths.push(depth as usize);
                }
            }
        }
        depths.dedup();
        self.backtrack(depths.first().copied().unwrap_or(0));
        let reason = if depths.is_empty() { Reason::Choice } else { self.nogoods.add(bounds, depths.len()) };
        self.domain.trail.narrow(last.negated(), reason);
        self.order.fade(self.settings.fading);
        true
    }

    fn is_outdone(&mut self, place: usize, kept: &[Bound]) -> bool {
        let bound = self.domain.trail.changes[place].bound;
        let has_later = self.domain.trail.least[bound.view] > bound.value;
        self.point.work += usize::from(has_later) * kept.len() / 2;
        has_later && kept.iter().any(|other| other.view == bound.view)
    }

    pub(super) fn name_causes(&mut self, reason: Reason, place: usize) {
        let name = |cause: usize| self.conflict.name(cause);
        match reason {
            Reason::Choice => {}
            Reason::Earlier(cause) => self.conflict.name(cause as usize),
            Reason::Side(k) => self.domain.sides.explain(&self.domain.trail, k as usize, place, name),
            Reason::Nogood(nogood) => self.nogoods.explain(&self.domain.trail, nogood as usize, name),
        }
    }
}
