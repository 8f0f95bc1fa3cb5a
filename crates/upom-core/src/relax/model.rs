//! What the relaxation takes: variables, sparse rows with two sides, and couplings.

use crate::error::{Error, Result};
use crate::problem::{
    Condition, Constraint, Domain, Formulation, LARGEST_COEFFICIENT, Penalty, Relation, Sense, Variable,
};

/// The values of one variable.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The least. It may be infinite, as may the greatest.
    pub lower: f64,
    /// The greatest.
    pub upper: f64,
    /// From one to the next: 1 for an integer, 2 for a spin, and 0 for a continuous variable.
    pub spacing: f64,
}

impl Column {
    /// A variable that is 0 or 1.
    pub const BIT: Self = Self::new(0.0, 1.0, 1.0);

    /// The values from `lower` to `upper`, `spacing` apart.
    pub const fn new(lower: f64, upper: f64, spacing: f64) -> Self {
        Self { lower, upper, spacing }
    }

    /// The values of `variable`, and any that it skips between 0 and its threshold.
    pub fn of(variable: &Variable) -> Self {
        let spacing = match variable.domain {
            Domain::Continuous => 0.0,
            Domain::Binary | Domain::Integer => 1.0,
            Domain::Spin => 2.0,
        };
        Self::new(variable.lower, variable.upper, spacing)
    }

    pub(super) fn width(&self) -> f64 {
        self.upper - self.lower
    }

    /// Whether each end is a number of a usable size, or missing.
    pub(super) fn has_ends(&self) -> bool {
        (self.lower.abs() <= LARGEST_COEFFICIENT || self.lower == f64::NEG_INFINITY)
            && (self.upper.abs() <= LARGEST_COEFFICIENT || self.upper == f64::INFINITY)
    }

    /// Whether it moves, and by any amount.
    pub(super) fn is_continuous(&self) -> bool {
        self.spacing == 0.0 && self.width() > 0.0
    }

    /// Its value nearest to 0.
    pub(crate) fn anchor(&self) -> f64 {
        let known = [self.lower, self.upper].into_iter().find(|end| end.is_finite()).unwrap_or(0.0);
        let nearest = if self.spacing > 0.0 { known % self.spacing } else { 0.0 };
        nearest.clamp(self.lower, self.upper)
    }

    /// What a mask leaves of it.
    pub(crate) fn masked(&self) -> Self {
        Self { upper: self.lower, ..*self }
    }
}

/// `lower <= terms <= upper`. A side may be infinite.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SparseRow {
    /// What messages call it.
    pub name: String,
    /// Pairs of variable and coefficient, each variable once.
    pub terms: Vec<(usize, f64)>,
    /// The least that they may add up to.
    pub lower: f64,
    /// The most.
    pub upper: f64,
    /// Whether a forward pass may give it another right side. It is then never a [`Group`](super::Group).
    pub movable: bool,
    /// If it may be broken: what that costs for a unit, and how the cost grows.
    pub softness: Option<(f64, Penalty)>,
}

impl SparseRow {
    /// The share of itself by which a side that was computed in single precision may be off.
    pub const SINGLE_ROUNDING: f64 = 4.0 * f32::EPSILON as f64;

    /// A hard row that is not movable.
    pub fn new(name: impl Into<String>, terms: Vec<(usize, f64)>, lower: f64, upper: f64) -> Self {
        Self { name: name.into(), terms, lower, upper, movable: false, softness: None }
    }

    /// The upper side if it is finite, or else the lower, or else infinity. Both sides move with it.
    pub fn right_side(&self) -> f64 {
        [self.upper, self.lower].into_iter().find(|side| side.is_finite()).unwrap_or(f64::INFINITY)
    }

    pub(super) fn has_side(&self) -> bool {
        self.right_side().is_finite()
    }

    /// The lower and the upper side under another `right_side`.
    ///
    /// # Errors
    /// If that is not finite, or the row is not movable. A row with no side takes only an infinite one.
    pub fn sides_under(&self, right_side: f64) -> Result<[f64; 2]> {
        let own = self.right_side();
        let sides = [self.lower, self.upper];
        if right_side == own || (own.is_infinite() && right_side.is_infinite()) {
            return Ok(sides);
        }
        let cause = if own.is_infinite() {
            "was made without a side, so it is neither 'at most' nor 'at least': make it with a finite one"
        } else if !self.movable {
            "is not movable"
        } else if right_side.abs() <= LARGEST_COEFFICIENT {
            return Ok(sides.map(|side| side - own + right_side));
        } else {
            "needs a finite number"
        };
        Err(Error::invalid(format!("a right side is {right_side:?}, and its row '{}' {cause}", self.name)))
    }
}

