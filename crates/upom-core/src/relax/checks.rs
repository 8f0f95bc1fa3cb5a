//! Checks on the lists of numbers that a caller gives.

use crate::error::{Error, Result};
use crate::problem::LARGEST_COEFFICIENT;

/// Checks that there are so many `numbers`, and that all are finite.
pub(super) fn check_numbers(what: &str, numbers: &[f64], count: usize) -> Result<()> {
    check_count(what, numbers, count)?;
    match numbers.iter().position(|value| !(0.0..=LARGEST_COEFFICIENT).contains(&value.abs())) {
        Some(at) => Err(Error::invalid(format!("{what} {at} is {:e}, not a finite number", numbers[at]))),
        None => Ok(()),
    }
}

pub(super) fn check_count(what: &str, numbers: &[f64], count: usize) -> Result<()> {
    if numbers.len() == count {
        return Ok(());
    }
    Err(Error::invalid(format!("expected {count} {what}s, not {}", numbers.len())))
}
