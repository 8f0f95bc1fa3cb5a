//! The unfolded layers: accelerated ascent on the dual, each row by a rate of its own.

use super::dual::{Dual, Point};
use super::settings::Step;
use crate::stop::Stop;

/// Steps that diverge are held within this, so that every field stays finite.
pub(super) const LARGEST_MULTIPLIER: f64 = 1e15;

impl Dual<'_> {
    /// Runs the layers from multipliers of 0. `moments` sets a point's means, variances and
    /// activities at a beta. Only the multipliers of the result are up to date.
    pub fn unfold(&self, steps: &[Step], stop: &Stop, mut moments: impl FnMut(&mut Point, f64)) -> Point {
        let (relaxation, mut point) = (self.relaxation, self.origin());
        let (mut previous, mut weights) = (point.multipliers.clone(), point.means.clone());
        for step in steps.iter().take_while(|_| !stop.is_due()) {
            for (multiplier, previous) in point.multipliers.iter_mut().zip(&mut previous) {
                (*multiplier, *previous) =
                    (*multiplier + step.momentum * (*multiplier - *previous), *multiplier);
            }
            moments(&mut point, step.beta);
            for (i, weight) in weights.iter_mut().enumerate() {
                *weight = point.variances[i] * relaxation.column_sums[i];
            }
            for (k, multiplier) in point.multipliers.iter_mut().enumerate() {
                let curvature = relaxation.magnitudes.dot(k, &weights) + step.floor * relaxation.ceilings[k];
                let rate = if curvature > 0.0 { step.size / (step.beta * curvature) } else { 0.0 };
                let moved = |side: f64| *multiplier + rate * (side - point.activities[k]);
                // Under a rate of 0 an infinite side gives NaN, which `max` and `min` pass over.
                let sum = moved(self.sides[k][0]).max(0.0) + moved(self.sides[k][1]).min(0.0);
                let limit = self.limit(k).min(LARGEST_MULTIPLIER);
                *multiplier = (sum / (1.0 + rate * self.give(k))).clamp(-limit, limit);
            }
        }
        point
    }
}
