//! Proofs and bounds on badly scaled models, against exact rational arithmetic. `UPOM_SEEDS` runs more.

mod scaled;

use scaled::{Reading, Scaled};
use upom_core::policy::{Method, Policy};
use upom_core::problem::{Formulation, FormulationBuilder, Relation, Sense, Variable};
use upom_core::solver::{Solution, Status, Stop, solve_formulation};
use upom_core::{Result, format};

use crate::ways::{Brief, options};

fn run(
    model: &Formulation,
    method: &dyn Method,
    (restarts, presolve): (usize, bool),
) -> Result<Solution<f64>> {
    solve_formulation(model, method, &options(restarts, presolve), &Stop::default())
}

/// Solves a model for each seed, fails on any false claim, and gives the shares that were solved and that were proved.
fn compare(method: &dyn Method, settings: (usize, bool)) -> [f64; 2] {
    let seeds = std::env::var("UPOM_SEEDS").map_or(300, |count| count.parse().unwrap());
    let (mut counts, mut faults) = ([0.0; 2], Vec::new());
    for seed in 0..seeds {
        let scaled = Scaled::draw(seed);
        let Ok(solution) = run(&scaled.formulation(), method, settings) else {
            continue;
        };
        let floor = match solution.status {
            Status::Infeasible => f64::INFINITY,
            _ => solution.bound.unwrap_or(f64::NEG_INFINITY),
        };
        // What the rounding of the objective's own terms comes to.
        let noise = solution.x.as_ref().map_or(0.0, |x| 1e-12 * scaled.objective_magnitude(x));
        let bests = [Reading::Decimal, Reading::Binary]
            .map(|reading| scaled.best(reading).map(|best| best.to_f64().value()));
        let is_under = |best: f64, value: f64| best + 1e-6 + 1e-12 * best.abs() + noise < value;
        let is_false = bests.iter().flatten().any(|&best| is_under(best, floor));
        if is_false || solution.x.as_ref().is_some_and(|x| !scaled.nearly_holds(x)) {
            let Solution { status, objective, bound, x, .. } = &solution;
            faults.push(format!(
                "seed {seed}: {status:?} {objective:?}, bound {bound:?}, x {x:?}; best {bests:?}\n{scaled:?}"
            ));
        }
        counts[0] += f64::from(
            bests[0].is_none_or(|best| !is_under(best, solution.objective.unwrap_or(f64::INFINITY))),
        );
        counts[1] += f64::from(matches!(solution.status, Status::Optimal | Status::Infeasible));
    }
    faults.sort_by_key(String::len);
    assert!(
        faults.is_empty(),
        "{} faults, the smallest being\n{}",
        faults.len(),
        faults[..faults.len().min(3)].join("\n")
    );
    counts.map(|count| count / seeds as f64)
}

#[test]
fn no_proof_or_bound_is_false_on_badly_scaled_models() {
    let [solved, proved] = compare(&Policy::default(), (8, true));
    assert!(solved > 0.95 && proved > 0.75, "{solved} solved, {proved} proved");
}

#[test]
fn nor_without_the_reductions_or_under_a_schedule() {
    for (method, settings) in [(&Policy::default() as &dyn Method, (8, false)), (&Brief::new(2), (1, true))] {
        let [solved, proved] = compare(method, settings);
        assert!(solved > 0.9 && proved > 0.45, "{solved} solved, {proved} proved");
    }
}

#[test]
fn terms_that_cancel_and_numbers_past_1e16_keep_their_optima() {
    for (text, optimum) in [
        (include_str!("cancelling-budget.lp"), 14.0),
        (include_str!("cancelling-gain-feasible.lp"), 10.0),
        (include_str!("cancelling-margin.lp"), 23.0),
        (include_str!("huge-bound-cover.lp"), -8.0),
        (include_str!("huge-coefficient-limit.lp"), 16.0),
        (include_str!("indicator-wide-integers.lp"), 1.0),
    ] {
        let solution = run(&parsed(text), &Policy::default(), (32, true)).unwrap();
        assert!((solution.objective.unwrap() - optimum).abs() < 1e-6, "{:?} for\n{text}", solution.objective);
    }
}

#[test]
fn logic_on_wide_integers_is_solved_at_any_width() {
    for width in ["1e6", "1e9", "1e12", "1e15", "9e15"] {
        for (bounds, logic, optimum) in [
            ("0", "on: a = 1 -> 30 x - 20 y >= 5\n off: a = 0 -> 20 y - 50 x >= 9", 1.0),
            ("0", "on: a = 1 -> 0.3 x - 0.7 y = 0.2\n off: a = 0 -> 0.1 y - 0.5 x >= 0.95", 7.0),
            (&format!("-{width}"), "on: a = 1 -> x + y >= 2\n off: a = 0 -> x + y >= 7", 5.0),
        ] {
            let text = format!(
                "Minimize\n x + y + 3 a\nSubject To\n {logic}\nBounds\n {bounds} <= x <= {width}\n {bounds} <= y <= {width}\n\
                 Generals\n x y\nBinaries\n a\nEnd"
            );
            assert_eq!(
                run(&parsed(&text), &Policy::default(), (64, true)).unwrap().objective,
                Some(optimum),
                "{text}"
            );
        }
    }
}

#[test]
fn a_row_of_whole_numbers_is_checked_to_the_last_unit() {
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..3).for_each(|_| _ = builder.variable(Variable::integer("", 0.0, 9e15)));
    builder.row("", [(0, 3001.0), (1, -3001.0), (2, 1.0)], Relation::AtLeast, 3002.0);
    let model = builder.build().unwrap();
    assert!(model.is_feasible(&[8e15 + 1.0, 8e15, 1.0]) && !model.is_feasible(&[8e15 + 1.0, 8e15, 0.0]));
}

fn parsed(text: &str) -> Formulation {
    format::parse_formulations(text.as_bytes(), "case.lp", &Default::default())
        .unwrap()
        .formulations
        .remove(0)
}
