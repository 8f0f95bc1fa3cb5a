//! Each kind of move against enumeration: at fixed prices, the visits follow `exp(-H / temperature)`.

use std::collections::HashMap;

use super::{Chain, MoveMix};
use crate::instance::ReducedModel;
use crate::presolve::{Plan, Presolved, Reductions, presolve_for};
use crate::problem::Relation::{AtLeast, AtMost, Equal};
use crate::problem::{
    Condition, Constraint, Expression, Formulation, FormulationBuilder, Penalty, Requirement, Sense, Variable,
};
use crate::rng::Rng;
use crate::stop::Stop;

const TEMPERATURE: f64 = 1.5;
const MULTIPLIER: f64 = 0.15;
const PENALTY: f64 = 0.4;
const BATCHES: usize = 30;
const SWEEPS_A_BATCH: usize = 1000;
/// Standard errors. With 29 degrees of freedom, chance passes this once in 150,000 comparisons.
const ALLOWED: f64 = 5.5;

fn bits(count: usize) -> FormulationBuilder {
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..count).for_each(|_| _ = builder.variable(Variable::binary("")));
    builder
}

fn ones(members: impl IntoIterator<Item = usize>) -> Expression {
    Expression::new(members.into_iter().map(|i| (i, 1.0)))
}

/// Random terms in the first `count` variables, with so many products.
fn terms(count: usize, products: usize, rng: &mut Rng) -> Expression {
    let linear: Vec<_> = (0..count).map(|i| (i, rng.uniform() - 0.4)).collect();
    let products = (0..products).map(|_| (rng.below(count), rng.below(count), rng.uniform() - 0.5));
    Expression::new(linear).with_products(products)
}

/// The model with costs, and again with rows of every kind as well. Neither has more products in its objective than given.
fn variants(mut builder: FormulationBuilder, count: usize, products: usize) -> [Formulation; 2] {
    let rng = &mut Rng::new(count as u64);
    builder.objective(terms(count, products, rng));
    let plain = builder.clone().build().unwrap();
    builder.row("", terms(count, 0, rng), AtMost, 0.3).row("", terms(count, count, rng), AtLeast, 0.4);
    for (penalty, products) in [(Penalty::Linear, count), (Penalty::Quadratic, 0)] {
        let requirement = Requirement::new(terms(count, products, rng), Equal, 0.5);
        builder.constraint(Constraint::new("", Condition::Soft { requirement, weight: 0.6, penalty }));
    }
    [plain, builder.build().unwrap()]
}

/// Every state that keeps the structure, with its probability.
fn distribution(formulation: &Formulation, presolved: &Presolved) -> Vec<(Vec<f64>, f64)> {
    let rows = presolved.rows.iter().zip(&presolved.structure.kept).filter(|(row, _)| row.cost.is_none());
    let (kept, priced): (Vec<_>, Vec<_>) = rows.partition(|pair| *pair.1);
    let mut states = vec![vec![0.0; presolved.columns.len()]];
    for (i, column) in presolved.columns.iter().enumerate() {
        let values = column.lower as i32..=column.upper as i32;
        let with = |x: &[f64], value: i32| [&x[..i], &[value.into()], &x[i + 1..]].concat();
        states = states.iter().flat_map(|x| values.clone().map(|value| with(x, value))).collect();
        states.retain(|x| kept.iter().all(|(row, _)| row.lhs.value(x) <= row.upper));
    }
    states.retain(|x| kept.iter().all(|(row, _)| row.excess(x) == 0.0));
    let weight = |x: &[f64]| {
        let prices = priced.iter().map(|(row, _)| MULTIPLIER * row.lhs.value(x) + PENALTY * row.excess(x));
        (-(formulation.objective_at(x) + prices.sum::<f64>()) / TEMPERATURE).exp()
    };
    let total: f64 = states.iter().map(|x| weight(x)).sum();
    states.iter().map(|x| (x.clone(), weight(x) / total)).collect()
}

