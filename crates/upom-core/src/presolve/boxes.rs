//! Gives a variable with no bound a box to be searched in. No proof may rest on one.

use super::Presolved;
use super::row::{Column, LARGEST_WHOLE, Row};

/// A first box is this many times what the rows could ask of all open variables together, and at least the second.
const MARGIN: f64 = 2.0;
const LEAST_RADIUS: f64 = 16.0;

/// How far a box reaches beyond zero, or beyond a variable's one bound, after it has grown by the factor `growth`.
pub(super) fn radius<'a>(columns: &[Column], rows: impl Iterator<Item = &'a Row>, growth: f64) -> f64 {
    let mut needs = vec![0.0_f64; columns.len()];
    for row in rows {
        let bounded = row.lhs.linear.iter().filter(|term| columns[term.0].is_bounded());
        let largest = bounded.fold(0.0, |most, &(i, value)| (value.abs() * columns[i].extent()).max(most));
        let size = row.sides().fold(largest, |most, side| side.1.abs().max(most));
        for &(i, value) in row.lhs.linear.iter().filter(|term| !columns[term.0].is_bounded()) {
            needs[i] = needs[i].max(size / value.abs());
        }
    }
    // Many variables seldom all add up, and too wide a box makes a poor big-M.
    let most = needs.iter().copied().fold(0.0, f64::max);
    let radius = (MARGIN * needs.iter().sum::<f64>().min(50.0 * most)).max(LEAST_RADIUS);
    (growth * radius).ceil().min(0.25 * LARGEST_WHOLE)
}

impl Presolved {
    /// Whether `x` suggests that the boxes are too small: it is outside one, or at the edge of one that no LP can pass.
    pub fn is_cramped(&self, x: &[f64]) -> bool {
        let is_cramped = |((&value, column), range): ((&f64, &Column), &[f64; 2])| {
            let at_edge = |end: f64| value == end && column.is_decision();
            let is_outside = value < column.lower - 1.0 || value > column.upper + 1.0;
            is_outside
                || (range[0].is_infinite() && at_edge(column.lower))
                || (range[1].is_infinite() && at_edge(column.upper))
        };
        self.radius.is_some_and(|radius| match self.is_confined {
            true => self.postsolve.restore(x).iter().any(|value| value.abs() >= radius),
            false => x.iter().zip(&self.columns).zip(&self.ranges).any(is_cramped),
        })
    }
}

impl Column {
    pub(super) fn boxed(self, radius: f64) -> Self {
        let lower = if self.lower.is_finite() { self.lower } else { self.upper.min(0.0) - radius };
        Self {
            lower,
            upper: if self.upper.is_finite() { self.upper } else { lower.max(0.0) + radius },
            ..self
        }
    }
}
