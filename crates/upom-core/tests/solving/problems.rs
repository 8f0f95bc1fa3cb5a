//! Binary problems under a schedule, and the instance that its sampler sees.

use std::collections::BTreeSet;
use std::sync::Arc;

use upom_core::policy::{Baseline, Method, Update};
use upom_core::problem::{Problem, ProblemBuilder, Relation, Sense, exact_solution};
use upom_core::sampler::{Incumbent, Instance, NativeSampler, Units};
use upom_core::solver::{Search, SolveOptions, Status, Stop, solve};
use upom_core::split_seed;

/// A small problem of any kind: either sense, any rows, negative and big-M coefficients, a fixed variable.
fn random_problem(seed: u64, variables: usize) -> Problem {
    let mut stream = 0;
    let mut below = |limit: u64| {
        stream += 1;
        (split_seed(seed, stream) % limit) as usize
    };
    let step = [1.0, 0.1, 1e6][below(3)];
    let linear: Vec<f64> = (0..variables).map(|_| (below(19) as f64 - 9.0) * step).collect();
    let mut builder = ProblemBuilder::new([Sense::Min, Sense::Max][below(2)], linear);
    for _ in 0..below(2) * 6 {
        builder.quadratic(below(variables as u64), below(variables as u64), (below(9) as f64 - 4.0) * step);
    }
    for _ in 0..below(4) {
        let step = [1.0, 0.1][below(2)];
        let term =
            |_| (below(variables as u64), [1.0, 2.0, 3.0, 5.0, -1.0, -4.0, 1000.0, -1000.0][below(8)] * step);
        let terms: Vec<_> = (0..6).map(term).collect();
        builder.row(
            "",
            terms,
            [Relation::AtMost, Relation::AtLeast, Relation::Equal][below(3)],
            below(8) as f64 * step,
        );
    }
    if below(3) == 0 {
        builder.fix(0, below(2) == 0);
    }
    builder.build().unwrap()
}

fn method() -> Baseline {
    let mut method = Baseline::new(Update::Lom { step_size: 0.1 });
    (method.units, method.beta) = (Units::Natural, 4.0);
    method
}

#[test]
fn statuses_and_bounds_agree_with_brute_force() {
    let mut seen = BTreeSet::new();
    for seed in 0..400 {
        let (problem, mut options) = (random_problem(seed, 9), SolveOptions::default());
        (options.restarts, options.presolve, options.repair) = (Some(2), seed % 4 == 0, seed % 2 == 0);
        let solution = solve(problem.clone(), &method(), &options, &Stop::default()).unwrap();
        let optimum = exact_solution(&problem).map(|x| problem.objective(&x));
        let beyond = |value: f64| problem.sense().sign() * (optimum.unwrap() - value);
        assert_eq!(solution.objective, solution.x.as_ref().map(|x| problem.objective(x)));
        assert!(solution.x.iter().all(|x| problem.is_feasible(x)));
        assert!(optimum.is_none() || solution.bound.is_none_or(|bound| beyond(bound) > -1e-6), "seed {seed}");
        match solution.status {
            Status::Optimal => assert!(beyond(solution.objective.unwrap()).abs() < 1e-6, "seed {seed}"),
            Status::Infeasible => assert_eq!(optimum, None, "seed {seed}"),
            _ => assert!(!options.presolve),
        }
        seen.insert(format!("{:?}", solution.status));
    }
    assert_eq!(seen.len(), 4);
}

#[test]
fn natural_units_keep_the_same_states_feasible() {
    for seed in 0..200 {
        let problem = random_problem(seed, 7);
        let instance = Instance::new(problem.clone(), Units::Natural);
        for code in 0..1_u32 << 7 {
            let mut x: Vec<bool> = (0..7).map(|i| code >> i & 1 == 1).collect();
            problem.fixed().iter().for_each(|&(i, value)| x[i] = value);
            let free: Vec<bool> = instance.variable_origins().iter().map(|&i| x[i]).collect();
            let holds =
                |(residual, &equality): (f64, &bool)| residual < 1e-9 && (!equality || residual > -1e-9);
            assert_eq!(
                instance.residuals(&free).zip(instance.equalities()).all(holds),
                problem.is_feasible(&x)
            );
        }
    }
}

