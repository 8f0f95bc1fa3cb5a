//! The device sampler for training: tensors in and tensors out, with nothing read back between calls.

use std::sync::Arc;

use burn::tensor::Tensor;
use upom_core::{Instance, Result};

use super::DeviceSampler;
use super::chains::{DeviceChains, Output, Request};
use super::layout::Layout;
use crate::unfold::{Batch, BatchChains, BatchSampler, Sampled, State};

/// The most residuals that an instance keeps from one call, so that memory does not grow with rows times sweeps.
const MOST_KEPT_NUMBERS: usize = 1 << 16;
/// The most chains in one launch: enough to fill a large GPU, and few enough to bound the launch's time.
const MOST_THREADS: usize = 1 << 18;
/// burn's kernels may take a workgroup for each instance, and WebGPU promises only 65,535 in a line.
const MOST_INSTANCES: usize = 1 << 15;

struct TrainingChains {
    chains: DeviceChains,
    request: Request,
}

impl DeviceSampler {
    fn moments_request(&self, instances: &[Arc<Instance>]) -> Request {
        let rows = Layout::of(instances, self.chains).rows;
        let stride = self.stride(self.kept_samples.min(MOST_KEPT_NUMBERS / rows));
        Request {
            sweeps: self.sweeps,
            stride,
            heat_bath: self.heat_bath,
            two_sided: false,
            output: Output::Moments,
        }
    }
}

impl BatchSampler for DeviceSampler {
    fn start(&self, batch: &Batch, seeds: &[u64]) -> Result<Box<dyn BatchChains>> {
        let chains = DeviceChains::new(self, batch.instances(), seeds)?;
        Ok(Box::new(TrainingChains { chains, request: self.moments_request(batch.instances()) }))
    }

    fn batch_limit(&self, instances: &[Arc<Instance>]) -> Result<usize> {
        // A part with fewer rows than the whole may keep more samples, so each size of instance is tried alone too.
        let mut limit = self.capacity(instances, &self.moments_request(instances))?;
        for one in instances.chunks(1) {
            limit = limit.min(self.capacity(one, &self.moments_request(one))?);
        }
        Ok(limit.min(MOST_INSTANCES).min((MOST_THREADS / self.chains).max(1)))
    }
}

impl BatchChains for TrainingChains {
    fn draw(&mut self, state: &State) -> Result<Sampled> {
        let penalty = state.penalty.clone().unwrap_or_else(|| state.beta.zeros_like());
        let controls = [state.beta.clone(), penalty, state.multipliers.clone()];
        let controls = Tensor::cat(controls.map(|control| control.inner().transpose()).into(), 0);
        let output = self.chains.run(controls, &self.request)?;

        let (Layout { instances, chains, rows, .. }, kept) = (self.chains.layout, self.request.kept());
        let count = kept * chains;
        let means = output.clone().narrow(0, 0, rows).reshape([rows, instances, chains]).mean_dim(2);
        let samples = output.narrow(0, rows, kept * (1 + rows)).reshape([kept, 1 + rows, instances, chains]);
        let part = |first: usize, length: usize| {
            let part = samples.clone().narrow(1, first, length).permute([2, 0, 3, 1]);
            like(state, part.reshape([instances, count, length]))
        };
        Ok(Sampled {
            mean_residuals: like(state, means.reshape([rows, instances]).transpose()),
            weights: Tensor::full([instances, count], 1.0 / count as f64, &state.beta.device()),
            objectives: part(0, 1).reshape([instances, count]),
            residuals: part(1, rows),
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
