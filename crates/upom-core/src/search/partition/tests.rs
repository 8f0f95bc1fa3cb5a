//! The search against enumeration.

use super::{Partitioner, SearchResult, Table};
use crate::instance::ReducedModel;
use crate::lp::Limit;
use crate::presolve::{Plan, presolve_for};
use crate::problem::Relation::{AtMost, Equal};
use crate::problem::{Formulation, FormulationBuilder, Sense, Variable};
use crate::rng::Rng;
use crate::stop::Stop;
use crate::subsolver::Point;

const BITS: usize = 14;
const ROWS: usize = 9;

/// Sets of two to four rows, some of which may stay uncovered, under one knapsack row.
fn formulation(rng: &mut Rng) -> Formulation {
    let (mut builder, mut members) = (FormulationBuilder::new(Sense::Min), vec![Vec::new(); ROWS]);
    for _ in 0..BITS {
        let (bit, mut rows) = (builder.variable(Variable::binary("")), Vec::from_iter(0..ROWS));
        rng.shuffle(&mut rows);
        rows[..2 + rng.below(3)].iter().for_each(|&k| members[k].push((bit, 1.0)));
    }
    for terms in members {
        builder.row("", terms, if rng.chance(0.6) { AtMost } else { Equal }, 1.0);
    }
    builder.row("", (0..BITS).map(|i| (i, 2.0 + rng.below(5) as f64)), AtMost, 11.0);
    builder.objective((0..BITS).map(|i| (i, rng.below(20) as f64 - 8.0)).collect::<Vec<_>>());
    builder.build().unwrap()
}

#[test]
fn it_ends_at_the_optimum_from_any_state_and_at_any_multipliers() {
    let (stop, mut seen) = (&Stop::default(), [0; 2]);
    for seed in 0..60 {
        let rng = &mut Rng::new(seed);
        let presolved = presolve_for(Plan::LEAST, &formulation(rng), stop).unwrap();
        let model = &ReducedModel::new(&presolved);
        if presolved.reductions.impossible_row.is_some() || !Table::fits(model) {
            continue;
        }
        let count = model.variable_count();
        let state = |bits: usize| (0..count).map(|i| (bits >> i & 1) as f64).collect::<Vec<_>>();
        let value = |x: &[f64]| Point::new(model, &model.all_rows, x).record.value(model);
        let optimum = (0..1 << count).map(|bits| value(&state(bits))).fold(f64::INFINITY, f64::min);

        let (start, mut partitioner) = (state(rng.below(1 << count)), Partitioner::new(Table::new(model)));
        let multipliers: Vec<f64> = presolved.rows.iter().map(|_| 10.0 * rng.uniform() - 5.0).collect();
        let mut best = value(&start);
        partitioner.start(&start, best.is_finite(), &multipliers);
        loop {
            match partitioner.search(false, Limit { work: usize::MAX, stop }, rng) {
                SearchResult::Better => assert!(value(&partitioner.state()) < best, "seed {seed}"),
                SearchResult::Nothing => continue,
                SearchResult::Exhausted => break,
            }
            best = value(&partitioner.state());
        }
        assert_eq!(best, optimum, "seed {seed}");
        seen[usize::from(optimum.is_finite())] += 1;
    }
    assert!(seen[0] >= 3 && seen[1] >= 15, "{seen:?}");
}
