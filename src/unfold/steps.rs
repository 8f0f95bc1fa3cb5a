//! The learnable steps of the unfolded relaxation.

use std::ops::{Add, Mul};

use burn::module::{Module, Param};
use burn::tensor::{Device, Tensor};
use serde::{Deserialize, Serialize};
use upom_core::Result;
use upom_core::relax::{Settings, Step};

use super::{parameter, try_numbers_of};

/// A value of 0 is kept as this, since it is learned through its logarithm.
const LEAST: f64 = 1e-30;

/// The relaxation's part of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct StepsConfig {
    pub layers: usize,
    /// How fast each layer's own step learns, beside the ramp that all share. At 0 there is only that.
    pub layer_rate: f64,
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
        Steps::new(&self.settings().steps, self.layer_rate, device)
    }
}

/// A [`Step`] to learn, or a part of one.
#[derive(Module, Debug)]
struct LearnedStep {
    log_beta: Param<Tensor<2>>,
    log_step_size: Param<Tensor<2>>,
    momentum: Param<Tensor<2>>,
    log_floor: Param<Tensor<2>>,
}

/// A step for each layer: a ramp from a first step to a last, which hears from every layer and so
/// learns with little noise, plus what each layer has of its own.
#[derive(Module, Debug)]
pub(crate) struct Steps {
    /// The two ends; none without layers.
    ramp: Vec<LearnedStep>,
    /// Kept over `layer_rate`, which slows their learning. At a rate of 0 there are none.
    own: Vec<LearnedStep>,
    layer_rate: f64,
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
    /// At a `layer_rate` of 0, only the first and the last of `steps` count.
    pub fn new(steps: &[Step], layer_rate: f64, device: &Device) -> Self {
        let logarithm = |value: f64| value.max(LEAST).ln();
        let learnable =
            |step: &Step| [logarithm(step.beta), logarithm(step.size), step.momentum, logarithm(step.floor)];
        let learned = |values: [f64; 4]| {
            let [log_beta, log_step_size, momentum, log_floor] = values.map(|value| parameter(value, device));
            LearnedStep { log_beta, log_step_size, momentum, log_floor }
        };
        let ends: Vec<_> = steps.first().into_iter().chain(steps.last()).map(learnable).collect();
        let own =
            steps.iter().map(learnable).enumerate().filter(|_| layer_rate > 0.0).map(|(layer, values)| {
                let [of_first, of_last] = shares(layer, steps.len());
                std::array::from_fn(|at| {
                    (values[at] - of_first * ends[0][at] - of_last * ends[1][at]) / layer_rate
                })
            });
        Self {
            own: own.map(learned).collect(),
            ramp: ends.into_iter().map(learned).collect(),
            layer_rate,
            layers: steps.len(),
        }
    }

    pub fn layers(&self) -> usize {
        self.layers
    }

    pub fn at(&self, layer: usize) -> TensorStep {
        let value = |of: fn(&LearnedStep) -> &Param<Tensor<2>>| {
            let ends = [0, 1].map(|end| of(&self.ramp[end]).val());
            self.blend(layer, ends, self.own.get(layer).map(|own| of(own).val()))
        };
        TensorStep {
            beta: value(|step| &step.log_beta).exp(),
            size: value(|step| &step.log_step_size).exp(),
            momentum: value(|step| &step.momentum),
            floor: value(|step| &step.log_floor).exp(),
        }
    }

    /// The same as plain numbers, for the compiled twin.
    pub fn numbers(&self) -> Result<Vec<Step>> {
        let parameters = self.ramp.iter().chain(&self.own).flat_map(|step| {
            [&step.log_beta, &step.log_step_size, &step.momentum, &step.log_floor].map(Param::val)
        });
        let values = try_numbers_of(parameters)?.concat();
        let (ramp, own) = values.as_chunks::<4>().0.split_at(self.ramp.len());
        let step = |layer: usize| {
            let [beta, size, momentum, floor] = std::array::from_fn(|at| {
                self.blend(layer, [ramp[0][at], ramp[1][at]], own.get(layer).map(|own| own[at]))
            });
            Step { beta: beta.exp(), size: size.exp(), momentum, floor: floor.exp() }
        };
        Ok((0..self.layers).map(step).collect())
    }

    /// A layer's value, from those of the ramp's ends and its own.
    fn blend<T: Add<Output = T> + Mul<f64, Output = T>>(
        &self,
        layer: usize,
        [first, last]: [T; 2],
        own: Option<T>,
    ) -> T {
        let [of_first, of_last] = shares(layer, self.layers);
        own.into_iter().fold(first * of_first + last * of_last, |ramp, own| ramp + own * self.layer_rate)
    }
}

/// What the ramp's first step and its last count for in `layer`.
fn shares(layer: usize, layers: usize) -> [f64; 2] {
    let way = layer as f64 / (layers - 1).max(1) as f64;
    [1.0 - way, way]
}
