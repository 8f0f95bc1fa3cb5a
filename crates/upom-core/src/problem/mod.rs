//! Models in the user's own terms: a [`Formulation`] of any kind, and the binary [`Problem`].

mod annotations;
mod builder;
mod check;
mod constraint;
mod expression;
mod formulation;
mod grain;
mod knapsack;
mod mask;
mod names;
mod reference;
mod row;
mod start;
mod sum;
mod tolerance;
mod validate;
mod variable;
mod variants;

pub use builder::ProblemBuilder;
pub(crate) use check::Verdict;
pub use constraint::{Condition, Constraint, Function, Penalty, Requirement};
pub use expression::Expression;
pub use formulation::{Formulation, FormulationBuilder};
pub(crate) use grain::{gcd, grain};
pub(crate) use reference::all_states;
pub use reference::exact_solution;
pub use row::{Relation, Row};
use serde::{Deserialize, Serialize};
pub(crate) use start::NamedValues;
pub use start::skip_unknown;
pub(crate) use sum::{EXACT_WHOLES, Sum, accurate_sum, is_exact_whole};
pub use tolerance::SAME_VALUE;
pub(crate) use tolerance::{Tolerance, leaves_no_room};
pub(crate) use validate::LARGEST_COEFFICIENT;
pub use variable::{Domain, Variable};

use crate::error::Result;

/// Whether the objective is minimised or maximised.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Sense {
    /// Smaller is better.
    #[default]
    Min,
    /// Larger is better.
    Max,
}

impl Sense {
    /// The factor that turns the objective into one to minimise.
    pub fn sign(self) -> f64 {
        match self {
            Self::Min => 1.0,
            Self::Max => -1.0,
        }
    }
}

/// A linear or quadratic objective over bits, subject to linear rows. Made by [`ProblemBuilder`].
///
/// ```
/// use upom_core::problem::{ProblemBuilder, Relation, Sense};
///
/// let mut builder = ProblemBuilder::new(Sense::Max, [3.0, 4.0, 5.0]);
/// builder.quadratic(0, 1, 4.0);
/// builder.row("weight", [(0, 2.0), (1, 3.0), (2, 4.0)], Relation::AtMost, 5.0);
/// let problem = builder.build()?;
/// assert_eq!(problem.objective(&[true, true, false]), 11.0);
/// assert!(!problem.is_feasible(&[true, false, true]));
/// # Ok::<(), upom_core::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Problem {
    name: String,
    sense: Sense,
    variables: Vec<String>,
    linear: Vec<f64>,
    quadratic: Vec<(usize, usize, f64)>,
    constant: f64,
    rows: Vec<Row>,
    fixed: Vec<(usize, bool)>,
    optimum: Option<f64>,
    annotations: annotations::Annotations,
    tolerance: Tolerance,
    /// Whether its rows only stand in for others, so that none may be dropped or tightened.
    pub(crate) is_surrogate: bool,
}

impl Problem {
    /// The problem's name, which may be empty.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the objective is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// The variables' names, all different. Unnamed variables are `x0`, `x1` and so on.
    pub fn variables(&self) -> &[String] {
        &self.variables
    }

    /// The objective's coefficient of each variable.
    pub fn linear(&self) -> &[f64] {
        &self.linear
    }

    /// The objective's terms `value * x_i * x_j`: sorted, each pair once with `i < j`, none zero.
    pub fn quadratic(&self) -> &[(usize, usize, f64)] {
        &self.quadratic
    }

    /// The objective's constant.
    pub fn constant(&self) -> f64 {
        self.constant
    }

    /// The constraints.
    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// The variables whose value is given, sorted by index.
    pub fn fixed(&self) -> &[(usize, bool)] {
        &self.fixed
    }

    /// The optimum that the file states. It is for reports; no search reads it.
    pub fn optimum(&self) -> Option<f64> {
        self.optimum
    }

    /// Records the optimum, for reports.
    pub fn set_optimum(&mut self, value: f64) {
        self.optimum = value.is_finite().then_some(value);
    }

    /// Sets how far a row may be off and still hold. Default: 1e-6. See [`Row::holds`].
    ///
    /// # Errors
    /// If it is not from 0 to 0.1.
    pub fn set_tolerance(&mut self, tolerance: f64) -> Result<()> {
        self.tolerance = Tolerance::new(tolerance)?;
        self.rows.iter_mut().for_each(|row| row.allow(self.tolerance));
        Ok(())
    }

    /// The objective at `x`, in the problem's own sense and units.
    ///
    /// # Panics
    /// If `x` is shorter than the list of variables.
    pub fn objective(&self, x: &[bool]) -> f64 {
        accurate_sum(self.terms_at(x).chain([self.constant]))
    }

    /// The objective at `x` less its value at `base`. The terms that both share, the constant
    /// among them, never enter the sum, so that they cannot drown a small difference.
    pub(crate) fn objective_above(&self, base: &[bool], x: &[bool]) -> f64 {
        accurate_sum(self.terms_at(x).zip(self.terms_at(base)).map(|(term, shared)| term - shared))
    }

    fn terms_at(&self, x: &[bool]) -> impl Iterator<Item = f64> {
        let linear = self.linear.iter().enumerate().map(|(i, &value)| if x[i] { value } else { 0.0 });
        linear.chain(self.quadratic.iter().map(|&(i, j, value)| if x[i] & x[j] { value } else { 0.0 }))
    }

    /// Whether `x` keeps every row and every fixed value.
    ///
    /// # Panics
    /// If `x` is shorter than the list of variables.
    pub fn is_feasible(&self, x: &[bool]) -> bool {
        self.fixed.iter().all(|&(i, value)| x[i] == value) && self.rows.iter().all(|row| row.holds(x))
    }
}
