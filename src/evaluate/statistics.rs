//! Means and rates with their 95% intervals, and the sign test.

use upom_core::problem::Sense;

/// The normal quantile for a two-sided 95% interval.
const Z: f64 = 1.959_964;

/// By what share of `reference` the objective `value` falls short of it; negative if it is better.
pub(crate) fn relative_gap(sense: Sense, value: f64, reference: f64) -> f64 {
    sense.sign() * (value - reference) / if reference == 0.0 { 1.0 } else { reference.abs() }
}

/// The mean of values that are not negative, with its normal interval. `None` for no values.
pub(super) fn mean(values: &[f64]) -> Option<(f64, [f64; 2])> {
    let (mean, error) = mean_and_error(values);
    let half = Z * error;
    (!values.is_empty()).then_some((mean, [(mean - half).max(0.0), mean + half]))
}

/// The mean of two or more values, with Student's interval.
pub(super) fn mean_of_few(values: &[f64]) -> (f64, [f64; 2]) {
    let ((mean, error), inverse) = (mean_and_error(values), 1.0 / (values.len() - 1) as f64);
    let series = Z + inverse * (2.3723 + inverse * (2.8225 + inverse * (2.5558 + inverse * 1.5895)));
    let half = error * [12.706, 4.303, 3.182].get(values.len() - 2).copied().unwrap_or(series);
    (mean, [mean - half, mean + half])
}

fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count + 0.0;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0).max(1.0);
    (mean, (variance / count).sqrt())
}

/// Whether the mean of independent `values` is above 0 by more than chance gives one time in ten, by Student's test.
pub(crate) fn is_above_chance(values: &[f64]) -> bool {
    let (mean, error) = mean_and_error(values);
    values.len() >= 2 && mean > student_decile(values.len() - 1) * error
}

/// The upper decile of Student's distribution: from a table, and then by its series in 1 / `freedom`.
fn student_decile(freedom: usize) -> f64 {
    let inverse = 1.0 / freedom as f64;
    let series = 1.2816 + inverse * (0.8466 + inverse * (0.5709 + inverse * 0.2595));
    [3.078, 1.886, 1.638].get(freedom - 1).copied().unwrap_or(series)
}

/// A rate with Wilson's interval, which stays honest at 0 and at 1.
pub(super) fn rate(hits: usize, count: usize) -> (f64, [f64; 2]) {
    let (rate, pull) = (hits as f64 / count as f64, Z * Z / count as f64);
    let centre = (rate + pull / 2.0) / (1.0 + pull);
    let half = (pull * rate * (1.0 - rate) + pull * pull / 4.0).sqrt() / (1.0 + pull);
    (rate, [(centre - half).clamp(0.0, rate), (centre + half).clamp(rate, 1.0)])
}

/// The chance that a fair coin splits at least as unevenly, to either side.
pub(super) fn sign_test(wins: usize, losses: usize) -> f64 {
    let count = (wins + losses) as f64;
    let (mut log_chance, mut tail) = (-count * std::f64::consts::LN_2, 0.0);
    for heads in (0..=wins.min(losses)).map(|heads| heads as f64) {
        tail += log_chance.exp();
        log_chance += ((count - heads) / (heads + 1.0)).ln();
    }
    (2.0 * tail).min(1.0)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_sign_test_matches_binomial_tables() {
        for (wins, losses, p) in
            [(0, 0, 1.0), (4, 4, 1.0), (5, 0, 0.0625), (2, 8, 0.109375), (1050, 950, 0.026824)]
        {
            assert!((super::sign_test(wins, losses) - p).abs() < 1e-6, "{wins} to {losses}");
        }
    }

    #[test]
    fn students_decile_matches_tables() {
        for (freedom, decile) in [(1, 3.078), (4, 1.533), (10, 1.372), (120, 1.289)] {
            assert!((super::student_decile(freedom) - decile).abs() < 1e-3, "{freedom}");
        }
    }

    #[test]
    fn intervals_match_worked_values() {
        let close = |a: [f64; 2], b: [f64; 2]| (a[0] - b[0]).abs() + (a[1] - b[1]).abs() < 2e-4;
        assert!(close(super::mean_of_few(&[1.0, 2.0, 3.0]).1, [-0.4843, 4.4843]));
        assert!(close(super::mean_of_few(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]).1, [2.0021, 5.9979]));
        assert!(close(super::rate(50, 100).1, [0.4038, 0.5962]));
        assert!(close(super::rate(500, 500).1, [0.9924, 1.0]));
        assert!(close(super::mean(&[1.0, 2.0, 3.0]).unwrap().1, [0.8684, 3.1316]));
    }
}
