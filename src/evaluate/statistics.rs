//! Gaps, and means and rates with their 95% intervals.

use serde::Serialize;
use statrs::distribution::{ContinuousCDF, Normal, StudentsT};
use statrs::statistics::Statistics;
use upom_core::problem::Sense;

/// The upper end of a two-sided 95% interval.
const QUANTILE: f64 = 0.975;

/// By what share of `reference` the objective `value` falls short of it; negative if it is better.
pub(crate) fn relative_gap(sense: Sense, value: f64, reference: f64) -> f64 {
    sense.sign() * (value - reference) / if reference == 0.0 { 1.0 } else { reference.abs() }
}

/// The distance of a minimised `value` from the `best`, over the larger of the two, and at most 1.
pub(crate) fn primal_gap(value: f64, best: f64) -> f64 {
    ((value - best) / value.abs().max(best.abs()).max(f64::MIN_POSITIVE)).min(1.0)
}

/// `None` for no values.
pub(crate) fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64 + 0.0)
}

/// The quantile of the error of the mean of `values`, by Student's distribution. `None` for under two.
fn error_quantile(values: &[f64], quantile: f64) -> Option<f64> {
    let count = values.len() as f64;
    let student = StudentsT::new(0.0, 1.0, count - 1.0).ok()?;
    Some(student.inverse_cdf(quantile) * values.std_dev() / count.sqrt())
}

/// Whether the mean of independent `values` is above 0 by more than chance gives one time in ten, by Student's test.
pub(crate) fn is_above_chance(values: &[f64]) -> bool {
    error_quantile(values, 0.9).is_some_and(|error| mean(values) > Some(error))
}

/// A mean or a rate, with its interval.
#[derive(Clone, Copy, Default, Serialize)]
pub(crate) struct Estimate {
    pub mean: f64,
    pub interval: [f64; 2],
}

impl Estimate {
    /// The mean of values from 0 to `most`, with Student's interval. `None` for no values.
    pub fn of_mean(values: &[f64], most: f64) -> Option<Self> {
        let mean = mean(values)?;
        let half = error_quantile(values, QUANTILE).unwrap_or(0.0);
        Some(Self { mean, interval: [(mean - half).max(0.0), (mean + half).min(most.max(mean))] })
    }

    /// A rate with Wilson's interval, which stays honest at 0 and at 1.
    pub fn of_rate(hits: usize, count: usize) -> Self {
        let rate = hits as f64 / count as f64;
        let pull = Normal::standard().inverse_cdf(QUANTILE).powi(2) / count as f64;
        let centre = (rate + pull / 2.0) / (1.0 + pull);
        let half = (pull * rate * (1.0 - rate) + pull * pull / 4.0).sqrt() / (1.0 + pull);
        Self { mean: rate, interval: [(centre - half).clamp(0.0, rate), (centre + half).clamp(rate, 1.0)] }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_match_worked_values() {
        let close =
            |a: Estimate, b: [f64; 2]| (a.interval[0] - b[0]).abs() + (a.interval[1] - b[1]).abs() < 2e-4;
        let of_mean = |values: &[f64]| Estimate::of_mean(values, f64::INFINITY).unwrap();
        assert!(close(of_mean(&[1.0, 2.0, 3.0]), [0.0, 4.4841]));
        assert!(close(of_mean(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]), [2.0021, 5.9979]));
        assert!(close(of_mean(&[3.0]), [3.0, 3.0]));
        assert!(close(Estimate::of_rate(50, 100), [0.4038, 0.5962]));
        assert!(close(Estimate::of_rate(500, 500), [0.9924, 1.0]));
    }
}
