//! States a start in the bits that a caller's own sampler sees.

use super::{Bits, Rows, binary_weights, presolve_for};
use crate::error::Result;
use crate::problem::Formulation;
use crate::stop::Stop;

impl Formulation {
    /// `start` as a state of the instance that a schedule's sampler gets from a solve without presolve.
    /// A variable that it leaves open is nearest zero.
    #[doc(hidden)]
    pub fn sampled_start(&self, start: &[Option<f64>]) -> Result<Vec<bool>> {
        let x = self.filled(&self.fitted(start)?);
        if self.is_problem() {
            let free = self.variables().iter().zip(x).filter(|(variable, _)| variable.lower < variable.upper);
            return Ok(free.map(|(_, value)| value == 1.0).collect());
        }
        let reduced = presolve_for(Rows::PreferablyHard, self, &Stop::at_once())?;
        let known = reduced.postsolve.project(&x.into_iter().map(Some).collect::<Vec<_>>());
        // Each variable's bits, the last first: the heaviest that fits leaves a rest that the others can make.
        let mut digits: Vec<_> = (reduced.columns.iter().zip(known))
            .map(|(column, value)| {
                let mut rest = value.unwrap_or(0.0).round().clamp(column.lower, column.upper) - column.lower;
                let weights: Vec<f64> = binary_weights(column.upper - column.lower).collect();
                let take = |&weight: &f64| (weight <= rest).then(|| rest -= weight).is_some();
                weights.iter().rev().map(take).collect::<Vec<_>>()
            })
            .collect();
        Ok(Bits::new(&reduced).owners.iter().map(|&owner| digits[owner].pop().unwrap_or(false)).collect())
    }
}
