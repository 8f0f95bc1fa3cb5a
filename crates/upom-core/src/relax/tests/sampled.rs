//! Sampled moments and their gradients against enumeration.

use super::*;

const SAMPLES: usize = 160_000;
/// Five standard errors of a mean of unit variance, if one sweep in eight counts as independent.
pub const ERROR: f64 = 5.0 / 141.0;

fn products(model: &SparseModel, x: &[f64]) -> f64 {
    model.couplings.iter().map(|&(i, j, value)| value * x[i] * x[j]).sum()
}

/// The first `kept` rows are kept by the moves, and a further one is an equation that is priced.
fn check(mut model: SparseModel, kept: usize) {
    let (count, rng) = (model.columns.len(), &mut Rng::new(3));
    let pairs = (0..count).flat_map(|i| (i..count).map(move |j| (i, j)));
    // Products that repel on the whole need no penalty, which leaves the plain Gibbs distribution.
    model.couplings = pairs.map(|(i, j)| (i, j, 2.0 * rng.uniform() - 0.8)).collect();
    let (costs, weights) = (numbers(rng, count, -3.0, 1.0), numbers(rng, count, -1.0, 1.0));
    let (relaxation, states) = (Relaxation::new(&model).unwrap(), states(&model, 0..kept));
    let exact = |costs: &[f64]| {
        let beta = 1.0 / relaxation.cost_scale(costs);
        let priced = |x: &[f64]| model.rows.get(kept).map_or(0.0, |row| activity(row, x) - row.upper);
        let means =
            |u: f64| gibbs(&states, |x| -beta * (dot(costs, x) + products(&model, x) - u * priced(x))).0;
        let (mut low, mut high) = (-10.0, 10.0);
        for _ in 0..45 {
            let middle = (low + high) / 2.0;
            *if priced(&means(middle)) < 0.0 { &mut low } else { &mut high } = middle;
        }
        means(low)
    };
    let relaxed = relax(&model, &costs, &Settings { samples: SAMPLES, ..Settings::at(1.0) });
    assert_kept(&model, &relaxed.means, 1e-5);
    assert_close(&relaxed.means, &exact(&costs), ERROR / 2.0);
    let difference = |i: usize| {
        let moved = |by: f64| {
            costs.iter().enumerate().map(|(j, cost)| cost + by * f64::from(i == j)).collect::<Vec<_>>()
        };
        (dot(&weights, &exact(&moved(1e-4))) - dot(&weights, &exact(&moved(-1e-4)))) / 2e-4
    };
    let expected: Vec<f64> = (0..count).map(difference).collect();
    let found = relaxation.backward(&relaxed, Upstream::of_means(&weights)).unwrap().costs;
    assert_close(&found, &expected, 2.0 * ERROR * dot(&expected, &expected).sqrt());
}

#[test]
fn bits_groups_and_integers_under_a_priced_row() {
    let mut columns = vec![Column::BIT; 6];
    columns.push(Column::new(-1.0, 2.0, 1.0));
    let priced = (0..7).map(|i| (i, 1.0 + 0.3 * i as f64)).collect();
    check(model(columns, vec![(ones(0..3), 1.0, 1.0), (ones(3..5), 0.0, 1.0), (priced, 4.0, 4.0)]), 2);
}

#[test]
fn a_permutation() {
    let lines = (0..3).map(|line| ones(3 * line..3 * line + 3));
    let columns = (0..3).map(|column| ones((column..9).step_by(3)));
    check(model(vec![Column::BIT; 9], lines.chain(columns).map(|terms| (terms, 1.0, 1.0)).collect()), 6);
}

#[test]
fn products_that_attract_leave_a_knapsacks_means_near_its_optimum() {
    let rng = &mut Rng::new(9);
    let weights = numbers(rng, 14, 3.0, 8.0);
    let mut model =
        model(vec![Column::BIT; 14], vec![(weights.into_iter().enumerate().collect(), -INFINITY, 36.0)]);
    model.sense = Sense::Max;
    model.couplings =
        (0..14).flat_map(|i| (0..i).map(move |j| (i, j))).map(|(i, j)| (i, j, 2.0 * rng.uniform())).collect();
    let (feasible, mut distance) = (states(&model, 0..1), 0.0);
    for _ in 0..20 {
        let costs = numbers(rng, 14, 0.0, 6.0);
        let worth = |x: &[f64]| dot(&costs, x) + products(&model, x);
        let best = feasible.iter().max_by(|a, b| worth(a).total_cmp(&worth(b))).unwrap();
        let relaxed = relax(&model, &costs, &Settings::default());
        assert_kept(&model, &relaxed.means, 1e-4);
        assert!(worth(&relaxed.means) > 0.97 * worth(best), "{} of {}", worth(&relaxed.means), worth(best));
        assert_eq!(relaxed.means, relax(&model, &costs, &Settings::default()).means);
        distance += relaxed.means.iter().zip(best).map(|(mean, bit)| (mean - bit).abs()).sum::<f64>() / 20.0;
    }
    // One exchange of two items away, as a linear knapsack's means are.
    assert!(distance < 2.0, "{distance}");
}
