//! How far a row may be off and still hold. Presolve, the bounds and the checks all ask here.

use crate::error::{Error, Result};

/// The feasibility tolerance of a problem.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Tolerance(f64);

impl Default for Tolerance {
    /// What Gurobi, CPLEX, SCIP and HiGHS allow a row of an integer model.
    fn default() -> Self {
        Self(1e-6)
    }
}

impl Tolerance {
    /// From here on, a row that is off by one whole unit would come too close to holding.
    const LARGEST: f64 = 0.1;

    pub fn new(value: f64) -> Result<Self> {
        if (0.0..=Self::LARGEST).contains(&value) {
            return Ok(Self(value));
        }
        Err(Error::invalid(format!("the tolerance must be 0 to {}, not {value}", Self::LARGEST)))
    }

    pub fn value(self) -> f64 {
        self.0
    }

    /// What a row with these coefficients may be off by: less, when all of them are under 1.
    pub fn of_row(self, coefficients: impl Iterator<Item = f64>) -> f64 {
        self.0 * coefficients.map(f64::abs).reduce(f64::max).map_or(1.0, |largest| largest.min(1.0))
    }

    /// A row's `allowance`, or the rounding of an `f64` sum whose terms' magnitudes add up to
    /// `magnitude` if that is more.
    pub fn or_rounding(allowance: f64, magnitude: f64) -> f64 {
        allowance.max(2.0 * f64::EPSILON * magnitude)
    }
}

/// Objectives within this share of each other differ by rounding alone.
pub const SAME_VALUE: f64 = 1e-13;

/// Whether no objective fits between `value` and a lower `bound`, when objectives differ by
/// multiples of `step`. Both must be without the objective's constant.
pub(crate) fn leaves_no_room(value: f64, bound: f64, step: f64) -> bool {
    value - bound < if step > 0.0 { step * (1.0 - 1e-6) } else { SAME_VALUE * value.abs() }
}
