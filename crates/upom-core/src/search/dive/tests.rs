//! Dives that run to their end, against enumeration.

use super::{Dive, DiveSettings, luby};
use crate::instance::ReducedModel;
use crate::presolve::{Plan, Presolved, presolve_for};
use crate::problem::Relation::{AtLeast, AtMost, Equal};
use crate::problem::{Formulation, FormulationBuilder, Sense, Variable};
use crate::propagation::Bound;
use crate::rng::Rng;
use crate::stop::Stop;
use crate::subsolver::{Record, SearchSpace};

const SETTINGS: DiveSettings =
    DiveSettings { patience: 3.0, fading: 0.05, loyalty: 0.5, greed: 0.1, length: 2, memory: 30 };

/// Eight bits and three integers under rows of mixed signs, whose numbers are multiples of `unit`.
fn formulation(seed: u64, unit: f64) -> Formulation {
    let (mut builder, mut rng) = (FormulationBuilder::new(Sense::Min), Rng::new(seed));
    (0..8).for_each(|_| _ = builder.variable(Variable::binary("")));
    (0..3).for_each(|_| _ = builder.variable(Variable::integer("", -1.0, 2.0)));
    let mut terms = |count: usize, largest: usize| {
        let mut members: Vec<usize> = (0..11).collect();
        rng.shuffle(&mut members);
        let mut value = || unit * (1 + rng.below(largest)) as f64 * [1.0, -1.0][rng.below(2)];
        members[..count].iter().map(|&i| (i, value())).collect::<Vec<_>>()
    };
    builder.objective(terms(11, 9));
    for (row, relation) in
        [AtMost, AtLeast, Equal].into_iter().cycle().take(5 + seed as usize % 6).enumerate()
    {
        builder.row("", terms(3 + row % 4, [1, 5][row % 2]), relation, unit * (row % 2) as f64);
    }
    builder.build().unwrap()
}

fn optimum(presolved: &Presolved) -> Option<f64> {
    let (mut x, mut best): (Vec<f64>, _) =
        (presolved.columns.iter().map(|column| column.lower).collect(), None);
    loop {
        if presolved.rows.iter().all(|row| row.excess(&x) == 0.0) {
            best = Some(presolved.objective_at(&x).min(best.unwrap_or(f64::INFINITY)));
        }
        let Some(next) = (0..x.len()).find(|&i| x[i] < presolved.columns[i].upper) else { return best };
        x[next] += 1.0;
        (0..next).for_each(|i| x[i] = presolved.columns[i].lower);
    }
}

/// Any multipliers give a valid cut, so these are random.
fn dived(presolved: &Presolved, settings: DiveSettings, seed: u64) -> (SearchSpace, Record) {
    let (model, mut rng) = (ReducedModel::new(presolved), Rng::new(seed));
    let multipliers: Vec<f64> = presolved.rows.iter().map(|_| 4.0 * rng.uniform() - 2.0).collect();
    let mut dive = Dive::new(&model, &multipliers, settings, seed);
    while dive.space == SearchSpace::Open && dive.point.work < 30_000_000 {
        dive.step();
    }
    (dive.space, dive.point.record)
}

#[test]
fn a_dive_ends_at_the_optimum_and_proves_it_only_with_whole_numbers() {
    let mut seen = [0; 3];
    for seed in 0..600 {
        let unit = if seed % 5 == 0 { std::f64::consts::PI } else { 1.0 };
        let presolved = presolve_for(Plan::LEAST, &formulation(seed, unit), &Stop::default()).unwrap();
        let (space, record) = dived(&presolved, DiveSettings { length: seed as usize % 7, ..SETTINGS }, seed);
        let (best, found) = (optimum(&presolved), (record.broken == 0).then_some(record.objective));
        assert_eq!(found.is_some(), best.is_some(), "seed {seed}");
        assert!(
            (found.unwrap_or(0.0) - best.unwrap_or(0.0)).abs() < 1e-9,
            "seed {seed}: {found:?} for {best:?}"
        );
        let is_whole = presolved.rows.iter().all(|row| row.is_whole(&presolved.columns));
        assert!(space != SearchSpace::Open && (is_whole || space == SearchSpace::Abandoned), "seed {seed}");
        seen[if space == SearchSpace::Exhausted { usize::from(best.is_some()) } else { 2 }] += 1;
    }
    assert!(seen.iter().all(|&count| count > 30), "{seen:?}");
}

