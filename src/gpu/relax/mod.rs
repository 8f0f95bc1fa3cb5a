//! The relaxation on the device, from costs to gradients, in single precision.
//!
//! A workgroup takes one example through the whole method. [`tables`] puts the model on the device as [`layout`]
//! describes. [`scale`] and [`forward`] start an example, [`newton`] and [`conjugate`] settle it through the passes of
//! [`products`], and [`backward`] carries a gradient back.

mod backward;
mod conjugate;
mod forward;
mod layout;
mod moments;
mod newton;
mod products;
mod scale;
mod tables;
mod workgroup;

use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use cubecl::{CubeCount, CubeDim};
use upom_core::Result;
use upom_core::relax::{Column, Relaxation, Settings};

pub(crate) use self::forward::DEAREST_UNIT;
use self::layout::{CONVERGED, Layout, REPORT_WORDS, ROUGH, WORKGROUP};
use self::newton::{LimitsLaunch, STEP_WORDS};
use self::tables::Tables;
use super::LAUNCH_ITERATIONS;
use super::buffer::{Buffer, Queue};
use crate::unfold::try_numbers;

/// The most examples in one launch: many times what fills a large GPU.
const MOST_EXAMPLES: usize = 1 << 12;
/// The turns that are queued before the first look at the examples. Each later look comes after four times as many.
const FIRST_TURNS: usize = 128;
/// After so many turns, what is left is better done by the compiled code's factor.
const MOST_TURNS: usize = 40_000;

/// A linear model on a device.
pub(crate) struct DeviceRelaxation {
    queue: Queue,
    layout: Layout,
    tables: Buffer,
    /// `[1, variables]`: each one's unit, and its lower bound, which is minus infinity where its box stands in.
    pub units: Tensor<2>,
    pub lower_bounds: Tensor<2>,
    /// The turns of one launch.
    turns: usize,
    /// The most examples in one pass.
    pub capacity: usize,
}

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
    relaxation: Arc<DeviceRelaxation>,
    settings: Settings,
    examples: usize,
    steps: Buffer,
    scales: Buffer,
    /// Those of the scales in the costs, unless a scale was given.
    slopes: Option<Buffer>,
    work: Buffer,
}

