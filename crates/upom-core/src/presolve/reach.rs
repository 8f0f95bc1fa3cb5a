//! What terms and sums can come to within their variables' bounds.

use super::rounded::{ROUNDING, Rounded};
use super::row::{Column, Kind, Row};
use crate::problem::{EXACT_WHOLES, Expression, Sum, is_exact_whole};

/// The least and the greatest value of `value * x`.
#[inline(always)]
pub(super) fn of_term(value: f64, column: Column) -> [f64; 2] {
    let [least, most] = if value > 0.0 { [column.lower, column.upper] } else { [column.upper, column.lower] };
    [times(value, least), times(value, most)]
}

/// The least and the greatest value of `value * x_i * x_j`.
pub(super) fn of_product((i, j, value): (usize, usize, f64), columns: &[Column]) -> [f64; 2] {
    let (a, b) = (columns[i], columns[j]);
    let [low, high] = [a.lower, a.upper].map(|end| of_term(end, b));
    let upper = low[1].max(high[1]);
    let lower = if i == j { 0f64.clamp(a.lower, a.upper).powi(2) } else { low[0].min(high[0]) };
    of_term(value, Column { lower, upper, kind: Kind::Continuous })
}

/// A product in which zero beats infinity.
#[inline(always)]
fn times(a: f64, b: f64) -> f64 {
    if a == 0.0 || b == 0.0 { 0.0 } else { a * b }
}

/// The least and the greatest value of each term of `expression`.
#[inline(always)]
pub(super) fn of_terms(expression: &Expression, columns: &[Column]) -> impl Iterator<Item = [f64; 2]> {
    let linear = expression.linear.iter().map(|&(i, value)| of_term(value, columns[i]));
    linear.chain(expression.quadratic.iter().map(|&term| of_product(term, columns)))
}

/// The most that the magnitudes of the terms can add up to.
pub(crate) fn magnitude(expression: &Expression, columns: &[Column]) -> f64 {
    of_terms(expression, columns).map(|[least, most]| most.max(-least)).sum()
}

/// The most that the negative terms can add up to in magnitude, and the positive ones.
pub(super) fn by_sign(expression: &Expression, columns: &[Column]) -> [f64; 2] {
    let add =
        |[under, over]: [f64; 2], [least, most]: [f64; 2]| [under - least.min(0.0), over + most.max(0.0)];
    of_terms(expression, columns).fold([0.0; 2], add)
}

/// The most magnitude in terms that cancel. The magnitudes add up to no more than the sum's own and this.
pub(super) fn cancelling(expression: &Expression, columns: &[Column]) -> f64 {
    let [under, over] = by_sign(expression, columns);
    2.0 * under.min(over)
}

/// One end of the range of a sum, kept so that any one term can be taken out again.
#[derive(Clone, Copy, Default)]
pub(super) struct End {
    finite: Sum,
    infinite_terms: usize,
    magnitude: f64,
    /// The exact end differs by at most this share of each term, and this amount.
    share: f64,
    error: f64,
}

impl End {
    /// The least value of `side * expression + constant`, whose terms may be off by the share `rounding`.
    pub fn least(
        side: f64,
        (expression, rounding): (&Expression, f64),
        constant: Rounded,
        columns: &[Column],
    ) -> Self {
        // A loop this short has many columns on their way from memory at once, and leaves them in the cache for the next.
        let are_whole = expression.variables().fold(true, |all, i| all & columns[i].is_whole());
        let is_whole = are_whole && expression.coefficients().chain([constant.value]).all(is_exact_whole);
        let mut end = Self::default();
        for &(i, value) in &expression.linear {
            end.add(of_term(side * value, columns[i])[0]);
        }
        for &(i, j, value) in &expression.quadratic {
            end.add(of_product((i, j, side * value), columns)[0]);
        }
        end.add(constant.value);
        if is_whole && end.magnitude < EXACT_WHOLES {
            return Self { share: rounding, error: constant.error, ..end };
        }
        // A term is rounded when it is stated, multiplied and taken out. The sum's own losses are rounded too.
        let additions = (2 + expression.linear.len() + expression.quadratic.len()) as f64;
        let error = constant.error + (additions * ROUNDING).powi(2) * end.magnitude;
        Self { share: rounding + 8.0 * ROUNDING, error, ..end }
    }

    #[inline(always)]
    fn add(&mut self, term: f64) {
        if term.is_finite() {
            self.finite = self.finite.plus(term);
            self.magnitude += term.abs();
        } else {
            self.infinite_terms += 1;
        }
    }

