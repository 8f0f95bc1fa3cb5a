//! One linear constraint, and the tolerance within which it holds.

use serde::{Deserialize, Serialize};

use super::{Tolerance, accurate_sum, grain, is_exact_whole};

/// How a row's left side relates to its right side.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Relation {
    /// `<=`
    #[serde(rename = "<=")]
    AtMost,
    /// `>=`
    #[serde(rename = ">=")]
    AtLeast,
    /// `=`
    #[serde(rename = "=")]
    Equal,
}

impl Relation {
    /// The room that `activity` leaves under `rhs`; negative when it is past it.
    pub(crate) fn slack(self, activity: f64, rhs: f64) -> f64 {
        match self {
            Self::AtMost => rhs - activity,
            Self::AtLeast => activity - rhs,
            Self::Equal => 0.0 - (activity - rhs).abs(),
        }
    }
}

impl std::fmt::Display for Relation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::AtMost => "<=",
            Self::AtLeast => ">=",
            Self::Equal => "=",
        })
    }
}

/// A linear constraint: the paper's `F(x) <= B`, or the same with `>=` or `=`.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    pub(super) name: String,
    pub(super) terms: Vec<(usize, f64)>,
    pub(super) relation: Relation,
    pub(super) rhs: f64,
    /// How far the row may be off, rounding aside.
    pub(super) allowance: f64,
}

impl Row {
    /// The row's name. Unnamed rows are `c0`, `c1` and so on, by position.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Pairs of variable and coefficient: sorted, each variable once, none zero.
    pub fn terms(&self) -> &[(usize, f64)] {
        &self.terms
    }

    /// How the two sides relate.
    pub fn relation(&self) -> Relation {
        self.relation
    }

    /// The right side, `B`.
    pub fn rhs(&self) -> f64 {
        self.rhs
    }

    /// The left side at `x`, `F(x)`.
    pub fn activity(&self, x: &[bool]) -> f64 {
        accurate_sum(self.chosen(x))
    }

    /// The room left in the row at `x`. It is negative when the row is broken.
    pub fn slack(&self, x: &[bool]) -> f64 {
        self.relation.slack(self.activity(x), self.rhs)
    }

    /// Whether `x` keeps the row.
    ///
    /// It may be off by the problem's tolerance, times its largest coefficient if that is under 1; or
    /// by the rounding of an `f64` (`4.4e-16` of its terms' magnitudes) if that is more. A row of whole
    /// numbers has no rounding.
    pub fn holds(&self, x: &[bool]) -> bool {
        self.slack(x) >= -self.tolerance(self.chosen(x).map(f64::abs).sum())
    }

    pub(crate) fn tolerance(&self, chosen_magnitude: f64) -> f64 {
        let tolerance = Tolerance::or_rounding(self.allowance, chosen_magnitude + self.rhs.abs());
        let is_whole = || self.terms.iter().map(|term| term.1).chain([self.rhs]).all(is_exact_whole);
        if tolerance > self.allowance && is_whole() { self.allowance } else { tolerance }
    }

    /// The most that a state which keeps the row is off by: nothing, if the row counts in steps
    /// that are coarser than its tolerance.
    pub(crate) fn leeway(&self) -> f64 {
        let values = self.terms.iter().map(|term| term.1);
        let widest = self.tolerance(values.clone().map(f64::abs).sum());
        if grain(values.chain([self.rhs])).is_some_and(|step| step > 2.0 * widest) { 0.0 } else { widest }
    }

    pub(super) fn allow(&mut self, tolerance: Tolerance) {
        self.allowance = tolerance.of_row(self.terms.iter().map(|term| term.1));
    }

    fn chosen(&self, x: &[bool]) -> impl Iterator<Item = f64> {
        self.terms.iter().map(|&(i, value)| if x[i] { value } else { 0.0 })
    }
}
