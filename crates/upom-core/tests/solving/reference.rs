//! What a formulation means, worked out with none of the solver's code.

use upom_core::problem::{
    Condition, Domain, Expression, Formulation, Function, Penalty, Relation, Requirement,
};

const TOLERANCE: f64 = 1e-6;

pub fn value(expression: &Expression, x: &[f64]) -> f64 {
    let linear: f64 = expression.linear.iter().map(|&(i, value)| value * x[i]).sum();
    linear + expression.quadratic.iter().map(|&(i, j, value)| value * x[i] * x[j]).sum::<f64>()
}

/// By how much `x` breaks the row; 0 within the tolerance.
fn breach(row: &Requirement, x: &[f64]) -> f64 {
    let over = value(&row.lhs, x) - row.rhs;
    let breach = match row.relation {
        Relation::AtMost => over,
        Relation::AtLeast => -over,
        Relation::Equal => over.abs(),
    };
    let coefficients =
        row.lhs.linear.iter().map(|term| term.1).chain(row.lhs.quadratic.iter().map(|term| term.2));
    let largest = coefficients.map(f64::abs).reduce(f64::max).unwrap_or(1.0);
    if breach > TOLERANCE * largest.min(1.0) { breach } else { 0.0 }
}

/// What the constraint costs at `x`, or `None` if it rules `x` out.
fn cost(condition: &Condition, x: &[f64]) -> Option<f64> {
    let holds = match condition {
        Condition::Hard(row) => breach(row, x) == 0.0,
        Condition::Soft { requirement, weight, penalty } => {
            return Some(
                weight * breach(requirement, x).powi(if *penalty == Penalty::Linear { 1 } else { 2 }),
            );
        }
        Condition::Indicator { variable, value, requirement } => {
            (x[*variable] == 1.0) != *value || breach(requirement, x) == 0.0
        }
        Condition::Sos1(members) => members.iter().filter(|&&i| x[i].abs() > TOLERANCE).count() <= 1,
        Condition::Defined { result, function, operands, constant } => {
            let values = operands.iter().map(|&i| x[i]).chain(*constant);
            (x[*result] - apply(*function, values)).abs() <= TOLERANCE
        }
        other => panic!("{other:?} has no reference"),
    };
    holds.then_some(0.0)
}

pub fn apply(function: Function, mut values: impl Iterator<Item = f64>) -> f64 {
    match function {
        Function::And => values.all(|value| value == 1.0).into(),
        Function::Or => values.any(|value| value == 1.0).into(),
        Function::Max => values.reduce(f64::max).unwrap(),
        Function::Min => values.reduce(f64::min).unwrap(),
        _ => values.next().unwrap().abs(),
    }
}

/// The objective at `x`, or `None` if `x` is not feasible.
pub fn objective(model: &Formulation, x: &[f64]) -> Option<f64> {
    let allowed = model.variables().iter().zip(x).all(|(variable, &value)| {
        let of_its_type = match variable.domain {
            Domain::Continuous => true,
            Domain::Spin => value.abs() == 1.0,
            _ => value == value.round(),
        };
        of_its_type && (variable.lower - TOLERANCE..=variable.upper + TOLERANCE).contains(&value)
    });
    let costs: f64 = model.constraints().iter().map(|row| cost(&row.condition, x)).sum::<Option<f64>>()?;
    allowed.then(|| value(model.objective(), x) + model.sense().sign() * costs + model.constant())
}

/// The best objective over every combination of `values`, after `complete` has set the other variables.
pub fn optimum(model: &Formulation, values: &[Vec<f64>], complete: impl Fn(&mut [f64])) -> Option<f64> {
    let (sign, mut x) = (model.sense().sign(), vec![0.0; model.variables().len()]);
    let at = |mut code: usize| {
        for (value, choices) in x.iter_mut().zip(values) {
            (*value, code) = (choices[code % choices.len()], code / choices.len());
        }
        complete(&mut x);
        objective(model, &x)
    };
    (0..values.iter().map(Vec::len).product()).filter_map(at).min_by(|a, b| (sign * a).total_cmp(&(sign * b)))
}
