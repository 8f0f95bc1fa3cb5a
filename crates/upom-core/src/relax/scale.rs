//! The scale of an example's costs, which beta is relative to.

use super::Relaxation;

/// The share of the mean's square that counts as variance, so that equal costs have a scale too.
const SHARE_OF_THE_MEAN: f64 = 1e-4;

impl Relaxation {
    /// About the standard deviation of `costs`, with the model's couplings; 1 if all are 0. A
    /// variable that is less than 1 wide counts by its width, and a fixed one not at all.
    ///
    /// # Panics
    /// If there is not a cost for each variable.
    pub fn cost_scale(&self, costs: &[f64]) -> f64 {
        self.spread(costs).map_or(1.0, |spread| spread.scale)
    }

    /// Adds `factor` times the gradient of [`Self::cost_scale`] to `sums`.
    pub(super) fn add_scale_gradient(&self, costs: &[f64], factor: f64, sums: &mut [f64]) {
        if let Some(Spread { scale, mean, count }) = self.spread(costs) {
            let centre = (1.0 - SHARE_OF_THE_MEAN) * mean;
            for (i, unit) in self.units() {
                sums[i] += factor * unit * ((unit * costs[i] - centre) / scale) / count;
            }
        }
    }

    fn units(&self) -> impl Iterator<Item = (usize, f64)> {
        self.blocks.columns.iter().map(|column| column.unit()).enumerate().filter(|pair| pair.1 > 0.0)
    }

    fn spread(&self, costs: &[f64]) -> Option<Spread> {
        let coupled = self.couplings.as_ref().map_or(0.0, |couplings| couplings.scale);
        let (mut largest, mut sum, mut count) = (coupled, 0.0, 0.0);
        for value in self.units().map(|(i, unit)| unit * costs[i]) {
            (largest, sum, count) =
                (if value.abs() > largest { value.abs() } else { largest }, sum + value, count + 1.0);
        }
        // Squares are taken of shares of the largest, since those of tiny costs would vanish.
        let (mean, share) = (sum / count, 1.0 / largest);
        let square = |value: f64| (value * share).powi(2);
        let variance = self.units().map(|(i, unit)| square(unit * costs[i] - mean)).sum::<f64>() / count;
        let scale = largest * (variance + SHARE_OF_THE_MEAN * square(mean) + square(coupled)).sqrt();
        scale.is_normal().then_some(Spread { scale, mean, count })
    }
}

struct Spread {
    scale: f64,
    mean: f64,
    count: f64,
}
