//! The relaxation against enumeration and finite differences.

mod exact;
mod gradients;
mod losses;
mod masks;
mod robustness;
mod sampled;
mod units;

use super::*;
use crate::problem::Sense;
use crate::rng::Rng;
use crate::stop::Stop;

const INFINITY: f64 = f64::INFINITY;

type Terms = Vec<(usize, f64)>;

fn model(columns: Vec<Column>, rows: Vec<(Terms, f64, f64)>) -> SparseModel {
    let rows = rows.into_iter().enumerate();
    let rows = rows.map(|(k, (terms, lower, upper))| SparseRow::new(format!("r{k}"), terms, lower, upper));
    SparseModel { columns, rows: rows.collect(), ..SparseModel::default() }
}

fn ones(members: impl IntoIterator<Item = usize>) -> Terms {
    members.into_iter().map(|i| (i, 1.0)).collect()
}

fn numbers(rng: &mut Rng, count: usize, least: f64, most: f64) -> Vec<f64> {
    (0..count).map(|_| least + (most - least) * rng.uniform()).collect()
}

fn activity(row: &SparseRow, x: &[f64]) -> f64 {
    row.terms.iter().map(|&(i, value)| value * x[i]).sum()
}

/// Two groups, bits, an integer, a spin and `last`, under rows of each kind. One equation is redundant.
fn mixed(seed: u64, last: Column) -> (SparseModel, Vec<f64>) {
    let rng = &mut Rng::new(seed);
    let mut columns = vec![Column::BIT; 8];
    columns.extend([Column::new(-1.0, 3.0, 1.0), Column::new(-1.0, 1.0, 2.0), last]);
    let inside = [0.3, 0.3, 0.4, 0.2, 0.2, 0.2, 0.5, 0.5, 1.0, 0.0, (last.lower + last.upper) / 2.0];
    let mut rows = vec![(vec![(0, -2.0), (1, -2.0), (2, -2.0)], -2.0, -2.0), (ones(3..6), -INFINITY, 1.0)];
    for (below, above) in [(INFINITY, 0.1), (0.1, INFINITY), (0.2, 0.2), (INFINITY, 50.0), (0.0, 0.0)] {
        let values = numbers(rng, 11, -2.0, 3.0);
        let centre = dot(&values, &inside);
        rows.push((values.into_iter().enumerate().collect(), centre - below, centre + above));
    }
    let (terms, side, _) = rows[6].clone();
    rows.push((terms.iter().map(|&(i, value)| (i, 2.0 * value)).collect(), 2.0 * side, 2.0 * side));
    let sense = if seed.is_multiple_of(2) { Sense::Min } else { Sense::Max };
    (SparseModel { sense, ..model(columns, rows) }, numbers(rng, 11, -3.0, 5.0))
}

/// One unit of flow from corner to corner. Any one of its rows follows from the others.
fn grid(side: usize) -> SparseModel {
    let mut rows = vec![(Vec::new(), 0.0, 0.0); side * side];
    let mut arcs = 0;
    for node in 0..side * side {
        let ends = [(node % side + 1 < side, node + 1), (node + side < side * side, node + side)];
        for (_, end) in ends.into_iter().filter(|end| end.0) {
            rows[node].0.push((arcs, 1.0));
            rows[end].0.push((arcs, -1.0));
            arcs += 1;
        }
    }
    for (node, supply) in [(0, 1.0), (side * side - 1, -1.0)] {
        (rows[node].1, rows[node].2) = (supply, supply);
    }
    model(vec![Column::BIT; arcs], rows)
}

fn tight(beta: f64) -> Settings {
    Settings { tolerance: 1e-11, ..Settings::at(beta) }
}

fn relax(model: &SparseModel, costs: &[f64], settings: &Settings) -> Relaxed {
    Relaxation::new(model).unwrap().forward(costs, None, settings, &Stop::default()).unwrap()
}

fn refusal(model: &SparseModel, costs: &[f64], sides: Option<&[f64]>) -> String {
    let forward = |relaxation: Relaxation| {
        let lines = costs.len() / relaxation.variable_count().max(1);
        let inputs =
            Inputs { right_sides: sides.map(|numbers| Table { numbers, lines }), ..Inputs::default() };
        relaxation.forward_batch(&Batch::new(costs, inputs), &Settings::default(), &Stop::default())
    };
    Relaxation::new(model).and_then(forward).unwrap_err().to_string()
}

/// Every state that keeps the rows `kept`.
fn states(model: &SparseModel, kept: impl Iterator<Item = usize>) -> Vec<Vec<f64>> {
    let mut states = vec![Vec::new()];
    for column in &model.columns {
        let values = (0..=(column.width() / column.spacing) as usize)
            .map(|at| column.lower + at as f64 * column.spacing);
        states = values.flat_map(|value| states.iter().map(move |x| [&x[..], &[value]].concat())).collect();
    }
    for row in kept.map(|k| &model.rows[k]) {
        states.retain(|x| (row.lower..=row.upper).contains(&activity(row, x)));
    }
    states
}

/// The means under `exp(exponent)`, and the logarithm of its sum.
fn gibbs(states: &[Vec<f64>], exponent: impl Fn(&[f64]) -> f64) -> (Vec<f64>, f64) {
    let total: f64 = states.iter().map(|x| exponent(x).exp()).sum();
    let mean = |i: usize| states.iter().map(|x| x[i] * exponent(x).exp() / total).sum();
    ((0..states[0].len()).map(mean).collect(), total.ln())
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], within: f64) {
    assert_eq!(found.len(), expected.len());
    let is_close = found.iter().zip(expected).all(|(found, expected)| (found - expected).abs() <= within);
    assert!(is_close, "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_kept(model: &SparseModel, means: &[f64], within: f64) {
    for row in &model.rows {
        assert!((row.lower - within..=row.upper + within).contains(&activity(row, means)), "{}", row.name);
    }
}
