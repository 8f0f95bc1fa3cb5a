//! A user's own loss, sampler and source, through the public API.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use upom::burn::module::{Module, Param};
use upom::burn::tensor::Tensor;
use upom::*;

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
