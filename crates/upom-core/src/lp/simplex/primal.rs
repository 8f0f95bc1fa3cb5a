//! The reduced-gradient method, which on a linear objective is the primal simplex method.
//!
//! The loose variables move together by conjugate gradients, and the basic ones follow. A quadratic objective that is
//! not convex ends at a local minimum.

use super::Simplex;
use crate::lp::{Ending, Limit};
use crate::presolve::NONE;
use crate::seed::split_seed;

/// The reduced cost, over the largest basic cost, under which a point counts as optimal: for a search, and for an answer.
pub(super) const ROUGH: f64 = 1e-6;
pub(super) const FINE: f64 = 1e-12;
/// Under this magnification the values are right to their last digits, as a row with huge terms needs in order to hold.
const LAST_DIGITS: f64 = (1_u64 << 32) as f64;
/// A variable is let go from its bound once the loose ones are within this share of its reduced cost.
const SETTLED: f64 = 0.2;
const SMALLEST_PIVOT: f64 = 1e-9;
/// After so many steps of no length, variables are let go at random, which ends a cycle.
const MOST_STALLS: u64 = 20;

/// What ends a step.
enum Blocking {
    Minimum,
    /// The bound of a loose variable, or of a basic one.
    Bound(usize, f64),
}

impl Simplex {
    /// Descends from a point that keeps the rows.
    pub(super) fn primal(&mut self, precision: f64, limit: Limit) -> Ending {
        let (mut direction, mut last_square, mut stalls) = (Vec::<(usize, f64)>::new(), 0.0, 0);
        let (mut is_refined, mut is_priced, mut largest) = (false, false, 1.0);
        self.wake_all_rows();
        (self.sifting.candidates, self.perturbation) = (None, None);
        let ending = loop {
            if self.needs_refresh() {
                self.factor();
                (self.is_stale, is_priced) = (false, false);
            }
            if !std::mem::replace(&mut is_priced, !self.is_curved) {
                self.take_gradient();
                self.compute_reduced_costs();
                largest = self.basis.iter().fold(1.0, |most, &j| self.costs[j as usize].abs().max(most));
            }
            self.tidy_loose();
            self.own_work += self.x.len() / 2;
            let Some(moving) = self.choose_moving(precision * largest, stalls) else {
                if std::mem::replace(&mut is_refined, true) {
                    break Ending::Optimal;
                }
                self.is_stale = precision == FINE && self.factors.update_count() > 0;
                is_priced = false;
                continue;
            };
            if self.is_over(limit) {
                break Ending::Unfinished;
            }
            let square: f64 = moving.iter().map(|&j| self.reduced_costs[j].powi(2)).sum();
            let is_same = direction.iter().map(|entry| entry.0).eq(moving.iter().copied());
            let kept = |at: usize| if is_same { square / last_square * direction[at].1 } else { 0.0 };
            direction =
                moving.iter().enumerate().map(|(at, &j)| (j, kept(at) - self.reduced_costs[j])).collect();
            last_square = square;
            let Some((step, blocking)) = self.line_search(&direction) else { break Ending::Unbounded };
            stalls = if step > 0.0 { 0 } else { stalls + 1 };
            self.advance(&direction, step);
            if let Blocking::Bound(j, bound) = blocking {
                self.stop_at(j, bound, &moving);
                direction.clear();
            }
        };
        self.compute_values(LAST_DIGITS);
        let halfway = self.costs.iter().zip(&self.given_costs).map(|(slope, cost)| 0.5 * (slope + cost));
        self.objective = halfway.zip(&self.x).map(|(slope, value)| slope * value).sum();
        self.is_stale = true;
        ending
    }

    /// Makes the objective's slopes the costs.
    fn take_gradient(&mut self) {
        self.costs.clone_from(&self.given_costs);
        if self.is_curved {
            for j in 0..self.model.variable_count() {
                self.costs[j] += self.model.curvature.dot(j, &self.x) / self.cost_unit;
            }
        }
        self.own_work += self.model.curvature.non_zeros() + 4 * self.x.len();
    }

