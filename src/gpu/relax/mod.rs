//! The relaxation on the device, from costs to gradients, in single precision.
//!
//! A workgroup takes one example through the whole method. [`tables`] puts the model on the device as [`layout`]
//! describes, and [`vary`] puts in what an example is [`given`]. [`scale`] and [`forward`] start an example,
//! [`newton`] and [`conjugate`] settle it through the passes of
//! [`products`], and [`backward`] and
//! [`parameters`] carry a gradient back.

mod backward;
mod conjugate;
mod forward;
mod given;
mod lane;
mod layout;
mod newton;
mod parameters;
mod pass;
mod products;
mod scale;
mod tables;
mod vary;

use std::sync::Arc;

use burn::tensor::{Device, Tensor};
use cubecl::{CubeCount, CubeDim};
use upom_core::Result;
use upom_core::relax::{Column, Relaxation, Settings};

pub(crate) use self::forward::DEAREST_UNIT;
pub(crate) use self::given::Given;
use self::layout::{Layout, WORKGROUP};
use self::newton::STEP_WORDS;
use self::pass::DevicePass;
pub(crate) use self::pass::Outcome;
use self::tables::Tables;
use super::LAUNCH_ITERATIONS;
use super::buffer::{Buffer, Queue};
use crate::unfold::SparseMatrix;

/// The most examples in one launch: many times what fills a large GPU.
const MOST_EXAMPLES: usize = 1 << 12;
/// The most coupled variables, whose inverse Hessian is dense.
const MOST_COUPLED: usize = 2000;
/// The beta of an exact model, which sets only the size of its fields.
const EXACT_BETA: f64 = 16.0;

const TOO_LARGE: &str = "the model is too large for one workgroup";

/// A model on a device.
pub(crate) struct DeviceRelaxation {
    queue: Queue,
    layout: Layout,
    tables: Buffer,
    /// `[1, variables]`: each one's unit, and its lower bound, which is minus infinity where its box stands in.
    pub units: Tensor<2>,
    pub lower_bounds: Tensor<2>,
    /// The matrix `Q` of the objective's products, `x' Q x`.
    pub products: SparseMatrix,
    /// The most loop iterations of a thread in one turn.
    turn_iterations: usize,
}

