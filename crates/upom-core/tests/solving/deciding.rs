//! One presolve for many costs gives what a solve of each does.

use upom_core::generate::Family;
use upom_core::policy::Policy;
use upom_core::problem::{Expression, Formulation, FormulationBuilder};
use upom_core::solver::{Decider, Solution, Status, Stop, solve_formulation};
use upom_core::split_seed;

use crate::helpers::model_with_helpers;
use crate::models::whole_model;
use crate::ways::options;

fn with_costs(model: &Formulation, costs: &[f64]) -> Formulation {
    let mut builder = FormulationBuilder::new(model.sense());
    model.variables().iter().for_each(|variable| _ = builder.variable(variable.clone()));
    model.constraints().iter().for_each(|row| _ = builder.constraint(row.clone()));
    let products = model.objective().quadratic.iter().copied();
    builder
        .objective(Expression::new(costs.iter().copied().enumerate()).with_products(products))
        .constant(model.constant());
    builder.build().unwrap()
}

#[test]
fn each_decision_is_the_optimum_of_its_own_costs() {
    let (policy, options, stop, mut compared) = (&Policy::default(), &options(8, true), &Stop::default(), 0);
    for seed in 0..200 {
        let (model, _) = if seed % 2 == 0 { whole_model(seed, 5) } else { model_with_helpers(seed) }.finish();
        let cost = |example: u64, i: usize| (split_seed(seed + 1000 * example, i as u64) % 19) as f64 - 9.0;
        let costs: Vec<Vec<f64>> =
            (0..3).map(|example| (0..model.variables().len()).map(|i| cost(example, i)).collect()).collect();
        let Ok(decisions) = Decider::new(&model).decide(&costs, policy, options, stop) else { continue };
        for (costs, decision) in costs.iter().zip(decisions) {
            let own = with_costs(&model, costs);
            assert!(
                decision
                    .x
                    .iter()
                    .all(|x| own.is_feasible(x) && Some(own.objective_at(x)) == decision.objective)
            );
            if let Ok(Solution { status: Status::Optimal, objective: Some(optimum), .. }) =
                solve_formulation(&own, policy, options, stop)
            {
                assert!((decision.objective.unwrap() - optimum).abs() < 1e-4, "seed {seed}");
                compared += 1;
            }
        }
    }
    assert!(compared > 200, "{compared}");
}

#[test]
fn costs_that_do_not_fit_are_named() {
    let decider = Decider::new(&Family::Knapsack.formulation(100, 0).unwrap());
    let error =
        decider.decide(&[[1.0; 2]], &Policy::default(), &options(1, true), &Stop::default()).unwrap_err();
    assert!(error.to_string().starts_with("costs 0: there are 2 for"), "{error}");
}