/// A model without its linear costs, which each forward pass brings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SparseModel {
    /// Whether the objective is minimised or maximised.
    pub sense: Sense,
    /// The variables.
    pub columns: Vec<Column>,
    /// The rows.
    pub rows: Vec<SparseRow>,
    /// The objective's products: two variables and a coefficient.
    pub couplings: Vec<(usize, usize, f64)>,
}

impl SparseModel {
    /// The variables, rows and products of `formulation`, in its order. All rows are `movable`, or none.
    ///
    /// # Errors
    /// If a constraint is not a linear row, hard or soft. The error names the first.
    pub fn new(formulation: &Formulation, movable: bool) -> Result<Self> {
        let row = |constraint: &Constraint| {
            let (row, softness) = match &constraint.condition {
                Condition::Hard(row) if row.lhs.quadratic.is_empty() => (row, None),
                Condition::Soft { requirement, weight, penalty } if requirement.lhs.quadratic.is_empty() => {
                    (requirement, Some((*weight, *penalty)))
                }
                other => {
                    let name = &constraint.name;
                    let kind =
                        if matches!(other, Condition::Soft { .. }) { "quadratic" } else { other.kind() };
                    let cause = format!("constraint '{name}' is {kind}: the layer takes only linear rows");
                    return Err(formulation.fault(constraint.line, cause));
                }
            };
            let lower = if row.relation == Relation::AtMost { f64::NEG_INFINITY } else { row.rhs };
            let upper = if row.relation == Relation::AtLeast { f64::INFINITY } else { row.rhs };
            let fixed = SparseRow::new(&constraint.name, row.lhs.linear.clone(), lower, upper);
            Ok(SparseRow { movable, softness, ..fixed })
        };
        Ok(Self {
            sense: formulation.sense(),
            columns: formulation.variables().iter().map(Column::of).collect(),
            rows: formulation.constraints().iter().map(row).collect::<Result<_>>()?,
            couplings: formulation.objective().quadratic.clone(),
        })
    }

    pub(crate) fn validate(&self) -> Result<()> {
        let (count, fits) = (self.columns.len(), |value: f64| value.abs() <= LARGEST_COEFFICIENT);
        for (i, column) in self.columns.iter().enumerate() {
            let &Column { lower, upper, spacing } = column;
            let is_open = lower.is_infinite() || upper.is_infinite();
            let is_spaced =
                spacing == 0.0 || (spacing > 0.0 && (is_open || (upper - lower) % spacing == 0.0));
            if !(column.has_ends() && lower <= upper && fits(spacing) && is_spaced) {
                let cause = format!("variable {i} cannot run from {lower} to {upper} in steps of {spacing}");
                return Err(Error::invalid(cause));
            }
        }
        let mut last_row = vec![usize::MAX; count];
        for (k, SparseRow { name, terms, lower, upper, softness, .. }) in self.rows.iter().enumerate() {
            if !(lower <= upper && fits(lower.max(0.0)) && fits(upper.min(0.0))) {
                return Err(Error::invalid(format!("row '{name}' cannot lie between {lower} and {upper}")));
            }
            if let Some((weight, _)) = softness.filter(|&(weight, _)| !(weight > 0.0 && fits(weight))) {
                return Err(Error::invalid(format!(
                    "row '{name}' has the weight {weight}, and needs a positive one"
                )));
            }
            for &(i, value) in terms {
                if i >= count || !fits(value) || std::mem::replace(&mut last_row[i], k) == k {
                    return Err(Error::invalid(format!(
                        "row '{name}' has {value} times variable {i}: a term needs a finite number, and \
                         one of the {count} variables that no other term has"
                    )));
                }
            }
        }
        match self.couplings.iter().find(|&&(i, j, value)| i.max(j) >= count || !fits(value)) {
            Some((i, j, value)) => Err(Error::invalid(format!(
                "the objective has {value} times variables {i} and {j}: a product needs a finite number, \
                 and two of the {count} variables"
            ))),
            None => Ok(()),
        }
    }
}
