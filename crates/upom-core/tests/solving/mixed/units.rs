//! The units of a model's rows and continuous variables do not change its answer.

use upom_core::problem::{Domain, Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom_core::solver::Status;
use upom_core::split_seed;

use super::{assert_near, read, solved};

#[test]
fn a_small_linear_program_is_proved_in_any_units() {
    for (text, optimum) in [
        ("x\nst\n 1000000 x <= 4500000", 4.5),
        ("3 x - y\nst\n 2500000 x + 4000000 y <= 12000000", 14.4),
        ("3 x + 2 y\nst\n 1e6 x <= 4.5e6\n x + y <= 10", 24.5),
        ("- x + y\nst\n 2e11 x >= 0\n y <= 1\nbounds\n x free", 1.0),
        ("x + 2 y\nst\n x + y <= 3e14\n y - x <= 1e13", 4.55e14),
        ("x\nst\n x - y <= 1e15\n 2 y - x <= 1e15", 3e15),
        ("1e15 x + 2e15 y\nst\n 1e15 x + 1e15 y <= 3\n 1e15 y - 1e15 x <= 1", 5.0),
        ("4e6 x\nst\n -9e13 x = -2.7e8\n 3e8 x <= 2400", 12.0),
        (
            "0.6 x + 3e7 y - 0.001 z\nst\n 4e6 x - 8e14 y - 7e4 z <= -2.7e8\n -9e12 y >= -2e6\n \
             70 x + 2e9 y + 0.4 z <= 3900\nbounds\n x free\n -5000 <= z <= 12000",
            2629.0 / 117.0,
        ),
        ("1e-9 x + 2000 y + 1000 z\nst\n x <= 3e12\n y + z <= 1", 5000.0),
    ] {
        let solution = solved(&read(&format!("max\n {text}\nend")), 16);
        assert_eq!(solution.status, Status::Optimal, "{text}");
        assert_near(solution.objective, optimum);
    }
}

#[test]
fn a_row_that_is_a_bound_holds_with_no_tolerance() {
    let mut model = read("max\n 3 x + 2 y\nst\n x <= 4\n x + y <= 10\nend");
    model.set_tolerance(0.0).unwrap();
    assert_eq!(solved(&model, 16).x, Some(vec![4.0, 6.0]));
}

/// A model of small whole numbers with a solution and an optimum. Its rows and continuous variables are counted
/// in the powers of ten that `power` gives.
pub(super) fn planted(seed: u64, has_integers: bool, mut power: impl FnMut() -> i32) -> Formulation {
    let mut draws = 0;
    let mut below = |count: u64| {
        draws += 1;
        split_seed(seed, draws) % count
    };
    let sense = [Sense::Min, Sense::Max][below(2) as usize];
    let mut builder = FormulationBuilder::new(sense);
    let mut columns = Vec::new();
    for i in 0..1 + below(6) as usize {
        let is_whole = has_integers && (i == 0 || below(3) == 0);
        let unit = if is_whole { 1.0 } else { 10f64.powi(power()) };
        let value = below(5) as f64;
        let [lower, upper] = [[0.0, f64::INFINITY], [-5.0, 12.0], [value; 2]][below(5) as usize / 2];
        let domain = if is_whole { Domain::Integer } else { Domain::Continuous };
        builder.variable(Variable::new("", domain, lower / unit, upper / unit));
        builder.objective([(i, (below(19) as f64 - 9.0) * unit)]);
        columns.push((unit, value));
    }
    let scale = 10f64.powi(power());
    builder.row(
        "",
        columns.iter().map(|column| column.0 * scale).enumerate(),
        Relation::AtMost,
        40.0 * scale,
    );
    for _ in 0..below(6) {
        let scale = 10f64.powi(power());
        let line: Vec<f64> =
            columns.iter().map(|_| (below(2) * below(12)) as f64 - below(2) as f64).collect();
        let activity: f64 = line.iter().zip(&columns).map(|(value, column)| value * column.1).sum();
        let (relation, way) =
            [(Relation::AtMost, 1.0), (Relation::AtLeast, -1.0), (Relation::Equal, 0.0)][below(3) as usize];
        let terms = line.iter().zip(&columns).map(|(value, column)| value * column.0 * scale);
        builder.row("", terms.enumerate(), relation, (activity + way * below(9) as f64) * scale);
    }
    builder.build().unwrap()
}

#[test]
fn random_models_have_the_same_optimum_in_other_units() {
    for seed in 0..600 {
        let plain = solved(&planted(seed, seed % 2 == 1, || 0), 32).objective.unwrap();
        let mut draws = 0;
        let power = || {
            draws += 1;
            (split_seed(!seed, draws) % 12) as i32 - 4
        };
        let model = planted(seed, seed % 2 == 1, power);
        let sign = if model.sense() == Sense::Min { 1.0 } else { -1.0 };
        let solution = solved(&model, 32);
        // A state may gain from the tolerance of a row with small numbers.
        let is_no_worse = |value: f64| sign * (value - plain) <= 1e-6 * (1.0 + plain.abs());
        assert!(
            solution.objective.is_some_and(is_no_worse),
            "seed {seed}: {:?}, not {plain}",
            solution.objective
        );
        assert!(solution.bound.is_none_or(is_no_worse), "seed {seed}: {:?} cuts off {plain}", solution.bound);
    }
}
