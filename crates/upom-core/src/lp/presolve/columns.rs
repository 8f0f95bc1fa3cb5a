//! The reductions that start from a variable: fixed and dominated ones, slacks, and those that need no bounds.

use super::draft::{Draft, TOLERANCE, times};
use super::postsolve::{Status, Step};

/// A pivot is at least this share of the largest entry in its column.
const LEAST_PIVOT: f64 = 0.01;
/// A substitution may add this many entries more than it removes, and writes no more than the second number.
const MOST_FILL: usize = 4;
const MOST_WRITTEN: usize = 400;

impl Draft {
    pub fn reduce_columns(&mut self) {
        let mut waiting = self.columns.take_waiting();
        // The short ones fill in least.
        waiting.sort_by_key(|&j| self.columns.lengths[j as usize]);
        for j in waiting.into_iter().map(|j| j as usize) {
            if self.columns.take_up(j) {
                self.reduce_column(j);
            }
        }
    }

    /// Has every variable looked at again, since the bounds of its neighbours may have changed.
    pub fn review_columns(&mut self) {
        (0..self.costs.len()).for_each(|j| self.columns.note(j));
    }

    fn reduce_column(&mut self, j: usize) {
        let [lower, upper] = self.columns.ranges[j];
        if lower >= upper {
            return self.fix(j, Status::Fixed);
        }
        self.work += 20 + 12 * self.columns.lengths[j] as usize;
        // Whether a row minds its falling and its rising, and the range that the rows keep it in.
        let (mut is_locked, mut implied) = ([false; 2], [f64::NEG_INFINITY, f64::INFINITY]);
        for (k, value) in self.column(j) {
            let [least, most] = self.activity_without(k, times(value, [lower, upper]));
            let sides = self.rows.ranges[k];
            let range = times(1.0 / value, [sides[0] - most, sides[1] - least]);
            implied = [implied[0].max(range[0]), implied[1].min(range[1])];
            let is_there = times(value, sides).map(f64::is_finite);
            is_locked = [is_locked[0] | is_there[0], is_locked[1] | is_there[1]];
        }
        if !is_locked[0] && self.costs[j] >= 0.0 && lower.is_finite() {
            self.fix(j, Status::Lower);
        } else if !is_locked[1] && self.costs[j] <= 0.0 && upper.is_finite() {
            self.fix(j, Status::Upper);
        } else if implied[0] >= lower - TOLERANCE && implied[1] <= upper + TOLERANCE {
            self.substitute_free(j);
        } else if self.columns.lengths[j] == 1 {
            self.make_slack(j);
        }
    }

    /// Solves an equation for a variable that the rows keep within its bounds. If it has but one row, its cost
    /// says at which side that stands.
    fn substitute_free(&mut self, j: usize) {
        let length = self.columns.lengths[j] as usize;
        let largest = self.column(j).fold(0.0, |most, entry| entry.1.abs().max(most));
        let held_side = |k: usize, value: f64| match self.rows.ranges[k] {
            [lower, upper] if lower == upper => Some(Status::Fixed),
            _ if length > 1 => None,
            [lower, _] if self.costs[j] * value >= 0.0 && lower.is_finite() => Some(Status::Lower),
            [_, upper] if self.costs[j] * value <= 0.0 && upper.is_finite() => Some(Status::Upper),
            _ => None,
        };
        let pivots = self.column(j).filter(|entry| entry.1.abs() >= LEAST_PIVOT * largest);
        let pivots = pivots.filter_map(|(k, value)| Some((k, held_side(k, value)?, value)));
        let Some((k, status, pivot)) = pivots.min_by_key(|pivot| self.rows.lengths[pivot.0]) else { return };
        if length == 1 || self.fills_little(k, j) {
            self.substitute(k, status, (j, pivot));
        }
    }

    fn fills_little(&mut self, k: usize, j: usize) -> bool {
        let (width, height) = (self.rows.lengths[k] as usize, self.columns.lengths[j] as usize);
        let (written, allowed) = ((width - 1) * (height - 1), width + height - 1 + MOST_FILL);
        if written <= allowed || written > MOST_WRITTEN {
            return written <= allowed;
        }
        self.tidy_row(k);
        let rows: Vec<usize> = self.column(j).map(|entry| entry.0).filter(|&other| other != k).collect();
        let terms: Vec<usize> = self.row(k).map(|entry| entry.0).filter(|&i| i != j).collect();
        let places = rows.iter().flat_map(|&row| terms.iter().map(move |&i| (row, i)));
        places.filter(|&(row, i)| self.find(row, i).is_none()).nth(allowed).is_none()
    }

    /// A variable that costs nothing and stands in one equation alone becomes that row's slack.
    fn make_slack(&mut self, j: usize) {
        let Some((k, value)) = self.column(j).next() else { return };
        let [side, upper] = self.rows.ranges[k];
        if side == upper && self.costs[j] == 0.0 {
            self.postsolve.steps.push(Step::Slack { row: k, variable: j, value });
            self.rows.ranges[k] = times(-value, self.columns.ranges[j]).map(|end| end + side);
            self.remove_column(j);
        }
    }
}
