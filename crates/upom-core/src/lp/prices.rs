//! Postsolves the multipliers. It reads the user's own constraints, and so holds whichever reductions were made.
//!
//! At the prices of the rows that were searched, each variable has a reduced cost. The removed rows that are tight get the
//! prices under which those come nearest to the conditions of an optimum: the duals of the cheapest direction that they allow.

use super::direction::cheapest_direction;
use super::exact::Signed;
use crate::problem::{Condition, Expression, Formulation, Penalty, Requirement, Variable};
use crate::stop::Stop;

/// Two sums that differ by this share of their terms are equal: for a row or a bound to be tight, and for costs to cancel.
const SAME: f64 = 1e-9;

/// For each constraint, the rate at which the objective changes with its right side at the solution `x`. Those that are
/// `known` stay as they are.
pub(crate) fn complete_prices(
    formulation: &Formulation,
    x: &[f64],
    known: &[Option<f64>],
    stop: &Stop,
) -> Vec<f64> {
    let sign = formulation.sense().sign();
    let mut prices: Vec<f64> = known.iter().map(|price| price.unwrap_or(0.0)).collect();
    let mut tight = Vec::new();
    for (k, constraint) in formulation.constraints().iter().enumerate().filter(|pair| known[pair.0].is_none())
    {
        match &constraint.condition {
            Condition::Indicator { variable, value, .. } if x[*variable] != f64::from(*value) => {}
            Condition::Hard(row) | Condition::Indicator { requirement: row, .. } if is_tight(row, x) => {
                tight.push((k, row));
            }
            Condition::Soft { requirement, weight, penalty } if !is_tight_or_kept(requirement, x) => {
                let excess = requirement.lhs.value(x) - requirement.rhs;
                let slope = if *penalty == Penalty::Linear { excess.signum() } else { 2.0 * excess };
                prices[k] = -sign * weight * slope;
            }
            _ => {}
        }
    }
    if tight.is_empty() {
        return prices;
    }
    let rows: Vec<Signed> = tight.iter().map(|&(_, row)| tangent(row, x)).collect();
    let mut may_go = vec![[false; 2]; x.len()];
    for &(i, _) in rows.iter().flat_map(|row| &row.terms) {
        may_go[i] = ways_open(&formulation.variables()[i], x[i]);
    }
    // Where a bound only repeats an equation, as when a reader has fixed the variable, the price is the equation's.
    for row in rows.iter().filter(|row| row.may_be == [false; 2] && row.terms.len() == 1) {
        may_go[row.terms[0].0] = [true; 2];
    }
    let (engine, _) = cheapest_direction(&rows, &may_go, reduced_costs(formulation, x, &prices), stop);
    tight.iter().zip(engine.multipliers()).for_each(|(&(k, _), multiplier)| prices[k] = -sign * multiplier);
    prices
}

/// What each variable costs in the minimised objective at `x`, less what the rows pay for it.
fn reduced_costs(formulation: &Formulation, x: &[f64], prices: &[f64]) -> Vec<f64> {
    let rows = formulation.constraints().iter().zip(prices).filter(|pair| *pair.1 != 0.0);
    let rows = rows.filter_map(|(row, price)| Some((&row.condition.requirement()?.lhs, -price)));
    let mut sums = vec![(0.0, 0.0); x.len()];
    for (expression, weight) in rows.chain([(formulation.objective(), 1.0)]) {
        for (i, slope) in slopes(expression, x) {
            let (sum, magnitude) = &mut sums[i];
            *sum += weight * slope;
            *magnitude += (weight * slope).abs();
        }
    }
    let cost = |(sum, magnitude): (f64, f64)| if sum.abs() > SAME * magnitude { sum } else { 0.0 };
    sums.into_iter().map(|sum| formulation.sense().sign() * cost(sum)).collect()
}

/// The terms of the gradient at `x`. A variable may have several.
fn slopes(expression: &Expression, x: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    let products =
        expression.quadratic.iter().flat_map(|&(i, j, value)| [(i, value * x[j]), (j, value * x[i])]);
    expression.linear.iter().copied().chain(products)
}

/// What a tight row asks of a direction from `x`.
fn tangent(row: &Requirement, x: &[f64]) -> Signed {
    let mut gradient = Expression::new(slopes(&row.lhs, x));
    gradient.collect_terms(|_| false);
    Signed::comparing(gradient.linear, row.relation)
}

fn is_tight(row: &Requirement, x: &[f64]) -> bool {
    row.relation.slack(row.lhs.value(x), row.rhs) <= SAME * magnitude(row, x)
}

fn is_tight_or_kept(row: &Requirement, x: &[f64]) -> bool {
    row.relation.slack(row.lhs.value(x), row.rhs) >= -SAME * magnitude(row, x)
}

fn magnitude(row: &Requirement, x: &[f64]) -> f64 {
    row.lhs.terms_at(x).map(f64::abs).sum::<f64>() + row.rhs.abs()
}

/// Whether a variable may fall from `value`, and rise.
fn ways_open(variable: &Variable, value: f64) -> [bool; 2] {
    let is_off = value.abs() < 0.5 * variable.threshold.abs();
    let [lower, upper] = variable.stated_bounds();
    [value - lower, upper - value].map(|room| !is_off && room > SAME * value.abs())
}
