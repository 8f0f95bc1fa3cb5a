//! The truncated exponential and geometric distributions: one bounded variable under a field.

use super::model::Column;

/// Under this product of field and span the closed forms cancel, and their series take over.
const SERIES_BELOW: f64 = 1e-2;

#[derive(Clone, Copy, Debug)]
pub(super) struct RangeMoments {
    pub mean: f64,
    pub variance: f64,
    /// The logarithm of the sum of `exp(field * x)` or, for a continuous variable, of its mean.
    pub log_partition: f64,
}

impl Column {
    /// The moments under `exp(field * x)`.
    pub(super) fn moments(&self, field: f64) -> RangeMoments {
        let (rate, gap, span) = (field.abs(), self.spacing, self.width() + self.spacing);
        let (distance, variance, log_sum) = if rate * span < SERIES_BELOW {
            let (second, fourth) =
                (span * span - gap * gap, (rate * span * span).powi(2) - (rate * gap * gap).powi(2));
            let count = if gap > 0.0 { (span / gap).ln() } else { 0.0 };
            (
                self.width() / 2.0 - rate * (second / 12.0 - fourth / 720.0),
                second / 12.0 - fourth / 240.0,
                count - rate * (self.width() / 2.0 - rate * (second / 24.0 - fourth / 2880.0)),
            )
        } else {
            let (far, far_mass) = (span / (rate * span).exp_m1(), -(-rate * span).exp_m1());
            let (near, near_mass) = match gap > 0.0 {
                true => (gap / (rate * gap).exp_m1(), -(-rate * gap).exp_m1()),
                false => (1.0 / rate, rate * span),
            };
            (near - far, near * (near + gap) - far * (far + span), (far_mass / near_mass).ln())
        };
        let (end, mean) = self.counted_from_the_favoured_end(field, distance);
        RangeMoments { mean, variance: variance.max(0.0), log_partition: field * end + log_sum }
    }

    /// The slopes of the mean, and of the logarithm of the partition function, in the upper end. The lower end's are what
    /// they leave of 1 and of the field.
    pub(super) fn slopes_in_the_upper_end(&self, field: f64) -> [f64; 2] {
        let span = self.width() + self.spacing;
        let tilt = field.abs() * span;
        // The slopes in the end that the field shuns; the second without the part of a flat distribution.
        let (of_mean, of_logarithm) = if tilt < SERIES_BELOW {
            (0.5 - tilt / 6.0 + tilt.powi(3) / 180.0, -0.5 + tilt / 12.0 - tilt.powi(3) / 720.0)
        } else {
            let odds = 1.0 / tilt.exp_m1();
            (odds * (tilt * (1.0 + odds) - 1.0), odds - 1.0 / tilt)
        };
        let widening = field.abs() * of_logarithm + if self.spacing > 0.0 { 1.0 / span } else { 0.0 };
        if field > 0.0 { [1.0 - of_mean, field + widening] } else { [of_mean, widening] }
    }

    /// The field under which the mean is `mean`, or a strong one if that is a bound.
    pub(super) fn field_for(&self, mean: f64) -> f64 {
        let field = |position: f64| position.sinh() / self.width().max(f64::MIN_POSITIVE.sqrt());
        let reach = if self.spacing > 0.0 { (30.0 * self.width() / self.spacing).asinh() } else { 20.0 };
        let (mut low, mut high) = (-reach, reach);
        for _ in 0..32 {
            let middle = (low + high) / 2.0;
            *if self.moments(field(middle)).mean < mean { &mut low } else { &mut high } = middle;
        }
        if self.width() > 0.0 { field(low) } else { 0.0 }
    }

    fn counted_from_the_favoured_end(&self, field: f64, distance: f64) -> (f64, f64) {
        if field > 0.0 { (self.upper, self.upper - distance) } else { (self.lower, self.lower + distance) }
    }
}
