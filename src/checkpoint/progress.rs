//! All that a training run needs to go on exactly where it stopped.

use serde::{Deserialize, Serialize};
use upom_core::guide::Memory;
use upom_core::{Error, Result};

use crate::unfold::{Parameters, Values};

/// The record of one finished generation.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Generation {
    /// Its number, from 1.
    pub generation: usize,
    /// The number of layers that it trained.
    pub layers: usize,
    /// Adam's learning rate.
    pub learning_rate: f64,
    /// The mean loss of its updates. For a model that learns from runs, the share of its problems that no run solved;
    /// in fine-tuning a policy, the share of a run that passes before its first solution.
    pub loss: f64,
    /// With validation: the mean gap, in percent, to what the untrained model finds with eight times the sweeps.
    /// For a layer's steps, the geometric mean of the residual that all of them leave, in percent.
    /// For the general policy, the percentage of problems lost to the untrained one, less those won.
    /// In fine-tuning, the mean margin by which the model trails its start, in percent.
    pub validation_gap: Option<f64>,
    #[serde(default, skip_serializing)]
    pub(crate) gradient_norm: Option<f64>,
}

impl Generation {
    /// The mean length of its updates' gradients. A run's logs have it, but a checkpoint's file does not.
    pub fn gradient_norm(&self) -> Option<f64> {
        self.gradient_norm
    }
}

impl PartialEq for Generation {
    fn eq(&self, other: &Self) -> bool {
        let stored =
            |own: &Self| (own.generation, own.layers, own.learning_rate, own.loss, own.validation_gap);
        stored(self) == stored(other)
    }
}

/// Adam's state for one parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Moments {
    pub steps: u32,
    pub first: Vec<f64>,
    pub second: Vec<f64>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Progress {
    pub history: Vec<Generation>,
    /// The values after the last generation, which need not be the best.
    pub latest: Values,
    /// Adam's state for each parameter, once it has had a gradient. A shipped checkpoint has none, and cannot be resumed.
    pub optimizer: Vec<Option<Moments>>,
    /// What a guide has kept of its training models.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub memory: Option<Memory>,
}

impl Progress {
    pub fn is_finite(&self) -> bool {
        let mut moments = self.optimizer.iter().flatten().flat_map(|one| one.first.iter().chain(&one.second));
        self.latest.are_finite() && moments.all(|value| value.is_finite())
    }

    pub(super) fn check_optimizer(&self, model: &dyn Parameters) -> Result<()> {
        let sizes: Vec<usize> = model.list().iter().map(|parameter| parameter.value.dims()[0]).collect();
        let fits = |(moments, &size): (&Option<Moments>, &usize)| {
            moments.as_ref().is_none_or(|moments| {
                [moments.first.len(), moments.second.len()] == [size; 2]
                    && moments.second.iter().all(|&value| value >= 0.0)
                    && moments.steps < 1 << 30
            })
        };
        let saved = &self.optimizer;
        if saved.is_empty() || (saved.len() == sizes.len() && saved.iter().zip(&sizes).all(fits)) {
            return Ok(());
        }
        Err(Error::invalid("the optimiser's state does not fit the model"))
    }

    /// Whether the latest values are the ones to keep.
    pub fn keeps_latest(&self) -> bool {
        self.kept() == self.history.last()
    }

    /// The generation whose values are kept: the best on validation, or without it the last.
    pub fn kept(&self) -> Option<&Generation> {
        let gap = |generation: &Generation| generation.validation_gap.unwrap_or(0.0);
        self.history.iter().rev().min_by(|a, b| gap(a).total_cmp(&gap(b)))
    }
}
