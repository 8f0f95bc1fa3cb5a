//! The reductions that start from a row: redundant, forcing and singleton rows, and doubleton equations.

use super::draft::{Draft, TOLERANCE, times};
use super::postsolve::{Status, Step};

/// An overlap of two ranges that fails by more than this is left for the simplex method to refute.
const CONFLICT: f64 = 1e-7;
/// A doubleton's pivot is at least this share of its other coefficient.
const LEAST_PIVOT: f64 = 0.01;

impl Draft {
    pub fn reduce_rows(&mut self) {
        for k in self.rows.take_waiting().into_iter().map(|k| k as usize) {
            if self.rows.take_up(k) {
                self.reduce_row(k);
            }
        }
    }

    fn reduce_row(&mut self, k: usize) {
        let [lower, upper] = self.rows.ranges[k];
        let [least, most] = self.activity_without(k, [0.0; 2]);
        self.work += 10;
        if least > upper + CONFLICT || most < lower - CONFLICT {
            self.is_infeasible = true;
        } else if self.rows.lengths[k] == 0 || (least >= lower - TOLERANCE && most <= upper + TOLERANCE) {
            self.remove_row(k);
        } else if self.rows.lengths[k] == 1 {
            self.make_bound(k);
        } else if least >= upper - TOLERANCE {
            self.force(k, Status::Upper);
        } else if most <= lower + TOLERANCE {
            self.force(k, Status::Lower);
        } else if self.rows.lengths[k] == 2 && lower == upper {
            self.substitute_doubleton(k);
        }
    }

    fn make_bound(&mut self, k: usize) {
        let Some((j, value)) = self.row(k).next() else { return };
        self.transfer(k, (self.slack(k), -1.0), (j, value), times(1.0 / value, self.rows.ranges[k]));
        self.remove_row(k);
    }

    /// The row can only just reach this side, so it fixes all its variables.
    fn force(&mut self, k: usize, status: Status) {
        let terms: Vec<_> = self.row(k).collect();
        let row = self.postsolve.keep(terms.iter().copied());
        self.postsolve.steps.push(Step::Force { row: k, status, terms: row });
        self.remove_row(k);
        terms.into_iter().for_each(|(j, value)| self.fix(j, status.times(-value)));
    }

    fn substitute_doubleton(&mut self, k: usize) {
        let (Some(first), Some(second)) = (self.row(k).next(), self.row(k).nth(1)) else { return };
        let rank = |(j, value): (usize, f64), other: f64| {
            (value.abs() < LEAST_PIVOT * other.abs(), self.columns.lengths[j])
        };
        let (gone, kept) =
            if rank(first, second.1) <= rank(second, first.1) { (first, second) } else { (second, first) };
        let rest = times(-gone.1, self.columns.ranges[gone.0]).map(|end| end + self.rows.ranges[k][0]);
        self.transfer(k, gone, kept, times(1.0 / kept.1, rest));
        self.substitute(k, Status::Fixed, gone);
    }

    /// Gives the `kept` variable of row `k` the `range` that the bounds of the other leave it.
    fn transfer(&mut self, k: usize, gone: (usize, f64), kept: (usize, f64), range: [f64; 2]) {
        let (bounds, is_taken) = self.overlap(self.columns.ranges[kept.0], range);
        if is_taken != [false; 2] {
            self.postsolve.steps.push(Step::Transfer { row: k, gone, kept, is_taken });
            self.set_bounds(kept.0, bounds);
        }
    }

    /// The overlap of two ranges, and which of its ends are the `other`'s.
    pub fn overlap(&mut self, own: [f64; 2], other: [f64; 2]) -> ([f64; 2], [bool; 2]) {
        let is_taken = [other[0] > own[0] + TOLERANCE, other[1] < own[1] - TOLERANCE];
        let [lower, upper] = [0, 1].map(|end| if is_taken[end] { other[end] } else { own[end] });
        self.is_infeasible |= lower > upper + CONFLICT;
        let only = if is_taken[0] { upper } else { lower };
        (if upper - lower > TOLERANCE { [lower, upper] } else { [only; 2] }, is_taken)
    }
}
