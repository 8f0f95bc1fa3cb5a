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
mod dual;
mod loss;
mod prepared;
mod settle;
#[cfg(test)]
pub(crate) mod tests;

use std::sync::Arc;

use burn::module::Module;
use burn::tensor::{Device, Tensor};
pub use loss::Truth;
pub(crate) use prepared::{Prepared, SETTLED};
use upom_core::problem::Formulation;
pub use upom_core::relax::{Loss, Settings};
use upom_core::{Error, Result};

use crate::unfold::{Steps, is_cpu};

/// How fast each layer's own step learns, beside the ramp that all share.
const LAYER_RATE: f64 = 0.3;

/// What computes a forward pass. Both give the same answer, within the tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// Compiled code on this process's threads, in double precision. The tensors may be on any device.
    Compiled,
    /// Tensors on the costs' device. A batch that they cannot settle goes to the compiled code, as
    /// does a model with couplings.
    Tensors,
}

/// The settings of a [`Layer`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LayerConfig {
    /// The first values of the steps, the beta of the answer, and when it is settled. For trained
    /// steps, see [`Checkpoint::layer_settings`](crate::Checkpoint::layer_settings).
    pub settings: Settings,
    /// Whether a forward pass may give other right sides. Default: no, so that one-hot rows are kept exactly.
    pub movable: bool,
    /// Default: compiled on the CPU, and tensors on a GPU.
    pub engine: Option<Engine>,
}

impl LayerConfig {
    /// The layer for the variables, rows and products of `formulation`. Its linear costs are not read.
    ///
    /// # Errors
    /// If a constraint is not a hard linear row, a variable has no bound, or a setting is out of range.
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

/// What a [`Layer`] gives, in the model's own units and sense. Each tensor has gradients in the costs and the right sides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Output {
    /// The mean of each variable: `[examples, variables]`.
    pub means: Tensor<2>,
    /// The rate at which the value changes with each right side: `[examples, rows]`. With no rows, one column of zeros.
    pub multipliers: Tensor<2>,
    /// The smoothed optimum: `[examples, 1]`.
    pub values: Tensor<2>,
    /// For each example, how far its means are off a row at worst, in that row's mean coefficient.
    pub residuals: Vec<f64>,
    /// Whether every residual is within the tolerance. For tensors in single precision that is at least 1e-3.
    pub converged: bool,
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

    /// Relaxes the model under each line of `costs`: `[examples, variables]`.
    ///
    /// # Errors
    /// If the shape is wrong, a cost is not finite, or the rows cannot hold together even for fractions.
    pub fn forward(&self, costs: Tensor<2>) -> Result<Output> {
        self.relax(costs, None)
    }

    /// The same under other `right_sides`: `[examples, rows]`.
    ///
    /// # Errors
    /// As [`Self::forward`], or if the layer was not made [movable](LayerConfig::movable).
    pub fn forward_with(&self, costs: Tensor<2>, right_sides: Tensor<2>) -> Result<Output> {
        self.relax(costs, Some(right_sides))
    }

    /// The loss that trains the steps: the mean logarithm of the residuals' norm after the first `depth`
    /// layers alone. Its gradient goes through each of them. To add a layer at a time is the paper's way.
    ///
    /// # Errors
    /// If the shape is wrong, there are not so many layers, or the model has couplings.
    pub fn residual_loss(&self, costs: Tensor<2>, depth: usize) -> Result<Tensor<1>> {
        self.check_costs("costs", &costs)?;
        if depth > self.steps.layers() {
            return Err(Error::invalid(format!(
                "the depth is {depth}, and there are {} layers",
                self.steps.layers()
            )));
        }
        self.prepared.residual_loss(&self.steps, depth, costs, &self.config.settings)
    }

    fn relax(&self, costs: Tensor<2>, right_sides: Option<Tensor<2>>) -> Result<Output> {
        self.check_costs("costs", &costs)?;
        self.check_right_sides(right_sides.as_ref(), &costs)?;
        let settings = &self.settings()?;
        if self.prefers_tensors(&costs)
            && let Some(output) = self.prepared.on_tensors(costs.clone(), right_sides.clone(), settings)?
        {
            return Ok(output);
        }
        compiled::forward(&self.prepared, costs, right_sides, settings)
    }

    fn prefers_tensors(&self, costs: &Tensor<2>) -> bool {
        let is_chosen =
            self.config.engine.map_or(!is_cpu(&costs.device()), |engine| engine == Engine::Tensors);
        is_chosen && !self.prepared.relaxation.is_sampled()
    }

    fn check_right_sides(&self, right_sides: Option<&Tensor<2>>, costs: &Tensor<2>) -> Result<()> {
        let Some(right_sides) = right_sides else { return Ok(()) };
        if !self.config.movable {
            return Err(Error::invalid("to take right sides, a layer must be made with `movable`"));
        }
        check_shape("right sides", right_sides, [costs.dims()[0], self.prepared.relaxation.row_count()])
    }

    fn check_costs(&self, name: &str, costs: &Tensor<2>) -> Result<()> {
        check_shape(name, costs, [costs.dims()[0].max(1), self.prepared.relaxation.variable_count()])
    }
}

fn check_shape(name: &str, tensor: &Tensor<2>, needed: [usize; 2]) -> Result<()> {
    match tensor.dims() {
        shape if shape == needed => Ok(()),
        shape => Err(Error::invalid(format!("the {name} must have the shape {needed:?}, not {shape:?}"))),
    }
}
