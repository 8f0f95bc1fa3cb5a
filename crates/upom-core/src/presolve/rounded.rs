//! Numbers that know how far rounding may have taken them from their exact value.
//!
//! Whatever backs a proof or a bound is computed in these. The value is what plain `f64` arithmetic
//! gives, and a step that is exact adds no error.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use crate::problem::{Sum, is_exact_whole};

/// The share of its size by which one rounding can change a number.
pub(crate) const ROUNDING: f64 = 0.5 * f64::EPSILON;
/// The errors are themselves rounded, by far less than this factor.
const SAFETY: f64 = 1.0 + 1e-6;
/// Under this size, what a product or a quotient loses can no longer be computed.
const UNDERFLOW: f64 = 1e-290;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Rounded {
    pub value: f64,
    pub error: f64,
}

impl Rounded {
    /// A number as a model states it, which may be the nearest `f64` to a decimal such as 0.1.
    #[inline]
    pub fn stated(value: f64) -> Self {
        Self::within(value, stated_share(value))
    }

    /// A number that may be off by `share` of its size.
    #[inline]
    pub fn within(value: f64, share: f64) -> Self {
        Self::new(value, share * value.abs())
    }

    /// An infinite value stands for no bound, which is exact.
    #[inline]
    pub fn new(value: f64, error: f64) -> Self {
        Self { value, error: if value.is_finite() { error } else { 0.0 } }
    }

    /// A number that the exact value is not under.
    #[inline]
    pub fn least(self) -> f64 {
        match self.error {
            0.0 => self.value,
            error if error.is_finite() => (self.value - SAFETY * error).next_down(),
            _ => f64::NEG_INFINITY,
        }
    }

    /// A number that the exact value is not over.
    #[inline]
    pub fn most(self) -> f64 {
        0.0 - (-self).least()
    }

    /// The sum of `terms`, whose own rounding does not grow with their number.
    pub fn total(terms: impl IntoIterator<Item = Self>) -> Self {
        let (plain, lost) = terms.into_iter().fold(Default::default(), |sum, term| term.added_to(sum));
        lost + plain
    }

    /// One step of such a sum, which is a plain one and what that has lost.
    #[inline]
    pub fn added_to(self, (plain, lost): (f64, Self)) -> (f64, Self) {
        let sum = Sum { plain, lost: 0.0 }.plus(self.value);
        (sum.plain, lost + Self { value: sum.lost, error: self.error })
    }
}

/// The share by which `value` may differ from the decimal that was written: none for whole numbers, halves and the like.
#[inline]
pub(crate) fn stated_share(value: f64) -> f64 {
    if is_exact_whole(value) || (value.abs() < 1e9 && is_exact_whole(1024.0 * value)) {
        0.0
    } else {
        ROUNDING
    }
}

impl From<f64> for Rounded {
    #[inline]
    fn from(value: f64) -> Self {
        Self { value, error: 0.0 }
    }
}

impl Neg for Rounded {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self { value: -self.value, ..self }
    }
}

impl<T: Into<Self>> Add<T> for Rounded {
    type Output = Self;

    #[inline]
    fn add(self, other: T) -> Self {
        let other = other.into();
        let sum = Sum { plain: self.value, lost: 0.0 }.plus(other.value);
        Self::new(sum.plain, self.error + other.error + sum.lost.abs())
    }
}

impl<T: Into<Self>> AddAssign<T> for Rounded {
    #[inline]
    fn add_assign(&mut self, other: T) {
        *self = *self + other;
    }
}

impl<T: Into<Self>> Sub<T> for Rounded {
    type Output = Self;

    #[inline]
    fn sub(self, other: T) -> Self {
        self.add(-other.into())
    }
}

impl<T: Into<Self>> Mul<T> for Rounded {
    type Output = Self;

    #[inline]
    fn mul(self, other: T) -> Self {
        let (a, b) = (self, other.into());
        let value = a.value * b.value;
        let lost = match value.abs() {
            _ if a.value == 0.0 || b.value == 0.0 || b.value.abs() == 1.0 => 0.0,
            ..UNDERFLOW => UNDERFLOW,
            _ => a.value.mul_add(b.value, -value).abs(),
        };
        Self::new(value, a.value.abs() * b.error + (b.value.abs() + b.error) * a.error + lost)
    }
}

impl<T: Into<Self>> Div<T> for Rounded {
    type Output = Self;

    #[inline]
    fn div(self, other: T) -> Self {
        let (a, b) = (self, other.into());
        let value = a.value / b.value;
        let remainder = match a.value.abs().min(value.abs()) {
            _ if a.value == 0.0 => 0.0,
            ..UNDERFLOW => UNDERFLOW * b.value.abs().max(1.0),
            _ => value.mul_add(b.value, -a.value).abs(),
        };
        Self::new(value, (a.error + value.abs() * b.error + remainder) / (b.value.abs() - b.error).max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::Rounded;

    #[test]
    fn exact_steps_add_no_error() {
        let result =
            (Rounded::stated(1e15) * 3.0 - 0.5) / 4.0 + Rounded::total([1e30, 1.0, -1e30].map(Into::into));
        assert_eq!(result, Rounded::from(7.5e14 + 0.875));
    }

    #[test]
    fn the_exact_value_lies_between_least_and_most() {
        let third = Rounded::from(1.0) / 3.0;
        let cases = [
            (Rounded::from(1e18) + 7.0 - 1e18, 7.0),
            (Rounded::stated(0.1) * 1e17 - 1e16, 0.0),
            ((third - 0.25) * 12.0, 1.0),
            (Rounded::from(1e-200) * 1e-200 * 1e200 * 1e200, 1.0),
            (Rounded::from(1.0) / (Rounded::from(1e16) + 3.0 - 1e16), 1.0 / 3.0),
        ];
        for (result, exact) in cases {
            assert!(result.least() < exact && exact < result.most(), "{result:?} lacks {exact}");
        }
    }
}
