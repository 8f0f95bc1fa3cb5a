//! Shrinks big-M coefficients as far as leaves a row the same solutions. They would otherwise set
//! the row's scale, and hide a breach by its other terms.

use crate::presolve::reach;
use crate::presolve::rounded::Rounded;
use crate::presolve::row::{Column, Row};

/// The share of what a row may be off by that shrinking may lose to rounding.
const MOST_ERROR: f64 = 0.1;

impl Row {
    /// Shrinks the coefficients of a hard row with one side, and counts them.
    pub fn tighten(&mut self, columns: &[Column]) -> usize {
        let Some((side, _)) =
            self.sides().next().filter(|_| self.cost.is_none() && self.sides().count() == 1)
        else {
            return 0;
        };
        let Rounded { value: excess, error } = -self.least_slack(side, columns).value();
        if !(excess.is_finite() && excess > self.allowance && error <= MOST_ERROR * self.allowance) {
            return 0;
        }
        let (mut moved, mut count) = (Rounded::new(0.0, error), 0);
        // One step back from its worst value already mends the row, and so would a smaller one.
        for (i, value) in self.lhs.linear.iter_mut().filter(|term| term.1.abs() > excess * (1.0 + 1e-9)) {
            if columns[*i].is_whole() {
                let (shrunk, way) = (excess.copysign(*value), (side * *value).signum());
                moved += (Rounded::from(*value) - shrunk) * (way * reach::of_term(way, columns[*i])[1]);
                (*value, count) = (shrunk, count + 1);
            }
        }
        if count > 0 {
            self.set_sides([-1.0, 1.0].map(|side| self.side(side) - moved));
        }
        count
    }
}