#[test]
fn slack_bits_cover_the_range_exactly() {
    for (relation, rhs, steps) in
        [(Relation::AtMost, 1.7, 20), (Relation::AtLeast, 0.5, 22), (Relation::Equal, 1.0, 0)]
    {
        let mut builder = ProblemBuilder::new(Sense::Min, [0.0; 3]);
        builder.row("", [(0, 1.2), (1, -0.3), (2, 1.5)], relation, rhs);
        let problem = builder.build().unwrap();
        let instance = Instance::with_slack_bits(problem, Units::Original);
        let weights: Vec<f64> = instance.row(0).skip(3).map(|term| term.1).collect();
        let sum = |code: u32| {
            weights.iter().enumerate().map(|(bit, w)| w * f64::from(code >> bit & 1)).sum::<f64>()
        };
        let sums: BTreeSet<i64> =
            (0..1 << weights.len()).map(|code| (10.0 * sum(code)).round() as i64).collect();
        assert_eq!(sums, (0..=steps).collect());
    }
}

#[test]
fn only_lom_lets_go_of_a_slack_row() {
    let mut builder = ProblemBuilder::new(Sense::Min, [5.0; 10]);
    builder.row("", (0..10).map(|i| (i, 1.0)), Relation::AtMost, 6.0);
    let problem = Arc::new(builder.build().unwrap());
    let last_multiplier = |update: Update| {
        let (method, sampler, mut last) = (Baseline::new(update), NativeSampler::default(), 0.0);
        let instance = Arc::new(method.prepare(problem.clone()));
        let search = Search::new(&instance, &method, &sampler);
        search
            .run(&mut Incumbent::default(), &Stop::default(), |controls, _| last = controls.multipliers[0])
            .unwrap();
        last
    };
    // UPOM settles where each bit is set six times in ten: beta * (u - 5) = ln 1.5.
    assert!((last_multiplier(Update::Upom { step_size: 0.5 }) - 5.0 - 2.0 * 1.5_f64.ln()).abs() < 0.1);
    assert_eq!(last_multiplier(Update::Lom { step_size: 0.5 }), 0.0);
    assert_eq!(last_multiplier(Update::Up { linear: 3.0, quadratic: 1.0 }), -3.0);
}

#[test]
fn a_huge_unused_cost_does_not_make_small_gaps_a_proof() {
    let profits = [1.0, 1.3, 1.7].map(|profit: f64| profit.sqrt() * 1e-11);
    let mut builder = ProblemBuilder::new(Sense::Max, [&profits[..], &[-1e6]].concat());
    builder.row("", [(0, 2.0), (1, 3.0), (2, 4.0)], Relation::AtMost, 4.5);
    let mut options = SolveOptions::default();
    (options.restarts, options.presolve) = (Some(2), false);
    assert_eq!(
        solve(builder.build().unwrap(), &method(), &options, &Stop::default()).unwrap().status,
        Status::Feasible
    );
}

#[test]
fn big_m_rows_are_tightened_alike_in_any_units() {
    for unit in [1.0, 0.5, 1e-6] {
        let mut builder = ProblemBuilder::new(Sense::Min, [1.0; 3]);
        builder.row("", [(0, unit), (1, unit), (2, -1000.0 * unit)], Relation::AtMost, 0.0);
        let instance = Instance::new(builder.build().unwrap(), Units::Natural);
        assert!(
            instance.row(0).zip([0.75, 0.75, -1.5]).all(|(term, expected)| (term.1 - expected).abs() < 1e-12)
        );
    }
}
