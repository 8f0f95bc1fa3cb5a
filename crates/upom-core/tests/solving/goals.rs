//! A gap or a target ends a solve, and the log says how it stands.

use std::time::{Duration, Instant};

use upom_core::policy::Policy;
use upom_core::problem::{Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom_core::solver::{Log, Solution, SolveOptions, Status, Stop, StoppedBy, solve_formulation};
use upom_core::{Result, split_seed};

use crate::ways::options;

/// A knapsack with a constant, which no short search proves. It is maximised, or with a `sign` of -1 minimised.
fn knapsack(sign: f64) -> Formulation {
    let number = |row: u64, i: usize| (split_seed(row, i as u64) % 1000) as f64;
    let mut builder = FormulationBuilder::new(if sign > 0.0 { Sense::Max } else { Sense::Min });
    for i in 0..150 {
        builder.variable(Variable::binary(""));
        builder.objective([(i, sign * (0..=10).map(|row| number(row, i)).sum::<f64>())]);
    }
    for row in 0..10 {
        builder.row(
            "",
            (0..150).map(|i| (i, number(row, i))).collect::<Vec<_>>(),
            Relation::AtMost,
            20_000.0,
        );
    }
    builder.constant(sign * 100.0);
    builder.build().unwrap()
}

fn solved(model: &Formulation, change: impl FnOnce(&mut SolveOptions)) -> Result<Solution<f64>> {
    let mut options = options(40, true);
    change(&mut options);
    solve_formulation(model, &Policy::default(), &options, &Stop::default())
}

#[test]
fn each_goal_ends_the_search_once_it_is_met_and_not_before() {
    for (sign, time_limit) in [(1.0, None), (-1.0, None), (1.0, Some(Duration::from_secs(3600)))] {
        let model = knapsack(sign);
        let whole = solved(&model, |_| {}).unwrap();
        let (best, gap) = (whole.objective.unwrap(), whole.gap().unwrap());
        assert_eq!(whole.stopped_by, StoppedBy::Budget);
        let ended = |goal: fn(&mut SolveOptions) -> &mut Option<f64>, value: f64| {
            solved(&model, |options| (*goal(options), options.time_limit) = (Some(value), time_limit))
                .unwrap()
        };

        let near = ended(|options| &mut options.gap, 5.0 * gap);
        assert_eq!((near.status, near.stopped_by), (Status::Feasible, StoppedBy::Gap));
        assert!(near.gap().unwrap() <= 5.0 * gap && near.restarts < whole.restarts);
        let close = ended(|options| &mut options.absolute_gap, 5.0 * gap * best.abs());
        assert_eq!(close.stopped_by, StoppedBy::Gap);
        assert!((close.bound.unwrap() - close.objective.unwrap()).abs() <= 5.0 * gap * best.abs());
        let enough = ended(|options| &mut options.target, 0.97 * best);
        assert_eq!(enough.stopped_by, StoppedBy::Target);
        assert!(sign * enough.objective.unwrap() >= 0.97 * sign * best && enough.restarts < whole.restarts);

        for unmet in
            [ended(|options| &mut options.gap, 1e-9), ended(|options| &mut options.target, 2.0 * best)]
        {
            assert_eq!((unmet.stopped_by, unmet.restarts), (StoppedBy::Budget, whole.restarts));
        }
    }
}

#[test]
fn a_seed_fixes_where_a_target_stops_on_any_number_of_threads() {
    let model = knapsack(1.0);
    let target = 0.995 * solved(&model, |_| {}).unwrap().objective.unwrap();
    let on = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let solution = pool.install(|| solved(&model, |options| options.target = Some(target))).unwrap();
        (solution.stopped_by, solution.x, solution.work)
    };
    assert_eq!(on(1).0, StoppedBy::Target);
    assert_eq!(on(1), on(4));
}

#[test]
fn a_start_that_meets_the_target_is_the_answer() {
    let model = knapsack(1.0);
    let start = Some(vec![Some(0.0); model.variables().len()]);
    let solution = solved(&model, |options| (options.start, options.target) = (start, Some(100.0))).unwrap();
    assert_eq!((solution.stopped_by, solution.restarts), (StoppedBy::Target, 0));
}

#[test]
fn a_goal_that_is_no_number_is_refused() {
    let model = knapsack(1.0);
    assert!(solved(&model, |options| options.gap = Some(-0.1)).unwrap_err().to_string().contains("gap"));
    assert!(solved(&model, |options| options.absolute_gap = Some(f64::NAN)).is_err());
    assert!(
        solved(&model, |options| options.target = Some(f64::NAN)).unwrap_err().to_string().contains("target")
    );
}

#[test]
fn the_log_ends_at_the_answer_and_changes_nothing() {
    let (model, log) = (knapsack(-1.0), Log::since(Instant::now()));
    let solution = solved(&model, |options| options.log = Some(log.clone())).unwrap();
    assert_eq!(solution.x, solved(&model, |_| {}).unwrap().x);
    let lines = log.last_lines();
    let [heading, last] = [0, 1].map(|at| lines[at].split_whitespace().collect::<Vec<_>>());
    assert_eq!(heading, ["seconds", "best", "bound", "gap", "found", "by"]);
    for (shown, value) in [(last[1], solution.objective), (last[2], solution.bound)] {
        assert!((shown.parse::<f64>().unwrap() / value.unwrap() - 1.0).abs() < 1e-8, "{last:?}");
    }
    assert_eq!(last[3], format!("{:.2}%", 100.0 * solution.gap().unwrap()));
    assert!(last[4].chars().all(char::is_alphabetic));
}
