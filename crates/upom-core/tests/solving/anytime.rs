//! The first answer does not wait for a long limit, and a stop ends every stage of a large solve, and no step takes quadratic work.

use std::ops::ControlFlow;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use upom_core::generate::Family;
use upom_core::policy::Policy;
use upom_core::problem::{Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom_core::solver::{Improvement, Solution, SolveOptions, Status, Stop, StoppedBy, solve_formulation};
use upom_core::split_seed;

use crate::ways::{options, solved};

static LARGE_COVER: LazyLock<Formulation> = LazyLock::new(|| {
    let (columns, mut rows) = (200_000, vec![Vec::new(); 20_000]);
    let mut builder = FormulationBuilder::new(Sense::Min);
    for i in 0..columns {
        builder.variable(Variable::binary(""));
        builder.objective([(i, (1 + split_seed(0, i as u64) % 100) as f64)]);
        (1..=4).for_each(|draw| rows[split_seed(draw, i as u64) as usize % 20_000].push((i, 1.0)));
    }
    rows.into_iter().for_each(|terms| _ = builder.row("", terms, Relation::AtLeast, 1.0));
    builder.build().unwrap()
});

/// Solves on one thread until the first solution.
fn until_first(model: &Formulation, seconds: u64) -> Solution<f64> {
    let mut options = SolveOptions::default();
    options.time_limit = Some(Duration::from_secs(seconds));
    options.observer = Some(Arc::new(|_: &Improvement| ControlFlow::Break(())));
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap();
    pool.install(|| solve_formulation(model, &Policy::default(), &options, &Stop::default())).unwrap()
}

#[test]
fn a_large_model_has_a_solution_before_any_relaxation_or_restart() {
    let solution = until_first(&LARGE_COVER, 100_000);
    assert!(solution.x.is_some() && solution.restarts == 0 && solution.bound.is_none());
}

#[test]
fn the_work_before_the_first_solution_does_not_depend_on_the_limit() {
    for family in [Family::Covering, Family::Timetable, Family::Assignment] {
        let model = family.formulation(20_000, 1).unwrap();
        let [short, long] = [10_000, 1_000_000].map(|seconds| until_first(&model, seconds));
        assert!(short.x.is_some());
        assert_eq!((short.bound, short.restarts), (long.bound, long.restarts), "{family:?}");
        assert!(long.work < 2 * short.work + 1_000_000, "{family:?}");
    }
}

#[test]
fn an_interrupt_ends_a_large_presolve_and_keeps_the_start() {
    let (stop, mut options) = (Stop::default(), SolveOptions::default());
    stop.interrupt();
    let solution = solve_formulation(&LARGE_COVER, &Policy::default(), &options, &stop).unwrap();
    assert_eq!(
        (solution.status, solution.stopped_by, solution.restarts),
        (Status::NoFeasibleFound, StoppedBy::Interrupt, 0)
    );
    options.start = Some(vec![Some(1.0); 200_000]);
    assert_eq!(
        solve_formulation(&LARGE_COVER, &Policy::default(), &options, &stop).unwrap().status,
        Status::Feasible
    );
}

/// A knapsack of many items and three rows. With a `count`, exactly so many are chosen.
fn wide_knapsack(item: Variable, count: Option<f64>) -> Formulation {
    const ITEMS: usize = 40_000;
    let terms = |row: u64| (0..ITEMS).map(move |i| (i, (1 + split_seed(row, i as u64) % 1000) as f64));
    let mut builder = FormulationBuilder::new(Sense::Max);
    (0..ITEMS).for_each(|_| _ = builder.variable(item.clone()));
    builder.objective(terms(0));
    (1..=3).for_each(|row| _ = builder.row("", terms(row), Relation::AtMost, 150.0 * ITEMS as f64));
    count.inspect(|&count| _ = builder.row("", (0..ITEMS).map(|i| (i, 1.0)), Relation::Equal, count));
    builder.build().unwrap()
}

#[test]
fn choosing_thousands_of_many_items_takes_work_in_proportion() {
    let (model, mut annealers) = (wide_knapsack(Variable::binary(""), Some(8000.0)), options(2, true));
    annealers.repair = false;
    let solution = solve_formulation(&model, &Policy::default(), &annealers, &Stop::default()).unwrap();
    assert_eq!(solution.x.map(|x| x.iter().sum()), Some(8000.0));
    assert!(solution.work < 1_000_000_000, "{}", solution.work);
}

#[test]
fn a_pivot_that_flips_thousands_of_variables_takes_work_in_proportion() {
    let solution = solved(&wide_knapsack(Variable::continuous("", 0.0, 1.0), None));
    assert_eq!(solution.status, Status::Optimal);
    assert!(solution.work < 100_000_000, "{}", solution.work);
}

#[test]
fn a_linear_program_that_is_cut_short_still_has_a_solution() {
    let (products, periods) = (150, 40);
    let (mut builder, mut loads) = (FormulationBuilder::new(Sense::Min), vec![Vec::new(); 3 * periods]);
    let draw = |stream: u64, key: usize| (1 + split_seed(stream, key as u64) % 100) as f64;
    for product in 0..products {
        let mut carried = None;
        for period in 0..periods {
            let [made, kept] =
                [(); 2].map(|()| builder.variable(Variable::continuous("", 0.0, f64::INFINITY)));
            builder.objective([(made, 0.1 * draw(0, product)), (kept, 0.01 * draw(1, product))]);
            let terms: Vec<_> =
                [(made, 1.0), (kept, -1.0)].into_iter().chain(carried.replace((kept, 1.0))).collect();
            builder.row("", terms, Relation::Equal, draw(2, made));
            loads[3 * period + product % 3].push((made, 1.0 + 0.01 * draw(3, product)));
        }
    }
    for mut terms in loads {
        let overtime = builder.variable(Variable::continuous("", 0.0, f64::INFINITY));
        builder.objective([(overtime, 8.0)]);
        terms.push((overtime, -1.0));
        builder.row("", terms, Relation::AtMost, 3700.0);
    }
    let model = builder.build().unwrap();
    let [short, long] = [2, 200].map(|restarts| {
        solve_formulation(&model, &Policy::default(), &options(restarts, true), &Stop::default()).unwrap()
    });
    assert_eq!([short.status, long.status], [Status::Feasible, Status::Optimal]);
    assert!(short.objective.unwrap() < 1.5 * long.objective.unwrap());
}

#[test]
fn a_long_table_has_a_first_solution_near_its_bound() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    let draws = |stream: u64| (0..30_000).map(move |i| (i, (10 + split_seed(stream, i as u64) % 990) as f64));
    draws(0).for_each(|_| _ = builder.variable(Variable::binary("")));
    builder.objective(draws(0).collect::<Vec<_>>());
    [1, 2]
        .into_iter()
        .for_each(|stream| _ = builder.row("", draws(stream).collect::<Vec<_>>(), Relation::AtMost, 4e6));
    let solution = until_first(&builder.build().unwrap(), 1000);
    assert!(solution.objective.unwrap() > 0.999 * solution.bound.unwrap());
}
