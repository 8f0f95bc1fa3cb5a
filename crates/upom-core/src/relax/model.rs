//! What the relaxation takes: bounded variables, sparse rows with two sides, and couplings.

use super::implied::fill_missing_bounds;
use crate::error::{Error, Result};
use crate::problem::{Condition, Constraint, Domain, Formulation, LARGEST_COEFFICIENT, Relation, Sense};

/// The values of one variable.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Column {
    /// The least.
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

    pub(super) fn width(&self) -> f64 {
        self.upper - self.lower
    }

    /// The move by which its cost is weighed against the others'.
    pub(super) fn unit(&self) -> f64 {
        self.width().min(1.0)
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
}

impl SparseRow {
    /// A row that is not movable.
    pub fn new(name: impl Into<String>, terms: Vec<(usize, f64)>, lower: f64, upper: f64) -> Self {
        Self { name: name.into(), terms, lower, upper, movable: false }
    }

    /// The upper side if it is finite, or else the lower, or else 0. Both sides move with it.
    pub fn right_side(&self) -> f64 {
        [self.upper, self.lower].into_iter().find(|side| side.is_finite()).unwrap_or(0.0)
    }
}

/// A model without its linear costs, which each forward pass brings.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct SparseModel {
    /// Whether the objective is minimised or maximised.
    pub sense: Sense,
    /// The variables. Their bounds must be finite.
    pub columns: Vec<Column>,
    /// The rows.
    pub rows: Vec<SparseRow>,
    /// The objective's products: two variables and a coefficient.
    pub couplings: Vec<(usize, usize, f64)>,
}

impl SparseModel {
    /// The variables, rows and products of `formulation`, in its order. If the rows are not
    /// `movable`, they may supply the bounds that variables lack.
    ///
    /// # Errors
    /// If a constraint is not a hard linear row, or a variable has no bound. The error names the first.
    pub fn new(formulation: &Formulation, movable: bool) -> Result<Self> {
        let row = |constraint: &Constraint| match &constraint.condition {
            Condition::Hard(row) if row.lhs.quadratic.is_empty() => {
                let lower = if row.relation == Relation::AtMost { f64::NEG_INFINITY } else { row.rhs };
                let upper = if row.relation == Relation::AtLeast { f64::INFINITY } else { row.rhs };
                let fixed = SparseRow::new(&constraint.name, row.lhs.linear.clone(), lower, upper);
                Ok(SparseRow { movable, ..fixed })
            }
            other => {
                let (name, kind) = (&constraint.name, other.kind());
                let cause = format!("constraint '{name}' is {kind}: the layer takes only hard linear rows");
                Err(formulation.fault(constraint.line, cause))
            }
        };
        let spacing = |domain| match domain {
            Domain::Continuous => 0.0,
            Domain::Binary | Domain::Integer => 1.0,
            Domain::Spin => 2.0,
        };
        let variables = formulation.variables();
        let mut model = Self {
            sense: formulation.sense(),
            columns: variables.iter().map(|x| Column::new(x.lower, x.upper, spacing(x.domain))).collect(),
            rows: formulation.constraints().iter().map(row).collect::<Result<_>>()?,
            couplings: formulation.objective().quadratic.clone(),
        };
        fill_missing_bounds(&mut model);
        let Some(i) = model.columns.iter().position(|column| !column.width().is_finite()) else {
            return Ok(model);
        };
        let side = if model.columns[i].lower.is_finite() { "upper" } else { "lower" };
        let reason = if movable { "rows whose right sides vary imply none" } else { "the rows imply none" };
        let cause =
            format!("variable '{}' has no {side} bound, and {reason}: give it one", variables[i].name);
        Err(formulation.fault(variables[i].line, cause))
    }

    pub(super) fn validate(&self) -> Result<()> {
        let (count, fits) = (self.columns.len(), |value: f64| value.abs() <= LARGEST_COEFFICIENT);
        for (i, &Column { lower, upper, spacing }) in self.columns.iter().enumerate() {
            let is_spaced = spacing == 0.0 || (spacing > 0.0 && (upper - lower) % spacing == 0.0);
            if !(fits(lower) && fits(upper) && lower <= upper && fits(spacing) && is_spaced) {
                let cause = format!("variable {i} cannot run from {lower} to {upper} in steps of {spacing}");
                return Err(Error::invalid(cause));
            }
        }
        let mut last_row = vec![usize::MAX; count];
        for (k, SparseRow { name, terms, lower, upper, .. }) in self.rows.iter().enumerate() {
            if !(lower <= upper && fits(lower.max(0.0)) && fits(upper.min(0.0))) {
                return Err(Error::invalid(format!("row '{name}' cannot lie between {lower} and {upper}")));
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
