//! What a walk keeps up to date, against a slow recomputation.

use super::{TabuKind, TabuSearch, TabuSettings};
use crate::instance::ReducedModel;
use crate::presolve::{Plan, Row, presolve_for};
use crate::problem::Relation::{AtLeast, AtMost, Equal};
use crate::problem::{
    Condition, Constraint, Expression, Formulation, FormulationBuilder, Penalty, Requirement, Sense, Variable,
};
use crate::rng::Rng;
use crate::stop::Stop;

const BITS: usize = 56;
const VARIABLES: usize = BITS + 4;
const JUMP: f64 = 0.3;

/// Rows of each kind that scores tell apart: pairs, counts, signs, short and long uneven ones, and for an odd
/// seed quadratic and soft ones. All numbers are quarters, so that sums are exact in any order.
fn formulation(seed: u64) -> Formulation {
    let (mut builder, rng) = (FormulationBuilder::new(Sense::Min), &mut Rng::new(seed));
    (0..BITS).for_each(|_| _ = builder.variable(Variable::binary("")));
    (BITS..VARIABLES).for_each(|_| _ = builder.variable(Variable::integer("", -2.0, 5.0)));
    let sum = |rng: &mut Rng, (count, among): (usize, usize), values: &[f64], products: usize| {
        let mut members: Vec<usize> = (0..among).collect();
        rng.shuffle(&mut members);
        let linear: Vec<_> = members[..count].iter().map(|&i| (i, values[rng.below(values.len())])).collect();
        let product = |_| (rng.below(among), rng.below(among), values[rng.below(values.len())]);
        Expression::new(linear).with_products((0..products).map(product))
    };
    let (uneven, curved) = ([0.25, 1.0, 2.5, -1.5, 3.0], (seed % 2) as usize);
    builder.objective(sum(rng, (VARIABLES, VARIABLES), &uneven, [0, 30, 400][(seed % 3) as usize]));
    for (relation, rhs) in [(AtMost, 1.0), (AtLeast, 1.0), (Equal, 1.0), (AtLeast, 2.0), (AtMost, 2.0)] {
        builder.row("", sum(rng, (5, BITS), &[1.0], 0), relation, rhs);
        builder.row("", sum(rng, (6, VARIABLES), &[1.0, 1.0, 1.0, -1.0], 0), relation, rhs);
        builder.row("", sum(rng, (7, VARIABLES), &uneven, 0), relation, rhs);
        builder.row("", sum(rng, (2, BITS), &[1.0], 0), relation, 1.0);
        builder.row("", sum(rng, (2, BITS), &uneven, 0), AtLeast, 0.0);
    }
    builder.row("", sum(rng, (BITS, VARIABLES), &uneven, 0), AtMost, 20.0);
    builder.row("", sum(rng, (6, VARIABLES), &uneven, 20 * curved), AtMost, 3.0);
    for (penalty, products) in [(Penalty::Linear, 10), (Penalty::Quadratic, 0)].into_iter().take(2 * curved) {
        let requirement = Requirement::new(sum(rng, (8, VARIABLES), &uneven, products), Equal, 2.0);
        builder.constraint(Constraint::new("", Condition::Soft { requirement, weight: 0.5, penalty }));
    }
    builder.build().unwrap()
}

#[track_caller]
fn assert_close(kept: f64, fresh: f64) {
    assert!((kept - fresh).abs() < 1e-7 * (1.0 + fresh.abs()), "{kept} is kept, and should be {fresh}");
}

fn check(walk: &TabuSearch, weights: &[[f64; 2]]) {
    let (model, matrix, x) = (walk.point.model, walk.point.matrix, walk.point.x.clone());
    let (presolved, point) = (model.presolved, &walk.point);
    let rows: Vec<&Row> = matrix.sources.iter().map(|&k| &presolved.rows[k]).collect();
    assert_close(point.objective, presolved.objective_at(&x));
    for (k, row) in rows.iter().enumerate() {
        assert_close(point.levels[k].activity, row.lhs.value(&x));
        let listed = if row.cost.is_some() { &point.strained } else { &point.broken };
        assert_eq!(listed.contains(k), row.excess(&x) > 0.0);
    }
    let record = &point.record;
    assert_close(record.objective, presolved.objective_at(&record.x));
    assert_eq!(record.broken, rows[..matrix.hard].iter().filter(|row| row.excess(&record.x) > 0.0).count());
    assert!(record.broken <= point.broken.len());
    let breach = |x: &[f64]| {
        let broken = (0..matrix.hard).map(|k| (k, rows[k].excess(x))).filter(|pair| pair.1 > 0.0);
        let weighed =
            |(k, excess): (usize, f64)| JUMP + (1.0 - JUMP) * (excess - rows[k].allowance) / matrix.units[k];
        broken
            .map(|pair| {
                weights[pair.0][usize::from(rows[pair.0].lhs.value(x) > rows[pair.0].upper)] * weighed(pair)
            })
            .sum::<f64>()
    };
    for (i, column) in model.columns.iter().enumerate() {
        assert!((column.lower..=column.upper).contains(&x[i]) && x[i].fract() == 0.0);
        let (step, mut moved) = (if column.is_bit() { 1.0 - 2.0 * x[i] } else { 2.0 }, x.clone());
        moved[i] += step;
        let (kept_breach, soft_cost) = match column.is_bit() {
            true => walk.scores.of_flip(point, i),
            false => walk.scores.of_step(point, (i, step)),
        };
        let kept_cost = soft_cost + point.own_cost((i, step));
        assert_close(kept_breach, breach(&moved) - breach(&x));
        assert_close(kept_cost, presolved.objective_at(&moved) - presolved.objective_at(&x));
    }
}

fn check_gait(kind: TabuKind) {
    for seed in 0..6 {
        let presolved = presolve_for(Plan::LEAST, &formulation(seed), &Stop::default()).unwrap();
        let model = ReducedModel::new(&presolved);
        let mut weights: Vec<_> = (0..model.all_rows.hard).map(|k| [1.0 + 0.1 * k as f64; 2]).collect();
        let settings =
            TabuSettings { rows: 2, candidates: 5, gainers: 5, tenure: 3.0, depth: 4, tracking: 0.1 };
        let mut walk = TabuSearch::new(
            &model,
            &model.origin(),
            (kind, settings),
            (weights.iter().map(|sides| sides[0]), JUMP),
            seed,
        );
        walk.objective_weight = 0.2;
        let mut moves = 0;
        for step in 0..600 {
            walk.step(|walk| {
                for at in 0..walk.point.broken.len() {
                    let row = walk.point.broken[at] as usize;
                    walk.raise(row, 0.7, 0.4);
                    let past = usize::from(walk.point.levels[row].activity > walk.point.levels[row].upper);
                    weights[row][past] += 0.7;
                    weights[row][1 - past] += 0.4 * 0.7;
                }
                walk.objective_weight += 0.1;
            });
            moves += usize::from(walk.memory.iter().any(|memory| memory.moved == walk.clock));
            if step % 200 == 150 {
                walk.reweigh(|_, weight| 0.5 * weight);
                weights.iter_mut().flatten().for_each(|weight| *weight *= 0.5);
            }
            if step % 40 == 0 {
                check(&walk, &weights);
            }
        }
        assert!(moves > 30, "seed {seed}: {moves} moves");
    }
}

#[test]
fn a_descent_keeps_its_scores() {
    check_gait(TabuKind::Descend);
}

#[test]
fn a_trade_keeps_its_scores() {
    check_gait(TabuKind::Trade);
}

#[test]
fn following_and_taking_back_keep_the_scores() {
    check_gait(TabuKind::Follow);
}
