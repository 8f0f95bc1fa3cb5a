//! A batch's chains on the device: their buffers, their launches, and the check that all of those finished.

use std::sync::Arc;

use burn::backend::Cube;
use burn::tensor::{DType, Int, Tensor, TensorData};
use burn_cubecl::kernel::into_contiguous;
use burn_cubecl::tensor::CubeTensor;
use cubecl::{CubeDim, calculate_cube_count_elemwise};
use upom_core::sampler::Instance;
use upom_core::{Error, Result};

use super::DeviceSampler;
use super::kernel::{self, CallLaunch, ShareLaunch};
use super::layout::{Layout, MULTIPLIERS};
use super::plan::Plan;
use super::tables::{table_slots, tables};
use crate::unfold::{device_failure, try_numbers};

/// Threads in a workgroup: whole warps and wavefronts, and within WebGPU's least limit of 256.
const WORKGROUP: u32 = 64;

/// What a call writes to its output.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Output {
    /// The rows' means over all samples, and the kept samples' objectives and residuals.
    Moments,
    /// The same, and after it the kept samples' bits.
    MomentsAndBits,
    /// The best feasible sample of all, and the kept samples, as bits.
    States,
}

/// The settings of one call.
#[derive(Clone, Copy)]
pub(super) struct Request {
    /// For each chain.
    pub sweeps: usize,
    pub stride: usize,
    pub heat_bath: bool,
    pub two_sided: bool,
    pub output: Output,
}

impl Request {
    /// The samples that each chain keeps.
    pub fn kept(&self) -> usize {
        self.sweeps.div_ceil(self.stride)
    }

    pub fn output_slots(&self, layout: Layout) -> usize {
        match self.output {
            Output::Moments => layout.kept_sample(self.kept()),
            Output::MomentsAndBits => layout.kept_sample(self.kept()) + layout.words() * self.kept(),
            Output::States => layout.kept_state(self.kept()),
        }
    }
}

impl DeviceSampler {
    /// How many instances as large as the largest of these fit in the adapter's buffers.
    pub(super) fn capacity(&self, instances: &[Arc<Instance>], request: &Request) -> Result<usize> {
        let layout = Layout::of(instances, self.chains);
        let chain_slots = layout.state_slots().max(request.output_slots(layout));
        let words = table_slots(instances, layout).max(self.chains.saturating_mul(chain_slots));
        match self.buffer_words / words {
            0 => Err(Error::TooLarge(format!(
                "one instance needs a buffer of {words} words, and the wgpu adapter allows {}: use fewer chains, \
                 or `--backend ndarray`",
                self.buffer_words
            ))),
            capacity => Ok(capacity),
        }
    }
}

/// The chains of a batch, carried from one call to the next.
pub(super) struct DeviceChains {
    pub layout: Layout,
    pub plan: Plan,
    tables: CubeTensor,
    state: CubeTensor,
    /// The launches that each chain has finished.
    finished: Tensor<1>,
    launches: usize,
    /// The sweeps so far, which number the random draws.
    clock: u32,
}

impl DeviceChains {
    /// Starts every chain at a uniformly random state.
    pub fn new(sampler: &DeviceSampler, instances: &[Arc<Instance>], seeds: &[u64]) -> Result<Self> {
        let (device, layout) = (&sampler.device, Layout::of(instances, sampler.chains));
        let integers = |tensor: Tensor<1, Int>| tensor.try_into_primitive::<Cube>().map_err(foreign);
        let words = tables(instances, seeds, layout)?;
        let shape = [words.len()];
        let mut chains = Self {
            layout,
            plan: Plan::new(instances, layout, sampler.launch_iterations)?,
            tables: integers(Tensor::from_data(TensorData::new(words, shape), (device, DType::I32)))?,
            state: integers(Tensor::zeros([layout.state_slots() * layout.threads()], (device, DType::I32)))?,
            finished: Tensor::zeros([layout.threads()], device),
            launches: 0,
            clock: 0,
        };
        // Zeros are the state with no bit set, and a heat-bath sweep at beta 0 tosses a coin for each.
        let toss =
            Request { sweeps: 1, stride: 1, heat_bath: true, two_sided: false, output: Output::Moments };
        chains.run(Tensor::zeros([MULTIPLIERS + layout.rows, layout.instances], device), &toss)?;
        Ok(chains)
    }

    /// Queues one call at `controls`, `[slots, instances]`, and returns its output, `[slots, threads]`.
    /// The output is sound only if [`Self::check`] passes afterwards.
    pub fn run(&mut self, controls: Tensor<2>, request: &Request) -> Result<Tensor<2>> {
        let (slots, threads) = (request.output_slots(self.layout), self.layout.threads());
        let output = Tensor::<1>::zeros([slots * threads], &self.finished.device());
        let floats = |tensor: Tensor<1>| tensor.try_into_primitive::<Cube>().map_err(foreign);
        let has_fields = controls.dims()[0] > MULTIPLIERS + self.layout.rows;
        let controls = into_contiguous(floats(controls.flatten(0, 1))?);
        let (written, finished) = (floats(output.clone())?, floats(self.finished.clone())?);
        let (client, workgroup) = (&self.state.client, CubeDim::new_1d(WORKGROUP));
        for (sweeps, variables) in self.plan.launches(request.sweeps) {
            kernel::sample::launch(
                client,
                calculate_cube_count_elemwise(client, threads, workgroup),
                workgroup,
                self.tables.clone().into_buffer_arg(),
                controls.clone().into_buffer_arg(),
                self.state.clone().into_buffer_arg(),
                written.clone().into_buffer_arg(),
                finished.clone().into_buffer_arg(),
                self.layout.argument(),
                CallLaunch::new(
                    self.clock,
                    request.sweeps,
                    request.stride,
                    request.heat_bath.into(),
                    request.two_sided.into(),
                    has_fields.into(),
                    (request.output == Output::States).into(),
                    if request.output == Output::MomentsAndBits {
                        self.layout.kept_sample(request.kept())
                    } else {
                        0
                    },
                ),
                ShareLaunch::new(sweeps.start, sweeps.end, variables.start, variables.end),
            );
            self.launches += 1;
            if self.launches.is_multiple_of(self.plan.submission) {
                client.flush().map_err(device_failure)?;
            }
        }
        // What follows on the device then starts a submission of its own.
        client.flush().map_err(device_failure)?;
        self.clock = self.clock.wrapping_add(request.sweeps as u32);
        Ok(output.reshape([slots, threads]))
    }

    /// Waits for the device, and fails unless every chain has finished every launch so far.
    pub fn check(&self) -> Result<()> {
        match try_numbers(self.finished.clone())?.into_iter().find(|&count| count != self.launches as f64) {
            None => Ok(()),
            Some(count) => Err(Error::Device(format!(
                "the wgpu driver cut the sampler short: a chain finished {count} of {} launches. Update the \
                 driver, or use `--backend ndarray`",
                self.launches
            ))),
        }
    }
}

fn foreign(cause: impl std::fmt::Debug) -> Error {
    Error::invalid(format!("the model is not on the wgpu backend's device: {cause:?}"))
}
