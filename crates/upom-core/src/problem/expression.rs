//! A sum of linear and quadratic terms.

use super::validate::{check_index, check_number};
use super::{Domain, Sum, Variable};
use crate::error::Result;

/// A sum of terms `value * x_i` and `value * x_i * x_j`.
///
/// In a [`Formulation`](crate::problem::Formulation) the terms are sorted, each stands once with `i <= j`,
/// and none is zero. The square of a binary variable is the variable itself.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Expression {
    /// Pairs of variable and coefficient.
    pub linear: Vec<(usize, f64)>,
    /// Two variables and the coefficient of their product.
    pub quadratic: Vec<(usize, usize, f64)>,
}

impl Expression {
    /// The sum of `terms`, which are pairs of variable and coefficient.
    pub fn new(terms: impl IntoIterator<Item = (usize, f64)>) -> Self {
        Self { linear: terms.into_iter().collect(), quadratic: Vec::new() }
    }

    /// The same sum, plus `value * x_i * x_j` for each `(i, j, value)`.
    pub fn with_products(mut self, products: impl IntoIterator<Item = (usize, usize, f64)>) -> Self {
        self.quadratic.extend(products);
        self
    }

    /// The sum at `x`.
    ///
    /// # Panics
    /// If `x` lacks one of its variables.
    pub fn value(&self, x: &[f64]) -> f64 {
        self.sum_at(x).value()
    }

    pub(crate) fn sum_at(&self, x: &[f64]) -> Sum {
        let linear =
            self.linear.iter().fold(Sum::default(), |sum, &(i, value)| sum.plus_product(value, x[i]));
        self.quadratic.iter().fold(linear, |sum, &(i, j, value)| sum.plus_triple(value, x[i], x[j]))
    }

    pub(crate) fn terms_at(&self, x: &[f64]) -> impl Iterator<Item = f64> {
        let products = self.quadratic.iter().map(|&(i, j, value)| value * x[i] * x[j]);
        self.linear.iter().map(|&(i, value)| value * x[i]).chain(products)
    }

    pub(crate) fn coefficients(&self) -> impl Iterator<Item = f64> + Clone {
        self.linear.iter().map(|term| term.1).chain(self.quadratic.iter().map(|term| term.2))
    }

    pub(crate) fn coefficients_mut(&mut self) -> impl Iterator<Item = &mut f64> {
        self.linear
            .iter_mut()
            .map(|term| &mut term.1)
            .chain(self.quadratic.iter_mut().map(|term| &mut term.2))
    }

    /// The linear coefficient of `variable`, once the terms are sorted.
    pub(crate) fn coefficient(&self, variable: usize) -> f64 {
        self.linear.binary_search_by_key(&variable, |term| term.0).map_or(0.0, |at| self.linear[at].1)
    }

    /// Every variable, once for each time that it stands in a term.
    pub(crate) fn variables(&self) -> impl Iterator<Item = usize> + Clone {
        self.linear.iter().map(|term| term.0).chain(self.quadratic.iter().flat_map(|term| [term.0, term.1]))
    }

    /// Sorts the terms, adds up repeated ones and drops zeros. `is_bit` tells whose square is itself.
    pub(crate) fn collect_terms(&mut self, is_bit: impl Fn(usize) -> bool) {
        let Self { linear, quadratic } = self;
        quadratic.retain_mut(|(i, j, value)| {
            (*i, *j) = (*i.min(j), *i.max(j));
            let folds = i == j && is_bit(*i);
            if folds {
                linear.push((*i, *value));
            }
            !folds
        });
        collect_linear(linear);
        collect_products(quadratic);
    }

    pub(super) fn tidy(&mut self, variables: &[Variable]) -> Result<()> {
        self.variables().try_for_each(|index| check_index(index, variables.len()))?;
        self.collect_terms(|index| variables[index].domain == Domain::Binary);
        self.linear.shrink_to_fit();
        self.quadratic.shrink_to_fit();
        self.coefficients().try_for_each(check_number)
    }
}

impl<T: IntoIterator<Item = (usize, f64)>> From<T> for Expression {
    fn from(terms: T) -> Self {
        Self::new(terms)
    }
}

/// Sorts the terms, adds up repeated ones and drops zeros.
pub(super) fn collect_linear(terms: &mut Vec<(usize, f64)>) {
    terms.sort_by_key(|term| term.0);
    terms.dedup_by(|next, kept| merge(next.0 == kept.0, next.1, &mut kept.1));
    terms.retain(|term| term.1 != 0.0);
}

/// The same for products, each of which has its lower index first.
pub(super) fn collect_products(terms: &mut Vec<(usize, usize, f64)>) {
    terms.sort_by_key(|&(i, j, _)| (i, j));
    terms.dedup_by(|next, kept| merge((next.0, next.1) == (kept.0, kept.1), next.2, &mut kept.2));
    terms.retain(|term| term.2 != 0.0);
}

fn merge(same_term: bool, value: f64, total: &mut f64) -> bool {
    if same_term {
        *total += value;
    }
    same_term
}
