//! The scale of an example's costs, which beta is relative to: their deviation, with the outliers left out.

use super::Relaxation;

/// The share of the mean's square that counts as variance, so that equal costs have a scale too.
const SHARE_OF_THE_MEAN: f64 = 1e-4;
/// A cost counts in full up to the first of these multiples of the typical magnitude, and not at all from the second.
const FADE: [f64; 2] = [4.0, 12.0];
/// A gain fades this many times as far out as a loss, since large gains are what a decision turns on.
const GAINS_REACH: f64 = 4.0;
/// Magnitudes within this share of the largest are ties of it, the more so the nearer they are.
const TIES: f64 = 0.1;
/// Newton's method on the logarithm of the typical magnitude ends with a step this short.
const PRECISION: f64 = 1e-9;
const MOST_STEPS: usize = 100;

impl Relaxation {
    /// About the standard deviation of what a unit of each variable costs, with the model's couplings; 1 if
    /// all are 0. Masks and fixed variables are left out, and so are costs far above the typical magnitude.
    ///
    /// # Panics
    /// If there is not a cost for each variable.
    pub fn cost_scale(&self, costs: &[f64]) -> f64 {
        self.spread(costs, Typical::of).map_or(1.0, |spread| spread.scale)
    }

    /// The size of the objective's slope over a unit, by which an exact model's numbers are brought near 1.
    pub(super) fn exact_scale(&self, costs: &[f64]) -> f64 {
        let slope = |(i, curvature): (usize, f64)| {
            let cost = if self.sense.is_mask(costs[i]) { 0.0 } else { costs[i].abs() };
            self.units[i] * cost.max(curvature * self.units[i])
        };
        let mut slopes: Vec<f64> =
            self.blocks.convex.curvatures().map(slope).filter(|slope| slope.is_normal()).collect();
        let middle = slopes.len() / 2;
        if slopes.is_empty() { 1.0 } else { *slopes.select_nth_unstable_by(middle, f64::total_cmp).1 }
    }

    /// The same as [`Self::cost_scale`] with no outlier left out.
    pub(super) fn cost_deviation(&self, costs: &[f64]) -> f64 {
        self.spread(costs, Typical::above).map_or(1.0, |spread| spread.scale)
    }

    /// Adds `factor` times the gradient of [`Self::cost_scale`] to `sums`.
    pub(super) fn add_scale_gradient(&self, costs: &[f64], factor: f64, sums: &mut [f64]) {
        if let Some(spread) = self.spread(costs, Typical::of) {
            for (i, slope) in self.counted(costs).zip(spread.gradient()) {
                sums[i] += factor * self.sense.sign() * self.units[i] * slope;
            }
        }
    }

    fn counted(&self, costs: &[f64]) -> impl Iterator<Item = usize> {
        (0..self.units.len()).filter(move |&i| self.units[i] > 0.0 && !self.sense.is_mask(costs[i]))
    }

    fn spread(&self, costs: &[f64], typical: fn(&[f64]) -> Typical) -> Option<Spread> {
        let values: Vec<f64> =
            self.counted(costs).map(|i| self.sense.sign() * self.units[i] * costs[i]).collect();
        Spread::new(
            typical(&values),
            values,
            self.couplings.as_ref().map_or(0.0, |couplings| couplings.scale),
        )
    }
}

/// The weighted moments of the costs of a minimisation.
struct Spread {
    values: Vec<f64>,
    typical: Typical,
    total_weight: f64,
    mean: f64,
    /// Over the square of the scale.
    variance: f64,
    scale: f64,
}

impl Spread {
    fn new(typical: Typical, values: Vec<f64>, coupled: f64) -> Option<Self> {
        let weighted = || values.iter().map(|&value| (typical.fade(value).0, value));
        let total_weight: f64 = weighted().map(|(weight, _)| weight).sum();
        let mean = weighted().map(|(weight, value)| weight * value).sum::<f64>() / total_weight;
        // Squares are taken of shares, since those of tiny costs would vanish.
        let whole = typical.magnitude.max(coupled);
        let square = |value: f64| (value / whole).powi(2);
        let kept = weighted().filter(|pair| pair.0 > 0.0);
        let variance = kept.map(|(weight, value)| weight * square(value - mean)).sum::<f64>() / total_weight;
        let total = variance + SHARE_OF_THE_MEAN * square(mean) + square(coupled);
        let scale = whole * total.sqrt();
        scale.is_normal().then_some(Self {
            values,
            typical,
            total_weight,
            mean,
            variance: variance / total,
            scale,
        })
    }

