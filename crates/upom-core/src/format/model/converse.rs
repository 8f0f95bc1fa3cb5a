//! The row that holds exactly when another does not, which CPLEX's `<->` and `<-` need.

use super::Column;
use crate::problem::{Domain, Expression, Relation, Requirement, grain};

/// The opposite of a row with two sides has a product for each pair of its terms.
const MOST_TERMS_TO_SQUARE: usize = 100;
/// Up to this many steps, a number's square is exact with digits to spare.
const LARGEST_TO_SQUARE: f64 = 1e6;
/// A side this close to a whole number of steps is that number.
const WHOLE_WITHIN: f64 = 1e-9;

/// The opposite of `lower <= lhs <= upper`. It exists where `lhs` moves in whole steps, and is in
/// units of one step.
pub(super) fn opposite(
    lhs: &Expression,
    lower: Option<f64>,
    upper: Option<f64>,
    columns: &[Column<'_>],
) -> Result<Requirement, &'static str> {
    let mut lhs = lhs.clone();
    lhs.collect_terms(|_| false);
    if !lhs.quadratic.is_empty() || lhs.variables().any(|i| columns[i].domain == Domain::Continuous) {
        return Err("that needs a linear row of integer variables");
    }
    let step = if lhs.linear.is_empty() { Some(1.0) } else { grain(lhs.coefficients()) };
    let step = step.ok_or("that needs coefficients with a common step")?;
    lhs.linear.iter_mut().for_each(|term| term.1 = (term.1 / step).round());
    let below = lower.map(|side| (side / step - WHOLE_WITHIN).ceil() - 1.0);
    let above = upper.map(|side| (side / step + WHOLE_WITHIN).floor() + 1.0);
    let below = below.filter(|&value| value >= least(&lhs, 1.0, columns));
    let above = above.filter(|&value| value <= -least(&lhs, -1.0, columns));
    match (below, above) {
        (None, None) => Ok(Requirement::new([], Relation::AtLeast, 1.0)),
        (Some(below), None) => Ok(Requirement::new(lhs, Relation::AtMost, below)),
        (None, Some(above)) => Ok(Requirement::new(lhs, Relation::AtLeast, above)),
        (Some(below), Some(above)) => outside(&lhs.linear, below, above.max(below)),
    }
}

/// A lower bound on `sign * lhs`.
fn least(lhs: &Expression, sign: f64, columns: &[Column<'_>]) -> f64 {
    let of_term = |&(index, value): &(usize, f64)| {
        let Column { domain, lower, upper, is_semi, .. } = columns[index];
        let (lower, upper) = if is_semi { (lower.min(0.0), upper.max(0.0)) } else { (lower, upper) };
        let (lower, upper) =
            if domain == Domain::Binary { (0.0, 1.0) } else { (lower.floor(), upper.ceil()) };
        (sign * value * lower).min(sign * value * upper)
    };
    lhs.linear.iter().map(of_term).sum()
}

/// `sum <= below` or `sum >= above`, as `(sum - below) * (sum - above) >= 0`.
fn outside(terms: &[(usize, f64)], below: f64, above: f64) -> Result<Requirement, &'static str> {
    let mut numbers = terms.iter().map(|term| term.1).chain([below, above]);
    if terms.len() > MOST_TERMS_TO_SQUARE || numbers.any(|value| value.abs() > LARGEST_TO_SQUARE) {
        return Err("the equation has too many terms, or numbers too large, to be squared");
    }
    let linear = terms.iter().map(|&(i, value)| (i, -(below + above) * value));
    let products = terms.iter().flat_map(|&(i, a)| terms.iter().map(move |&(j, b)| (i, j, a * b)));
    let lhs = Expression::new(linear).with_products(products);
    Ok(Requirement::new(lhs, Relation::AtLeast, 0.0 - below * above))
}
