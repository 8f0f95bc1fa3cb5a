//! A batch on its way to the fixed point, and back from there.

use std::sync::Arc;

use burn::tensor::Tensor;
use upom_core::Result;
use upom_core::relax::Settings;

use super::layout::{CONVERGED, Layout, REPORT_WORDS, ROUGH};
use super::newton::LimitsLaunch;
use super::{DeviceRelaxation, Given, backward, newton, one_each, threads};
use crate::gpu::LAUNCH_ITERATIONS;
use crate::gpu::buffer::Buffer;
use crate::unfold::try_numbers;

/// The turns that are queued before the first look at the examples. Each later look comes after four times as many.
const FIRST_TURNS: usize = 128;
/// After so many turns, what is left is better done by the compiled code's factor.
const MOST_TURNS: usize = 40_000;

/// What became of one example.
#[derive(Clone, Copy)]
pub(crate) struct Outcome {
    /// If not, its numbers are zeros, and it is for the compiled code.
    pub is_given: bool,
    pub converged: bool,
    pub residual: f64,
}

/// What a forward pass leaves for its backward pass.
pub(crate) struct DevicePass {
    pub(super) relaxation: Arc<DeviceRelaxation>,
    pub(super) settings: Settings,
    pub(super) examples: usize,
    pub(super) given: Given,
    pub(super) layout: Layout,
    pub(super) tables: Buffer,
    pub(super) steps: Buffer,
    pub(super) scales: Buffer,
    /// Those of the scales in the costs, unless a scale was given.
    pub(super) slopes: Option<Buffer>,
    pub(super) work: Buffer,
}

impl DevicePass {
    /// From the gradient in the forward pass's lines, each example's in its costs and then in its inputs.
    ///
    /// # Errors
    /// If the device fails.
    pub fn backward(&self, upstream: Tensor<2>) -> Result<(Tensor<2>, Vec<Outcome>)> {
        let Self { layout, tables, .. } = self;
        let queue = &self.relaxation.queue;
        let beta = self.settings.beta as f32;
        let upstream = Buffer::of(upstream);
        backward::begin::launch(
            &queue.client,
            one_each(self.examples),
            threads(),
            tables.argument(),
            self.scales.argument(),
            upstream.argument(),
            self.work.argument(),
            layout.argument(),
            beta,
        );
        let shape = [self.examples, layout.variables + self.given.words];
        let gradients = queue.empty(shape[0] * shape[1]);
        let outcomes = self.advance_to_the_end(|report| {
            backward::end::launch(
                &queue.client,
                one_each(self.examples),
                threads(),
                tables.argument(),
                self.scales.argument(),
                self.slopes.as_ref().unwrap_or(&self.scales).argument(),
                upstream.argument(),
                self.work.argument(),
                gradients.argument(),
                report.argument(),
                layout.argument(),
                self.given.argument(),
                beta,
                self.slopes.is_some().into(),
            );
        })?;
        Ok((gradients.into_tensor(shape), outcomes))
    }

    /// Queues turns, then `end`, and reads the report that it writes, until no example has more to do.
    pub(super) fn advance_to_the_end(&self, end: impl Fn(&Buffer)) -> Result<Vec<Outcome>> {
        let queue = &self.relaxation.queue;
        let turns = self.turns();
        let mut made = 0;
        loop {
            let launches = FIRST_TURNS.max(3 * made).div_ceil(turns);
            for launch in 0..launches {
                if launch > 0 {
                    queue.submit()?;
                }
                self.advance();
            }
            made += launches * turns;
            let report = queue.empty(self.examples * REPORT_WORDS);
            end(&report);
            let report = try_numbers(report.into_tensor([self.examples, REPORT_WORDS]))?;
            let (report, _) = report.as_chunks::<REPORT_WORDS>();
            if made >= MOST_TURNS || report.iter().all(|&[phase, _]| phase as f32 >= CONVERGED) {
                let outcome = |&[phase, residual]: &[f64; REPORT_WORDS]| Outcome {
                    is_given: [CONVERGED, ROUGH].contains(&(phase as f32)),
                    converged: phase as f32 == CONVERGED,
                    residual,
                };
                return Ok(report.iter().map(outcome).collect());
            }
        }
    }

    #[allow(unsafe_code, reason = "bounds checks make a pass take a sixth longer")]
    fn advance(&self) {
        let Self { layout, tables, .. } = self;
        let queue = &self.relaxation.queue;
        // SAFETY: `layout` sized the tables and each example's work, and `steps` has one step more than the limits name.
        // Every other index comes from the tables, and no loop's end depends on the costs but through `turns`.
        unsafe {
            newton::advance::launch_unchecked(
                &queue.client,
                one_each(self.examples),
                threads(),
                tables.argument(),
                self.steps.argument(),
                self.work.argument(),
                layout.argument(),
                self.limits(),
            );
        }
    }

    /// The turns of one launch.
    fn turns(&self) -> usize {
        LAUNCH_ITERATIONS / self.relaxation.turn_iterations
    }

    pub(super) fn limits(&self) -> LimitsLaunch {
        let Settings { beta, tolerance, newton_steps, ref steps, .. } = self.settings;
        LimitsLaunch::new(beta as f32, tolerance as f32, steps.len(), newton_steps as f32, self.turns())
    }
}
