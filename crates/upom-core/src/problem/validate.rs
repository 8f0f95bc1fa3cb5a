//! What every index and number of a model must keep to.

use crate::error::{Error, Result};

/// Coefficients beyond this would overflow when they are squared and summed.
pub(crate) const LARGEST_COEFFICIENT: f64 = 1e100;

pub(super) fn check_index(index: usize, variables: usize) -> Result<()> {
    if index < variables {
        return Ok(());
    }
    Err(Error::invalid(format!("there is no variable {index}: the problem has {variables}, counted from 0")))
}

pub(super) fn check_number(value: f64) -> Result<()> {
    if value.abs() <= LARGEST_COEFFICIENT {
        return Ok(());
    }
    Err(Error::invalid(format!("{value:e} is not a finite number within {LARGEST_COEFFICIENT:e}")))
}
