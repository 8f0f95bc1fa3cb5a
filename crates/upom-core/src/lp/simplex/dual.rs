//! The dual simplex method, with steepest-edge pricing.

use super::pricing::LEAST_WEIGHT;
use super::{LARGEST_SHIFT, OPTIMALITY, Simplex};
use crate::lp::{Ending, Limit};
use crate::presolve::NONE;
use crate::seed::split_seed;

/// Variables that are put far out go this much further when that is not enough, up to the second number.
const REACH_GROWTH: f64 = 100.0;
const LAST_REACH: f64 = 1e12;
/// A pivot's values by its row and by its column may differ by this share, before the factors are distrusted.
const PIVOT_DISAGREEMENT: f64 = 1e-6;
/// A position is passed over if its weight turns out to be this many times what it was taken for.
const WRONG_WEIGHT: f64 = 4.0;
/// The solves from which unknown weights are estimated.
const PROBES: usize = 6;
/// A strict tolerance is this share of the usual one, but no less than this share of the value.
const STRICT: [f64; 2] = [1e-4, 1e-12];

impl Simplex {
    pub(super) fn dual(&mut self, cutoff: f64, limit: Limit) -> Ending {
        self.take_changed_bounds();
        loop {
            if self.needs_refresh() {
                self.refresh();
            } else if self.is_due_for_sifting() {
                self.price_the_others();
                self.sift();
            }
            if !self.loose.is_empty() {
                self.tidy_loose();
            }
            if self.objective > cutoff && !self.presses_outwards() {
                if self.price_the_others() {
                    continue;
                }
                return Ending::CutOff;
            }
            let Some(position) = self.pricing.choose(&mut self.own_work) else {
                if self.price_the_others() {
                    self.sift();
                    continue;
                }
                if self.review_rows() {
                    self.is_stale = true;
                    continue;
                }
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
        for j in 0..self.x.len() {
            self.costs[j] = if self.is_loose(j) { 0.0 } else { self.ways[j] * self.draw(j) };
        }
        (self.is_stale, self.perturbation) = (true, None);
        self.dual(f64::INFINITY, limit)
    }

    /// Takes an optimum within its bounds, where it only was within their tolerance. A big-M would magnify that.
    pub(super) fn tighten(&mut self, limit: Limit) {
        self.is_strict = true;
        self.take_all_limits();
        let is_within = self.pricing.choose(&mut self.own_work).is_none() && !self.review_rows();
        let ending = if is_within { Ending::Optimal } else { self.dual(f64::INFINITY, limit) };
        (self.is_strict, self.refuted) = (false, None);
        self.take_all_limits();
        if ending == Ending::Infeasible {
            self.dual(f64::INFINITY, limit);
        }
    }

    pub(super) fn refresh(&mut self) {
        if !self.is_stale {
            self.price_the_others();
        }
        let woken = self.choose_dormant_rows();
        self.factor();
        self.compute_reduced_costs();
        self.loose.clear();
        for j in 0..self.x.len() {
            if self.positions[j] == NONE {
                self.place(j);
            }
        }
        if self.perturbation.is_none() {
            self.perturb();
        }
        self.compute_values(1.0);
        if std::mem::take(&mut self.lacks_weights) {
            self.estimate_weights(0..self.basis.len());
        } else if !woken.is_empty() {
            let positions: Vec<usize> = woken.iter().map(|&slack| self.positions[slack] as usize).collect();
            self.estimate_weights(positions.into_iter());
        }
        self.take_all_limits();
        self.own_work += 4 * self.x.len();
        (self.is_stale, self.sifting.is_priced, self.sifting.objective) = (false, true, self.objective);
    }

    /// A weight is the mean square of a solve for random signs.
    fn estimate_weights(&mut self, positions: impl Iterator<Item = usize> + Clone) {
        let mut squares = vec![0.0; self.basis.len()];
        let signs: Vec<u8> = (0..squares.len()).map(|k| split_seed(self.seed, k as u64) as u8).collect();
        for probe in 0..PROBES {
            let signs = signs.iter().map(|bits| f64::from(2 * (bits >> probe & 1)) - 1.0);
            self.factors.solve(signs.enumerate(), false, &mut self.solved);
            positions.clone().for_each(|position| squares[position] += self.solved.values[position].powi(2));
        }
        for position in positions {
            // The row of the inverse times the variable's column is 1.
            let length: f64 =
                self.model.column(self.basis[position] as usize).map(|entry| entry.1.powi(2)).sum();
            self.pricing.edges[position].weight = (squares[position] / PROBES as f64).max(1.0 / length);
        }
        self.own_work += 2 * PROBES * squares.len();
    }

    fn take_changed_bounds(&mut self) {
        self.own_work += 20 + 10 * self.changed.len();
        let has_changed = !self.changed.is_empty();
        while let Some(j) = self.changed.pop().map(|j| j as usize) {
            match self.positions[j] {
                _ if self.is_stale => {}
                NONE => {
                    if !self.is_candidate(j) {
                        self.reduced_costs[j] = self.price(j);
                        self.own_work += self.model.columns.span(j).len();
                    }
                    self.move_to_its_place(j);
                }
                position => self.take_limits(position as usize),
            }
        }
        self.follow_moves();
        if has_changed {
            self.sifting.objective = self.objective;
        }
    }

    /// Places a variable outside the basis, and notes its move.
    pub(super) fn move_to_its_place(&mut self, j: usize) {
        let before = self.x[j];
        self.place(j);
        self.note_move(j, self.x[j] - before);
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
    pub(super) fn follow_moves(&mut self) {
        if self.moved.len() > 0 {
            self.factors.solve(self.moved.entries(), false, &mut self.solved);
            self.moved.clear();
            for (position, fall) in self.solved.entries() {
                let value = &mut self.x[self.basis[position] as usize];
                *value -= fall;
                self.pricing.note(position, *value);
            }
            self.own_work += 3 * self.solved.len();
        }
    }

    fn tolerance(&self, j: usize) -> f64 {
        let loose = self.model.tolerances[j];
        if self.is_strict {
            (STRICT[0] * loose).max(STRICT[1] * (1.0 + self.x[j].abs())).min(loose)
        } else {
            loose
        }
    }

    /// A variable's bounds, widened by its tolerance.
    pub(super) fn limits(&self, j: usize) -> [f64; 2] {
        let ([lower, upper], tolerance) = (self.bounds[j], self.tolerance(j));
        [lower - tolerance, upper + tolerance]
    }

    /// Tells the pricing of the variable in `position`. The slack of a dormant row has no limits there.
    fn take_limits(&mut self, position: usize) {
        let j = self.basis[position] as usize;
        let is_dormant =
            j.checked_sub(self.model.variable_count()).is_some_and(|k| self.dormant.is_dormant[k]);
        self.pricing.edges[position].limits =
            if is_dormant { [f64::NEG_INFINITY, f64::INFINITY] } else { self.limits(j) };
        self.pricing.note(position, self.x[j]);
    }

    fn take_all_limits(&mut self) {
        (0..self.basis.len()).for_each(|position| self.take_limits(position));
        self.own_work += 5 * self.basis.len();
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
        let leaving = self.basis[position] as usize;
        let ([lower, upper], value) = (self.bounds[leaving], self.x[leaving]);
        let excess = value - if value > upper { upper } else { lower };
        self.compute_inverse_row(position);
        let weight = self.inverse_row.entries().map(|entry| entry.1 * entry.1).sum::<f64>().max(LEAST_WEIGHT);
        if WRONG_WEIGHT * self.pricing.edges[position].weight < weight {
            self.pricing.edges[position].weight = weight;
            self.take_limits(position);
            return true;
        }
        self.compute_pivot_row();
        let mut chosen = self.ratio_test(excess, self.tolerance(leaving));
        if chosen.is_none() && self.complete_pivot_row() {
            if self.moved.len() > 0 {
                self.follow_moves();
                return true;
            }
            chosen = self.ratio_test(excess, self.tolerance(leaving));
        }
        let Some((entering, flips)) = chosen else {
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
                self.pricing.edges[position].weight *= 4.0;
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
        self.update_basic_variables(position, step, weight);
        self.exchange(position, entering, bound);
        self.take_limits(position);
        true
    }

    /// Moves them as the entering variable takes its `step`, and brings their weights up to date from that of `position`.
    fn update_basic_variables(&mut self, position: usize, step: f64, weight: f64) {
        let inverse = 1.0 / self.pivot_column.values[position];
        self.factors.solve(self.inverse_row.entries(), false, &mut self.edge_change);
        let (x, basis, changes) = (&mut self.x[..], &self.basis[..], &self.edge_change.values[..]);
        for (other, rate) in self.pivot_column.entries() {
            let (edge, ratio) = (&mut self.pricing.edges[other], rate * inverse);
            let own = edge.weight + ratio * (ratio * weight - 2.0 * changes[other]);
            edge.weight = if own > LEAST_WEIGHT { own } else { LEAST_WEIGHT };
            let value = &mut x[basis[other] as usize];
            *value -= step * rate;
            self.pricing.note(other, *value);
        }
        self.pricing.edges[position].weight = (weight * inverse * inverse).max(LEAST_WEIGHT);
        self.own_work += 4 * self.pivot_column.len();
    }
}
