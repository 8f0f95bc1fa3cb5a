//! The Markov-chain sampler on the device: its settings, and the limits that it keeps to.
//!
//! [`tables`] puts a batch on the device as [`layout`] describes, [`plan`] cuts a call into launches of the
//! [`sweep`] kernel or the [`product`] kernels, and [`chains`] makes them. [`training`] and [`solving`] give the
//! results to the unfolded layers and to the solve loop.

mod chains;
mod flip;
mod layout;
mod plan;
mod product;
mod solving;
mod sweep;
mod tables;
#[cfg(test)]
mod tests;
mod training;

use std::sync::Arc;

use burn::tensor::Device;
use rayon::prelude::*;
use upom_core::sampler::{Algorithm, Instance, NativeSampler};
use upom_core::{Error, Result};

use self::chains::Request;
use self::layout::Layout;
use super::buffer::Queue;
use super::{Adapter, LAUNCH_ITERATIONS};

/// The most sweeps of one chain in one call: as far as an `f32` counts.
const MOST_SWEEPS: usize = 1 << 24;

/// The most chains in one launch: enough to fill a large GPU.
const MOST_THREADS: usize = 1 << 16;
/// burn's kernels may take a workgroup for each instance, and WebGPU promises only 65,535 in a line.
const MOST_INSTANCES: usize = 1 << 15;
/// burn sums over an instance's samples in one thread, whose loops a software driver ends early.
const MOST_SAMPLES: usize = 1 << 15;
/// The most words that the samples of one part of a batch may take, through all its calls. The layers'
/// own tensors are some ten times that.
const PART_WORDS: usize = 1 << 25;

/// A [`NativeSampler`]'s settings, to run on an adapter.
#[derive(Clone)]
pub(crate) struct DeviceSampler {
    device: Device,
    queue: Queue,
    heat_bath: bool,
    /// For each instance.
    chains: usize,
    /// For each chain, in one call.
    sweeps: usize,
    settings: NativeSampler,
    /// The most 32-bit words in one buffer.
    buffer_words: usize,
    part_words: usize,
    /// The most loop iterations of one thread in one launch.
    launch_iterations: usize,
}

impl DeviceSampler {
    /// Checks that the kernel can run `settings`.
    pub fn new(adapter: &Adapter, settings: &NativeSampler) -> Result<Self> {
        settings.validate()?;
        if !matches!(settings.algorithm, Algorithm::Metropolis | Algorithm::HeatBath) {
            return Err(Error::Unsupported(
                "the wgpu backend samples by metropolis or heat-bath only: for annealing, use `--backend ndarray`".into(),
            ));
        }
        let chains = settings.chains.min(settings.sweeps);
        let sweeps = settings.sweeps / chains;
        if sweeps > MOST_SWEEPS {
            return Err(Error::Unsupported(format!(
                "the wgpu backend takes at most {MOST_SWEEPS} sweeps a chain, not {sweeps}: use more chains"
            )));
        }
        if adapter.is_software && chains > MOST_SAMPLES {
            return Err(Error::Unsupported(format!(
                "a software adapter takes at most {MOST_SAMPLES} chains, not {chains}"
            )));
        }
        Ok(Self {
            queue: adapter.queue.clone(),
            device: adapter.device.clone(),
            heat_bath: settings.algorithm == Algorithm::HeatBath,
            chains,
            sweeps,
            settings: settings.clone(),
            buffer_words: adapter.queue.buffer_words(),
            part_words: PART_WORDS,
            launch_iterations: LAUNCH_ITERATIONS,
        })
    }

    /// How many of `instances` go in one part, when each is asked for `request` of it and holds `words` of that in memory.
    fn part_size(
        &self,
        instances: &[Arc<Instance>],
        request: impl Fn(Layout) -> Request + Sync,
        words: impl Fn(Layout, &Request) -> usize + Sync,
    ) -> Result<usize> {
        let size = |layout: Layout| {
            let request = &request(layout);
            Ok(self.capacity(layout, request)?.min(self.part_words / words(layout, request).max(1)))
        };
        // A part with fewer rows than the whole may keep more samples, so each instance is tried alone too.
        let alone = instances.par_chunks(1).map(|one| size(Layout::of(one, self.chains)));
        let least =
            alone.try_reduce(|| MOST_INSTANCES.min(MOST_THREADS / self.chains), |a, b| Ok(a.min(b)))?;
        Ok(least.min(size(Layout::of(instances, self.chains))?).max(1))
    }

    /// The stride at which an instance's chains keep about `kept` samples in all, and at least one each.
    fn stride(&self, kept: usize) -> usize {
        self.sweeps.div_ceil((kept / self.chains).max(1))
    }
}
