//! The columns and rows of a model in presolve and after it.

use super::rounded::{ROUNDING, Rounded, stated_share};
use crate::problem::{Expression, Relation, Tolerance, is_exact_whole};

/// Beyond this an `f64` no longer holds every whole number, so a bound there is no bound.
pub(super) const LARGEST_WHOLE: f64 = 9e15;

/// A variable: one of the user's, by its index, or after those one of presolve's own.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Column {
    pub lower: f64,
    pub upper: f64,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Kind {
    Whole,
    /// Declared continuous, but whole at some optimum whenever the others are. It moves in whole steps, and an LP can set it.
    Implied,
    Continuous,
}

impl Column {
    pub const BIT: Self = Self { lower: 0.0, upper: 1.0, kind: Kind::Whole };

    #[inline(always)]
    pub fn is_whole(&self) -> bool {
        self.kind != Kind::Continuous
    }

    /// Whether a search must choose its value, where an LP sets the others.
    #[inline(always)]
    pub fn is_decision(&self) -> bool {
        self.kind == Kind::Whole
    }

    pub fn is_bit(&self) -> bool {
        self.is_whole() && self.lower >= 0.0 && self.upper <= 1.0
    }

    pub fn range(&self) -> [f64; 2] {
        [self.lower, self.upper]
    }

    pub fn is_bounded(&self) -> bool {
        self.lower.is_finite() && self.upper.is_finite()
    }

    /// A modest step, for a variable with bounds.
    pub fn stride(&self) -> f64 {
        let width = self.upper - self.lower;
        width.sqrt().min(width)
    }

    /// The greatest magnitude that it can have.
    #[inline]
    pub fn extent(&self) -> f64 {
        self.upper.max(-self.lower)
    }
}

/// A soft row costs `linear * excess + square * excess^2`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cost {
    pub linear: f64,
    pub square: f64,
}

impl Cost {
    #[inline(always)]
    pub fn of(self, excess: f64) -> f64 {
        excess * (self.linear + self.square * excess)
    }

    /// The same cost, for a row that is divided by `unit`.
    pub fn in_units_of(self, unit: f64) -> Self {
        Self { linear: self.linear * unit, square: self.square * unit * unit }
    }
}

/// The user's constraint behind one side of a row, and the row's size over that constraint's. The `scale` is 0 where
/// the row's multiplier says nothing of the constraint's.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Origin {
    pub constraint: usize,
    pub scale: f64,
}

/// `lower <= lhs <= upper`, where a side that is not there is infinite.
#[derive(Clone, Debug)]
pub(crate) struct Row {
    pub lhs: Expression,
    pub lower: f64,
    pub upper: f64,
    /// How far past a side it still holds. It is 0 for a row of whole numbers.
    pub allowance: f64,
    pub cost: Option<Cost>,
    /// Of the lower side, and of the upper.
    pub origins: [Origin; 2],
    pub rounding: Rounding,
}

/// How far presolve's arithmetic may have taken a row from the exact one.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Rounding {
    /// A share of each term, beyond what its decimal form may have lost.
    pub terms: f64,
    /// An amount on the lower side, and on the upper.
    pub sides: [f64; 2],
}

/// A coefficient of a sum whose terms may be off by the share `rounding`.
#[inline]
pub(super) fn coefficient(value: f64, rounding: f64) -> Rounded {
    Rounded::within(value, rounding + stated_share(value))
}

impl Row {
    /// The hard row that stands for this `constraint` of the user's.
    pub fn new(constraint: usize, lhs: Expression, relation: Relation, rhs: f64, allowance: f64) -> Self {
        Self {
            lhs,
            lower: if relation == Relation::AtMost { f64::NEG_INFINITY } else { rhs },
            upper: if relation == Relation::AtLeast { f64::INFINITY } else { rhs },
            allowance,
            cost: None,
            origins: [Origin { constraint, scale: 1.0 }; 2],
            rounding: Rounding { terms: 0.0, sides: [Rounded::stated(rhs).error; 2] },
        }
    }

    /// The right side of an equation, or of a row with one side.
    pub fn rhs(&self) -> f64 {
        if self.upper.is_finite() { self.upper } else { self.lower }
    }

    pub fn is_hard_and_linear(&self) -> bool {
        self.cost.is_none() && self.lhs.quadratic.is_empty()
    }

