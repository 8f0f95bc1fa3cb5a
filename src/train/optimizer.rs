//! Drives burn's Adam over a model, with its state in a form that a checkpoint can hold.
//!
//! burn's own optimiser records load onto the default device, whichever one the model is on.

use burn::optim::{Adam, AdamConfig, AdamState, AdaptiveMomentumState, Optimizer as _};

use crate::checkpoint::Moments;
use crate::unfold::{Flat, Parameters, numbers_of, tensor};

pub(super) struct Optimizer {
    adam: Adam,
    /// One for each parameter, once it has had a gradient.
    states: Vec<Option<AdamState<1>>>,
}

impl Optimizer {
    /// Takes up `saved`, which is empty at the start of training.
    pub fn new(model: &(impl Parameters + ?Sized), saved: &[Option<Moments>], epsilon: f32) -> Self {
        let states = model.list().into_iter().enumerate().map(|(index, parameter)| {
            let (moments, device) = (saved.get(index)?.as_ref()?, parameter.value.device());
            let [first, second] =
                [&moments.first, &moments.second].map(|v| tensor(v.clone(), [v.len()], &device));
            Some(AdamState::new(AdaptiveMomentumState::new(moments.steps as usize, first, second)))
        });
        Self { adam: AdamConfig::new().with_epsilon(epsilon).build(), states: states.collect() }
    }

    /// Moves every parameter that has a gradient, and then takes it towards 0 by up to `shrinkage` of the rate.
    pub fn step(
        &mut self,
        model: &mut (impl Parameters + ?Sized),
        gradients: Flat,
        learning_rate: f64,
        shrinkage: f64,
    ) {
        let amount = learning_rate * shrinkage;
        let parts = model.list().into_iter().zip(gradients).zip(&mut self.states);
        let values = parts.map(|((parameter, gradient), state)| {
            let (moved, next) = self.adam.step(learning_rate, parameter.value, gradient?, state.take());
            *state = next;
            Some(if amount > 0.0 { moved.clone() - moved.clamp(-amount, amount) } else { moved })
        });
        model.set(values.collect());
    }

    pub fn save(&self) -> Vec<Option<Moments>> {
        let momenta = || self.states.iter().map(|state| state.as_ref().map(|state| &state.momentum));
        let tensors = momenta().flatten().flat_map(|own| [own.moment_1.clone(), own.moment_2.clone()]);
        let mut read = numbers_of(tensors).into_iter();
        momenta()
            .map(|own| Some(Moments { steps: own?.time as u32, first: read.next()?, second: read.next()? }))
            .collect()
    }
}
