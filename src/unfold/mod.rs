//! Deep unfolding: the solve loop's update rule as trainable layers.
//!
//! A [`Model`] turns each sampler call's [`Draw`] into the [`State`] for the next. Under autodiff
//! the sampler is one custom op, so any function of a draw can be differentiated.

mod batch;
mod bits;
mod custom;
mod draw;
pub(crate) mod guide;
mod host;
mod learned;
mod learner;
mod loss;
mod mean_field;
mod op;
mod paper;
mod parameters;
mod policy;
mod sampling;
mod scale_free;
mod sparse;
mod state;
mod steps;
mod tensors;
#[cfg(test)]
pub(crate) mod tests;
mod values;

use std::sync::Arc;

pub use batch::Batch;
pub(crate) use bits::{bit_moments, sign_and_size};
use burn::module::{Module, Param};
use burn::tensor::{Device, Tensor};
pub(crate) use custom::{function_of, function_of_one};
pub use draw::Draw;
pub(crate) use guide::GuideConfig;
#[cfg(feature = "wgpu")]
pub(crate) use guide::GuideKernels;
pub use guide::{GuideBatch, GuideModel};
pub(crate) use host::HostSampler;
pub use learned::Learned;
pub(crate) use learner::{Learner, Unfolded};
pub use loss::{BestOfMany, ExpectedPenalty, Loss};
pub(crate) use mean_field::{MeanFieldConfig, MeanFieldModel};
pub(crate) use paper::PaperConfig;
pub(crate) use parameters::{Flat, Parameter, Parameters};
pub use policy::PolicyModel;
pub(crate) use policy::{LinearPolicy, TrainablePolicy};
pub use sampling::Sampling;
pub(crate) use scale_free::ScaleFreeConfig;
pub use sparse::SparseMatrix;
pub(crate) use state::Sampled;
pub use state::State;
pub(crate) use steps::{Steps, StepsConfig, TensorStep};
#[cfg(all(test, feature = "wgpu"))]
pub(crate) use tensors::READS;
pub(crate) use tensors::{
    LONGEST_SUM, PerDevice, cpu, is_cpu, long_mean, numbers, numbers_of, on_device, tensor, try_numbers,
    try_numbers_of,
};
#[cfg(feature = "wgpu")]
pub(crate) use tensors::{device_failure, in_pieces, long_sum};
use upom_core::Result;
use upom_core::sampler::Instance;
pub(crate) use values::{Naming, Values};

/// An unfolded update rule. Its learnable values are its burn parameters.
pub trait Model: Module + Sync {
    /// The number of layers, at least 1. The schedule has one sampler call more.
    fn layers(&self) -> usize;

    /// The state for the first sampler call.
    fn start(&self, batch: &Batch) -> State;

    /// Applies layer number `layer` to the sampler call before it.
    fn forward(&self, layer: usize, batch: &Batch, draw: &Draw) -> State;

    /// Whether it sets [`State::fields`], or uses [`Draw::means`] or [`Draw::bits`]. The sampler must then keep the bits.
    /// Default: no.
    fn reads_bits(&self) -> bool {
        false
    }
}

/// One learnable number, shaped to broadcast over instances and rows.
pub fn parameter(value: f64, device: &Device) -> Param<Tensor<2>> {
    Param::from_tensor(tensor(vec![value], [1, 1], device))
}

/// A sampler for whole batches, whose results are tensors.
pub(crate) trait BatchSampler {
    /// Starts the chains of every instance, each from its own seed.
    fn start(&self, batch: &Batch, seeds: &[u64]) -> Result<Box<dyn BatchChains>>;

    /// How many of these instances one batch may hold, through so many calls, with or without their bits.
    fn batch_limit(&self, instances: &[Arc<Instance>], _calls: usize, _keeps_bits: bool) -> Result<usize> {
        Ok(instances.len())
    }
}

/// A [`BatchSampler`] at work on one batch.
pub(crate) trait BatchChains {
    /// Samples at `state`, which records no gradients.
    fn draw(&mut self, state: &State) -> Result<Sampled>;

    /// Fails if any call so far did. A sampler that only queues its calls learns of that here.
    fn finish(&self) -> Result<()> {
        Ok(())
    }
}

/// Runs the first `depth` layers, and returns all `depth + 1` sampler calls.
pub(crate) fn unroll(
    model: &dyn Unfolded,
    batch: &Batch,
    chains: &mut dyn BatchChains,
    depth: usize,
) -> Result<Vec<Draw>> {
    let mut draws: Vec<Draw> = Vec::with_capacity(depth + 1);
    for call in 0..=depth {
        let state = model.state(call, batch, draws.last());
        state.check(batch)?;
        let sampled = chains.draw(&state.detached())?;
        draws.push(Draw::new(batch, state, sampled));
    }
    chains.finish()?;
    Ok(draws)
}
