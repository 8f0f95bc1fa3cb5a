//! The device sampler for training: tensors in and tensors out, with nothing read back between calls.

use std::sync::Arc;

use burn::tensor::Tensor;
use upom_core::Result;
use upom_core::sampler::Instance;

use super::chains::{DeviceChains, Moments, Output, Request};
use super::layout::{Layout, WORD_BITS};
use super::{DeviceSampler, MOST_SAMPLES};
use crate::unfold::{Batch, BatchChains, BatchSampler, Sampled, State, tensor};

struct TrainingChains {
    chains: DeviceChains,
    request: Request,
    /// The same for every sample: `[instances, samples]`.
    weights: Tensor<2>,
    /// If bits are kept, 0 for those of the padding: `[instances, 1, variables]`.
    variable_mask: Option<Tensor<3>>,
}

impl DeviceSampler {
    fn moments_request(&self, layout: Layout, keeps_bits: bool) -> Request {
        Request {
            sweeps: self.sweeps,
            stride: self.stride(self.settings.kept_under(layout.rows).min(MOST_SAMPLES)),
            heat_bath: self.heat_bath,
            two_sided: false,
            output: if keeps_bits { Output::MomentsAndBits } else { Output::Moments },
        }
    }
}

impl BatchSampler for DeviceSampler {
    fn start(&self, batch: &Batch, seeds: &[u64]) -> Result<Box<dyn BatchChains>> {
        let chains = DeviceChains::new(self, batch.instances(), seeds)?;
        let request = self.moments_request(chains.layout, batch.keeps_bits);
        let variable_mask = batch.keeps_bits.then(|| batch.variable_mask().unsqueeze_dim(1));
        let samples = request.kept() * self.chains;
        let weights = Tensor::full([seeds.len(), samples], 1.0 / samples as f64, &batch.device());
        Ok(Box::new(TrainingChains { chains, request, weights, variable_mask }))
    }

    fn batch_limit(&self, instances: &[Arc<Instance>], calls: usize, keeps_bits: bool) -> Result<usize> {
        self.part_size(
            instances,
            |layout| self.moments_request(layout, keeps_bits),
            |layout, request| {
                calls * self.chains * (request.output_slots(layout) + request.bit_slots(layout))
            },
        )
    }
}

impl TrainingChains {
    fn sweep(&mut self, state: &State) -> Result<Moments> {
        let penalty = state.penalty.clone().unwrap_or_else(|| state.beta.zeros_like());
        let controls =
            [state.beta.clone(), penalty, state.multipliers.clone()].into_iter().chain(state.fields.clone());
        let output =
            self.chains.sweep(Tensor::cat(controls.map(Tensor::inner).collect(), 1), &self.request)?;

        let Layout { instances, chains, rows, .. } = self.chains.layout;
        let kept = self.request.kept();
        let bits = self.variable_mask.is_some().then(|| self.bits(output.clone()));
        let means = output.clone().narrow(0, 0, rows).reshape([rows, instances, chains]).mean_dim(2);
        let samples = output.narrow(0, rows, kept * (1 + rows)).reshape([kept, 1 + rows, instances, chains]);
        let part = |first: usize, length: usize| {
            let part = samples.clone().narrow(1, first, length).permute([2, 0, 3, 1]);
            part.reshape([instances, kept * chains, length])
        };
        Ok(Moments {
            mean_residuals: means.reshape([rows, instances]).transpose(),
            objectives: part(0, 1).squeeze_dim(2),
            residuals: part(1, rows),
            bits,
        })
    }

    /// The kept samples' bits, one to a number: `[instances, samples, variables]`.
    fn bits(&self, output: Tensor<2>) -> Tensor<3> {
        let (layout @ Layout { instances, chains, variables, .. }, kept) =
            (self.chains.layout, self.request.kept());
        let (words, count) = (layout.words(), kept * chains);
        let packed = output
            .narrow(0, layout.kept_sample(kept), kept * words)
            .reshape([kept, words, instances, chains]);
        let packed = packed.permute([2, 0, 3, 1]).reshape([instances, count, words, 1]);
        let shifts = (0..WORD_BITS).map(|bit| 0.5_f64.powi(bit as i32)).collect();
        let shifted = (packed.clone() * tensor(shifts, [1, 1, 1, WORD_BITS], &packed.device())).floor();
        let bits = shifted.clone() - (shifted * 0.5).floor() * 2.0;
        bits.reshape([instances, count, words * WORD_BITS]).narrow(2, 0, variables)
    }
}

impl BatchChains for TrainingChains {
    fn draw(&mut self, state: &State) -> Result<Sampled> {
        let moments = if self.chains.is_linear && state.penalty.is_none() {
            self.chains.draw_product(state, &self.request)
        } else {
            self.sweep(state)
        }?;
        Ok(Sampled {
            mean_residuals: like(state, moments.mean_residuals),
            weights: self.weights.clone(),
            objectives: like(state, moments.objectives),
            residuals: like(state, moments.residuals),
            bits: moments.bits.zip(self.variable_mask.clone()).map(|(bits, mask)| like(state, bits) * mask),
        })
    }

    fn finish(&self) -> Result<()> {
        self.chains.check()
    }
}

/// `tensor`, under autodiff if `state` is.
fn like<const D: usize>(state: &State, tensor: Tensor<D>) -> Tensor<D> {
    if state.beta.is_autodiff() { tensor.autodiff() } else { tensor }
}
