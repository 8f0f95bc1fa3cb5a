//! The dual simplex method, with steepest-edge pricing.

use super::{LARGEST_SHIFT, OPTIMALITY, Simplex};
use crate::lp::{Ending, Limit};
use crate::presolve::NONE;

/// Variables that are put far out go this much further when that is not enough, up to the second number.
const REACH_GROWTH: f64 = 100.0;
const LAST_REACH: f64 = 1e12;
/// A pivot's values by its row and by its column may differ by this share, before the factors are distrusted.
const PIVOT_DISAGREEMENT: f64 = 1e-6;
const LEAST_WEIGHT: f64 = 1e-4;
/// A strict tolerance is this share of the usual one, but no less than this share of the value.
const STRICT: [f64; 2] = [1e-4, 1e-12];

impl Simplex {
    pub(super) fn dual(&mut self, cutoff: f64, limit: Limit) -> Ending {
        self.take_changed_bounds();
        loop {
            if self.needs_refresh() {
                self.refresh();
            }
            if !self.loose.is_empty() {
                self.tidy_loose();
            }
            if self.objective > cutoff && !self.presses_outwards() {
                return Ending::CutOff;
            }
            let Some(position) = self.choose_leaving() else {
                match self.presses_outwards() {
                    false => return Ending::Optimal,
                    true if self.reach_further() => continue,
                    true => return Ending::Unbounded,
                }
            };
            if self.is_over(limit) {
                return Ending::Unfinished;
            }
            if !self.pivot_on(position) {
                return Ending::Infeasible;
            }
        }
    }

    /// Finds any point that keeps the rows, near the present one.
    pub(super) fn regain_feasibility(&mut self, limit: Limit) -> Ending {
        self.perturb();
        for j in 0..self.x.len() {
            let way = if self.is_loose(j) { 0.0 } else { self.ways[j] };
            self.costs[j] = way * (1.0 + 1e5 * (self.costs[j] - self.given_costs[j]).abs());
        }
        self.is_stale = true;
        self.dual(f64::INFINITY, limit)
    }

    /// Takes an optimum within its bounds, where it only was within their tolerance. A big-M would magnify that.
    pub(super) fn tighten(&mut self, limit: Limit) {
        self.is_strict = true;
        (0..self.basis.len()).for_each(|position| self.suspect(position));
        let ending = if self.suspects.is_empty() { Ending::Optimal } else { self.dual(f64::INFINITY, limit) };
        (self.is_strict, self.refuted) = (false, None);
        if ending == Ending::Infeasible {
            self.dual(f64::INFINITY, limit);
        }
    }

    fn refresh(&mut self) {
        self.factor();
        self.compute_reduced_costs();
        self.loose.clear();
        for j in 0..self.x.len() {
            if self.positions[j] == NONE {
                self.place(j);
            }
        }
        self.compute_values(1.0);
        (0..self.basis.len()).for_each(|position| self.suspect(position));
        self.own_work += 4 * self.x.len();
        self.is_stale = false;
    }

    fn take_changed_bounds(&mut self) {
        self.own_work += 20 + 10 * self.changed.len();
        while let Some(j) = self.changed.pop().map(|j| j as usize) {
            match self.positions[j] {
                _ if self.is_stale => {}
                NONE => {
                    let before = self.x[j];
                    self.place(j);
                    self.note_move(j, self.x[j] - before);
                }
                position => self.suspect(position as usize),
            }
        }
        self.follow_moves();
    }

    /// Puts a variable outside the basis where its reduced cost wants it.
    fn place(&mut self, j: usize) {
        let ([lower, upper], cost, now) = (self.bounds[j], self.reduced_costs[j], self.x[j]);
        let (wanted, other) = if cost > 0.0 { (lower, upper) } else { (upper, lower) };
        let nearest_bound = if now - lower <= upper - now { lower } else { upper };
        let value = match cost.abs() {
            ..=OPTIMALITY if nearest_bound.is_finite() && !self.is_curved => nearest_bound,
            ..=OPTIMALITY => now,
            _ if wanted.is_finite() => wanted,
            ..LARGEST_SHIFT if now == other || other.is_infinite() => {
                self.shift_cost(j);
                now
            }
            _ => (if other.is_finite() { other } else { 0.0 }) + self.reach.copysign(wanted),
        };
        self.leave_at(j, value);
    }

    /// Moves the cost of a variable outside the basis, so that its reduced cost is 0.
    fn shift_cost(&mut self, j: usize) {
        let shift = std::mem::take(&mut self.reduced_costs[j]);
        self.costs[j] -= shift;
        self.objective -= shift * self.x[j];
    }

    /// Records that a variable outside the basis has moved by `step`.
    fn note_move(&mut self, j: usize, step: f64) {
        if step != 0.0 {
            self.objective += step * self.reduced_costs[j];
            for (k, value) in self.model.column(j) {
                self.moved.add(k, step * value);
                self.own_work += 3;
            }
        }
    }

    /// Moves the basic variables with all the moves that were noted.
    fn follow_moves(&mut self) {
        if self.moved.len() > 0 {
            self.factors.solve(self.moved.entries(), false, &mut self.solved);
            self.moved.clear();
            for at in 0..self.solved.len() {
                let position = self.solved.places[at] as usize;
                self.x[self.basis[position] as usize] -= self.solved.values[position];
                self.suspect(position);
            }
            self.own_work += 3 * self.solved.len();
        }
    }

