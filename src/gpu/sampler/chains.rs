//! A batch's chains on the device: their buffers, their launches, and the check that all of those finished.

use std::sync::Arc;

use burn::tensor::Tensor;
use cubecl::CubeDim;
use rayon::prelude::*;
use upom_core::sampler::Instance;
use upom_core::{Error, Result};

use super::DeviceSampler;
use super::layout::{CallLaunch, Layout, MULTIPLIERS, WORD_BITS, WORKGROUP};
use super::plan::{Plan, ProductPlan, SUBMISSION_ITERATIONS};
use super::product::{self, OTHER_LINES, SpanLaunch};
use super::sweep::{self, ShareLaunch};
use super::tables::tables;
use crate::gpu::buffer::Buffer;
use crate::unfold::{State, try_numbers};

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

    /// The words of a chain's kept bits, one to a word.
    pub fn bit_slots(&self, layout: Layout) -> usize {
        if self.output == Output::MomentsAndBits { self.kept() * layout.words() * WORD_BITS } else { 0 }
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
    /// How many instances of this layout's sizes fit in the adapter's buffers.
    pub(super) fn capacity(&self, layout: Layout, request: &Request) -> Result<usize> {
        let chain_slots =
            layout.state_slots().max(request.output_slots(layout)).max(request.bit_slots(layout));
        let words = layout.table_slots().max(self.chains.saturating_mul(chain_slots));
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

/// What a call for training gives, without autodiff. An instance's samples stand by kept sweep, and then by chain.
pub(super) struct Moments {
    /// `[instances, rows]`.
    pub mean_residuals: Tensor<2>,
    /// `[instances, samples]`.
    pub objectives: Tensor<2>,
    /// `[instances, samples, rows]`.
    pub residuals: Tensor<3>,
    /// `[instances, samples, variables]`, if they were asked for.
    pub bits: Option<Tensor<3>>,
}

/// The chains of a batch, carried from one call to the next by either kind of kernel.
pub(super) struct DeviceChains {
    pub layout: Layout,
    /// Whether no instance has a coupling.
    pub is_linear: bool,
    pub sampler: DeviceSampler,
    pub instances: Vec<Arc<Instance>>,
    /// Made when the sweep kernel is first needed.
    plan: Option<Plan>,
    tables: Buffer,
    state: Buffer,
    /// The launches of the sweep kernel that each chain has finished.
    finished: Buffer,
    launches: usize,
    /// The loop iterations of the product kernels since the last submission.
    unsubmitted: usize,
    /// The sweeps so far, which number the random draws.
    clock: u32,
}

impl DeviceChains {
    /// Starts every chain at a uniformly random state.
    pub fn new(sampler: &DeviceSampler, instances: &[Arc<Instance>], seeds: &[u64]) -> Result<Self> {
        let layout = Layout::of(instances, sampler.chains);
        let zeros = |width: usize| Tensor::<2>::zeros([layout.instances, width], &sampler.device);
        let mut chains = Self {
            layout,
            is_linear: instances
                .par_iter()
                .all(|one| (0..one.variable_count()).all(|i| one.couplings(i).len() == 0)),
            sampler: sampler.clone(),
            instances: instances.to_vec(),
            plan: None,
            tables: sampler.queue.upload(tables(instances, seeds, layout)?),
            state: Buffer::of(zeros(layout.chains * layout.state_slots())),
            finished: Buffer::of(zeros(layout.chains)),
            launches: 0,
            unsubmitted: 0,
            clock: 0,
        };
        // Zeros are the state with no bit set, and a heat-bath sweep at beta 0 tosses a coin for each.
        let toss =
            &Request { sweeps: 1, stride: 1, heat_bath: true, two_sided: false, output: Output::Moments };
        if chains.is_linear {
            chains.draw_product(&State::new(zeros(layout.rows), zeros(1)), toss)?;
        } else {
            chains.sweep(zeros(MULTIPLIERS + layout.rows), toss)?;
        }
        Ok(chains)
    }

    pub fn plan(&mut self) -> Result<&Plan> {
        let make = || Plan::new(&self.instances, self.layout, self.sampler.launch_iterations);
        let plan = self.plan.take().map_or_else(make, Ok)?;
        Ok(self.plan.insert(plan))
    }

    /// Queues one call of the sweep kernel at `controls`, `[instances, slots]`, and returns its output,
    /// `[slots, threads]`. The output is sound only if [`Self::check`] passes afterwards.
    pub fn sweep(&mut self, controls: Tensor<2>, request: &Request) -> Result<Tensor<2>> {
        let shape = [request.output_slots(self.layout), self.layout.threads()];
        let output = Buffer::of(Tensor::<2>::zeros(shape, &self.sampler.device));
        let has_fields = controls.dims()[1] > MULTIPLIERS + self.layout.rows;
        let controls = Buffer::of(controls);
        let plan = self.plan()?.clone();
        let queue = &self.sampler.queue;
        for (sweeps, variables) in plan.launches(request.sweeps) {
            sweep::sample::launch(
                &queue.client,
                queue.workgroups(self.layout.threads(), WORKGROUP),
                CubeDim::new_1d(WORKGROUP as u32),
                self.tables.argument(),
                controls.argument(),
                self.state.argument(),
                output.argument(),
                self.finished.argument(),
                self.layout.argument(),
                self.call(request, has_fields),
                ShareLaunch::new(sweeps.start, sweeps.end, variables.start, variables.end),
            );
            self.launches += 1;
            if self.launches.is_multiple_of(plan.submission) {
                queue.submit()?;
            }
        }
        // What follows on the device then starts a submission of its own.
        queue.submit()?;
        self.clock = self.clock.wrapping_add(request.sweeps as u32);
        Ok(output.into_tensor(shape))
    }

    /// Queues one call of the product kernels, for a linear batch at a `state` with no penalty.
    pub fn draw_product(&mut self, state: &State, request: &Request) -> Result<Moments> {
        let layout @ Layout { instances, chains, variables, rows, .. } = self.layout;
        let DeviceSampler { queue, launch_iterations, buffer_words, .. } = &self.sampler;
        let plan = ProductPlan::new(layout, request.sweeps, *launch_iterations, *buffer_words)?;
        let samples = request.kept() * chains;
        let keeps_bits = request.output == Output::MomentsAndBits;

        let multipliers = Buffer::of(state.multipliers.clone());
        let betas = Buffer::of(state.beta.clone());
        let fields = state.fields.clone().map_or_else(|| betas.clone(), Buffer::of);
        let history = queue.empty(instances * variables * plan.words);
        let objectives = queue.empty(instances * samples);
        let residuals = queue.empty(instances * samples * rows);
        let means = queue.empty(instances * rows * plan.tiles);
        let bits = queue.empty(if keeps_bits { instances * samples * variables } else { 0 });
        for first in (0..request.sweeps).step_by(plan.sweeps) {
            let sweeps = plan.sweeps.min(request.sweeps - first);
            let span = || SpanLaunch::new(first, sweeps, plan.words, plan.lanes, plan.tiles);
            product::draw_bits::launch(
                &queue.client,
                queue.workgroups(instances * variables * plan.words, WORKGROUP),
                CubeDim::new_1d(WORKGROUP as u32),
                self.tables.argument(),
                multipliers.argument(),
                betas.argument(),
                fields.argument(),
                self.state.argument(),
                history.argument(),
                layout.argument(),
                self.call(request, state.fields.is_some()),
                span(),
            );
            product::sum_samples::launch(
                &queue.client,
                queue.workgroups(instances * (rows + OTHER_LINES) * plan.tiles * WORKGROUP, WORKGROUP),
                CubeDim::new_1d(WORKGROUP as u32),
                self.tables.argument(),
                history.argument(),
                self.state.argument(),
                objectives.argument(),
                residuals.argument(),
                means.argument(),
                bits.argument(),
                layout.argument(),
                self.call(request, state.fields.is_some()),
                span(),
            );
            self.unsubmitted += plan.iterations;
            if self.unsubmitted > SUBMISSION_ITERATIONS {
                self.unsubmitted = 0;
                queue.submit()?;
            }
        }
        self.clock = self.clock.wrapping_add(request.sweeps as u32);
        Ok(Moments {
            mean_residuals: means.into_tensor([instances, rows, plan.tiles]).sum_dim(2).squeeze_dim(2),
            objectives: objectives.into_tensor([instances, samples]),
            residuals: residuals.into_tensor([instances, samples, rows]),
            bits: keeps_bits.then(|| bits.into_tensor([instances, samples, variables])),
        })
    }

    /// Fails unless every chain has finished every launch of the sweep kernel so far. If there was one, it waits for the device.
    pub fn check(&self) -> Result<()> {
        if self.launches == 0 {
            return Ok(());
        }
        let finished = try_numbers(self.finished.clone().into_tensor([self.layout.threads()]))?;
        match finished.into_iter().find(|&count| count != self.launches as f64) {
            None => Ok(()),
            Some(count) => Err(Error::Device(format!(
                "the wgpu driver cut the sampler short: a chain finished {count} of {} launches. Update the \
                 driver, or use `--backend ndarray`",
                self.launches
            ))),
        }
    }

    fn call(&self, request: &Request, has_fields: bool) -> CallLaunch {
        CallLaunch::new(
            self.clock,
            request.sweeps,
            request.stride,
            request.heat_bath.into(),
            request.two_sided.into(),
            has_fields.into(),
            (request.output == Output::States).into(),
            (request.output == Output::MomentsAndBits).into(),
        )
    }
}
