//! The unfolded relaxation as a burn module: a batch of costs in, the mean of `x` and the multipliers out.
//!
//! ```
//! use upom::burn::tensor::Tensor;
//! use upom::layer::Layer;
//! use upom::problem::{FormulationBuilder, Relation, Sense, Variable};
//! use upom::train::Backend;
//!
//! let mut builder = FormulationBuilder::new(Sense::Max);
//! let items = ["a", "b", "c"].map(|name| builder.variable(Variable::binary(name)));
//! builder.row("weight", items.into_iter().zip([2.0, 3.0, 4.0]), Relation::AtMost, 5.0);
//! let device = Backend::ndarray().device();
//! let layer = Layer::new(&builder.build()?, &device)?;
//!
//! let profits = Tensor::from_floats([[3.0, 4.0, 5.0]], &device).require_grad();
//! let last = layer.forward(profits.clone())?.means.narrow(1, 2, 1).sum();
//! let gradient = profits.grad(&last.backward()).expect("the means depend on the profits");
//! assert!(gradient.narrow(1, 2, 1).into_scalar::<f64>() > 0.0);
//! # Ok::<(), upom::Error>(())
//! ```

mod blocks;
mod compiled;
mod decide;
#[cfg_attr(not(feature = "wgpu"), path = "no_device.rs")]
mod device;
mod dual;
mod inputs;
mod loss;
mod prepared;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use burn::module::Module;
use burn::tensor::{DType, Device, Tensor};
pub(crate) use dual::SETTLED;
pub use inputs::{Inputs, Truth};
pub(crate) use prepared::Prepared;
pub use upom_core::decision::Limits;
use upom_core::problem::Formulation;
pub use upom_core::relax::{Loss, Settings};
use upom_core::{Error, Result};

use self::compiled::Job;
use self::device::Kernels;
use self::inputs::Checked;
use crate::unfold::{Steps, is_cpu, try_numbers};

/// How fast each layer's own step learns, beside the ramp that all share.
const LAYER_RATE: f64 = 0.3;

/// What computes a forward pass. Both give the same answer, within the tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Compiled code on this process's threads, in double precision. The tensors may be on any device.
    Compiled,
    /// Kernels on the costs' device, if that is wgpu's, in single precision. An example that they cannot settle
    /// goes to the compiled code, as do products of whole variables, soft rows, and any other device. The layer [says so](Layer::notices).
    Tensors,
}

/// The settings of a [`Layer`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LayerConfig {
    /// The first values of the steps, the beta of the answer, and when it is settled. For trained
    /// steps, see [`Checkpoint::layer_settings`](crate::checkpoint::Checkpoint::layer_settings).
    pub settings: Settings,
    /// Whether a forward pass may give other right sides. Default: no, so that one-hot rows are kept exactly.
    pub movable: bool,
    /// Default: `Compiled` on burn-ndarray, and else `Tensors`.
    pub engine: Option<Engine>,
}

impl LayerConfig {
    /// The layer for the variables, rows and products of `formulation`. Its linear costs are not read.
    ///
    /// # Errors
    /// If a constraint is not a linear row, or a setting is out of range.
    pub fn init(&self, formulation: &Formulation, device: &Device) -> Result<Layer> {
        self.settings.validate()?;
        let prepared = Arc::new(Prepared::new(formulation, self.movable)?);
        Ok(Layer {
            steps: Steps::new(&self.settings.steps, LAYER_RATE, device),
            prepared,
            config: self.clone(),
        })
    }
}

/// The relaxation of one model, as a layer in any network.
///
/// Its layers move the multipliers until the means under `exp(-beta * (f0 - u.F))` keep the rows, and
/// what they leave is then settled. The backward pass differentiates that fixed point, so its memory
/// does not grow with the depth. The steps only decide how soon the point is reached: they learn from
/// [`Layer::residual_loss`], or by `upom train --model relaxation`.
#[derive(Module, Debug)]
pub struct Layer {
    steps: Steps,
    #[module(skip)]
    prepared: Arc<Prepared>,
    #[module(skip)]
    config: LayerConfig,
}