    /// Whether each coefficient is 1.
    pub fn is_count(&self) -> bool {
        self.lhs.coefficients().all(|value| value == 1.0)
    }

    pub fn is_equation(&self) -> bool {
        self.cost.is_none() && self.lower == self.upper
    }

    /// Each side that is there, as `(s, b)` with `s * lhs <= s * b`.
    pub fn sides(&self) -> impl Iterator<Item = (f64, f64)> + Clone + use<> {
        [(-1.0, self.lower), (1.0, self.upper)].into_iter().filter(|side| side.1.is_finite())
    }

    pub fn origin(&self, side: f64) -> Origin {
        self.origins[usize::from(side > 0.0)]
    }

    /// The bound of one side.
    pub fn side(&self, side: f64) -> Rounded {
        let at = usize::from(side > 0.0);
        Rounded::new([self.lower, self.upper][at], self.rounding.sides[at])
    }

    pub(super) fn set_sides(&mut self, [lower, upper]: [Rounded; 2]) {
        (self.lower, self.upper, self.rounding.sides) =
            (lower.value, upper.value, [lower.error, upper.error]);
    }

    /// Records that its activity may be off by `error` more.
    pub(super) fn add_error(&mut self, error: f64) {
        self.rounding.sides.iter_mut().for_each(|side| *side += error);
    }

    /// The linear coefficient of `column`.
    pub fn coefficient(&self, column: usize) -> Rounded {
        coefficient(self.lhs.coefficient(column), self.rounding.terms)
    }

    /// Its linear terms, with what rounding may have done to them.
    pub fn terms(&self) -> impl Iterator<Item = (usize, Rounded)> {
        self.lhs.linear.iter().map(|&(i, value)| (i, coefficient(value, self.rounding.terms)))
    }

    /// The share of a term's value that may be rounding, that of its products included.
    pub fn term_rounding(&self, columns: &[Column]) -> f64 {
        self.rounding.terms + if self.has_whole_terms(columns) { 0.0 } else { 2.0 * ROUNDING }
    }

    fn has_whole_terms(&self, columns: &[Column]) -> bool {
        self.lhs.coefficients().all(is_exact_whole)
            && self.lhs.variables().fold(true, |all, i| all & columns[i].is_whole())
    }

    /// By how much `x` breaks it; 0 within its allowance.
    pub fn excess(&self, x: &[f64]) -> f64 {
        Some(self.breach(x)).filter(|&breach| breach > self.allowance).unwrap_or(0.0)
    }

    /// By how much `x` is past a side, however little.
    pub fn breach(&self, x: &[f64]) -> f64 {
        let activity = self.lhs.sum_at(x);
        self.sides().map(|(side, bound)| side * activity.plus(-bound).value()).fold(0.0, f64::max)
    }

    pub fn size(&self) -> usize {
        self.lhs.linear.len() + self.lhs.quadratic.len()
    }

    /// Whether all its numbers and variables are whole, so that its activity is.
    pub fn is_whole(&self, columns: &[Column]) -> bool {
        self.sides().all(|side| is_exact_whole(side.1)) && self.has_whole_terms(columns)
    }

    /// A copy with one side alone: `side * lhs <= side * bound`.
    pub fn one_sided(&self, side: f64, bound: Rounded) -> Self {
        let (mut half, open) = (self.clone(), Rounded::from(-side * f64::INFINITY));
        half.set_sides(if side > 0.0 { [open, bound] } else { [bound, open] });
        half
    }

    pub fn negate(&mut self) {
        self.lhs.coefficients_mut().for_each(|value| *value = -*value);
        (self.lower, self.upper) = (0.0 - self.upper, 0.0 - self.lower);
        self.origins.reverse();
        self.rounding.sides.reverse();
        self.origins.iter_mut().for_each(|origin| origin.scale = -origin.scale);
    }

    /// Takes a constant, summed from terms of this `magnitude`, across to the sides.
    pub(super) fn move_across(&mut self, constant: Rounded, magnitude: f64) {
        let sides = self.sides().map(|side| side.1.abs()).fold(0.0, f64::max);
        self.set_sides([-1.0, 1.0].map(|side| self.side(side) - constant));
        if self.rounding.sides != [0.0; 2] {
            self.allowance = Tolerance::or_rounding(self.allowance, magnitude + sides);
        }
    }
}
