//! Masks: costs that are infinitely bad, and so hold their variables at their lower bounds.

use super::{LARGEST_COEFFICIENT, Sense};
use crate::error::{Error, Result};

impl Sense {
    /// Whether `cost` is a mask: infinity in a minimisation and minus infinity in a maximisation, or any such
    /// cost beyond 1e100.
    pub fn is_mask(self, cost: f64) -> bool {
        self.sign() * cost > LARGEST_COEFFICIENT
    }

    /// Checks that each of the `costs` is finite or a mask.
    ///
    /// # Errors
    /// The first that is neither, which it calls `what`.
    pub fn check_costs(self, what: &str, costs: &[f64]) -> Result<()> {
        let Some(at) =
            costs.iter().position(|&cost| !(cost.abs() <= LARGEST_COEFFICIENT || self.is_mask(cost)))
        else {
            return Ok(());
        };
        Err(Error::invalid(format!(
            "{what} {at} is {:e}, and must be a finite number within {LARGEST_COEFFICIENT:e}, or {} for a mask",
            costs[at],
            self.sign() * f64::INFINITY
        )))
    }
}
