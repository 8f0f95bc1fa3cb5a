//! A model as the solve loop's update rule, so that training and solving share one definition.

use std::sync::Arc;

use burn::module::{ModuleMapper, Param};
use burn::tensor::Tensor;
use upom_core::policy::{Method, Rule};
use upom_core::sampler::{Controls, Instance, Samples, Units};

use super::tensors::{cpu, numbers, tensor};
use super::{Batch, Draw, Model, State, host};

/// A model that is ready to solve and to be evaluated. Past its last layer, it repeats that layer.
pub struct Learned<M> {
    model: M,
    units: Units,
}

impl<M: Model> Learned<M> {
    /// Takes a copy of `model` to the CPU. `units` are those that it was trained in.
    pub fn new(model: &M, units: Units) -> Self {
        Self { model: model.valid().map(&mut OntoCpu).to_device(&cpu()), units }
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }
}

/// Moves parameters to the CPU in its own precision; `to_device` would keep a GPU's `f32`.
struct OntoCpu;

impl ModuleMapper for OntoCpu {
    fn map_float<const D: usize>(&mut self, param: Param<Tensor<D>>) -> Param<Tensor<D>> {
        param.map(|value| tensor(numbers(value.clone()), value.dims(), &cpu()))
    }
}

impl<M: Model> Method for Learned<M> {
    fn units(&self) -> Units {
        self.units
    }

    fn iterations(&self) -> usize {
        self.model.layers() + 1
    }

    fn rule<'a>(&'a self, instance: &'a Arc<Instance>) -> Box<dyn Rule + 'a> {
        let batch = Batch::new(vec![instance.clone()], &cpu()).keeping_bits(self.model.reads_bits());
        Box::new(LearnedRule { model: &self.model, state: self.model.start(&batch), batch })
    }
}

struct LearnedRule<'a, M> {
    model: &'a M,
    batch: Batch,
    state: State,
}

impl<M: Model> Rule for LearnedRule<'_, M> {
    fn start(&mut self) -> Controls {
        host::controls(&self.state, &self.batch).swap_remove(0)
    }

    fn update(&mut self, iteration: usize, controls: Controls, samples: &Samples) -> Controls {
        let device = self.batch.device();
        // The solver may have started from other multipliers, and the layer must see what the sampler did.
        let number = |value: f64| tensor(vec![value], [1, 1], &device);
        let (mut multipliers, shape) = (controls.multipliers, self.batch.shape());
        multipliers.resize(shape[1], 0.0);
        let state = State {
            multipliers: tensor(multipliers, shape, &device),
            beta: number(controls.beta),
            penalty: (controls.penalty > 0.0).then(|| number(controls.penalty)),
            fields: self.state.fields.take(),
            memory: std::mem::take(&mut self.state.memory),
        };
        let sampled = host::stack(std::slice::from_ref(samples), &self.batch);
        let layer = iteration.min(self.model.layers() - 1);
        self.state = self.model.forward(layer, &self.batch, &Draw::new(&self.batch, state, sampled));
        self.start()
    }
}
