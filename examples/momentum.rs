//! A new layer, trained and evaluated through the public API: UPOM with learned momentum.

use upom::burn::module::{Module, Param};
use upom::burn::tensor::Tensor;
use upom::checkpoint::load_dataset;
use upom::evaluate::Evaluation;
use upom::generate::Source;
use upom::sampler::NativeSampler;
use upom::train::Trainer;
use upom::unfold::{Batch, Draw, ExpectedPenalty, Learned, Model, State, parameter};
use upom::{Result, burn};

#[derive(Module, Debug)]
struct MomentumLayer {
    step_size: Param<Tensor<2>>,
    momentum: Param<Tensor<2>>,
}

#[derive(Module, Debug)]
struct MomentumModel {
    layers: Vec<MomentumLayer>,
}

impl Model for MomentumModel {
    fn layers(&self) -> usize {
        self.layers.len()
    }

    fn start(&self, batch: &Batch) -> State {
        let mut state = State::uniform(batch, 1.0, 0.5);
        state.memory = vec![state.multipliers.zeros_like()];
        state
    }

    fn forward(&self, layer: usize, batch: &Batch, draw: &Draw) -> State {
        let (layer, mut state) = (&self.layers[layer], draw.state());
        let step =
            layer.momentum.val() * state.memory[0].clone() - layer.step_size.val() * draw.mean_residuals();
        state.multipliers = batch.project(state.multipliers + step.clone());
        state.memory = vec![step];
        state
    }
}

fn main() -> Result<()> {
    let (knapsacks, loss) = (load_dataset("paper")?, ExpectedPenalty::new(6.0));
    let mut trainer = Trainer::new(&knapsacks, &loss);
    (trainer.schedule.generations, trainer.schedule.learning_rate, trainer.sampler.sweeps) = (8, 4e-3, 100);

    let device = trainer.backend.device();
    let layer = |_| MomentumLayer { step_size: parameter(0.1, &device), momentum: parameter(0.0, &device) };
    let model = MomentumModel { layers: (0..8).map(layer).collect() };
    let untrained = Learned::new(&model, trainer.units);
    let trained = trainer
        .fit(model, |record| eprintln!("generation {}: loss {:.1}", record.generation, record.loss))?;

    let (sampler, problems) = (NativeSampler::default(), knapsacks.problems(100, 1)?);
    let comparison = Evaluation::new(&sampler, 9)
        .compare(&[("trained", &trained), ("untrained", &untrained)], &problems)?;
    for curves in comparison.methods {
        println!("{}: {:.0}% optimal after 9 iterations", curves.name, 100.0 * curves.optimal_rate[8]);
    }
    Ok(())
}
