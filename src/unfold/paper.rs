//! The paper's model: DU-UPOM, and on equalities DUOM.

use burn::module::{Module, Param};
use burn::tensor::{Device, Tensor};
use serde::{Deserialize, Serialize};

use super::{Batch, Draw, Model, State, parameter};

/// The settings of [`PaperModel`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PaperConfig {
    /// The paper's `T`.
    pub layers: usize,
    pub beta: f64,
    /// The paper's `u0`.
    pub start: f64,
    /// Every layer's `eta` before training.
    pub step_size: f64,
}

impl PaperConfig {
    pub fn init(&self, device: &Device) -> PaperModel {
        let layers = (0..self.layers).map(|_| UpomLayer { step_size: parameter(self.step_size, device) });
        PaperModel { layers: layers.collect(), beta: self.beta, start: self.start }
    }
}

/// One UPOM iteration with its own step size.
#[derive(Module, Debug)]
struct UpomLayer {
    step_size: Param<Tensor<2>>,
}

impl UpomLayer {
    /// `u + eta * (B - <F>)`, with no projection.
    fn forward(&self, draw: &Draw) -> State {
        let state = draw.state();
        State { multipliers: state.multipliers - self.step_size.val() * draw.mean_residuals(), ..state }
    }
}

#[derive(Module, Debug)]
pub(crate) struct PaperModel {
    layers: Vec<UpomLayer>,
    beta: f64,
    start: f64,
}

impl Model for PaperModel {
    fn layers(&self) -> usize {
        self.layers.len()
    }

    fn start(&self, batch: &Batch) -> State {
        State::uniform(batch, self.start, self.beta)
    }

    fn forward(&self, layer: usize, _batch: &Batch, draw: &Draw) -> State {
        self.layers[layer].forward(draw)
    }
}
