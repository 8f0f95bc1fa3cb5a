//! Convex quadratic programs are proved optimal, and their prices meet the conditions of an optimum.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use upom_core::problem::{Expression, Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom_core::solver::Status;

use super::{assert_near, read, solved};

const OPEN: f64 = f64::INFINITY;

/// Solves it, and checks that each slope less what the rows pay is 0, or presses on a bound.
fn assert_optimal(model: &Formulation, case: &str) -> f64 {
    let solution = solved(model, 4);
    assert_eq!(solution.status, Status::Optimal, "{case}: {:?}, {:?}", solution.objective, solution.bound);
    let (x, sign) = (solution.x.unwrap(), if model.sense() == Sense::Min { 1.0 } else { -1.0 });
    let mut slopes = vec![[0.0; 2]; x.len()];
    let mut add = |i: usize, term: f64| slopes[i] = [slopes[i][0] + term, slopes[i][1] + term.abs()];
    model.objective().linear.iter().for_each(|&(i, cost)| add(i, cost));
    for &(i, j, value) in &model.objective().quadratic {
        add(i, value * x[j]);
        add(j, value * x[i]);
    }
    for (constraint, row) in model.constraints().iter().zip(&solution.rows) {
        let lhs = &constraint.condition.requirement().unwrap().lhs;
        lhs.linear.iter().for_each(|&(i, value)| add(i, -row.multiplier * value));
        let idle = row.multiplier * (lhs.value(&x) - row.rhs);
        assert!(idle.abs() < 1e-7 * (1.0 + solution.objective.unwrap().abs()), "{case}: {row:?}");
    }
    let largest = slopes.iter().fold(1e-6, |most, slope| slope[1].max(most));
    for ((variable, value), [slope, _]) in model.variables().iter().zip(&x).zip(slopes) {
        let bound = if sign * slope > 0.0 { variable.lower } else { variable.upper };
        assert!(slope.abs() < 1e-7 * largest || *value == bound, "{case}: {value} has the slope {slope}");
    }
    solution.objective.unwrap()
}

#[test]
fn small_programs_have_their_minimum() {
    for (text, optimum) in [
        ("min\n -2 x - 4 y + [ 2 x ^ 2 + 2 y ^ 2 ] / 2\nst\n x + y <= 2", -4.5),
        ("max\n 3 x + [ -2 x ^ 2 - 2 y ^ 2 + 2 x * y ] / 2\nst\n x + y >= -9\nbounds\n x free\n y free", 3.0),
        // Singular, with a line of optima.
        (
            "min\n -0.2 x - 0.4 y + [ 0.2 x ^ 2 + 0.8 x * y + 0.8 y ^ 2 ] / 2\nst\n x - y <= 5\nbounds\n x free\n y free",
            -0.1,
        ),
        // A free variable with no square, as a margin's offset is.
        ("min\n [ 2 w ^ 2 ] / 2\nst\n 3 w + b >= 1\n w + b <= -1\nbounds\n w free\n b free", 1.0),
        ("min\n x + y + [ 2 x ^ 2 ] / 2\nst\n x + y >= 2\n x + y >= 2\n x + y <= 2", 2.0),
    ] {
        assert_near(Some(assert_optimal(&read(&format!("{text}\nend")), text)), optimum);
    }
}

#[test]
fn what_is_not_convex_or_has_no_minimum_is_not_optimal() {
    for (text, status) in [
        ("min\n [ 2 x ^ 2 + 2 y ^ 2 - 4.1 x * y ] / 2\nst\n x + y <= 2", Status::Feasible),
        (
            "min\n [ 2 x ^ 2 ] / 2\nst\n x + y + z <= 2\n x + y + z + w >= 3\n w + x + y + z <= 2.5",
            Status::Infeasible,
        ),
        ("min\n - y + [ 2 x ^ 2 ] / 2\nst\n x - y <= 2", Status::Unbounded),
    ] {
        assert_eq!(solved(&read(&format!("{text}\nend")), 16).status, status, "{text}");
    }
}

/// Least squares within `range`, in this `unit`: with a variable for each residual, or with those multiplied out.
fn least_squares(
    seed: u64,
    [rows, count]: [usize; 2],
    range: [f64; 2],
    unit: f64,
    has_residuals: bool,
) -> Formulation {
    let (mut rng, mut builder) =
        (Xoshiro256PlusPlus::seed_from_u64(seed), FormulationBuilder::new(Sense::Min));
    (0..count).for_each(|_| _ = builder.variable(Variable::continuous("", unit * range[0], unit * range[1])));
    let mut objective = Expression::default();
    for _ in 0..rows {
        let terms: Vec<(usize, f64)> = (0..count).map(|i| (i, rng.random_range(-1.0..1.0) / unit)).collect();
        let target = rng.random_range(-3.0..3.0);
        if has_residuals {
            let residual = builder.variable(Variable::continuous("", -OPEN, OPEN));
            builder.row(
                "",
                terms.into_iter().chain([(residual, -1.0)]).collect::<Vec<_>>(),
                Relation::Equal,
                target,
            );
            objective.quadratic.push((residual, residual, 1.0));
        } else {
            for &(i, value) in &terms {
                objective.linear.push((i, -2.0 * target * value));
                objective.quadratic.extend(terms.iter().map(|&(j, other)| (i, j, value * other)));
            }
        }
    }
    if seed % 2 == 1 {
        builder.row("", (0..count).map(|i| (i, 1.0)).collect::<Vec<_>>(), Relation::AtMost, unit);
    }
    builder.objective(objective);
    builder.build().unwrap()
}

#[test]
fn least_squares_are_proved_however_they_are_written() {
    for seed in 0..12 {
        let unit = [1.0, 1e-3, 1e4][seed as usize % 3];
        for range in [[0.0, OPEN], [-OPEN, OPEN], [-0.1, 0.2]] {
            for has_residuals in [false, true] {
                let model = least_squares(seed, [40, 25], range, unit, has_residuals);
                assert_optimal(&model, &format!("seed {seed}, {range:?}, {has_residuals}"));
            }
        }
        assert_optimal(&least_squares(seed, [20, 30], [0.0, OPEN], unit, true), &format!("wide {seed}"));
        assert_optimal(&least_squares(seed, [20, 30], [0.0, 1.0], unit, false), &format!("singular {seed}"));
    }
}
