//! Reads one coefficient, and refuses it while its line is still known.

use super::fault::{Fault, Parsed, quoted};
use crate::problem::LARGEST_COEFFICIENT;

/// Any number but NaN: a bound may be infinite.
pub(super) fn bound(word: &str, line: usize) -> Parsed<f64> {
    match word.parse::<f64>() {
        Ok(value) if value.is_nan() => coefficient_in_range(value, line),
        Ok(value) => Ok(value),
        Err(_) => Err(Fault::at(line, format!("expected a number, found {}", quoted(word)))),
    }
}

pub(super) fn coefficient(word: &str, line: usize) -> Parsed<f64> {
    coefficient_in_range(bound(word, line)?, line)
}

pub(super) fn coefficient_in_range(value: f64, line: usize) -> Parsed<f64> {
    if value.abs() <= LARGEST_COEFFICIENT {
        return Ok(value);
    }
    Err(Fault::at(line, format!("{value:e} is not a finite number within {LARGEST_COEFFICIENT:e}")))
}

/// `value` as a count or an index. One too large to hold becomes the largest, which is past every limit.
pub(super) fn whole(value: f64) -> Option<usize> {
    (value >= 0.0 && value.fract() == 0.0).then_some(value as usize)
}

pub(super) fn is_number(word: &str) -> bool {
    word.parse::<f64>().is_ok()
}