/// Checks the visits under `mix`, and gives the uphill moves of a sweep.
fn check_visits(formulation: &Formulation, mix: MoveMix) -> f64 {
    let presolved = presolve_for(Plan::LEAST, formulation, &Stop::default()).unwrap();
    let (model, expected) = (ReducedModel::new(&presolved), distribution(formulation, &presolved));
    let key = |x: &[f64]| x.iter().fold(0_i64, |key, &value| key.wrapping_mul(17).wrapping_add(value as i64));
    let places: HashMap<i64, usize> =
        expected.iter().enumerate().map(|(at, state)| (key(&state.0), at)).collect();
    let mut chain = Chain::new(&model, None, 1);
    (chain.temperature, chain.mix) = (TEMPERATURE, mix);
    for price in &mut chain.prices[..model.loose_rows().hard] {
        (price.multiplier, price.penalty) = (MULTIPLIER, PENALTY);
    }
    chain.find_contenders(Some(&model.costs));
    let (mut shares, mut uphill) = (vec![[0.0; BATCHES]; expected.len()], 0.0);
    for sweep in 0..BATCHES * SWEEPS_A_BATCH {
        uphill += chain.sweep().uphill;
        shares[places[&key(&chain.point.x)]][sweep / SWEEPS_A_BATCH] += 1.0 / SWEEPS_A_BATCH as f64;
    }
    let compare = |what: String, expected: f64, shares: [f64; BATCHES]| {
        let mean = shares.iter().sum::<f64>() / BATCHES as f64;
        let variance = shares.iter().map(|share| (share - mean).powi(2)).sum::<f64>() / (BATCHES - 1) as f64;
        // A state that is seldom seen shows less spread than independent draws would have.
        let independent = expected * (1.0 - expected) / SWEEPS_A_BATCH as f64;
        let error = (variance.max(independent) / BATCHES as f64).sqrt();
        assert!(
            (mean - expected).abs() <= ALLOWED * error,
            "{what}: {mean}, not {expected} +- {error}, with {mix:?}"
        );
    };
    expected
        .iter()
        .zip(&shares)
        .for_each(|((x, probability), &shares)| compare(format!("{x:?}"), *probability, shares));
    for (i, column) in presolved.columns.iter().enumerate() {
        let at_top = || expected.iter().zip(&shares).filter(|(state, _)| state.0[i] == column.upper);
        let shares = std::array::from_fn(|batch| at_top().map(|(_, shares)| shares[batch]).sum());
        compare(format!("variable {i}"), at_top().map(|(state, _)| state.1).sum(), shares);
    }
    assert!((chain.point.objective - formulation.objective_at(&chain.point.x)).abs() < 1e-4);
    uphill / (BATCHES * SWEEPS_A_BATCH) as f64
}

/// Checks the moves that every sweep makes, and then each mix, whose moves must be most of those made.
fn check_mixes(formulation: &Formulation, mixes: &[MoveMix]) {
    let alone = check_visits(formulation, MoveMix::default());
    for &mix in mixes {
        let together = check_visits(formulation, mix);
        assert!(together > 2.0 * alone, "{together} uphill moves with {mix:?}, and {alone} without");
    }
}

fn found(formulation: &Formulation) -> Reductions {
    presolve_for(Plan::LEAST, formulation, &Stop::default()).unwrap().reductions
}

#[test]
fn flips_and_exchanges_of_bits() {
    let mut builder = bits(5);
    builder.row("", (0..5).map(|i| (i, 1.0 + 0.5 * i as f64)), AtMost, 4.0);
    for formulation in variants(builder, 5, 6) {
        check_mixes(&formulation, &[MoveMix { exchanges: 6.0, ..MoveMix::default() }]);
    }
}

#[test]
fn steps_and_exchanges_of_integers() {
    let mut builder = bits(1);
    builder.variable(Variable::integer("", -2.0, 3.0));
    builder.variable(Variable::integer("", 1.0, 4.0));
    builder.row("", [(0, 2.0), (1, 1.0), (2, -2.0)], Equal, -3.0);
    for formulation in variants(builder, 3, 4) {
        assert_eq!(found(&formulation).integers, 2);
        check_mixes(&formulation, &[MoveMix { exchanges: 15.0, ..MoveMix::default() }]);
    }
}

