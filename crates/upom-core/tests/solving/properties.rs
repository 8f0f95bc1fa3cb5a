//! Random tiny formulations, through presolve and back, against the reference. `UPOM_SEEDS` runs more.

use upom_core::Result;
use upom_core::policy::{Method, Policy};
use upom_core::problem::Formulation;
use upom_core::solver::{Solution, Status, Stop, solve_formulation};

use crate::helpers::model_with_helpers;
use crate::models::{Sketch, whole_model, wild_model};
use crate::reference;
use crate::ways::{Brief, options};

/// The tolerance of a row is worth about this much of the objective.
const CLOSE: f64 = 1e-4;

/// Solves a model for each seed, fails on any wrong claim, and counts the answers that are right.
fn compare(
    draw: fn(u64) -> Sketch,
    solve: impl Fn(&Formulation, u64) -> Result<Option<Solution<f64>>>,
) -> Tally {
    let seeds = std::env::var("UPOM_SEEDS").map_or(300, |count| count.parse().unwrap());
    let (mut tally, mut faults) = (Tally::default(), Vec::new());
    for seed in 0..seeds {
        let (model, optimum) = draw(seed).finish();
        let fault = match solve(&model, seed) {
            Ok(None) => continue,
            Ok(Some(solution)) => tally.add(&model, optimum, &solution).err().map(|fault| {
                let Solution { status, objective, bound, x, impossible_row, .. } = solution;
                format!("{fault}: {status:?} at {objective:?}, bound {bound:?}, x {x:?}, impossible row {impossible_row:?}")
            }),
            Err(error) => Some(error.to_string()),
        };
        faults.extend(
            fault.map(|fault| (describe(&model), format!("seed {seed}, optimum {optimum:?}: {fault}"))),
        );
    }
    faults.sort_by_key(|fault| fault.0.len());
    let shown: Vec<_> = faults.iter().take(3).map(|(model, fault)| format!("{fault}\n{model}")).collect();
    assert!(faults.is_empty(), "{} faults, the smallest being\n{}", faults.len(), shown.join("\n"));
    tally
}

fn describe(model: &Formulation) -> String {
    let variables =
        model.variables().iter().map(|v| format!("{} {:?} {} {}; ", v.name, v.domain, v.lower, v.upper));
    let rows = model.constraints().iter().map(|row| format!("\n{:?}", row.condition));
    format!("{:?} {:?}\n{}\n", model.sense(), model.objective(), variables.chain(rows).collect::<String>())
}

/// Shares are of `models`.
#[derive(Debug, Default)]
struct Tally {
    models: f64,
    infeasible: f64,
    /// Those whose optimum was reached, or that have none.
    solved: f64,
    proved: f64,
    searched: f64,
}

impl Tally {
    fn add(
        &mut self,
        model: &Formulation,
        optimum: Option<f64>,
        solution: &Solution<f64>,
    ) -> Result<(), &'static str> {
        let sign = model.sense().sign();
        let is_worse = |value: Option<f64>, than: Option<f64>| {
            let [value, than] = [value, than].map(|value| value.map_or(f64::MAX, |value| sign * value));
            value > than + CLOSE + 1e-12 * than.abs().min(value.abs())
        };
        let actual = solution.x.as_ref().and_then(|x| reference::objective(model, x));
        let proved = matches!(solution.status, Status::Optimal | Status::Infeasible);
        let claims_x = matches!(solution.status, Status::Optimal | Status::Feasible);
        let faults = [
            (claims_x != actual.is_some() || claims_x != solution.x.is_some(), "x is not feasible"),
            (
                is_worse(actual, solution.objective) || is_worse(solution.objective, actual),
                "the objective is not x's",
            ),
            (proved && is_worse(actual, optimum), "a false proof"),
            (solution.bound.is_some() && is_worse(solution.bound, optimum), "the bound cuts off the optimum"),
            (claims_x && solution.rows.len() != model.constraints().len(), "the rows are not the user's"),
        ];
        self.models += 1.0;
        self.infeasible += f64::from(optimum.is_none());
        self.solved += f64::from(!is_worse(actual, optimum));
        self.proved += f64::from(proved);
        self.searched += f64::from(solution.restarts > 0);
        faults.into_iter().find(|fault| fault.0).map_or(Ok(()), |fault| Err(fault.1))
    }

    #[track_caller]
    fn expect(&self, solved: f64, proved: f64, searched: f64) {
        let shares = [self.solved, self.proved, self.searched].map(|count| count / self.models);
        assert!(shares[0] >= solved && shares[1] >= proved && shares[2] >= searched, "{self:?}");
        assert!(self.infeasible > 0.0 && self.infeasible < 0.5 * self.models, "{self:?}");
    }
}

fn run(model: &Formulation, method: &dyn Method, seed: u64, presolve: bool) -> Result<Solution<f64>> {
    let mut options = options(if method.policy().is_some() { 8 } else { 1 }, presolve);
    options.seed = seed;
    solve_formulation(model, method, &options, &Stop::default())
}

fn presolved(model: &Formulation, seed: u64) -> Result<Option<Solution<f64>>> {
    run(model, &Policy::default(), seed, true).map(Some)
}

/// Without presolve nothing is enumerated.
fn searched(model: &Formulation, seed: u64) -> Result<Option<Solution<f64>>> {
    run(model, &Policy::default(), seed, false).map(Some)
}

fn scheduled(model: &Formulation, seed: u64) -> Result<Option<Solution<f64>>> {
    run(model, &Brief::new(3), seed, !seed.is_multiple_of(3)).map(Some)
}

#[test]
fn whole_models_are_solved_and_proved() {
    compare(|seed| whole_model(seed, 5), presolved).expect(1.0, 1.0, 0.0);
}

#[test]
fn the_search_solves_whole_models() {
    compare(|seed| whole_model(seed, 5), searched).expect(0.98, 0.1, 0.6);
}

#[test]
fn a_schedule_solves_whole_models_as_bits() {
    compare(|seed| whole_model(seed, 5), scheduled).expect(0.85, 0.4, 0.2);
}

#[test]
fn helpers_take_their_best_values() {
    compare(model_with_helpers, presolved).expect(0.98, 0.75, 0.0);
}

#[test]
fn the_search_solves_models_with_helpers() {
    compare(model_with_helpers, searched).expect(0.95, 0.05, 0.6);
}

#[test]
fn a_schedule_solves_models_with_helpers() {
    compare(model_with_helpers, scheduled).expect(0.7, 0.2, 0.2);
}

#[test]
fn any_continuous_variable_is_solved_rightly() {
    // The reference looks at a grid, and so cannot tell that a model is unbounded.
    let if_bounded = |model: &Formulation, seed| {
        let mut options = options(32, true);
        options.seed = seed;
        let solution = solve_formulation(model, &Policy::default(), &options, &Stop::default())?;
        Ok(Some(solution).filter(|solution| solution.status != Status::Unbounded))
    };
    // No bound is proved for a product of continuous variables.
    compare(wild_model, if_bounded).expect(0.98, 0.5, 0.0);
    let if_it_comes_to_bits = |model: &Formulation, seed| match model.sampled_problem() {
        Ok(_) => presolved(model, seed),
        Err(_) => Ok(None),
    };
    compare(wild_model, if_it_comes_to_bits).expect(0.98, 0.75, 0.0);
}
