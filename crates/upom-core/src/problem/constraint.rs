//! The constraints of a formulation: hard, soft and logical.

use serde::{Deserialize, Serialize};

use super::validate::{check_index, check_number};
use super::{Domain, Expression, Relation, Variable};
use crate::error::{Error, Result};

/// `lhs <= rhs`, or the same with `>=` or `=`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Requirement {
    /// The left side, the paper's `F(x)`.
    pub lhs: Expression,
    /// How the sides relate.
    pub relation: Relation,
    /// The right side, the paper's `B`.
    pub rhs: f64,
}

impl Requirement {
    /// `lhs` is an [`Expression`], or pairs of variable and coefficient.
    pub fn new(lhs: impl Into<Expression>, relation: Relation, rhs: f64) -> Self {
        Self { lhs: lhs.into(), relation, rhs }
    }
}

/// How the cost of a soft row grows with the amount by which it is broken, as in dimod.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Penalty {
    /// The weight times the amount.
    Linear,
    /// The weight times the amount's square.
    Quadratic,
}

/// A function that gives one variable its value from others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Function {
    /// 1 if every binary operand is.
    And,
    /// 1 if any binary operand is.
    Or,
    /// The greatest operand.
    Max,
    /// The least operand.
    Min,
    /// The magnitude of the one operand.
    Abs,
}

/// What a constraint asks for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Condition {
    /// A row that must hold.
    Hard(Requirement),
    /// A row that may be broken at a cost, which worsens the objective in either sense.
    Soft {
        /// The row.
        requirement: Requirement,
        /// The cost of breaking it by 1. It is positive.
        weight: f64,
        /// How the cost grows.
        penalty: Penalty,
    },
    /// A row that must hold when a binary variable has a given value.
    Indicator {
        /// The binary variable.
        variable: usize,
        /// The value that turns the row on.
        value: bool,
        /// The row.
        requirement: Requirement,
    },
    /// At most one of these variables is not zero.
    Sos1(Vec<usize>),
    /// At most two of these variables are not zero, and those are neighbours in this order.
    Sos2(Vec<usize>),
    /// `result = function(operands)`.
    Defined {
        /// The variable that takes the function's value.
        result: usize,
        /// The function.
        function: Function,
        /// The variables that it is taken of.
        operands: Vec<usize>,
        /// One more operand of [`Function::Max`] or [`Function::Min`].
        constant: Option<f64>,
    },
}

/// A named condition.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Constraint {
    /// Its name. An empty one becomes `c0`, `c1` and so on, by position.
    pub name: String,
    /// What it asks for.
    pub condition: Condition,
    /// The line of its file that states it, for messages.
    pub line: Option<usize>,
}

impl Constraint {
    /// A constraint that comes from no file.
    pub fn new(name: impl Into<String>, condition: Condition) -> Self {
        Self { name: name.into(), condition, line: None }
    }
}

impl Condition {
    /// The row of a hard, soft or indicator constraint.
    pub fn requirement(&self) -> Option<&Requirement> {
        match self {
            Self::Hard(requirement)
            | Self::Soft { requirement, .. }
            | Self::Indicator { requirement, .. } => Some(requirement),
            Self::Sos1(_) | Self::Sos2(_) | Self::Defined { .. } => None,
        }
    }

    /// What messages and reports call a constraint of this kind.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Hard(requirement) if requirement.lhs.quadratic.is_empty() => "linear",
            Self::Hard(_) => "quadratic",
            Self::Soft { .. } => "soft",
            Self::Indicator { .. } => "indicator",
            Self::Sos1(_) => "SOS1",
            Self::Sos2(_) => "SOS2",
            Self::Defined { function: Function::And, .. } => "AND",
            Self::Defined { function: Function::Or, .. } => "OR",
            Self::Defined { function: Function::Max, .. } => "MAX",
            Self::Defined { function: Function::Min, .. } => "MIN",
            Self::Defined { function: Function::Abs, .. } => "ABS",
        }
    }

    pub(super) fn tidy(&mut self, variables: &[Variable]) -> Result<()> {
        let known = |index: &usize| check_index(*index, variables.len());
        let binary = |index: &usize| match known(index).map(|()| &variables[*index])? {
            Variable { domain: Domain::Binary, .. } => Ok(()),
            Variable { name, .. } => Err(Error::invalid(format!("'{name}' must be binary"))),
        };
        let tidy_row = |row: &mut Requirement| row.lhs.tidy(variables).and(check_number(row.rhs));
        match self {
            Self::Hard(requirement) => tidy_row(requirement),
            Self::Soft { weight, .. } if *weight <= 0.0 => {
                Err(Error::invalid(format!("the weight must be positive, not {weight}")))
            }
            Self::Soft { requirement, weight, .. } => tidy_row(requirement).and(check_number(*weight)),
            Self::Indicator { variable, requirement, .. } => binary(variable).and(tidy_row(requirement)),
            Self::Sos1(members) => {
                members.sort_unstable();
                members.dedup();
                members.iter().try_for_each(known)
            }
            Self::Sos2(members) => {
                let mut seen = std::collections::HashSet::new();
                members.iter().try_for_each(known)?;
                match members.iter().find(|&&i| !seen.insert(i)) {
                    Some(&i) => Err(Error::invalid(format!("the set holds '{}' twice", variables[i].name))),
                    None => Ok(()),
                }
            }
            Self::Defined { result, function, operands, constant } => {
                let mut all = operands.iter().chain([&*result]);
                match (*function, operands.len(), *constant) {
                    (Function::And | Function::Or, _, None) => all.try_for_each(binary),
                    (Function::Abs, 1, None) | (Function::Max | Function::Min, 1.., None) => {
                        all.try_for_each(known)
                    }
                    (Function::Max | Function::Min, _, Some(value)) => {
                        all.try_for_each(known).and(check_number(value))
                    }
                    _ => Err(Error::invalid("the function has the wrong number or kind of operands")),
                }
            }
        }
    }
}