#[test]
fn nothing_that_a_dive_learns_cuts_off_a_hidden_solution() {
    let mut learned = 0;
    for seed in 0..2000 {
        let (mut builder, mut rng) = (FormulationBuilder::new(Sense::Min), Rng::new(seed));
        let uppers: Vec<usize> = (0..24).map(|_| [1, 3, 9][rng.below(3)]).collect();
        let hidden: Vec<f64> = uppers.iter().map(|upper| rng.below(upper + 1) as f64).collect();
        uppers.iter().for_each(|&upper| _ = builder.variable(Variable::integer("", 0.0, upper as f64)));
        for _ in 0..12 {
            let term = |_| (rng.below(24), [1.0, 1.0, -1.0, -2.0, 3.0][rng.below(5)]);
            let terms: Vec<(usize, f64)> = (0..6).map(term).collect();
            let rhs = terms.iter().map(|&(i, value)| value * hidden[i]).sum();
            builder.row("", terms, Equal, rhs);
        }
        let presolved = presolve_for(Plan::LEAST, &builder.build().unwrap(), &Stop::default()).unwrap();
        let hidden = presolved.postsolve.project(&hidden.into_iter().map(Some).collect::<Vec<_>>());
        let holds =
            |&Bound { view, value }: &Bound| [1.0, -1.0][view % 2] * hidden[view / 2].unwrap() >= value;
        let (model, settings) = (
            ReducedModel::new(&presolved),
            DiveSettings { length: seed as usize % 4, memory: 1 << 20, ..SETTINGS },
        );
        let mut dive = Dive::new(&model, &[], settings, seed);
        while dive.point.record.broken > 0 && dive.point.work < 300_000 {
            dive.step();
            assert_eq!(dive.space, SearchSpace::Open, "seed {seed}");
        }
        assert!(
            dive.domain.trail.root.iter().enumerate().all(|(view, &value)| holds(&Bound { view, value })),
            "seed {seed}"
        );
        assert!(dive.nogoods.all().all(|bounds| !bounds.iter().all(holds)), "seed {seed}");
        learned += dive.nogoods.all().count();
    }
    assert!(learned > 10_000, "{learned}");
}

#[test]
fn seven_pigeons_do_not_fit_in_six_holes() {
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..42).for_each(|_| _ = builder.variable(Variable::binary("")));
    (0..7).for_each(|pigeon| _ = builder.row("", (0..6).map(|hole| (6 * pigeon + hole, 1.0)), AtLeast, 1.0));
    (0..6).for_each(|hole| _ = builder.row("", (0..7).map(|pigeon| (6 * pigeon + hole, 1.0)), AtMost, 1.0));
    let presolved = presolve_for(Plan::LEAST, &builder.build().unwrap(), &Stop::default()).unwrap();
    let (space, record) = dived(&presolved, DiveSettings { patience: 50.0, memory: 5000, ..SETTINGS }, 0);
    assert!(space == SearchSpace::Exhausted && record.broken > 0);
}

#[test]
fn bounds_that_creep_take_bounded_memory() {
    let mut builder = FormulationBuilder::new(Sense::Min);
    let [a, b, c] = [(); 3].map(|()| builder.variable(Variable::integer("", 0.0, 1e12)));
    for (first, second) in [(a, b), (b, c), (c, a)] {
        builder.row("", [(first, 1.0), (second, -1.0)], AtLeast, 1.0);
    }
    let presolved = presolve_for(Plan::LEAST, &builder.build().unwrap(), &Stop::default()).unwrap();
    let model = ReducedModel::new(&presolved);
    let mut dive = Dive::new(&model, &[0.0; 3], SETTINGS, 0);
    (0..500).for_each(|_| dive.step());
    assert!(dive.point.moves > 400_000 && dive.domain.trail.changes.capacity() < 10_000);
}

#[test]
fn restarts_follow_lubys_sequence() {
    assert_eq!((1..=15).map(luby).collect::<Vec<_>>(), [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]);
}
