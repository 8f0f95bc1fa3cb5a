//! Samplers and rules of the caller's own under the solve loop.

use std::sync::{Arc, Mutex};

use upom_core::Result;
use upom_core::policy::{Baseline, Method, Policy, Rule, Update};
use upom_core::problem::{
    Condition, Constraint, Expression, Formulation, FormulationBuilder, Penalty, Problem, ProblemBuilder,
    Relation, Requirement, Sense, Variable,
};
use upom_core::sampler::{
    Chains, Controls, Enumeration, Incumbent, Instance, Moments, Sampler, Samples, Units,
};
use upom_core::solver::{SolveOptions, Stop, StoppedBy, solve, solve_formulation};

use crate::ways::{Brief, options};

/// Enumerates, and notes the number of bits of each instance.
#[derive(Default)]
struct Watching(Mutex<Vec<usize>>);

impl Sampler for Watching {
    fn start(&self, instance: Arc<Instance>, seed: u64) -> Result<Box<dyn Chains>> {
        self.0.lock().unwrap().push(instance.variable_count());
        Enumeration.start(instance, seed)
    }
}

struct Silent;

impl Sampler for Silent {
    fn start(&self, _: Arc<Instance>, _: u64) -> Result<Box<dyn Chains>> {
        Ok(Box::new(Self))
    }
}

impl Chains for Silent {
    fn draw(&mut self, _: &Controls, _: &mut Incumbent, _: &Stop) -> Result<Samples> {
        Ok(Samples::default())
    }
}

fn with_sampler(sampler: Arc<dyn Sampler>, presolve: bool) -> SolveOptions {
    let mut options = options(1, presolve);
    options.sampler = Some(sampler);
    options
}

/// Four bits and an integer of two more, under a quadratic row and a soft one.
fn curved_model() -> Formulation {
    let mut builder = FormulationBuilder::new(Sense::Max);
    (0..4).for_each(|_| _ = builder.variable(Variable::binary("")));
    builder.variable(Variable::integer("", 0.0, 3.0));
    builder.objective([(0, 3.0), (1, 4.0), (2, 5.0), (3, 2.0), (4, 1.0)]);
    builder.row(
        "",
        Expression::new([(3, 1.0)]).with_products([(0, 1, 2.0), (1, 2, 2.0), (2, 4, 1.0)]),
        Relation::AtMost,
        3.0,
    );
    let requirement = Requirement::new((0..5).map(|i| (i, 1.0)), Relation::AtMost, 4.0);
    builder.constraint(Constraint::new(
        "",
        Condition::Soft { requirement, weight: 0.5, penalty: Penalty::Quadratic },
    ));
    builder.build().unwrap()
}

fn knapsack() -> Problem {
    let mut builder = ProblemBuilder::new(Sense::Max, [3.0, 4.0, 5.0].map(f64::sqrt));
    builder.row("", [(0, 2.0), (1, 3.0), (2, 4.0)], Relation::AtMost, 5.5);
    builder.build().unwrap()
}

#[test]
fn quadratic_and_soft_rows_cost_a_sampler_no_bits() {
    let model = curved_model();
    let values = [vec![vec![0.0, 1.0]; 4], vec![vec![0.0, 1.0, 2.0, 3.0]]].concat();
    for presolve in [true, false] {
        let sampler = Arc::new(Watching::default());
        let options = with_sampler(sampler.clone(), presolve);
        let solution = solve_formulation(&model, &Brief::new(5), &options, &Stop::default()).unwrap();
        assert_eq!(solution.objective, crate::reference::optimum(&model, &values, |_| ()));
        assert_eq!(*sampler.0.lock().unwrap(), [6; 5]);
    }
}

#[test]
fn a_penalty_takes_any_integer_model_with_linear_rows() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    (0..3).for_each(|_| _ = builder.variable(Variable::integer("", 0.0, 5.0)));
    builder.objective([(0, 1.0), (1, 4.0), (2, 7.0)]).row(
        "",
        [(0, 1.0), (1, 3.0), (2, 5.0)],
        Relation::AtMost,
        12.0,
    );
    let (model, options) = (builder.build().unwrap(), with_sampler(Arc::new(Enumeration), true));
    for method in
        [&Policy::default() as &dyn Method, &Baseline::new(Update::Up { linear: 1.0, quadratic: 1.0 })]
    {
        assert_eq!(
            solve_formulation(&model, method, &options, &Stop::default()).unwrap().objective,
            Some(16.0)
        );
    }
}

#[test]
fn a_sampler_that_returns_nothing_is_a_failure() {
    let (options, stop) = (with_sampler(Arc::new(Silent), false), Stop::default());
    let plain = solve(knapsack(), &Brief::new(3), &options, &stop).unwrap();
    let curved = solve_formulation(&curved_model(), &Brief::new(3), &options, &stop).unwrap();
    for (stopped_by, failure) in [(plain.stopped_by, plain.failure), (curved.stopped_by, curved.failure)] {
        assert_eq!(stopped_by, StoppedBy::Failure);
        assert!(failure.unwrap().to_string().contains("no samples"));
    }
}

#[test]
fn there_are_no_moments_without_rows_or_samples() {
    let instance = Instance::new(ProblemBuilder::new(Sense::Min, [1.0]).build().unwrap(), Units::Original);
    let rowless =
        Samples::from_states(&instance, vec![(vec![true], 1.0)], &mut Incumbent::default()).unwrap();
    for moments in [rowless, Samples::default()].iter().map(Moments::of) {
        assert!(moments.mean.is_empty() && moments.covariance.is_empty());
    }
    assert!(Samples::from_states(&instance, Vec::new(), &mut Incumbent::default()).is_err());
}

/// Doubles the beta and the penalty that it is handed, and notes them.
#[derive(Default)]
struct Doubling(Mutex<Vec<(usize, f64, f64)>>);

impl Method for Doubling {
    fn units(&self) -> Units {
        Units::Natural
    }

    fn iterations(&self) -> usize {
        4
    }

    fn rule<'a>(&'a self, _: &'a Arc<Instance>) -> Box<dyn Rule + 'a> {
        Box::new(self)
    }
}

impl Rule for &Doubling {
    fn start(&mut self) -> Controls {
        let mut controls = Controls::new(vec![0.0], 1.0);
        controls.penalty = 0.25;
        controls
    }

    fn update(&mut self, iteration: usize, mut controls: Controls, _: &Samples) -> Controls {
        self.0.lock().unwrap().push((iteration, controls.beta, controls.penalty));
        (controls.beta, controls.penalty) = (2.0 * controls.beta, 2.0 * controls.penalty);
        controls
    }
}

#[test]
fn a_rule_that_carries_beta_gets_its_own_back() {
    let method = Doubling::default();
    solve(knapsack(), &method, &options(8, false), &Stop::default()).unwrap();
    let seen = method.0.into_inner().unwrap();
    assert_eq!(seen.len(), 8 * 3);
    for (iteration, beta, penalty) in seen {
        assert_eq!((beta, 4.0 * penalty), (f64::from(1 << iteration), beta));
    }
}
