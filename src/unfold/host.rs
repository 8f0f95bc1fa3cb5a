//! Carries states and samples between tensors and the samplers that run on the CPU.

use std::sync::Arc;

use burn::tensor::Tensor;
use rayon::prelude::*;
use upom_core::sampler::{Chains, Controls, Incumbent, Instance, Sampler, Samples};
use upom_core::solver::Stop;
use upom_core::{Result, split_seed};

use super::tensors::{numbers, tensor};
use super::{Batch, BatchChains, BatchSampler, Sampled, State};

/// Runs any [`Sampler`] over a batch, with a thread for each instance.
pub(crate) struct HostSampler(pub Arc<dyn Sampler>);

struct HostChains {
    batch: Batch,
    sampler: Arc<dyn Sampler>,
    /// Each instance's, with the seed for a call that must start them anew.
    chains: Vec<(Box<dyn Chains>, u64)>,
}

impl BatchSampler for HostSampler {
    fn start(&self, batch: &Batch, seeds: &[u64]) -> Result<Box<dyn BatchChains>> {
        let start =
            |(instance, &seed): (&Arc<Instance>, &u64)| Ok((self.0.start(instance.clone(), seed)?, seed));
        let chains = batch.instances().iter().zip(seeds).map(start).collect::<Result<_>>()?;
        Ok(Box::new(HostChains { batch: batch.clone(), sampler: self.0.clone(), chains }))
    }
}

impl BatchChains for HostChains {
    fn draw(&mut self, state: &State) -> Result<Sampled> {
        let (controls, stop) = (controls(state, &self.batch), Stop::default());
        let calls = self.chains.par_iter_mut().zip(&controls).zip(self.batch.instances());
        let samples = calls.map(|(((chains, seed), controls), instance)| {
            if controls.fields().is_none() || chains.takes_tilt() {
                return chains.draw(controls, &mut Incumbent::closed(), &stop);
            }
            *seed = split_seed(*seed, 0);
            controls.draw_anew((&*self.sampler, *seed), instance, &mut Incumbent::closed(), &stop)
        });
        let samples: Vec<Samples> = samples.collect::<Result<_>>()?;
        samples
            .iter()
            .zip(self.batch.instances())
            .try_for_each(|(samples, instance)| samples.check(instance))?;
        Ok(stack(&samples, &self.batch))
    }
}

/// Each instance's share of `state`.
pub(super) fn controls(state: &State, batch: &Batch) -> Vec<Controls> {
    let rows = state.multipliers.dims()[1];
    let (multipliers, betas) = (numbers(state.multipliers.clone()), numbers(state.beta.clone()));
    let penalties = state.penalty.clone().map(numbers);
    let fields = state.fields.clone().map(|fields| (fields.dims()[1], numbers(fields)));
    let share = |(index, instance): (usize, &Arc<Instance>)| {
        let mut controls =
            Controls::new(multipliers[index * rows..][..instance.row_count()].to_vec(), betas[index]);
        controls.penalty = penalties.as_ref().map_or(0.0, |penalties| penalties[index]);
        controls.keeps_states = batch.keeps_bits;
        match &fields {
            Some((width, fields)) => {
                controls.with_fields(fields[index * width..][..instance.variable_count()].to_vec())
            }
            None => controls,
        }
    };
    batch.instances().iter().enumerate().map(share).collect()
}

/// The samples of several instances, padded to the batch's rows and to the longest list.
pub(super) fn stack(samples: &[Samples], batch: &Batch) -> Sampled {
    let (rows, device) = (batch.shape()[1], &batch.device());
    let (instances, kept) =
        (samples.len(), samples.iter().map(|one| one.weights().len()).fold(1, usize::max));
    let padded = |width: usize, part: fn(&Samples) -> &[f64], fill: fn(&[f64]) -> f64| {
        let mut values = Vec::with_capacity(instances * width);
        for (index, one) in samples.iter().enumerate() {
            values.extend_from_slice(part(one));
            values.resize((index + 1) * width, fill(part(one)));
        }
        tensor(values, [instances, width], device)
    };
    // Spare samples repeat the first with no weight, so that they do not upset a minimum.
    let mut residuals = vec![0.0; instances * kept * rows];
    for (one, block) in samples.iter().zip(residuals.chunks_mut(kept * rows)) {
        let own = one.mean_residuals().len();
        for (index, line) in block.chunks_mut(rows).enumerate() {
            let sample = if index < one.weights().len() { index } else { 0 };
            line[..own].copy_from_slice(&one.residuals()[sample * own..][..own]);
        }
    }
    Sampled {
        mean_residuals: padded(rows, Samples::mean_residuals, |_| 0.0),
        weights: padded(kept, Samples::weights, |_| 0.0),
        objectives: padded(kept, Samples::objectives, |values| values.first().copied().unwrap_or(0.0)),
        residuals: tensor(residuals, [instances, kept, rows], device),
        bits: batch.keeps_bits.then(|| bits(samples, kept, batch)),
    }
}

fn bits(samples: &[Samples], kept: usize, batch: &Batch) -> Tensor<3> {
    let width = batch.variables();
    let mut bits = vec![0.0; samples.len() * kept * width];
    for (one, block) in samples.iter().zip(bits.chunks_mut(kept * width)) {
        for (state, line) in one.states().iter().zip(block.chunks_mut(width)) {
            line.iter_mut().zip(state).for_each(|(cell, &bit)| *cell = bit.into());
        }
    }
    tensor(bits, [samples.len(), kept, width], &batch.device())
}
