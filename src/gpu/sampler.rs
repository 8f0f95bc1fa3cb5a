//! The device sampler's settings, and the limits that it keeps to.

use std::sync::Arc;

use burn::tensor::Device;
use upom_core::sampler::{Algorithm, Instance, NativeSampler};
use upom_core::{Error, Result};

use super::Adapter;
use super::chains::Request;
use super::kernel::STORAGE_BUFFERS;
use super::layout::Layout;
use super::plan::LAUNCH_ITERATIONS;

/// The most sweeps of one chain in one call: as far as an `f32` counts.
const MOST_SWEEPS: usize = 1 << 24;

/// The most chains in one launch: enough to fill a large GPU.
const MOST_THREADS: usize = 1 << 16;
/// burn's kernels may take a workgroup for each instance, and WebGPU promises only 65,535 in a line.
const MOST_INSTANCES: usize = 1 << 15;
/// The most words that the samples of one part of a batch may take, through all its calls. The layers'
/// own tensors are some ten times that.
const PART_WORDS: usize = 1 << 25;

/// A [`NativeSampler`]'s settings, to run on an adapter.
#[derive(Clone)]
pub(crate) struct DeviceSampler {
    pub(super) device: Device,
    pub(super) heat_bath: bool,
    /// For each instance.
    pub(super) chains: usize,
    /// For each chain, in one call.
    pub(super) sweeps: usize,
    pub(super) settings: NativeSampler,
    /// The most 32-bit words in one buffer.
    pub(super) buffer_words: usize,
    pub(super) part_words: usize,
    /// The most loop iterations of one thread in one launch.
    pub(super) launch_iterations: usize,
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
        if adapter.storage_buffers < STORAGE_BUFFERS {
            return Err(Error::Device(format!(
                "the sampler's kernel binds {STORAGE_BUFFERS} storage buffers, and {} allows {}: use a Vulkan, Metal \
                 or DirectX 12 driver, or `--backend ndarray`",
                adapter.name, adapter.storage_buffers
            )));
        }
        let chains = settings.chains.min(settings.sweeps);
        let sweeps = settings.sweeps / chains;
        if sweeps > MOST_SWEEPS {
            return Err(Error::Unsupported(format!(
                "the wgpu backend takes at most {MOST_SWEEPS} sweeps a chain, not {sweeps}: use more chains"
            )));
        }
        Ok(Self {
            device: adapter.device.clone(),
            heat_bath: settings.algorithm == Algorithm::HeatBath,
            chains,
            sweeps,
            settings: settings.clone(),
            buffer_words: adapter.buffer_words,
            part_words: PART_WORDS,
            launch_iterations: LAUNCH_ITERATIONS,
        })
    }

    /// How many of `instances` go in one part, when each is asked for `request` of it and holds `words` of that in memory.
    pub(super) fn part_size(
        &self,
        instances: &[Arc<Instance>],
        request: impl Fn(Layout) -> Request,
        words: impl Fn(Layout, &Request) -> usize,
    ) -> Result<usize> {
        // A part with fewer rows than the whole may keep more samples, so each instance is tried alone too.
        let mut size = MOST_INSTANCES.min(MOST_THREADS / self.chains);
        for part in [instances].into_iter().chain(instances.chunks(1)) {
            let layout = Layout::of(part, self.chains);
            let request = &request(layout);
            size =
                size.min(self.capacity(part, request)?).min(self.part_words / words(layout, request).max(1));
        }
        Ok(size.max(1))
    }

    /// The stride at which an instance's chains keep about `kept` samples in all, and at least one each.
    pub(super) fn stride(&self, kept: usize) -> usize {
        self.sweeps.div_ceil((kept / self.chains).max(1))
    }
}
