//! Adds up like terms, and keeps account of what rounding and cancelling do to them.

use super::rounded::{Rounded, stated_share};
use super::row::{Column, coefficient};
use crate::problem::Expression;

/// The share of their size that can be left of terms which were meant to cancel. For a continuous variable it
/// is what a file in single precision leaves, since it would otherwise be solved for from that remainder.
const DOUBLE_REMAINDER: f64 = 1e-14;
const SINGLE_REMAINDER: f64 = f32::EPSILON as f64;
/// Such a remainder does not matter if it moves its sum by less than this share of the sum's tolerance.
const NEGLIGIBLE: f64 = 0.1;
/// A bounded term's error is counted as an amount from this share on, so that the other terms need not share it.
pub(super) const LARGEST_SHARE: f64 = 1e-12;

/// What becomes of the remainder of terms that nearly cancel, where it is large enough to matter.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Remainders {
    NoneSoFar,
    Kept,
    /// They are taken for what a file in single precision leaves.
    Dropped,
}

/// A sum in the making.
#[derive(Default)]
pub(super) struct Terms {
    pub linear: Vec<(usize, Rounded)>,
    pub quadratic: Vec<(usize, usize, Rounded)>,
}

/// A sum with each term once. The exact one differs by at most the share `rounding` of each term, plus `error`.
#[derive(Default)]
pub(super) struct Collected {
    pub expression: Expression,
    pub rounding: f64,
    pub error: f64,
}

impl Terms {
    /// Adds `factor` times a sum whose terms may be off by the share `rounding`.
    pub fn add(&mut self, factor: f64, sum: &Expression, rounding: f64) {
        let scaled = |value: f64| coefficient(value, rounding) * factor;
        self.linear.extend(sum.linear.iter().map(|&(i, value)| (i, scaled(value))));
        self.quadratic.extend(sum.quadratic.iter().map(|&(i, j, value)| (i, j, scaled(value))));
    }

    /// Sorts and adds up the terms of a sum that may be off by `tolerance`. The square of a bit is the bit.
    pub fn collect(self, columns: &[Column], tolerance: f64, remainders: &mut Remainders) -> Collected {
        let Self { mut linear, mut quadratic } = self;
        linear.extend(
            quadratic
                .extract_if(.., |term| term.0 == term.1 && columns[term.0].is_bit())
                .map(|term| (term.0, term.2)),
        );
        quadratic.iter_mut().for_each(|(i, j, _)| (*i, *j) = (*i.min(j), *i.max(j)));
        linear.sort_by_key(|term| term.0);
        quadratic.sort_by_key(|term| (term.0, term.1));
        let mut sum = Collected::default();
        for alike in linear.chunk_by(|a, b| a.0 == b.0) {
            let (i, column) = (alike[0].0, columns[alike[0].0]);
            let (total, magnitude) =
                (add_up(alike.iter().map(|term| term.1)), alike.iter().map(|term| term.1.value.abs()));
            let share = if column.is_whole() { DOUBLE_REMAINDER } else { SINGLE_REMAINDER };
            let is_remainder =
                total.value.abs() <= share * magnitude.sum::<f64>() && total.value.fract() != 0.0;
            let is_negligible = total.value.abs() * column.extent() <= NEGLIGIBLE * tolerance;
            let goes = is_remainder && (is_negligible || *remainders == Remainders::Dropped);
            if let Some(value) = sum.account(total, column.extent(), goes) {
                sum.expression.linear.push((i, value));
                if is_remainder {
                    *remainders = Remainders::Kept;
                }
            }
        }
        for alike in quadratic.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let (i, j, total) = (alike[0].0, alike[0].1, add_up(alike.iter().map(|term| term.2)));
            let value = sum.account(total, columns[i].extent() * columns[j].extent(), false);
            sum.expression.quadratic.extend(value.map(|value| (i, j, value)));
        }
        sum.expression.linear.shrink_to_fit();
        sum.expression.quadratic.shrink_to_fit();
        sum
    }
}

fn add_up(values: impl Iterator<Item = Rounded>) -> Rounded {
    values.reduce(|sum, value| sum + value).unwrap_or_default()
}

impl Collected {
    /// Records the error of a coefficient on something of this `extent`. Gives its value, unless it `goes` or cannot be told from 0.
    fn account(&mut self, Rounded { value, error }: Rounded, extent: f64, goes: bool) -> Option<f64> {
        let amount = |error: f64| if error == 0.0 || extent == 0.0 { 0.0 } else { error * extent };
        if goes || value.abs() <= error {
            self.error += amount(value.abs() + error);
            return None;
        }
        match error / value.abs() {
            LARGEST_SHARE.. if extent.is_finite() => self.error += amount(error),
            share => self.rounding = self.rounding.max(share - stated_share(value)),
        }
        Some(value)
    }
}