    pub fn value(self) -> Rounded {
        match self.infinite_terms {
            0 => Rounded::new(self.finite.plain, self.finite.lost.abs() + self.doubt(0.0)),
            _ => f64::NEG_INFINITY.into(),
        }
    }

    /// A number that the sum is not under without a term whose own least value is `term`.
    #[inline(always)]
    pub fn without(self, term: f64) -> f64 {
        let term = match (self.infinite_terms, term.is_finite()) {
            (0, _) => term,
            (1, false) => 0.0,
            _ => return f64::NEG_INFINITY,
        };
        let least = (self.finite.plain - term) + self.finite.lost - self.doubt(term);
        if least.is_finite() { least } else { f64::NEG_INFINITY }
    }

    #[inline(always)]
    fn doubt(self, without: f64) -> f64 {
        self.error + self.share * (self.magnitude - without.abs())
    }
}

impl Row {
    /// The least amount by which a state is past one side.
    pub(super) fn least_excess(&self, side: f64, columns: &[Column]) -> End {
        End::least(side, (&self.lhs, self.rounding.terms), self.side(side) * -side, columns)
    }

    /// The least room that a state leaves at one side.
    pub(super) fn least_slack(&self, side: f64, columns: &[Column]) -> End {
        End::least(-side, (&self.lhs, self.rounding.terms), self.side(side) * side, columns)
    }

    /// The greater [`Self::doubt_at`] of its sides.
    pub(super) fn doubt(&self, columns: &[Column]) -> f64 {
        self.sides().map(|(side, _)| self.doubt_at(side, columns)).fold(0.0, f64::max)
    }

    /// How far past one side a state that keeps the exact row can seem to be.
    pub fn doubt_at(&self, side: f64, columns: &[Column]) -> f64 {
        let (bound, share) = (self.side(side), self.term_rounding(columns));
        bound.error
            + if share > 0.0 { share * (bound.value.abs() + cancelling(&self.lhs, columns)) } else { 0.0 }
    }
}

/// How the objective changes along one variable `x`: its slope is `2 * square * x` plus something
/// from `least` to `most`.
#[derive(Clone, Copy, Default)]
pub(super) struct Slope {
    pub least: f64,
    pub most: f64,
    pub square: f64,
    /// Whether it is in a product with another variable.
    pub coupled: bool,
}

impl Slope {
    pub const UNKNOWN: Self =
        Self { least: f64::NEG_INFINITY, most: f64::INFINITY, square: 0.0, coupled: true };

    /// For an objective whose terms may be off by the share `rounding`. A coupled variable's range covers that.
    pub fn all(objective: &Expression, rounding: f64, columns: &[Column]) -> Vec<Self> {
        let mut slopes = vec![Self::default(); columns.len()];
        objective.linear.iter().for_each(|&(i, value)| (slopes[i].least, slopes[i].most) = (value, value));
        if objective.quadratic.is_empty() {
            return slopes;
        }
        let mut ranges: Vec<_> =
            slopes.iter().map(|slope| [Rounded::within(slope.least, rounding); 2]).collect();
        for &(i, j, value) in &objective.quadratic {
            if i == j {
                slopes[i].square = value;
                continue;
            }
            for (own, other) in [(i, j), (j, i)] {
                let ends = of_term(value.signum(), columns[other]);
                (0..2).for_each(|end| ranges[own][end] += Rounded::within(value.abs(), rounding) * ends[end]);
                slopes[own].coupled = true;
            }
        }
        for (slope, [least, most]) in slopes.iter_mut().zip(ranges).filter(|pair| pair.0.coupled) {
            (slope.least, slope.most) = (least.least(), most.most());
        }
        slopes
    }

    /// The value of `way * x` from which on a further step that `way` never lowers the objective.
    pub fn useless_from(self, way: f64, column: Column) -> f64 {
        let least = if way > 0.0 { self.least } else { -self.most };
        if self.square > 0.0 {
            return -least / (2.0 * self.square);
        }
        let worst = match self.square {
            0.0 => least,
            square => (Rounded::from(2.0 * square) * of_term(way, column)[1] + least).least(),
        };
        if worst >= 0.0 { f64::NEG_INFINITY } else { f64::INFINITY }
    }

    /// Where a variable that only the objective holds would go, which may be infinitely far.
    /// `None` if that depends on other variables, or the cost is concave.
    pub fn rest(self, column: Column) -> Option<f64> {
        let wish = match (self.square, self.least) {
            _ if self.coupled || self.square < 0.0 => return None,
            (0.0, 0.0) => 0.0,
            (0.0, cost) => -cost * f64::INFINITY,
            (square, cost) => -cost / (2.0 * square),
        };
        Some(wish.clamp(column.lower, column.upper))
    }
}
