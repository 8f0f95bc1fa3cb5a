//! Moves of a permutation: two items swap places and, along a tour, a stretch is reversed or rotated.

use super::Chain;
use crate::instance::ReducedModel;
use crate::presolve::Permutation;
use crate::subsolver::Change;

/// A sweep tries a quarter of all pairs of places, but no more than this many for each place.
const MOST_TRIES_A_PLACE: usize = 32;

pub(super) struct Arrangement<'a> {
    matrix: &'a Permutation,
    /// The item in each place. An open tour has one place more, which holds an item for its ends.
    items: Vec<usize>,
    /// For a tour, about what it costs to have one item follow another, line after line.
    distances: Vec<f64>,
}

/// A way to reorder the places `first` to `first + last`, counted round the tour.
#[derive(Clone, Copy)]
enum Reorder {
    Reverse,
    FirstToEnd,
    LastToStart,
}

impl Reorder {
    /// The place within the stretch whose item comes to `place`.
    #[inline(always)]
    fn source(self, place: usize, last: usize) -> usize {
        match self {
            Self::Reverse => last - place,
            Self::FirstToEnd => (place + 1) % (last + 1),
            Self::LastToStart => (place + last) % (last + 1),
        }
    }
}

impl<'a> Arrangement<'a> {
    pub fn new(model: &ReducedModel, matrix: &'a Permutation, x: &[f64]) -> Self {
        let size = matrix.size;
        let item_in =
            |place: usize| (0..size).position(|item| x[matrix.cell(place, item)] == 1.0).unwrap_or(place);
        let mut items: Vec<usize> = (0..size).map(item_in).collect();
        items.extend(matrix.tour.filter(|tour| !tour.closed).map(|_| size));
        let end_cost = |item: usize| {
            0.5 * (model.costs[matrix.cell(0, item)] + model.costs[matrix.cell(size - 1, item)])
                - model.costs[matrix.cell(1, item)]
        };
        let distance = |a: usize, b: usize| match (a < size, b < size) {
            (true, true) => model.couplings.between(matrix.cell(0, a), matrix.cell(1, b)),
            (true, false) => end_cost(a),
            (false, true) => end_cost(b),
            (false, false) => 0.0,
        };
        let count = if matrix.tour.is_some() { items.len() } else { 0 };
        Self {
            matrix,
            items,
            distances: (0..count * count).map(|at| distance(at / count, at % count)).collect(),
        }
    }

    /// What a reordering does to the distances where it cuts the tour. The reverse move has the
    /// opposite estimate, which is all that it takes for a first test to leave the chain exact.
    #[inline(always)]
    fn estimate(&self, reorder: Reorder, first: usize, last: usize) -> f64 {
        let count = self.items.len();
        let item = |offset: usize| self.items[wrapped(first + offset, count)];
        let (before, head, tail, after) = (item(count - 1), item(0), item(last), item(last + 1));
        let between = |a: usize, b: usize| self.distances[a * count + b];
        let cut = between(before, head) + between(tail, after);
        match reorder {
            Reorder::Reverse => between(before, tail) + between(head, after) - cut,
            Reorder::FirstToEnd => {
                between(before, item(1)) + between(tail, head) + between(head, after)
                    - between(head, item(1))
                    - cut
            }
            Reorder::LastToStart => {
                let inner = item(last - 1);
                between(before, tail) + between(tail, head) + between(inner, after)
                    - between(inner, tail)
                    - cut
            }
        }
    }
}

#[inline(always)]
fn wrapped(place: usize, count: usize) -> usize {
    if place < count { place } else { place - count }
}

impl Chain<'_> {
    pub(super) fn sweep_permutations(&mut self) {
        let mut arrangements = std::mem::take(&mut self.arrangements);
        for arrangement in &mut arrangements {
            let (size, is_tour) = (arrangement.matrix.size, arrangement.matrix.tour.is_some());
            for _ in 0..size * size.div_ceil(8).min(MOST_TRIES_A_PLACE) {
                if is_tour && self.rng.chance(self.mix.reversals) {
                    self.reorder(arrangement, Reorder::Reverse);
                } else if is_tour && self.rng.chance(self.mix.insertions) {
                    let reorder =
                        if self.rng.chance(0.5) { Reorder::FirstToEnd } else { Reorder::LastToStart };
                    self.reorder(arrangement, reorder);
                } else {
                    self.swap_places(arrangement);
                }
            }
            self.counts.sites += size as f64;
        }
        self.arrangements = arrangements;
    }

    #[inline(always)]
    fn swap_places(&mut self, Arrangement { matrix, items, .. }: &mut Arrangement) {
        let (p, q) = (self.rng.below(matrix.size), self.rng.below(matrix.size));
        self.point.work += 20;
        if p == q {
            return;
        }
        let (a, b) = (items[p], items[q]);
        let changes = [
            (matrix.cell(p, a), -1.0),
            (matrix.cell(q, b), -1.0),
            (matrix.cell(p, b), 1.0),
            (matrix.cell(q, a), 1.0),
        ];
        // The other four pairs share a line or a column, and presolve has dropped their products.
        let interplay = self.interplay(changes[0], changes[1]) + self.interplay(changes[2], changes[3]);
        let own: f64 = changes.iter().map(|&(i, step)| step * self.point.fields[i]).sum();
        let cost = own + interplay + self.joint_row_cost(&changes);
        if cost < self.threshold() {
            items.swap(p, q);
            self.make(&changes, cost);
        }
    }

    /// Delayed acceptance: a move that passes on its estimate is made, and taken back if the rest
    /// of its cost does not pass as well.
    #[inline(always)]
    fn reorder(&mut self, arrangement: &mut Arrangement, reorder: Reorder) {
        let (size, count) = (arrangement.matrix.size, arrangement.items.len());
        let (a, b) = (self.rng.below(size), self.rng.below(size));
        // On a cycle the shorter way round does the same for less.
        let (first, last) = (a.min(b), a.abs_diff(b));
        let (first, last) =
            if size == count && 2 * last > size { (a.max(b), size - last) } else { (first, last) };
        self.point.work += 15;
        if last == 0 {
            return;
        }
        let estimate = arrangement.estimate(reorder, first, last);
        if estimate < self.threshold() {
            self.try_reordering(arrangement, reorder, (first, last), estimate);
        }
    }

    fn try_reordering(
        &mut self,
        arrangement: &mut Arrangement,
        reorder: Reorder,
        (first, last): (usize, usize),
        estimate: f64,
    ) {
        let Arrangement { matrix, items, .. } = arrangement;
        let place = |offset: usize| wrapped(first + offset, matrix.size);
        let moved: Vec<usize> = (0..=last).map(|offset| items[place(reorder.source(offset, last))]).collect();
        let changes = moved
            .iter()
            .enumerate()
            .map(|(offset, &item)| (place(offset), item))
            .filter(|&(p, item)| items[p] != item);
        let changes: Vec<Change> = changes
            .flat_map(|(p, item)| [(matrix.cell(p, items[p]), -1.0), (matrix.cell(p, item), 1.0)])
            .collect();
        let cost: f64 = changes.iter().map(|&change| self.pay_for(change)).sum();
        if cost - estimate < self.threshold() {
            moved.into_iter().enumerate().for_each(|(offset, item)| items[place(offset)] = item);
            self.finish(cost);
        } else {
            changes.iter().for_each(|&(i, step)| self.point.shift((i, -step)));
        }
    }
}