    /// The loose variables, and the best other one if those have settled. `None` at an optimum.
    fn choose_moving(&self, tolerance: f64, stalls: u64) -> Option<Vec<usize>> {
        let mut moving: Vec<usize> = self.loose.iter().map(|&j| j as usize).collect();
        let steepest = moving.iter().fold(0.0, |most, &j| self.reduced_costs[j].abs().max(most));
        let gain = |j: usize| -self.ways[j] * self.reduced_costs[j];
        let rank =
            |j: usize| if stalls > MOST_STALLS { split_seed(stalls, j as u64) as f64 } else { gain(j) };
        let held = (0..self.x.len()).filter(|&j| gain(j) > tolerance && !self.is_loose(j));
        match held.max_by(|&a, &b| rank(a).total_cmp(&rank(b))) {
            Some(j) if steepest <= tolerance.max(SETTLED * gain(j)) => moving.push(j),
            None if steepest <= tolerance => return None,
            _ => {}
        }
        Some(moving)
    }

    /// The step along `direction` to the minimum or to a bound. It leaves in `solved` how the basic variables fall.
    fn line_search(&mut self, direction: &[(usize, f64)]) -> Option<(f64, Blocking)> {
        for &(j, rate) in direction {
            self.model.column(j).for_each(|(k, value)| self.moved.add(k, rate * value));
        }
        // The solve drops tiny entries, so it is made at a length of 1.
        let length = direction.iter().fold(0.0, |most, entry| entry.1.abs().max(most));
        self.factors.solve(
            self.moved.entries().map(|(k, value)| (k, value / length)),
            false,
            &mut self.solved,
        );
        self.moved.clear();
        let basic = self.solved.entries().map(|(position, fall)| (self.basis[position] as usize, -fall));
        let rates = direction.iter().map(|&(j, rate)| (j, rate / length)).chain(basic);
        let slope: f64 = direction.iter().map(|&(j, rate)| self.reduced_costs[j] * rate / length).sum();
        let mut curvature = 0.0;
        if self.is_curved {
            self.pivot_row.clear();
            rates.clone().for_each(|(j, rate)| self.pivot_row.add(j, rate));
            for (j, rate) in rates.clone().filter(|entry| entry.0 < self.model.variable_count()) {
                curvature += rate * self.model.curvature.dot(j, &self.pivot_row.values) / self.cost_unit;
            }
        }
        let to_minimum = if curvature > 0.0 { (-slope / curvature).max(0.0) } else { f64::INFINITY };
        let bound = |(j, rate): (usize, f64)| self.bounds[j][usize::from(rate > 0.0)];
        let room = |(j, rate): (usize, f64)| ((bound((j, rate)) - self.x[j]) / rate).max(0.0);
        let rates = rates.filter(|entry| entry.1.abs() > SMALLEST_PIVOT);
        let with_play =
            |entry: (usize, f64)| room(entry) + 1e-3 * self.model.tolerances[entry.0] / entry.1.abs();
        let furthest = rates.clone().map(with_play).fold(to_minimum, f64::min);
        let blocking =
            rates.filter(|&entry| room(entry) <= furthest).max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let (step, blocking) = match blocking {
            Some(entry) => (room(entry), Blocking::Bound(entry.0, bound(entry))),
            None => (to_minimum, Blocking::Minimum),
        };
        self.solved.places.iter().for_each(|&position| self.solved.values[position as usize] *= length);
        self.own_work += 200 + 10 * (self.solved.len() + direction.len()) + self.model.curvature.non_zeros();
        step.is_finite().then_some((step / length, blocking))
    }

    fn advance(&mut self, direction: &[(usize, f64)], step: f64) {
        direction.iter().for_each(|&(j, rate)| self.leave_at(j, self.x[j] + step * rate));
        self.solved
            .entries()
            .for_each(|(position, fall)| self.x[self.basis[position] as usize] -= step * fall);
    }

    /// Holds variable `j` at its `bound`. If it is basic, one of the `moving` ones takes its place.
    fn stop_at(&mut self, j: usize, bound: f64, moving: &[usize]) {
        if self.positions[j] == NONE {
            return self.leave_at(j, bound);
        }
        let position = self.positions[j] as usize;
        self.compute_inverse_row(position);
        self.compute_pivot_row();
        let size = |j: usize| self.pivot_row.values[j].abs();
        if let Some(entering) = moving.iter().copied().max_by(|&a, &b| size(a).total_cmp(&size(b))) {
            self.factors.solve(self.model.column(entering), true, &mut self.pivot_column);
            self.is_stale |= self.pivot_column.values[position].abs() < 1e-5;
            self.update_reduced_costs(entering, j);
            self.exchange(position, entering, bound);
        }
    }
}
