//! What a subsolver from outside the crate can read of a reduced model.

use super::ReducedModel;
use crate::problem::Expression;

/// A row of a [`ReducedModel`]: `lower <= lhs <= upper`, where a side that is not there is infinite.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ReducedRow<'a> {
    /// Its terms.
    pub lhs: &'a Expression,
    /// The least that they may come to, with the tolerance.
    pub lower: f64,
    /// The most that they may come to, with the tolerance.
    pub upper: f64,
    /// Whether it may be broken, at a cost that [`ReducedModel::objective_at`] includes.
    pub is_soft: bool,
}

impl ReducedModel<'_> {
    /// Whether a variable must be a whole number.
    ///
    /// # Panics
    /// If there is no such variable.
    pub fn is_whole(&self, variable: usize) -> bool {
        self.columns[variable].is_whole()
    }

    /// The least and the greatest value of each variable. For one that has none, those of the box that is searched.
    pub fn bounds(&self) -> impl ExactSizeIterator<Item = (f64, f64)> {
        self.columns.iter().map(|column| (column.lower, column.upper))
    }

    /// The objective's terms, without the cost of the soft rows.
    pub fn objective(&self) -> &Expression {
        &self.presolved.objective
    }

    /// The rows.
    pub fn rows(&self) -> impl ExactSizeIterator<Item = ReducedRow<'_>> {
        self.presolved.rows.iter().map(|row| ReducedRow {
            lhs: &row.lhs,
            lower: row.lower - row.allowance,
            upper: row.upper + row.allowance,
            is_soft: row.cost.is_some(),
        })
    }

    /// The objective at `x`, with the cost of the soft rows that it breaks.
    ///
    /// # Panics
    /// If `x` is shorter than the list of variables.
    pub fn objective_at(&self, x: &[f64]) -> f64 {
        self.presolved.objective_at(x)
    }
}
