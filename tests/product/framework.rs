//! A user's own loss, sampler and source, through the public API.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use upom::burn::module::{Module, Param};
use upom::burn::tensor::Tensor;
use upom::checkpoint::{Checkpoint, load_dataset};
use upom::evaluate::Evaluation;
use upom::generate::Source;
use upom::policy::{Baseline, Policy, Update};
use upom::problem::{FormulationBuilder, Problem, ProblemBuilder, Relation, Sense, Variable};
use upom::sampler::{Chains, Controls, Enumeration, Incumbent, Instance, NativeSampler, Sampler, Samples};
use upom::solver::{SolveOptions, Stop, StoppedBy, solve, solve_formulation};
use upom::train::Trainer;
use upom::unfold::{Batch, Draw, ExpectedPenalty, Loss, Model, State, parameter};
use upom::{Error, Result};

#[derive(Module, Debug)]
struct OneStep {
    step_size: Param<Tensor<2>>,
}

impl Model for OneStep {
    fn layers(&self) -> usize {
        1
    }

    fn start(&self, batch: &Batch) -> State {
        State::uniform(batch, 0.0, 1.0)
    }

    fn forward(&self, _layer: usize, _batch: &Batch, draw: &Draw) -> State {
        let mut state = draw.state();
        state.multipliers = -self.step_size.val() * draw.mean_residuals();
        state
    }
}

struct SquaredResidual;

impl Loss for SquaredResidual {
    fn loss(&self, draws: &[Draw]) -> Tensor<2> {
        draws[1].mean_residuals().square()
    }
}

/// Four free bits, of which one should be set.
struct OneOfFour;

impl Source for OneOfFour {
    fn problem(&self, _seed: u64) -> Result<Problem> {
        let mut builder = ProblemBuilder::new(Sense::Min, [0.0; 4]);
        builder.row("", (0..4).map(|i| (i, 1.0)), Relation::Equal, 1.0);
        builder.build()
    }
}

#[test]
fn training_finds_the_step_that_theory_gives() {
    let mut trainer = Trainer::new(&OneOfFour, &SquaredResidual);
    trainer.custom_sampler = Some(Arc::new(Enumeration));
    let schedule = &mut trainer.schedule;
    (schedule.generations, schedule.batch_size, schedule.learning_rate, schedule.decay) = (20, 1, 0.1, 0.9);
    let model = OneStep { step_size: parameter(0.1, &trainer.backend.device()) };
    let mut rates = Vec::new();
    let trained = trainer.fit(model, |record| rates.push(record.learning_rate)).unwrap();
    // From a residual of 1, a step of ln 3 sets each bit one time in four.
    assert!((trained.model().step_size.val().into_scalar::<f64>() - 3f64.ln()).abs() < 1e-2);
    assert!(rates[0] == 0.1 && (rates[2] - 0.081).abs() < 1e-12);
}

struct FailsSecondTime(Arc<Instance>, AtomicUsize);

impl Chains for FailsSecondTime {
    fn draw(&mut self, _: &Controls, incumbent: &mut Incumbent, _: &Stop) -> Result<Samples> {
        match self.1.fetch_add(1, Ordering::Relaxed) {
            0 => Samples::from_states(&self.0, vec![(vec![false, true, false, false], 3.0)], incumbent),
            _ => Err(Error::Sampler("the line is down".into())),
        }
    }
}

struct Flaky;

impl Sampler for Flaky {
    fn start(&self, instance: Arc<Instance>, _seed: u64) -> Result<Box<dyn Chains>> {
        Ok(Box::new(FailsSecondTime(instance, AtomicUsize::new(0))))
    }
}

#[test]
fn a_failing_sampler_leaves_the_best_so_far() {
    let mut options = SolveOptions::default();
    options.sampler = Some(Arc::new(Flaky));
    let method = Checkpoint::load("knapsack").unwrap().method().unwrap();
    let solution = solve(OneOfFour.problem(0).unwrap(), &*method, &options, &Stop::default()).unwrap();
    assert_eq!(
        (solution.stopped_by, solution.x),
        (StoppedBy::Failure, Some(vec![false, true, false, false]))
    );
    assert!(solution.failure.unwrap().to_string().contains("the line is down"));
}

/// Checks, in each layer, what it is shown.
#[derive(Module, Debug)]
struct Watcher {
    step_size: Param<Tensor<2>>,
}

fn listed<const D: usize>(tensor: Tensor<D>) -> Vec<f64> {
    tensor.into_data().iter::<f64>().collect()
}

