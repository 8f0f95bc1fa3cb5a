//! The learnable steps of the unfolded relaxation.

use burn::module::{Module, Param};
use burn::tensor::{Device, Tensor};
use serde::{Deserialize, Serialize};
use upom_core::Result;
use upom_core::relax::{Settings, Step};

use super::{parameter, try_numbers};

/// A value of 0 is kept as this, since it is learned through its logarithm.
const LEAST: f64 = 1e-30;

/// The relaxation's part of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StepsConfig {
    pub layers: usize,
    /// The layers whose steps are learned, evenly spaced. Default: all.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub knots: Option<usize>,
    /// That of the answer.
    pub beta: f64,
    /// The deviation of the noise on a model's own costs, in their scale.
    pub cost_noise: f64,
}

impl StepsConfig {
    /// The settings before training.
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::at(self.beta);
        settings.steps = Step::ramp(self.layers, self.beta);
        settings
    }

    pub fn init(&self, device: &Device) -> Steps {
        let (steps, knots) = (self.settings().steps, self.knots.unwrap_or(self.layers));
        let knot = |knot: usize| steps[knot * (self.layers - 1) / (knots - 1).max(1)];
        Steps { layers: self.layers, ..Steps::new(&(0..knots).map(knot).collect::<Vec<_>>(), device) }
    }
}

/// A [`Step`] to learn.
#[derive(Module, Debug)]
struct Knot {
    log_beta: Param<Tensor<2>>,
    log_step_size: Param<Tensor<2>>,
    momentum: Param<Tensor<2>>,
    log_floor: Param<Tensor<2>>,
}

/// A step for each layer. Those between two knots are interpolated.
#[derive(Module, Debug)]
pub(crate) struct Steps {
    knots: Vec<Knot>,
    layers: usize,
}

/// A [`Step`] of `[1, 1]` tensors.
#[derive(Clone)]
pub(crate) struct TensorStep {
    pub beta: Tensor<2>,
    pub size: Tensor<2>,
    pub momentum: Tensor<2>,
    pub floor: Tensor<2>,
}

impl Steps {
    pub fn new(steps: &[Step], device: &Device) -> Self {
        let logarithm = |value: f64| parameter(value.max(LEAST).ln(), device);
        let knot = |step: &Step| Knot {
            log_beta: logarithm(step.beta),
            log_step_size: logarithm(step.size),
            momentum: parameter(step.momentum, device),
            log_floor: logarithm(step.floor),
        };
        Self { knots: steps.iter().map(knot).collect(), layers: steps.len() }
    }

    pub fn layers(&self) -> usize {
        self.layers
    }

    pub fn at(&self, layer: usize) -> TensorStep {
        let (position, gaps) = (layer * (self.knots.len() - 1), (self.layers - 1).max(1));
        let (knot, share) = (position / gaps, (position % gaps) as f64 / gaps as f64);
        let value = |of: fn(&Knot) -> &Param<Tensor<2>>| match of(&self.knots[knot]).val() {
            own if share == 0.0 => own,
            own => own * (1.0 - share) + of(&self.knots[knot + 1]).val() * share,
        };
        TensorStep {
            beta: value(|knot| &knot.log_beta).exp(),
            size: value(|knot| &knot.log_step_size).exp(),
            momentum: value(|knot| &knot.momentum),
            floor: value(|knot| &knot.log_floor).exp(),
        }
    }

    /// The same as plain numbers, for the compiled twin.
    pub fn numbers(&self) -> Result<Vec<Step>> {
        let constant = self.valid();
        let tensors = (0..self.layers).map(|layer| constant.at(layer));
        let tensors: Vec<_> =
            tensors.flat_map(|step| [step.beta, step.size, step.momentum, step.floor]).collect();
        let numbers = if tensors.is_empty() { Vec::new() } else { try_numbers(Tensor::cat(tensors, 0))? };
        Ok(numbers
            .as_chunks()
            .0
            .iter()
            .map(|&[beta, size, momentum, floor]| Step { beta, size, momentum, floor })
            .collect())
    }
}
