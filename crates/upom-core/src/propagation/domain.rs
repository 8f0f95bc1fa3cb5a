//! The variables' bounds, and the steps by which the rows narrow them and a search takes that back.

use super::cuts::{Cuts, hard_sides};
use super::sides::Sides;
use super::trail::{Reason, Trail};
use crate::instance::ReducedModel;

pub(crate) struct Domain {
    pub trail: Trail,
    /// The hard rows' sides and, from `first_cut` on, the cuts'.
    pub sides: Sides,
    pub first_cut: usize,
    pub cuts: Cuts,
    /// The changes whose consequences have been drawn.
    pub followed: usize,
    /// The sides from this one on must be read before the next choice.
    unread: usize,
}

impl Domain {
    /// `multipliers` are the relaxation's, for each row of the reduced model. Also gives the reduced costs that they
    /// make, if the objective is linear.
    pub fn new(model: &ReducedModel, multipliers: &[f64]) -> (Self, Vec<(usize, f64)>) {
        let trail = Trail::new(model.columns);
        let (cuts, inequalities) = Cuts::new(model, multipliers);
        let reduced_costs = inequalities.last().map(|cut| cut.terms.clone()).unwrap_or_default();
        let cut_count = inequalities.len();
        let of_rows: usize = model.presolved.rows.iter().map(|row| row.sides().count() * row.size()).sum();
        let entries = of_rows + cut_count * model.variable_count();
        let sides = Sides::new(hard_sides(model).chain(inequalities), entries, &trail);
        (
            Self { trail, first_cut: sides.len() - cut_count, sides, cuts, followed: 0, unread: 0 },
            reduced_costs,
        )
    }

    /// Asks for an objective under `cutoff`. No choice may stand.
    pub fn set_cutoff(&mut self, cutoff: f64) {
        (self.first_cut..)
            .zip(self.cuts.limits(cutoff))
            .for_each(|(k, limit)| self.sides.lower_limit(k, limit));
        self.unread = self.unread.min(self.first_cut);
    }

    /// Reads the next side that is new, or whose limit is. It fails if that cannot hold.
    #[inline]
    pub fn read_next(&mut self) -> Option<Result<(), Reason>> {
        (self.unread < self.sides.len()).then(|| {
            self.unread += 1;
            self.sides.read(&mut self.trail, self.unread - 1, None)
        })
    }

    /// The view of the next change whose consequences are still to be drawn.
    #[inline]
    pub fn next_view(&self) -> Option<usize> {
        self.trail.changes.get(self.followed).map(|change| change.bound.view)
    }

    /// Draws them.
    ///
    /// # Errors
    /// With a side that can no longer hold.
    #[inline]
    pub fn follow_next(&mut self) -> Result<(), Reason> {
        self.followed += 1;
        self.sides.follow(&mut self.trail, self.followed - 1)
    }

    /// Takes that change into the sums, and draws nothing from it.
    pub fn skip_next(&mut self) {
        self.sides.add_up(&self.trail.changes[self.followed]);
        self.followed += 1;
    }

    /// Takes back all but the first `depth` choices, and what followed from them. Before each change is undone,
    /// `undoing` gets its view, and whether it had been followed.
    #[inline]
    pub fn backtrack(&mut self, depth: usize, mut undoing: impl FnMut(&Trail, usize, bool)) {
        let Some(&kept) = self.trail.choices.get(depth) else { return };
        for place in (kept..self.trail.changes.len()).rev() {
            let change = &self.trail.changes[place];
            if place < self.followed {
                self.sides.forget(change);
            }
            undoing(&self.trail, change.bound.view, place < self.followed);
            self.trail.widen();
        }
        self.trail.choices.truncate(depth);
        self.followed = self.followed.min(kept);
    }
}
