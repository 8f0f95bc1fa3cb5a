//! Sifting: the pivot's row is worked out only for the variables that may soon enter.
//!
//! The others are fixed, or have a large reduced cost and two bounds. They are priced now and then, and before any
//! ending. One whose reduced cost has changed its sign then goes to its other bound.

use std::sync::Arc;

use super::{OPTIMALITY, Simplex};
use crate::instance::Sparse;
use crate::lp::Engine;
use crate::presolve::NONE;

/// The fewest candidates: for each row, and beyond that.
const FEWEST: [usize; 2] = [4, 500];
/// Sifting pays if pricing is this share of the work, and it sets aside this share of the variables.
const COSTLY: f64 = 0.3;
const WORTHWHILE: f64 = 0.4;
/// They are chosen anew after so many times the work of that: while some are set aside, and while none is.
const PATIENCE: [usize; 2] = [3, 9];
/// The candidates start at this share of the variables.
const FIRST_SHARE: f64 = 0.3;
/// They grow if the others, once priced, take back over the first share of what the pivots have gained, and shrink under the second.
const LOSSES: [f64; 2] = [0.1, 0.02];
const GROWTH: [f64; 2] = [1.5, 0.85];

/// The variables that are priced at each pivot.
pub(super) struct Candidates {
    pub variables: Vec<u32>,
    /// The rows, with those variables alone.
    pub rows: Sparse,
    pub others: Vec<u32>,
    pub is_candidate: Vec<bool>,
}

#[derive(Clone, Default)]
pub(super) struct Sifting {
    /// `None` if all variables are.
    pub candidates: Option<Arc<Candidates>>,
    /// How many there should be, beside the basic ones.
    wanted: f64,
    /// Whether there has been no pivot since the others were priced, and the objective then.
    pub is_priced: bool,
    pub objective: f64,
    /// The work at which the candidates were chosen, and since then the work on pivots' rows, and their number.
    chosen_at: usize,
    pub row_work: usize,
    pub pivots: usize,
}

impl Simplex {
    /// Whether the reduced cost of `j` is kept up to date.
    pub(super) fn is_candidate(&self, j: usize) -> bool {
        self.sifting.candidates.as_ref().is_none_or(|own| own.is_candidate.get(j) != Some(&false))
    }

    /// The reduced cost of a variable, from those of the slacks.
    pub(super) fn price(&self, j: usize) -> f64 {
        let first = self.model.variable_count();
        let paid = |(k, value): (usize, f64)| value * (self.costs[first + k] - self.reduced_costs[first + k]);
        self.costs[j] - self.model.columns.line(j).map(paid).sum::<f64>()
    }

    pub(super) fn is_due_for_sifting(&self) -> bool {
        let one_choice = self.model.rows.non_zeros() + 10 * self.x.len();
        self.work()
            > self.sifting.chosen_at + PATIENCE[usize::from(self.sifting.candidates.is_none())] * one_choice
    }

    /// Prices the variables that are set aside, and says whether any had to move.
    pub(super) fn price_the_others(&mut self) -> bool {
        let Some(candidates) = self.sifting.candidates.clone().filter(|_| !self.sifting.is_priced) else {
            return false;
        };
        let first = self.model.variable_count();
        let duals: Vec<f64> = (first..self.x.len()).map(|j| self.costs[j] - self.reduced_costs[j]).collect();
        let before = self.objective;
        for j in candidates.others.iter().map(|&j| j as usize) {
            if self.ways[j] != 0.0 {
                self.reprice(j, self.costs[j] - self.model.columns.dot(j, &duals));
            }
        }
        self.own_work += duals.len() + candidates.others.len();
        self.follow_moves();
        let (gain, loss) = (before - self.sifting.objective, before - self.objective);
        if loss > 0.0 && loss > LOSSES[0] * gain {
            self.sifting.wanted *= GROWTH[0];
        } else if loss < LOSSES[1] * gain {
            self.sifting.wanted *= GROWTH[1];
        }
        (self.sifting.is_priced, self.sifting.objective) = (true, self.objective);
        loss > 0.0
    }

    /// Chooses the candidates anew. All must be priced.
    pub(super) fn sift(&mut self) {
        let (model, work) = (&*self.model, self.work());
        let Sifting { candidates, wanted, chosen_at, row_work, pivots, .. } = &mut self.sifting;
        let count = model.variable_count();
        let is_costly = *row_work as f64 > COSTLY * (work - *chosen_at) as f64 && *row_work > *pivots * count;
        (*chosen_at, *row_work, *pivots) = (work, 0, 0);
        if candidates.take().is_none() && !is_costly {
            return;
        }
        if *wanted == 0.0 {
            *wanted = FIRST_SHARE * count as f64;
        }
        *wanted = wanted.min(count as f64).max((FEWEST[0] * self.basis.len() + FEWEST[1]) as f64);
        let dearness = |j: usize| match self.bounds[j] {
            [lower, upper] if lower >= upper => f32::INFINITY,
            [lower, upper] if self.positions[j] == NONE && (upper - lower).is_finite() => {
                (self.ways[j] * self.reduced_costs[j]).max(0.0) as f32
            }
            _ => 0.0,
        };
        let dearness: Vec<f32> = (0..count).map(dearness).collect();
        // The limit is taken from a sample.
        let stride = 1 + count / 2000;
        let mut sample: Vec<f32> = dearness.iter().copied().step_by(stride).collect();
        let limit = match *wanted as usize / stride {
            rank if rank < sample.len() => *sample.select_nth_unstable_by(rank, f32::total_cmp).1,
            _ => f32::MAX,
        };
        let is_candidate: Vec<bool> = dearness.iter().map(|&own| own <= limit.min(f32::MAX)).collect();
        let (variables, others): (Vec<u32>, Vec<u32>) =
            (0..count as u32).partition(|&j| is_candidate[j as usize]);
        self.own_work += 6 * count;
        if others.len() as f64 >= WORTHWHILE * count as f64 {
            let column =
                |&j: &u32| model.columns.line(j as usize).map(move |(k, value)| (k, j as usize, value));
            let rows = Sparse::new(self.basis.len(), variables.iter().flat_map(column));
            self.own_work += 4 * (rows.non_zeros() + self.basis.len());
            *candidates = Some(Arc::new(Candidates { variables, rows, others, is_candidate }));
        }
        (self.sifting.is_priced, self.sifting.objective) = (true, self.objective);
        self.sifting.chosen_at = self.work();
    }

    /// Adds the other variables to the pivot's row, prices those that are in it, and says whether there are any.
    pub(super) fn complete_pivot_row(&mut self) -> bool {
        let Some(candidates) = self.sifting.candidates.clone() else { return false };
        let before = self.pivot_row.len();
        for (k, weight) in self.inverse_row.entries() {
            let others =
                self.model.rows.line(k).filter(|&(j, _)| self.ways[j] != 0.0 && !candidates.is_candidate[j]);
            others.for_each(|(j, value)| self.pivot_row.add(j, weight * value));
            self.own_work += 2 * self.model.rows.span(k).len();
        }
        for at in before..self.pivot_row.len() {
            let j = self.pivot_row.places[at] as usize;
            self.reprice(j, self.price(j));
        }
        self.pivot_row.len() > before
    }

    /// Gives a variable its reduced cost, and notes its move if that has the wrong sign.
    fn reprice(&mut self, j: usize, reduced_cost: f64) {
        self.reduced_costs[j] = reduced_cost;
        self.own_work += 4 + self.model.columns.span(j).len() / 2;
        if self.ways[j] * reduced_cost < -OPTIMALITY {
            self.move_to_its_place(j);
        }
    }
}
