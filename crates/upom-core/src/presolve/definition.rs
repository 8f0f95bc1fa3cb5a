//! A variable as a sum of others.

use super::rounded::Rounded;
use super::row::coefficient;
use crate::problem::Expression;

/// `x[column] = terms + constant`.
#[derive(Clone, Debug)]
pub(super) struct Definition {
    pub column: usize,
    pub terms: Expression,
    /// The share by which rounding may have changed each of the terms.
    pub rounding: f64,
    pub constant: Rounded,
}

impl Definition {
    pub fn constant(column: usize, constant: f64) -> Self {
        Self::affine(column, [], Rounded::stated(constant))
    }

    pub fn affine(
        column: usize,
        terms: impl IntoIterator<Item = (usize, f64)>,
        constant: impl Into<Rounded>,
    ) -> Self {
        Self { column, terms: Expression::new(terms), rounding: 0.0, constant: constant.into() }
    }

    pub fn linear(&self) -> impl Iterator<Item = (usize, Rounded)> {
        self.terms.linear.iter().map(|&(i, value)| (i, coefficient(value, self.rounding)))
    }

    pub fn quadratic(&self) -> impl Iterator<Item = (usize, usize, Rounded)> {
        self.terms.quadratic.iter().map(|&(i, j, value)| (i, j, coefficient(value, self.rounding)))
    }

    pub fn value(&self, x: &[f64]) -> f64 {
        self.terms.sum_at(x).plus(self.constant.value).value()
    }
}
