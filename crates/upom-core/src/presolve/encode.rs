//! States a start in the bits that a caller's own sampler sees.

use super::{Bits, Plan, binary_weights, presolve_for};
use crate::error::Result;
use crate::problem::Formulation;
use crate::stop::Stop;

impl Formulation {
    /// `start` as a state of the instance that a schedule's sampler gets from a solve without presolve.
    /// A variable that it leaves open is nearest zero.
    pub fn sampled_start(&self, start: &[Option<f64>]) -> Result<Vec<bool>> {
        let x = self.filled(&self.fitted(start)?);
        let presolved =
            presolve_for(Plan { may_soften: false, growth: None, ..Plan::LEAST }, self, &Stop::default())?;
        let known = presolved.postsolve.project(&x.into_iter().map(Some).collect::<Vec<_>>());
        // Each variable's bits, the last first: the heaviest that fits leaves a rest that the others can make.
        let mut digits: Vec<_> = (presolved.columns.iter().zip(known))
            .map(|(column, value)| {
                let mut rest = value.unwrap_or(0.0).round().clamp(column.lower, column.upper) - column.lower;
                let weights: Vec<f64> = binary_weights(column.upper - column.lower).collect();
                let take = |&weight: &f64| (weight <= rest).then(|| rest -= weight).is_some();
                weights.iter().rev().map(take).collect::<Vec<_>>()
            })
            .collect();
        Ok(Bits::new(&presolved).owners.iter().map(|&owner| digits[owner].pop().unwrap_or(false)).collect())
    }
}
