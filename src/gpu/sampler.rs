//! The device sampler's settings, and the limits that it keeps to.

use burn::tensor::Device;
use upom_core::{Algorithm, Error, NativeSampler, Result};

use super::Adapter;
use super::plan::LAUNCH_ITERATIONS;

/// The most sweeps of one chain in one call: as far as an `f32` counts.
const MOST_SWEEPS: usize = 1 << 24;

/// A [`NativeSampler`]'s settings, to run on an adapter.
#[derive(Clone)]
pub(crate) struct DeviceSampler {
    pub(super) device: Device,
    pub(super) heat_bath: bool,
    /// For each instance.
    pub(super) chains: usize,
    /// For each chain, in one call.
    pub(super) sweeps: usize,
    pub(super) kept_samples: usize,
    /// The most 32-bit words in one buffer.
    pub(super) buffer_words: usize,
    /// The most loop iterations of one thread in one launch.
    pub(super) launch_iterations: usize,
}

impl DeviceSampler {
    /// Checks that the kernel can run `settings`.
    pub fn new(adapter: &Adapter, settings: &NativeSampler) -> Result<Self> {
        settings.validate()?;
        if !matches!(settings.algorithm, Algorithm::Metropolis | Algorithm::HeatBath) {
            return Err(Error::invalid(
                "the wgpu backend samples by metropolis or heat-bath only: for annealing, use `--backend ndarray`",
            ));
        }
        let chains = settings.chains.min(settings.sweeps);
        let sweeps = settings.sweeps / chains;
        if sweeps > MOST_SWEEPS {
            return Err(Error::invalid(format!(
                "the wgpu backend takes at most {MOST_SWEEPS} sweeps a chain, not {sweeps}: use more chains"
            )));
        }
        Ok(Self {
            device: adapter.device.clone(),
            heat_bath: settings.algorithm == Algorithm::HeatBath,
            chains,
            sweeps,
            kept_samples: settings.kept_samples,
            buffer_words: adapter.buffer_words,
            launch_iterations: LAUNCH_ITERATIONS,
        })
    }

    /// The stride at which an instance's chains keep about `kept` samples in all, and at least one each.
    pub(super) fn stride(&self, kept: usize) -> usize {
        self.sweeps.div_ceil((kept / self.chains).max(1))
    }
}
