//! The rows as propagation reads them: each side is a sum of views, with positive coefficients, under a limit.

use super::trail::{Bound, BoundChange, Reason, Trail};
use crate::instance::Sparse;
use crate::problem::accurate_sum;

/// A continuous variable is narrowed only if that takes off this share of its range, and of its size.
const NOTABLE: [f64; 2] = [0.03, 1e-5];

/// `terms <= limit`, by variable and with either sign.
pub(super) struct Inequality {
    pub terms: Vec<(usize, f64)>,
    pub limit: f64,
}

#[derive(Clone, Copy)]
struct Side {
    limit: f64,
    /// The least that the sum can be: now, and at the declared bounds.
    least: f64,
    base: f64,
    /// The most that one term can add.
    reach: f64,
    /// This many terms were fixed when it was last read, which was after this many retreats.
    fixed: u32,
    read_after: u32,
}

pub(crate) struct Sides {
    list: Vec<Side>,
    /// Each side's terms, those that can add most first; and each view's sides.
    terms: Sparse,
    uses: Sparse,
    /// The declared bound of each view.
    declared: Vec<f64>,
    retreats: u32,
    /// The changes that were followed or forgotten since the cuts were last summed afresh.
    pub updates: usize,
    causes: Vec<(usize, f64)>,
    pub work: usize,
}

impl Sides {
    /// The `inequalities` have at most so many `entries`.
    pub(super) fn new(inequalities: impl Iterator<Item = Inequality>, entries: usize, trail: &Trail) -> Self {
        let (mut list, mut terms) = (Vec::new(), Sparse::with_capacity(entries));
        let reach = |&(view, value): &(usize, f64)| value * trail.width(view);
        for Inequality { terms: mut own, limit } in inequalities {
            own.retain(|term| term.1 != 0.0);
            own.iter_mut().for_each(|term| *term = (2 * term.0 + usize::from(term.1 < 0.0), term.1.abs()));
            own.sort_by(|a, b| reach(b).total_cmp(&reach(a)));
            let least = own.iter().map(|&(view, value)| value * trail.least[view]).sum();
            let reach = own.first().map_or(0.0, reach);
            list.push(Side { limit, least, base: least, reach, fixed: 0, read_after: 0 });
            terms.push_line(own);
        }
        let (uses, declared) = (terms.transposed(trail.least.len()), trail.least.clone());
        Self {
            work: 15 * terms.non_zeros(),
            list,
            terms,
            uses,
            declared,
            retreats: 0,
            updates: 0,
            causes: Vec::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Sums the sides from `first` on afresh, which ends their drift. Every change must have been followed.
    pub fn sum_afresh(&mut self, first: usize, trail: &Trail) {
        for k in first..self.list.len() {
            self.list[k].least =
                accurate_sum(self.terms.line(k).map(|(view, value)| value * trail.least[view]));
        }
        self.updates = 0;
    }

    /// Lowers a limit. No choice may stand, and the side must then be read.
    pub fn lower_limit(&mut self, k: usize, limit: f64) {
        self.list[k].limit = limit.min(self.list[k].limit);
    }

    /// Takes in the change at `place`, and makes those that follow from it.
    ///
    /// # Errors
    /// With a side that can no longer hold.
    #[inline]
    pub fn follow(&mut self, trail: &mut Trail, place: usize) -> Result<(), Reason> {
        let BoundChange { bound, before, .. } = trail.changes[place];
        let (mut outcome, risen) = (Ok(()), bound.value - self.declared[bound.view]);
        self.work += 10 + 3 * self.uses.span(bound.view).len();
        self.updates += 1;
        for entry in self.uses.span(bound.view) {
            let (k, value) = self.uses.entry(entry);
            let side = &mut self.list[k];
            side.least += value * (bound.value - before);
            if side.limit - side.least < side.reach && outcome.is_ok() {
                outcome = self.read(trail, k, Some((place, value * risen)));
            }
        }
        outcome
    }

    /// Takes in a change, and draws nothing from it.
    pub fn add_up(&mut self, &BoundChange { bound, before, .. }: &BoundChange) {
        self.uses
            .line(bound.view)
            .for_each(|(k, value)| self.list[k].least += value * (bound.value - before));
        self.work += 4 + self.uses.span(bound.view).len();
    }

    /// Undoes what [`Self::follow`] did to the sums.
    #[inline]
    pub fn forget(&mut self, &BoundChange { bound, before, .. }: &BoundChange) {
        self.uses
            .line(bound.view)
            .for_each(|(k, value)| self.list[k].least -= value * (bound.value - before));
        self.work += 4 + self.uses.span(bound.view).len();
        (self.retreats, self.updates) = (self.retreats.wrapping_add(1), self.updates + 1);
    }

    /// Narrows each term to the room that is left. `news` is the change that prompts this, and its part of the sum.
    ///
    /// # Errors
    /// If there is less than none.
    pub fn read(&mut self, trail: &mut Trail, k: usize, news: Option<(usize, f64)>) -> Result<(), Reason> {
        let side = &mut self.list[k];
        let (room, (views, values)) = (side.limit - side.least, self.terms.slices(k));
        if room < 0.0 {
            return Err(Reason::Side(k as u32));
        }
        if std::mem::replace(&mut side.read_after, self.retreats) != self.retreats {
            side.fixed = 0;
        }
        self.work += 6;
        for at in side.fixed as usize..views.len() {
            let (view, value) = (views[at] as usize, values[at]);
            if value * (-self.declared[view ^ 1] - self.declared[view]) <= room {
                break;
            }
            self.work += 3;
            if value * trail.width(view) > room && !trail.is_whole(view) {
                let most = trail.least[view] + room / value;
                let notable = (NOTABLE[0] * trail.width(view)).max(NOTABLE[1] * (1.0 + most.abs()));
                if most + notable < -trail.least[view ^ 1] {
                    trail.narrow(Bound { view: view ^ 1, value: -most }, Reason::Side(k as u32));
                }
            } else if value * trail.width(view) > room {
                let most = trail.least[view] + (room / value).floor();
                let left = side.limit - side.base - value * (most + 1.0 - self.declared[view]);
                // A rise of this very term is in `most` already.
                let alone =
                    news.filter(|&(place, part)| part > left && trail.changes[place].bound.view != view);
                let reason = alone.map_or(Reason::Side(k as u32), |(place, _)| Reason::Earlier(place as u32));
                if most < -trail.least[view ^ 1] {
                    trail.narrow(Bound { view: view ^ 1, value: -most }, reason);
                }
            }
            side.fixed += u32::from(side.fixed as usize == at && trail.width(view) == 0.0);
        }
        Ok(())
    }

    /// Calls `name` with changes that together force the one at `place` or, past the trail's end, break the side.
    pub fn explain(&mut self, trail: &Trail, k: usize, place: usize, mut name: impl FnMut(usize)) {
        let denied = trail.changes.get(place).map(|change| change.bound.negated());
        let mut excess = -self.list[k].limit;
        for (view, value) in self.terms.line(k) {
            let least = match (denied.filter(|bound| bound.view == view), trail.last_before(view, place)) {
                (Some(bound), _) => bound.value - f64::from(!trail.is_whole(view)),
                (None, Some(cause)) => {
                    let least = trail.changes[cause].bound.value;
                    self.causes.push((cause, value * (least - trail.root[view])));
                    least
                }
                (None, None) => trail.root[view],
            };
            excess += value * least;
        }
        self.work += 10 + 3 * self.terms.span(k).len();
        while let Some((cause, part)) = self.causes.pop() {
            if part < excess { excess -= part } else { name(cause) }
        }
    }
}