impl DeviceRelaxation {
    /// # Errors
    /// Why the kernels cannot take this model on this device.
    pub fn new(relaxation: &Relaxation, device: &Device) -> Result<Self, &'static str> {
        let queue = Queue::of(device).ok_or("upom has no kernels for this device")?;
        let parts = &relaxation.parts();
        if relaxation.is_sampled() {
            return Err("the model's whole variables have products, which no kernel samples");
        }
        if relaxation.model().rows.iter().any(|row| row.softness.is_some()) {
            return Err("no kernel takes a soft row");
        }
        if !relaxation.is_linear() && parts.squares.is_empty() && parts.coupled.is_empty() {
            return Err("the objective is not convex in continuous variables");
        }
        if parts.coupled.len() > MOST_COUPLED {
            return Err(TOO_LARGE);
        }
        let Tables { layout, words, turn_iterations, scale_iterations } =
            Tables::new(parts, relaxation.row_count(), &relaxation.inverse_hessian())
                .ok_or("the model has numbers beyond single precision")?;
        if turn_iterations.max(scale_iterations) > LAUNCH_ITERATIONS || words.len() > queue.buffer_words() {
            return Err(TOO_LARGE);
        }
        let lower = |(own, [least, _]): (&Column, &[f64; 2])| {
            if least.is_finite() { f64::NEG_INFINITY } else { own.lower }
        };
        let lower_bounds = queue.upload_floats(parts.columns.iter().zip(&parts.clearances).map(lower));
        Ok(Self {
            tables: queue.upload(words),
            units: queue.upload_floats(parts.units.iter().copied()).into_tensor([1, layout.variables]),
            lower_bounds: lower_bounds.into_tensor([1, layout.variables]),
            products: SparseMatrix::within([layout.variables; 2], relaxation.model().couplings.clone()),
            turn_iterations,
            queue,
            layout,
        })
    }

    /// The most examples in one pass, with what each is `given`.
    ///
    /// # Errors
    /// Why the kernels cannot take even one.
    pub fn capacity(&self, given: Given) -> Result<usize, &'static str> {
        let layout = self.layout_under(given);
        let words = layout.work_words().max(layout.table_stride).max(layout.variables + given.words);
        let iterations = 2 * self.turn_iterations + (layout.table_words + 2 * given.words) / WORKGROUP;
        let is_too_long = given.varies_the_model() && iterations > LAUNCH_ITERATIONS;
        let is_too_dense = given.has_quadratic() && layout.variables > vary::MOST_INVERTED;
        let capacity = (self.queue.buffer_words() / words).min(MOST_EXAMPLES);
        (capacity > 0 && !is_too_long && !is_too_dense).then_some(capacity).ok_or(TOO_LARGE)
    }

    /// Whether the objective has no products.
    pub fn is_linear(&self) -> bool {
        self.layout.convex == 0
    }

    /// Whether it is strictly convex in every variable.
    pub fn is_exact(&self) -> bool {
        self.layout.convex == self.layout.variables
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

    /// Each example's means, multipliers and value in one line, without autodiff. Its `inputs` are one line too.
    ///
    /// # Errors
    /// If the device fails.
    pub fn forward(
        self: &Arc<Self>,
        costs: Tensor<2>,
        (inputs, given): (Option<Tensor<2>>, Given),
        settings: &Settings,
    ) -> Result<(Tensor<2>, Vec<Outcome>, DevicePass)> {
        let queue = &self.queue;
        let layout = self.layout_under(given);
        let [examples, _] = costs.dims();
        let settings = self.suited(settings);
        let steps = settings.steps.iter().flat_map(|step| [step.beta, step.size, step.momentum, step.floor]);
        let steps = queue.upload_floats(steps.chain([0.0; STEP_WORDS]));
        let costs = Buffer::of(costs);
        let inputs = inputs.map_or_else(|| costs.clone(), Buffer::of);
        let work = queue.empty(examples * layout.work_words());
        let tables = self.tables_under(&inputs, given, examples, &work);
        let (scales, slopes) = match settings.scale {
            _ if self.is_exact() => (self.exact_scales(&tables, layout, &costs, examples), None),
            Some(scale) => (queue.upload_floats(std::iter::repeat_n(scale, examples)), None),
            None => {
                let (scales, slopes) = self.scales_and_slopes(&costs, examples, true);
                (scales, Some(slopes))
            }
        };
        let relaxation = self.clone();
        let pass =
            DevicePass { relaxation, settings, examples, given, layout, tables, steps, scales, slopes, work };

        let tables = &pass.tables;
        forward::begin::launch(
            &queue.client,
            one_each(examples),
            threads(),
            tables.argument(),
            costs.argument(),
            inputs.argument(),
            pass.scales.argument(),
            pass.work.argument(),
            layout.argument(),
            pass.limits(),
            given.argument(),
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

    /// A convex variable's mean does not soften with beta, so the layers would not find their way. An exact minimiser
    /// is taken as far as it goes.
    fn suited(&self, settings: &Settings) -> Settings {
        let mut settings = settings.clone();
        if !self.is_linear() {
            settings.steps.clear();
        }
        if self.is_exact() {
            (settings.beta, settings.tolerance) = (EXACT_BETA, 0.0);
        }
        settings
    }

    fn layout_under(&self, given: Given) -> Layout {
        Layout {
            table_stride: usize::from(given.varies_the_model()) * self.layout.table_words,
            ..self.layout
        }
    }

    /// The tables of so many `examples`, one after another unless they share them.
    fn tables_under(&self, inputs: &Buffer, given: Given, examples: usize, work: &Buffer) -> Buffer {
        if !given.varies_the_model() {
            return self.tables.clone();
        }
        let layout = self.layout_under(given);
        let tables = self.queue.empty(examples * layout.table_stride);
        vary::rows_and_bounds::launch(
            &self.queue.client,
            one_each(examples),
            threads(),
            self.tables.argument(),
            inputs.argument(),
            tables.argument(),
            work.argument(),
            layout.argument(),
            given.argument(),
        );
        if given.has_quadratic() {
            vary::products::launch(
                &self.queue.client,
                one_each(examples),
                threads(),
                inputs.argument(),
                tables.argument(),
                work.argument(),
                layout.argument(),
                given.argument(),
            );
        }
        tables
    }

    fn exact_scales(&self, tables: &Buffer, layout: Layout, costs: &Buffer, examples: usize) -> Buffer {
        let scales = self.queue.empty(examples);
        scale::of_exact::launch(
            &self.queue.client,
            one_each(examples),
            threads(),
            tables.argument(),
            costs.argument(),
            scales.argument(),
            layout.argument(),
        );
        scales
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

fn one_each(examples: usize) -> CubeCount {
    CubeCount::new_1d(examples as u32)
}

fn threads() -> CubeDim {
    CubeDim::new_1d(WORKGROUP as u32)
}
