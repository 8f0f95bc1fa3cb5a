//! Checks of a recipe's numbers.

use std::ops::RangeInclusive;

use upom_core::{Error, Result};

pub(crate) fn require_count(name: &str, count: usize, allowed: RangeInclusive<usize>) -> Result<()> {
    if allowed.contains(&count) {
        return Ok(());
    }
    Err(Error::invalid(format!("{name} must be {} to {}, not {count}", allowed.start(), allowed.end())))
}

pub(super) fn require_positive(name: &str, value: f64) -> Result<()> {
    if value.is_finite() && value > 0.0 {
        return Ok(());
    }
    Err(Error::invalid(format!("{name} must be a positive number, not {value}")))
}

pub(super) fn require_finite<const N: usize>(values: [(&str, f64); N]) -> Result<()> {
    match values.into_iter().find(|(_, value)| !value.is_finite()) {
        Some((name, value)) => Err(Error::invalid(format!("{name} must be a finite number, not {value}"))),
        None => Ok(()),
    }
}

pub(super) fn require_share(name: &str, value: f64) -> Result<()> {
    if (0.0..1.0).contains(&value) {
        return Ok(());
    }
    Err(Error::invalid(format!("{name} must be from 0 to under 1, not {value}")))
}