impl DeviceRelaxation {
    /// # Errors
    /// Why the kernels cannot take this model on this device.
    pub fn new(relaxation: &Relaxation, device: &Device) -> Result<Self, &'static str> {
        let queue = Queue::of(device).ok_or("upom has no kernels for this device")?;
        let parts = &relaxation.parts();
        let Tables { layout, words, turn_iterations, scale_iterations } =
            Tables::new(parts).ok_or("the model has numbers beyond single precision")?;
        let capacity = (queue.buffer_words() / layout.work_words()).min(MOST_EXAMPLES);
        if turn_iterations.max(scale_iterations) > LAUNCH_ITERATIONS
            || capacity == 0
            || words.len() > queue.buffer_words()
        {
            return Err("the model is too large for one workgroup");
        }
        let lower = |(own, [least, _]): (&Column, &[f64; 2])| {
            if least.is_finite() { f64::NEG_INFINITY } else { own.lower }
        };
        let lower_bounds = queue.upload_floats(parts.columns.iter().zip(&parts.clearances).map(lower));
        Ok(Self {
            tables: queue.upload(words),
            units: queue.upload_floats(parts.units.iter().copied()).into_tensor([1, layout.variables]),
            lower_bounds: lower_bounds.into_tensor([1, layout.variables]),
            turns: LAUNCH_ITERATIONS / turn_iterations,
            queue,
            layout,
            capacity,
        })
    }

    /// 1 to minimise, and -1 to maximise.
    pub fn sign(&self) -> f64 {
        self.layout.sign.into()
    }

    /// The scale of each line of `costs`, `[examples, 1]`, and its slopes in them. Neither has autodiff.
    pub fn scales(&self, costs: Tensor<2>) -> [Tensor<2>; 2] {
        let shape @ [examples, _] = costs.dims();
        let (scales, slopes) = self.scales_and_slopes(&Buffer::of(costs), examples, true);
        [scales.into_tensor([examples, 1]), slopes.into_tensor(shape)]
    }

    /// The same with no outlier left out, and with no slopes.
    pub fn deviations(&self, costs: Tensor<2>) -> Tensor<2> {
        let [examples, _] = costs.dims();
        self.scales_and_slopes(&Buffer::of(costs), examples, false).0.into_tensor([examples, 1])
    }

    /// Each example's means, multipliers and value in one line, without autodiff.
    ///
    /// # Errors
    /// If the device fails.
    pub fn forward(
        self: &Arc<Self>,
        costs: Tensor<2>,
        right_sides: Option<Tensor<2>>,
        settings: &Settings,
    ) -> Result<(Tensor<2>, Vec<Outcome>, DevicePass)> {
        let Self { queue, layout, tables, .. } = &**self;
        let [examples, _] = costs.dims();
        let steps = settings.steps.iter().flat_map(|step| [step.beta, step.size, step.momentum, step.floor]);
        let steps = queue.upload_floats(steps.chain([0.0; STEP_WORDS]));
        let costs = Buffer::of(costs);
        let (scales, slopes) = match settings.scale {
            Some(scale) => (queue.upload_floats(std::iter::repeat_n(scale, examples)), None),
            None => {
                let (scales, slopes) = self.scales_and_slopes(&costs, examples, true);
                (scales, Some(slopes))
            }
        };
        let work = queue.empty(examples * layout.work_words());
        let pass = DevicePass {
            relaxation: self.clone(),
            settings: settings.clone(),
            examples,
            steps,
            scales,
            slopes,
            work,
        };

        let right_sides = right_sides.map(Buffer::of);
        forward::begin::launch(
            &queue.client,
            one_each(examples),
            threads(),
            tables.argument(),
            costs.argument(),
            right_sides.as_ref().unwrap_or(&costs).argument(),
            pass.scales.argument(),
            pass.work.argument(),
            layout.argument(),
            pass.limits(),
            right_sides.is_some().into(),
        );
        let output = queue.empty(examples * layout.output_words());
        let outcomes = pass.advance_to_the_end(|report| {
            forward::end::launch(
                &queue.client,
                one_each(examples),
                threads(),
                tables.argument(),
                pass.scales.argument(),
                pass.work.argument(),
                output.argument(),
                report.argument(),
                layout.argument(),
                pass.limits(),
            );
        })?;
        Ok((output.into_tensor([examples, layout.output_words()]), outcomes, pass))
    }

    fn scales_and_slopes(&self, costs: &Buffer, examples: usize, fades: bool) -> (Buffer, Buffer) {
        let scales = self.queue.empty(examples);
        let slopes = self.queue.empty(examples * self.layout.variables);
        scale::scale::launch(
            &self.queue.client,
            one_each(examples),
            threads(),
            self.tables.argument(),
            costs.argument(),
            scales.argument(),
            slopes.argument(),
            self.layout.argument(),
            fades.into(),
        );
        (scales, slopes)
    }
}

impl DevicePass {
    /// From the gradient in the forward pass's lines, each example's in its costs and then in its right sides.
    ///
    /// # Errors
    /// If the device fails.
    pub fn backward(&self, upstream: Tensor<2>) -> Result<(Tensor<2>, Vec<Outcome>)> {
        let DeviceRelaxation { queue, layout, tables, .. } = &*self.relaxation;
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
        let shape = [self.examples, layout.variables + layout.rows];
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
                beta,
                self.slopes.is_some().into(),
            );
        })?;
        Ok((gradients.into_tensor(shape), outcomes))
    }

    /// Queues turns, then `end`, and reads the report that it writes, until no example has more to do.
    fn advance_to_the_end(&self, end: impl Fn(&Buffer)) -> Result<Vec<Outcome>> {
        let DeviceRelaxation { queue, turns, .. } = &*self.relaxation;
        let mut made = 0;
        loop {
            let launches = FIRST_TURNS.max(3 * made).div_ceil(*turns);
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
        let DeviceRelaxation { queue, layout, tables, .. } = &*self.relaxation;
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

    fn limits(&self) -> LimitsLaunch {
        let Settings { beta, tolerance, newton_steps, ref steps, .. } = self.settings;
        LimitsLaunch::new(
            beta as f32,
            tolerance as f32,
            steps.len(),
            newton_steps as f32,
            self.relaxation.turns,
        )
    }
}

fn one_each(examples: usize) -> CubeCount {
    CubeCount::new_1d(examples as u32)
}

fn threads() -> CubeDim {
    CubeDim::new_1d(WORKGROUP as u32)
}
