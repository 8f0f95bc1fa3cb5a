//! The ways in which the tests solve a model.

use std::sync::Arc;

use upom_core::policy::{Baseline, Method, Policy, Rule, Update};
use upom_core::problem::{Formulation, Problem};
use upom_core::sampler::{Instance, Units};
use upom_core::solver::{Solution, SolveOptions, Status, Stop, solve, solve_formulation};

/// The Lagrangian Ohzeki method, with a schedule of so many calls.
pub struct Brief(Baseline, usize);

impl Brief {
    pub fn new(calls: usize) -> Self {
        let mut method = Baseline::new(Update::Lom { step_size: 0.1 });
        (method.units, method.beta) = (Units::Natural, 2.0);
        Self(method, calls)
    }
}

impl Method for Brief {
    fn units(&self) -> Units {
        self.0.units()
    }

    fn iterations(&self) -> usize {
        self.1
    }

    fn rule<'a>(&'a self, instance: &'a Arc<Instance>) -> Box<dyn Rule + 'a> {
        self.0.rule(instance)
    }
}

pub fn options(restarts: usize, presolve: bool) -> SolveOptions {
    let mut options = SolveOptions::default();
    (options.restarts, options.presolve) = (Some(restarts), presolve);
    options
}

/// Solves under the general policy.
pub fn solved(model: &Formulation) -> Solution<f64> {
    solve_formulation(model, &Policy::default(), &options(8, true), &Stop::default()).unwrap()
}

pub struct Answer {
    pub way: String,
    pub presolved: bool,
    pub status: Status,
    pub x: Option<Vec<bool>>,
    pub objective: Option<f64>,
    pub bound: Option<f64>,
}

/// Solves by a schedule as a problem and as a formulation, and by the policy, each with presolve and without.
pub fn every_way(problem: &Problem) -> Vec<Answer> {
    let (schedule, stop, mut answers) = (Brief::new(10), &Stop::default(), Vec::new());
    for presolved in [true, false] {
        let (options, way) = (&options(4, presolved), |name: &str| format!("{name}, presolve {presolved}"));
        for (name, method) in [("schedule", &schedule as &dyn Method), ("policy", &Policy::default())] {
            let Solution { status, x, objective, bound, .. } =
                solve(problem.clone(), method, options, stop).unwrap();
            answers.push(Answer { way: way(name), presolved, status, x, objective, bound });
        }
        let Solution { status, x, objective, bound, .. } =
            solve_formulation(&problem.into(), &schedule, options, stop).unwrap();
        let x = x.map(|x| x.iter().map(|&value| value == 1.0).collect());
        answers.push(Answer { way: way("scheduled formulation"), presolved, status, x, objective, bound });
    }
    answers
}
