//! Warm starts and observers, under the policy and under a schedule.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use upom_core::generate::Family;
use upom_core::policy::{Method, Policy};
use upom_core::problem::{Domain, Expression, Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom_core::solver::{
    Improvement, Solution, SolveOptions, Status, Stop, StoppedBy, solve, solve_formulation,
};
use upom_core::{Error, split_seed};

use crate::ways::{Brief, options};

type Heard = Arc<Mutex<Vec<(f64, Vec<f64>)>>>;

/// Makes `options` keep what their observer hears, and stop at the improvement number `last`.
fn listen(options: &mut SolveOptions, last: usize) -> Heard {
    let heard = Heard::default();
    let kept = heard.clone();
    options.observer = Some(Arc::new(move |improvement: &Improvement| {
        let mut kept = kept.lock().unwrap();
        kept.push((improvement.objective, improvement.x.to_vec()));
        if kept.len() == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }));
    heard
}

fn run(model: &Formulation, method: &dyn Method, options: &SolveOptions) -> Solution<f64> {
    solve_formulation(model, method, options, &Stop::default()).unwrap()
}

/// Four equations on 60 spins with twelve-digit coefficients, which only their hidden solution keeps.
pub fn needle() -> (Formulation, Vec<f64>) {
    let mut builder = FormulationBuilder::new(Sense::Max);
    let hidden: Vec<f64> = (0..60).map(|i| [-1.0, 1.0][split_seed(1, i) as usize % 2]).collect();
    (0..60).for_each(|_| _ = builder.variable(Variable::new("", Domain::Spin, -1.0, 1.0)));
    builder.objective((0..60).map(|i| (i, 1.0)));
    for row in 0..4 {
        let lhs = Expression::new((0..60).map(|i| (i, (split_seed(2 + row, i as u64) >> 24) as f64)));
        let rhs = lhs.value(&hidden);
        builder.row("", lhs, Relation::Equal, rhs);
    }
    (builder.build().unwrap(), hidden)
}

#[test]
fn a_feasible_start_is_never_lost() {
    let (model, hidden) = needle();
    for method in [&Policy::default() as &dyn Method, &Brief::new(3)] {
        let mut options = options(2, true);
        assert_eq!(run(&model, method, &options).x, None);
        options.start = Some(hidden.iter().map(|value| Some(value * 0.9999999)).collect());
        let solution = run(&model, method, &options);
        assert_eq!((solution.x.as_ref(), &solution.samples[0]), (Some(&hidden), &hidden));
        assert_eq!(solution.objective, Some(hidden.iter().sum()));
        assert!(solution.status == Status::Feasible && solution.rows.iter().all(|row| row.satisfied));
    }
}

#[test]
fn a_partial_start_is_completed_and_an_infeasible_one_mended() {
    let ((model, hidden), mut options) = (needle(), options(16, true));
    options.start = Some((0..60).map(|i| (i >= 6).then_some(hidden[i])).collect());
    assert_eq!(run(&model, &Policy::default(), &options).x.as_ref(), Some(&hidden));
    options.start = Some((0..60).map(|i| Some(if i == 7 { -hidden[i] } else { hidden[i] })).collect());
    assert_eq!(run(&model, &Policy::default(), &options).x, Some(hidden));
}

#[test]
fn a_start_that_does_not_fit_says_why() {
    let (model, mut options) = (needle().0, options(1, true));
    assert_eq!(model.start([("x1", 1.0), ("x1", 1.0)]).unwrap()[..3], [None, Some(1.0), None]);
    assert_eq!(model.start([("gone", 1.0), ("x1", 1.0)]).unwrap()[..3], [None, Some(1.0), None]);
    assert!(matches!(model.start([("y", 1.0)]), Err(Error::UnknownVariable(name)) if name == "y"));
    assert!(model.start([("x1", 1.0), ("x1", -1.0)]).unwrap_err().to_string().contains("both 1 and -1"));
    for (start, words) in [(vec![None; 3], "3 places for 60"), (vec![Some(f64::NAN); 60], "'x0' cannot")] {
        options.start = Some(start);
        let error = solve_formulation(&model, &Policy::default(), &options, &Stop::default()).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
}

#[test]
fn an_observer_hears_ever_better_solutions_and_changes_nothing() {
    let (policy, schedule) = (Policy::default(), Brief::new(10));
    let ways: [(Family, &dyn Method, bool); 5] = [
        (Family::Assignment, &policy, true),
        (Family::Cut, &policy, true),
        (Family::Knapsack, &schedule, true),
        (Family::Knapsack, &schedule, false),
        (Family::Portfolio, &schedule, true),
    ];
    for (family, method, presolve) in ways {
        let (model, mut options) = (family.formulation(3000, 1).unwrap(), options(12, presolve));
        let unwatched = run(&model, method, &options);
        for threads in [1, 4] {
            let heard = listen(&mut options, usize::MAX);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let watched = pool.install(|| run(&model, method, &options));
            assert_eq!(watched.samples, unwatched.samples, "{family:?}");
            let heard = heard.lock().unwrap();
            // On several threads the best restart may end first, and then nothing else is heard.
            assert!(heard.len() > 1 || threads > 1, "{family:?}");
            assert!(heard.windows(2).all(|pair| pair[1].0 < pair[0].0), "{family:?}");
            assert!(heard.iter().all(|(value, x)| model.is_feasible(x) && model.objective_at(x) == *value));
            assert_eq!(heard.last().map(|last| last.0), unwatched.objective, "{family:?}");
        }
    }
}

#[test]
fn the_answer_is_the_last_solution_heard_where_walks_move_continuous_variables() {
    for family in [Family::Power, Family::Depots] {
        let model = family.formulation(30_000, 1).unwrap();
        let mut options = options(8, true);
        let unwatched = run(&model, &Policy::default(), &options);
        let heard = listen(&mut options, usize::MAX);
        let watched = run(&model, &Policy::default(), &options);
        assert!(watched.x.is_some(), "{family:?}");
        assert_eq!(heard.lock().unwrap().last().map(|last| last.0), watched.objective, "{family:?}");
        assert_eq!(watched.samples, unwatched.samples, "{family:?}");
    }
}

#[test]
fn an_observer_ends_its_own_solve_and_no_other() {
    let (model, stop) = (Family::Knapsack.formulation(8000, 1).unwrap(), Stop::default());
    for method in [&Policy::default() as &dyn Method, &Brief::new(10)] {
        let mut options = SolveOptions::default();
        options.time_limit = Some(Duration::from_secs(600));
        let heard = listen(&mut options, 1);
        let solution = solve(model.to_problem().unwrap(), method, &options, &stop).unwrap();
        let heard = heard.lock().unwrap();
        assert_eq!((solution.stopped_by, heard.len(), stop.is_due()), (StoppedBy::Interrupt, 1, false));
        assert!(solution.objective.unwrap() <= heard[0].0);
    }
}

#[test]
fn the_rows_that_stay_broken_are_the_difficult_ones() {
    let (needle, mut builder) = (needle().0, FormulationBuilder::new(Sense::Min));
    needle.variables().iter().for_each(|variable| _ = builder.variable(variable.clone()));
    builder.row("easy", (0..60).map(|i| (i, 1.0)), Relation::AtMost, 56.0);
    builder.constraint(needle.constraints()[0].clone());
    builder.constraint(needle.constraints()[1].clone());
    let difficulty = run(&builder.build().unwrap(), &Policy::default(), &options(48, true)).difficulty;
    assert!(difficulty[0] < 0.1 && difficulty[1..] == [1.0, 1.0], "{difficulty:?}");
}

#[test]
fn a_wide_set_partitioning_model_is_solved_by_exact_cover() {
    const ROWS: u64 = 24;
    let (mut builder, mut members) = (FormulationBuilder::new(Sense::Min), vec![Vec::new(); ROWS as usize]);
    let mut costs = Vec::new();
    // The first six sets are a partition, and every other costs more for each of its rows.
    for set in 0..4000 {
        let draw = |at: u64| split_seed(set, at);
        let rows: std::collections::BTreeSet<u64> = if set < 6 {
            (4 * set..4 * set + 4).collect()
        } else {
            (0..5).map(|at| draw(at) % ROWS).collect()
        };
        let bit = builder.variable(Variable::binary(""));
        costs.push((bit, (10 * rows.len() as u64 + if set < 6 { 0 } else { 1 + draw(5) % 9 }) as f64));
        rows.into_iter().for_each(|row| members[row as usize].push((bit, 1.0)));
    }
    members.into_iter().for_each(|terms| _ = builder.row("", terms, Relation::Equal, 1.0));
    builder.objective(costs);
    let (mut options, finder) = (options(8, true), Arc::new(Mutex::new(String::new())));
    let last = finder.clone();
    options.observer = Some(Arc::new(move |improvement: &Improvement| {
        improvement.found_by.clone_into(&mut last.lock().unwrap());
        ControlFlow::Continue(())
    }));
    let solution = run(&builder.build().unwrap(), &Policy::default(), &options);
    assert_eq!((solution.objective, finder.lock().unwrap().as_str()), (Some(240.0), "partition"));
}