    /// How far the variable in `position` is over its upper bound, or minus how far under its lower; 0 within its tolerance.
    #[inline(always)]
    fn excess(&self, position: usize) -> f64 {
        let j = self.basis[position] as usize;
        let ([lower, upper], value) = (self.bounds[j], self.x[j]);
        let excess = if value > upper { value - upper } else { (value - lower).min(0.0) };
        if excess != 0.0 && excess.abs() > self.tolerance(j) { excess } else { 0.0 }
    }

    #[inline(always)]
    fn tolerance(&self, j: usize) -> f64 {
        let loose = self.model.tolerances[j];
        if self.is_strict {
            (STRICT[0] * loose).max(STRICT[1] * (1.0 + self.x[j].abs())).min(loose)
        } else {
            loose
        }
    }

    #[inline(always)]
    fn suspect(&mut self, position: usize) {
        if !self.is_suspect[position] && self.excess(position) != 0.0 {
            self.is_suspect[position] = true;
            self.suspects.push(position as u32);
        }
    }

    fn choose_leaving(&mut self) -> Option<usize> {
        let (mut suspects, mut best, mut steepest) = (std::mem::take(&mut self.suspects), None, 0.0);
        self.own_work += 2 * suspects.len();
        suspects.retain(|&position| {
            let (position, square) = (position as usize, self.excess(position as usize).powi(2));
            if square > steepest * self.weights[position] {
                (best, steepest) = (Some(position), square / self.weights[position]);
            }
            self.is_suspect[position] = square > 0.0;
            square > 0.0
        });
        self.suspects = suspects;
        best
    }

    /// Whether a variable that was put far out would lower the objective by going further.
    fn presses_outwards(&self) -> bool {
        self.loose.iter().any(|&j| self.reduced_costs[j as usize].abs() > LARGEST_SHIFT)
    }

    fn reach_further(&mut self) -> bool {
        let may = self.reach < LAST_REACH;
        if may {
            (self.reach, self.is_stale) = (REACH_GROWTH * self.reach, true);
        }
        may
    }

    /// Takes the variable in `position` to its bound, and says whether that may be possible.
    fn pivot_on(&mut self, position: usize) -> bool {
        let (leaving, excess) = (self.basis[position] as usize, self.excess(position));
        self.compute_pivot_row(position);
        let Some((entering, flips)) = self.ratio_test(excess, self.tolerance(leaving)) else {
            let helps = |&j: &u32| self.pivot_row.values[j as usize].abs() > 1e-7;
            if self.loose.iter().any(helps) && self.reach_further() {
                return true;
            }
            // A small excess may be drift, which fresh factors clear.
            self.is_stale = excess.abs() < 1e-5 && self.factors.update_count() > 0;
            self.refuted = (!self.is_stale).then_some(-excess.signum());
            return self.is_stale;
        };
        self.factors.solve(self.model.column(entering), true, &mut self.pivot_column);
        let (pivot, by_row) = (self.pivot_column.values[position], self.pivot_row.values[entering]);
        if (pivot - by_row).abs() > PIVOT_DISAGREEMENT * pivot.abs() {
            self.is_stale = true;
            if self.factors.update_count() > 0 || pivot * by_row <= 0.0 {
                self.weights[position] *= 4.0;
                return true;
            }
        }
        for at in 0..flips {
            let j = self.breakpoints[at].variable as usize;
            let (before, after) = (self.x[j], self.bounds[j][usize::from(self.ways[j] > 0.0)]);
            (self.x[j], self.ways[j]) = (after, -self.ways[j]);
            self.note_move(j, after - before);
        }
        self.follow_moves();
        if self.reduced_costs[entering] * self.ways[entering] < 0.0 {
            self.shift_cost(entering);
        }
        let bound = self.bounds[leaving][usize::from(excess > 0.0)];
        let step = (self.x[leaving] - bound) / pivot;
        self.objective += step * self.reduced_costs[entering];
        self.x[entering] += step;
        self.update_reduced_costs(entering, leaving);
        self.update_basic_variables(position, step);
        self.exchange(position, entering, bound);
        self.suspect(position);
        true
    }

    fn update_reduced_costs(&mut self, entering: usize, leaving: usize) {
        let step = self.reduced_costs[entering] / self.pivot_row.values[entering];
        if step != 0.0 {
            self.pivot_row.entries().for_each(|(j, value)| self.reduced_costs[j] -= step * value);
        }
        (self.reduced_costs[entering], self.reduced_costs[leaving]) = (0.0, -step);
        self.own_work += 100 + self.pivot_row.len();
    }

    /// Moves them as the entering variable takes its `step`, and brings their weights up to date.
    fn update_basic_variables(&mut self, position: usize, step: f64) {
        let pivot = self.pivot_column.values[position];
        let weight: f64 = self.inverse_row.entries().map(|entry| entry.1 * entry.1).sum();
        self.factors.solve(self.inverse_row.entries(), false, &mut self.solved);
        for at in 0..self.pivot_column.len() {
            let other = self.pivot_column.places[at] as usize;
            let value = self.pivot_column.values[other];
            let change = value / pivot * (value / pivot * weight - 2.0 * self.solved.values[other]);
            self.weights[other] = (self.weights[other] + change).max(LEAST_WEIGHT);
            self.x[self.basis[other] as usize] -= step * value;
            self.suspect(other);
        }
        self.weights[position] = (weight / (pivot * pivot)).max(LEAST_WEIGHT);
        self.own_work += 5 * self.pivot_column.len();
    }
}