/// What a [`Layer`] gives, in the model's own units and sense. Each tensor has gradients in the costs and the [`Inputs`].
///
/// They have the costs' type. Under half-precision costs they are `f32`, but for the means, if their bounds fit.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The mean of each variable: `[examples, variables]`.
    pub means: Tensor<2>,
    /// The rate at which the value changes with each right side: `[examples, rows]`. With no rows, one column of zeros.
    pub multipliers: Tensor<2>,
    /// The smoothed optimum: `[examples, 1]`.
    pub values: Tensor<2>,
    /// For each example, how far its means are off a row at worst, in that row's mean coefficient. It is infinite
    /// for an infeasible example of [`Layer::relax`].
    pub residuals: Vec<f64>,
    /// The standard error of each mean, example after example. It is 0 unless whole variables have products.
    pub standard_errors: Vec<f64>,
    /// Whether every residual is within the tolerance. The kernels come as near to it as they can, and at
    /// least to 1e-3 of a row's typical term or 5e-7 of its sum.
    pub converged: bool,
}

/// The same with each example's means, multipliers and value in one line, since an op has one output.
struct Lines {
    lines: Tensor<2>,
    residuals: Vec<f64>,
    standard_errors: Vec<f64>,
    converged: bool,
}

impl Lines {
    fn into_output(self, variables: usize) -> Output {
        let Self { lines, residuals, standard_errors, converged } = self;
        let rows = lines.dims()[1] - variables - 1;
        let values = lines.clone().narrow(1, variables + rows, 1);
        let multipliers =
            if rows > 0 { lines.clone().narrow(1, variables, rows) } else { values.clone() * 0.0 };
        Output {
            means: lines.narrow(1, 0, variables),
            multipliers,
            values,
            residuals,
            standard_errors,
            converged,
        }
    }
}

impl Layer {
    /// [`LayerConfig::init`] with the default settings.
    ///
    /// # Errors
    /// As that.
    pub fn new(formulation: &Formulation, device: &Device) -> Result<Self> {
        LayerConfig::default().init(formulation, device)
    }

    /// Its settings, with the steps as they now are.
    ///
    /// # Errors
    /// If the device fails.
    pub fn settings(&self) -> Result<Settings> {
        let mut settings = self.config.settings.clone();
        self.steps.numbers().map(|steps| settings.steps = steps).map(|()| settings)
    }

    /// What it has said on standard error, each once: that work meant for the device went to the CPU, or that a loss
    /// or a gradient had not converged.
    pub fn notices(&self) -> Vec<String> {
        self.prepared.notices()
    }

    /// Relaxes the model under each line of `costs`: `[examples, variables]`.
    ///
    /// # Errors
    /// If the shape is wrong, a cost is neither finite nor a mask, or the rows cannot hold together even for fractions.
    pub fn forward(&self, costs: Tensor<2>) -> Result<Output> {
        let inputs = self.checked("costs", &costs, &Inputs::default())?;
        self.output(costs, inputs, false)
    }

    /// The same under other `right_sides`: `[examples, rows]`.
    ///
    /// # Errors
    /// As [`Self::forward`], or if the layer was not made [movable](LayerConfig::movable).
    pub fn forward_with(&self, costs: Tensor<2>, right_sides: Tensor<2>) -> Result<Output> {
        let inputs =
            self.checked("costs", &costs, &Inputs { right_sides: Some(right_sides), ..Inputs::default() })?;
        self.output(costs, inputs, false)
    }

    /// The same under any `inputs`. An example that no point satisfies is no error here: it has an infinite
    /// [residual](Output::residuals), and no gradient.
    ///
    /// # Errors
    /// As [`Self::forward_with`] otherwise.
    pub fn relax(&self, costs: Tensor<2>, inputs: &Inputs) -> Result<Output> {
        let inputs = self.checked("costs", &costs, inputs)?;
        self.output(costs, inputs, true)
    }