    /// The scale's slope in each value: in its place, in its weight, and through the typical magnitude.
    fn gradient(&self) -> Vec<f64> {
        let mean = self.mean / self.scale;
        let mut slopes = vec![0.0; self.values.len()];
        let mut of_typical = 0.0;
        for (slope, &value) in slopes.iter_mut().zip(&self.values) {
            let (weight, fading) = self.typical.fade(value);
            let distance = (value - self.mean) / self.scale;
            if weight > 0.0 {
                *slope = weight * (distance + SHARE_OF_THE_MEAN * mean) / self.total_weight;
            }
            if fading != 0.0 {
                let of_weight =
                    (distance * distance - self.variance) / 2.0 + SHARE_OF_THE_MEAN * mean * distance;
                let of_logarithm = self.scale * fading * of_weight / self.total_weight;
                *slope += of_logarithm / value;
                of_typical -= of_logarithm;
            }
        }
        if of_typical != 0.0 {
            self.typical.add_gradient(&self.values, of_typical, &mut slopes);
        }
        slopes
    }
}

/// A smooth median of the magnitudes that are not 0: the `m` at which their votes `(|v| - m) / (|v| + m)` cancel.
/// The largest and its ties have one vote together, of 1, so any number of equal forbidding costs are one outlier.
#[derive(Clone, Copy)]
struct Typical {
    magnitude: f64,
    largest: f64,
}

impl Typical {
    /// A magnitude under which no value fades.
    fn above(values: &[f64]) -> Self {
        let largest = values.iter().fold(0.0, |largest, value| value.abs().max(largest));
        Self { magnitude: largest, largest }
    }

    /// Where no value fades, [`Self::above`] serves as well.
    fn of(values: &[f64]) -> Self {
        let above = Self::above(values);
        let largest = above.largest;
        let mut typical = Self { magnitude: largest / FADE[0], largest };
        let (mut votes, mut curvature) = typical.poll(values);
        if votes >= 0.0 {
            return above;
        }
        let magnitudes = values.iter().map(|value| value.abs());
        let least = magnitudes.filter(|&magnitude| magnitude > 0.0).fold(largest, f64::min);
        let mut position = typical.magnitude.ln();
        let mut bracket = [least.ln(), position];
        for _ in 0..MOST_STEPS {
            let step = votes / curvature;
            let is_inside = (bracket[0]..=bracket[1]).contains(&(position + step));
            position = if is_inside { position + step } else { bracket[0].midpoint(bracket[1]) };
            typical.magnitude = position.exp();
            if step.abs() <= PRECISION {
                break;
            }
            (votes, curvature) = typical.poll(values);
            bracket[usize::from(votes < 0.0)] = position;
        }
        typical
    }

    /// The sum of the votes, and how fast it falls with the logarithm of the magnitude.
    fn poll(self, values: &[f64]) -> (f64, f64) {
        values.iter().fold((1.0, 0.0), |(votes, curvature), &value| {
            let (say, vote) = self.ballot(value);
            (votes + say * vote, curvature + say * (1.0 - vote * vote) / 2.0)
        })
    }

    /// How much a value's vote counts, and the vote.
    fn ballot(self, value: f64) -> (f64, f64) {
        if value == 0.0 {
            return (0.0, 0.0);
        }
        let say = ((1.0 - value.abs() / self.largest) / TIES).min(1.0);
        (say, (value.abs() - self.magnitude) / (value.abs() + self.magnitude))
    }

    /// A value's weight, and that weight's slope in the value's logarithm.
    fn fade(self, value: f64) -> (f64, f64) {
        let multiple = value.max(-value / GAINS_REACH) / self.magnitude;
        if multiple >= FADE[1] {
            (0.0, 0.0)
        } else if multiple > FADE[0] {
            let way = (multiple - FADE[0]) / (FADE[1] - FADE[0]);
            let rest = 1.0 - way * way;
            (rest * rest, -4.0 * rest * way * multiple / (FADE[1] - FADE[0]))
        } else {
            (1.0, 0.0)
        }
    }

    /// Adds `factor` times the gradient of the magnitude's logarithm to `sums`.
    fn add_gradient(self, values: &[f64], factor: f64, sums: &mut [f64]) {
        let factor = factor / self.poll(values).1;
        let mut of_largest = 0.0;
        for (sum, &value) in sums.iter_mut().zip(values).filter(|pair| *pair.1 != 0.0) {
            let (say, vote) = self.ballot(value);
            let of_say = if say < 1.0 { vote * value.abs() / (TIES * self.largest) } else { 0.0 };
            *sum += factor * (say * (1.0 - vote * vote) / 2.0 - of_say) / value;
            of_largest += of_say;
        }
        if let Some(at) = values.iter().position(|value| value.abs() == self.largest) {
            sums[at] += factor * of_largest / values[at];
        }
    }
}
