//! What holds within the tolerance, and that proofs follow it and ignore the objective's constant.

use upom_core::policy::Policy;
use upom_core::problem::Relation::{AtLeast, AtMost, Equal};
use upom_core::problem::{Formulation, Problem, ProblemBuilder, Relation, Sense, exact_solution};
use upom_core::solver::{SolveOptions, Status, Stop, solve};
use upom_core::split_seed;

use crate::ways::{Answer, every_way};

/// Maximises the number of bits under one row.
fn counting(weights: &[f64], relation: Relation, rhs: f64) -> Problem {
    let mut builder = ProblemBuilder::new(Sense::Max, vec![1.0; weights.len()]);
    builder.row("", weights.iter().copied().enumerate(), relation, rhs);
    builder.build().unwrap()
}

#[track_caller]
fn assert_optimum(problem: &Problem, optimum: Option<f64>) {
    assert_eq!(exact_solution(problem).map(|x| problem.objective(&x)), optimum);
    for Answer { way, presolved, status, objective, bound, .. } in every_way(problem) {
        assert_eq!(objective, optimum, "{way}");
        assert!(
            optimum.zip(bound).is_none_or(|(optimum, bound)| bound >= optimum - 1e-9),
            "{way}: {bound:?}"
        );
        assert!(!presolved || matches!(status, Status::Optimal | Status::Infeasible), "{way}: {status:?}");
    }
}

#[test]
fn three_times_seven_sixths_in_twelve_digits_make_three_and_a_half() {
    for relation in [AtMost, Equal] {
        assert_optimum(&counting(&[1.16666666667; 4], relation, 3.5), Some(3.0));
    }
    assert_optimum(&counting(&[1.33333333333; 3], AtLeast, 4.0), Some(3.0));
}

#[test]
fn single_precision_weights_add_up() {
    let weights = [0.1_f32, 0.2, 0.3, 0.4, 0.7].map(f64::from);
    assert!(weights[..4].iter().sum::<f64>() > 1.0 + 1e-8);
    for relation in [AtMost, Equal] {
        assert_optimum(&counting(&weights, relation, 1.0), Some(4.0));
    }
}

#[test]
fn one_unit_over_ten_billion_does_not_fit() {
    assert_optimum(&counting(&[5e9, 5e9 + 1.0], AtMost, 1e10), Some(1.0));
    assert_optimum(&counting(&[5e9, 5e9 + 1.0], Equal, 1e10), None);
    assert_optimum(&counting(&[5e9 - 1.0, 5e9 + 1.0], AtMost, 1e10), Some(2.0));
}

#[test]
fn a_row_of_small_coefficients_gets_a_small_tolerance() {
    assert_optimum(&counting(&[1e-9, 2e-9, 3e-9], AtMost, 3e-9), Some(2.0));
    assert_optimum(&counting(&[1e-9, 2e-9, 3e-9], AtLeast, 7e-9), None);
    assert_optimum(&counting(&[1.16666666667e-9; 4], AtMost, 3.5e-9), Some(3.0));
}

#[test]
fn proofs_hold_on_either_side_of_the_tolerance() {
    for (tolerance, share) in [1e-9, 1e-6, 1e-2].into_iter().flat_map(|t| [(t, 0.9), (t, 1.1)]) {
        let (off, fits) = (share * tolerance, share < 1.0);
        let cases = [
            (counting(&[1.0, 2.0 + off, 4.0], AtMost, 3.0), Some(if fits { 2.0 } else { 1.0 })),
            (counting(&[1.0, 2.0, 4.0], AtMost, 3.0 - off), Some(if fits { 2.0 } else { 1.0 })),
            (counting(&[1.0, 2.0 - off], AtLeast, 3.0), fits.then_some(2.0)),
            (counting(&[1.0, 2.0, 4.0], Equal, 3.0 + off), fits.then_some(2.0)),
        ];
        for (mut problem, optimum) in cases {
            problem.set_tolerance(tolerance).unwrap();
            assert_optimum(&problem, optimum);
        }
    }
}

#[test]
fn with_no_tolerance_only_rounding_is_forgiven() {
    let cases = [
        (counting(&[1.16666666667; 4], AtMost, 3.5), 2.0),
        (counting(&[0.1, 0.2, 0.5], AtMost, 0.3), 2.0),
        (counting(&[0.1, 0.2, -0.3], Equal, 0.0), 3.0),
    ];
    for (mut problem, optimum) in cases {
        problem.set_tolerance(0.0).unwrap();
        assert_optimum(&problem, Some(optimum));
    }
}

#[test]
fn a_tolerance_out_of_range_is_refused() {
    let mut problem = counting(&[1.0], AtMost, 1.0);
    for tolerance in [-1e-9, 0.5, f64::NAN] {
        assert!(problem.set_tolerance(tolerance).is_err());
        assert!(Formulation::from(&problem).set_tolerance(tolerance).is_err());
    }
}

/// A knapsack whose profits are far below what an `f64` tells apart beside 1e15.
fn knapsack(seed: u64, constant: f64) -> Problem {
    let number = |stream: usize| (1 + split_seed(seed, stream as u64) % 50) as f64;
    let mut builder = ProblemBuilder::new(Sense::Max, (0..11).map(|i| 1e-3 * number(i)).collect::<Vec<_>>());
    for row in 1..3 {
        builder.row("", (0..11).map(|i| (i, number(20 * row + i))), AtMost, 120.0);
    }
    builder.constant(constant);
    builder.build().unwrap()
}

#[test]
fn a_huge_constant_gives_no_false_optimum() {
    for seed in 0..6 {
        let (plain, offset) = (knapsack(seed, 0.0), knapsack(seed, 1e15));
        let optimum = plain.objective(&exact_solution(&plain).unwrap());
        let is_optimal = |x: &[bool]| (plain.objective(x) - optimum).abs() < 1e-9;
        assert!(is_optimal(&exact_solution(&offset).unwrap()));
        for Answer { way, presolved, status, x, .. } in every_way(&offset) {
            assert!(status != Status::Optimal || is_optimal(&x.unwrap()), "seed {seed}, {way}");
            assert!(!presolved || status == Status::Optimal, "seed {seed}, {way}");
        }
    }
}

#[test]
fn huge_products_that_cancel_do_not_hide_the_optimum_from_enumeration() {
    // One of five, by a penalty that single precision cannot hold.
    let (penalty, costs) = (1e9 + 37.0, [3.0, 2.0, 4.0, 1.0, 5.0]);
    let mut builder = ProblemBuilder::new(Sense::Max, costs.map(|cost| penalty - cost));
    (0..5).for_each(|i| (0..i).for_each(|j| _ = builder.quadratic(i, j, -2.0 * penalty)));
    let solution =
        solve(builder.build().unwrap(), &Policy::default(), &SolveOptions::default(), &Stop::default())
            .unwrap();
    assert_eq!((solution.status, solution.objective), (Status::Optimal, Some(penalty - 1.0)));
}