#[test]
fn shifts_in_one_hot_optional_and_cardinality_groups() {
    let mut builder = bits(10);
    builder.row("", ones(0..3), Equal, 1.0).row("", ones(3..6), AtMost, 1.0).row("", ones(6..10), Equal, 2.0);
    for formulation in variants(builder, 10, 25) {
        let Reductions { one_hot_groups, at_most_one_groups, cardinality_rows, .. } = found(&formulation);
        assert_eq!([one_hot_groups, at_most_one_groups, cardinality_rows], [1; 3]);
        check_mixes(&formulation, &[]);
    }
}

/// Jobs with four, three, three and two agents to choose from. The second may stay undone.
fn assignments() -> [Formulation; 2] {
    let mut builder = bits(12);
    builder.row("", ones(0..4), Equal, 1.0).row("", ones(4..7), AtMost, 1.0);
    builder.row("", ones(7..10), Equal, 1.0).row("", ones(10..12), Equal, 1.0);
    for jobs in [&[0, 4, 7, 10][..], &[1, 5, 11], &[2, 6, 8], &[3, 9]] {
        builder.row("", jobs.iter().map(|&i| (i, 1.0 + 0.1 * i as f64)), AtMost, 2.0);
    }
    variants(builder, 12, 20)
}

#[test]
fn swaps_of_labels() {
    let swaps = MoveMix { swaps: 8.0, reach: f64::INFINITY, ..MoveMix::default() };
    assignments().iter().for_each(|formulation| check_mixes(formulation, &[swaps]));
}

#[test]
fn ejections() {
    let ejections = MoveMix { swaps: 8.0, ejections: 1.0, reach: f64::INFINITY, ..MoveMix::default() };
    assignments().iter().for_each(|formulation| check_mixes(formulation, &[ejections]));
}

#[test]
fn swaps_and_ejections_among_the_members_within_reach() {
    let (near, [formulation, _]) =
        (MoveMix { swaps: 30.0, ejections: 0.5, reach: 0.4, ..MoveMix::default() }, assignments());
    check_mixes(&formulation, &[near]);
}

fn permutation(size: usize) -> FormulationBuilder {
    let mut builder = bits(size * size);
    for line in 0..size {
        builder.row("", ones((0..size).map(|at| line * size + at)), Equal, 1.0);
        builder.row("", ones((0..size).map(|at| at * size + line)), Equal, 1.0);
    }
    builder
}

#[test]
fn swaps_in_a_permutation() {
    for formulation in variants(permutation(4), 16, 60) {
        assert_eq!((found(&formulation).permutations, found(&formulation).tours), (vec![4], 0));
        check_mixes(&formulation, &[]);
    }
}

/// Each kind of move alone, on distances that differ by direction and from leg to leg.
fn check_tour(size: usize, legs: usize) {
    let (mut builder, mut rng) = (permutation(size), Rng::new(3));
    let pairs = (0..legs).flat_map(|leg| (0..size * size).map(move |pair| (leg, pair / size, pair % size)));
    let products =
        pairs.map(|(leg, a, b)| (leg * size + a, (leg + 1) % size * size + b, 0.2 + 2.0 * rng.uniform()));
    builder.objective(Expression::default().with_products(products));
    for formulation in variants(builder, size * size, 0) {
        let presolved = presolve_for(Plan::LEAST, &formulation, &Stop::default()).unwrap();
        assert_eq!(presolved.structure.permutations[0].tour.map(|tour| tour.closed), Some(legs == size));
        check_visits(&formulation, MoveMix { reversals: 1.0, ..MoveMix::default() });
        check_visits(&formulation, MoveMix { insertions: 1.0, ..MoveMix::default() });
    }
}

#[test]
fn reversals_and_insertions_on_a_closed_tour() {
    check_tour(5, 5);
}

#[test]
fn reversals_and_insertions_on_an_open_tour() {
    check_tour(4, 3);
}