impl Model for Watcher {
    fn layers(&self) -> usize {
        1
    }

    fn reads_bits(&self) -> bool {
        true
    }

    fn start(&self, batch: &Batch) -> State {
        State::uniform(batch, 0.0, 0.3)
    }

    fn forward(&self, _layer: usize, batch: &Batch, draw: &Draw) -> State {
        let (bits, [instances, rows]) = (draw.bits().unwrap(), batch.shape());
        let costs = batch.per_variable(|instance, variable| instance.linear()[variable]).unsqueeze_dim(2);
        let misses = (bits.matmul(costs).squeeze_dim(2) - draw.objectives()) * draw.weights();
        assert!(listed(misses).iter().all(|miss| miss.abs() < 1e-6), "the bits are those of the samples");
        let seen =
            [batch.row_mask(), batch.equalities(), batch.inequalities(), batch.variable_mask()].map(listed);
        for (at, instance) in batch.instances().iter().enumerate() {
            let own = seen.each_ref().map(|all| all.chunks(all.len() / instances).nth(at).unwrap().to_vec());
            let features = listed(batch.row_features().narrow(0, at, 1));
            match (instance.row_count(), rows) {
                (1, 2) => assert_eq!(own, [&[1., 0.][..], &[1., 0.], &[0., 0.], &[1., 1., 0.]]),
                (2, _) => assert_eq!(features, [0., 2f64.ln(), -0.25, 0.75, 1., 0., 0.5, 0.]),
                _ => assert_eq!(features, [1., 2f64.ln(), 0.5, 0.]),
            }
        }
        let mut state = draw.state();
        state.multipliers = -self.step_size.val() * draw.mean_residuals();
        state
    }
}

#[test]
fn a_layer_sees_the_padding_the_rows_and_the_bits() {
    let mut small = ProblemBuilder::new(Sense::Min, [1.0, 2.0]);
    small.row("", [(0, 1.0), (1, 1.0)], Relation::Equal, 1.0);
    let mut large = ProblemBuilder::new(Sense::Min, [0.5, -1.0, 3.0]);
    large.row("", [(0, 3.0), (1, -1.0)], Relation::AtLeast, 1.0).row("", [(2, 2.0)], Relation::Equal, 1.0);
    let (problems, loss) = (vec![small.build().unwrap(), large.build().unwrap()], ExpectedPenalty::new(1.0));
    let mut trainer = Trainer::new(&problems, &loss);
    (trainer.schedule.generations, trainer.schedule.updates, trainer.sampler.chains) = (1, 2, 3);
    let trained =
        trainer.fit(Watcher { step_size: parameter(0.1, &trainer.backend.device()) }, |_| ()).unwrap();
    assert_ne!(listed(trained.model().step_size.val()), [0.1]);
    Evaluation::new(&NativeSampler::default(), 2).compare(&[("", &trained)], &problems).unwrap();
}

#[test]
fn errors_that_a_caller_would_handle_have_kinds_of_their_own() {
    let mut endless = FormulationBuilder::new(Sense::Max);
    let count = endless.variable(Variable::integer("count", 1e16, f64::INFINITY));
    endless.objective([(count, 1.0)]);
    let refusal = solve_formulation(
        &endless.build().unwrap(),
        &Policy::default(),
        &SolveOptions::default(),
        &Stop::default(),
    );
    assert!(matches!(refusal, Err(Error::Unsupported(why)) if why.contains("'count'")));

    let (problems, method) = (
        load_dataset("paper").unwrap().problems(1, 0).unwrap(),
        Baseline::new(Update::Upom { step_size: 0.1 }),
    );
    let too_large = Evaluation::new(&Enumeration, 1).compare(&[("mine", &method)], &problems);
    assert!(matches!(too_large, Err(Error::TooLarge(why)) if why.starts_with("mine: problem 0")));
    let sampler = NativeSampler::default();
    let evaluation = Evaluation::new(&sampler, 1);
    evaluation.stop.interrupt();
    assert!(matches!(evaluation.compare(&[("", &method)], &problems), Err(Error::Interrupted)));

    let loss = ExpectedPenalty::new(f64::NAN);
    let trainer = Trainer::new(&OneOfFour, &loss);
    let diverged = trainer.fit(OneStep { step_size: parameter(0.1, &trainer.backend.device()) }, |_| ());
    assert!(matches!(diverged, Err(Error::Diverged { generation: 1, .. })));
}