    /// The nearest points to `points` that keep the rows and bounds, as fractions: `[examples, variables]`. They have
    /// gradients in the points and the `inputs`. Neither the objective nor beta plays a part.
    ///
    /// # Errors
    /// As [`Self::forward`], or if `inputs` has products.
    pub fn project(&self, points: Tensor<2>, inputs: &Inputs) -> Result<Tensor<2>> {
        if inputs.quadratic.is_some() {
            return Err(Error::invalid("a projection takes no products"));
        }
        let inputs = self.in_shape("points", &points, inputs)?;
        let job = Job {
            relaxation: self.prepared.model.projection().clone(),
            ..self.job(&Checked::default(), false)?
        };
        let (variables, dtype) = (points.dims()[1], points.dtype());
        let output = self.lines(&job, at_least_single(points), inputs)?.into_output(variables);
        if !output.converged {
            self.prepared.say("a projection has not converged, and may break a row".into());
        }
        Ok(output.means.cast(dtype))
    }

    /// The loss that trains the steps: the mean logarithm of the residuals' norm after the first `depth`
    /// layers alone. Its gradient goes through each of them, and to the steps alone. To add a layer at a time is the paper's way.
    ///
    /// # Errors
    /// If the shape is wrong, a cost is not finite, there are not so many layers, or the model has couplings.
    pub fn residual_loss(&self, costs: Tensor<2>, depth: usize) -> Result<Tensor<1>> {
        self.check_costs("costs", &costs)?;
        if depth > self.steps.layers() {
            return Err(Error::invalid(format!(
                "the depth is {depth}, and there are {} layers",
                self.steps.layers()
            )));
        }
        let device = &costs.device();
        self.prepared.residual_loss(&self.steps, depth, (&try_numbers(costs)?, device), &self.config.settings)
    }

    fn output(&self, costs: Tensor<2>, inputs: Checked, marks_conflicts: bool) -> Result<Output> {
        let job = self.job(&inputs, marks_conflicts)?;
        let variables = costs.dims()[1];
        let dtype = costs.dtype();
        let mut output = self.lines(&job, at_least_single(costs), inputs)?.into_output(variables);
        if dtype.finfo().is_some_and(|float| self.prepared.model.largest_value() <= float.max) {
            output.means = output.means.cast(dtype);
        }
        Ok(output)
    }

    fn job(&self, inputs: &Checked, marks_conflicts: bool) -> Result<Job> {
        let relaxation = self.prepared.model.relaxation(self.config.movable || inputs.move_rows()).clone();
        Ok(Job { prepared: self.prepared.clone(), relaxation, settings: self.settings()?, marks_conflicts })
    }

    fn lines(&self, job: &Job, costs: Tensor<2>, inputs: Checked) -> Result<Lines> {
        match self.kernels(job, &costs, &inputs) {
            Some(kernels) => kernels.forward(costs),
            None => job.forward(costs, inputs),
        }
    }

    /// `None` where the compiled code is to do the work.
    fn kernels(&self, job: &Job, costs: &Tensor<2>, inputs: &Checked) -> Option<Kernels> {
        let are_wanted =
            self.config.engine.map_or(!is_cpu(&costs.device()), |engine| engine == Engine::Tensors);
        let fall_back = |cause: &&str| self.prepared.say(format!("the layer runs on the CPU: {cause}"));
        are_wanted.then(|| Kernels::new(job, costs, inputs).inspect_err(fall_back).ok()).flatten()
    }

    fn check_costs(&self, name: &str, costs: &Tensor<2>) -> Result<()> {
        check_shape(name, costs, [costs.dims()[0].max(1), self.prepared.relaxation.variable_count()])
    }
}

/// Sums over many variables overflow in half precision.
fn at_least_single(costs: Tensor<2>) -> Tensor<2> {
    if costs.dtype() == DType::F64 { costs } else { costs.cast(DType::F32) }
}

/// Checks that `tensor` has a line of this `width` for each of the `costs`, on their device.
fn check_beside(name: &str, tensor: &Tensor<2>, costs: &Tensor<2>, width: usize) -> Result<()> {
    if tensor.device() != costs.device() {
        return Err(Error::invalid(format!("the {name} must be on the device of the costs")));
    }
    check_shape(name, tensor, [costs.dims()[0], width])
}

fn check_shape<const D: usize>(name: &str, tensor: &Tensor<D>, needed: [usize; D]) -> Result<()> {
    match tensor.dims() {
        shape if shape == needed => Ok(()),
        shape => Err(Error::invalid(format!("the {name} must have the shape {needed:?}, not {shape:?}"))),
    }
}
