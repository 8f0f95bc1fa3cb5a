//! An unfolded layer: UPOM with momentum, and a step that looks at each row and at the sampled bits.

use serde::Deserialize;
use upom::burn;
use upom::burn::module::{Module, Param};
use upom::burn::tensor::{Device, Tensor};
use upom::unfold::{Batch, Draw, Model, State, parameter};

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub layers: u8,
    pub beta: f64,
}

impl Settings {
    pub fn init(&self, device: &Device) -> Momentum {
        let layer = |_| Layer { step_size: parameter(0.1, device), momentum: parameter(0.0, device) };
        Momentum {
            layers: (0..self.layers).map(layer).collect(),
            by_row: Param::from_tensor(Tensor::zeros([1, 1, 4], device)),
            by_fill: parameter(0.0, device),
            beta: self.beta,
        }
    }
}

#[derive(Module, Debug)]
struct Layer {
    step_size: Param<Tensor<2>>,
    momentum: Param<Tensor<2>>,
}

#[derive(Module, Debug)]
pub struct Momentum {
    layers: Vec<Layer>,
    /// What a row's features, and the share of the bits that are set, add to the logarithm of the step.
    by_row: Param<Tensor<3>>,
    by_fill: Param<Tensor<2>>,
    beta: f64,
}

impl Model for Momentum {
    fn layers(&self) -> usize {
        self.layers.len()
    }

    fn reads_bits(&self) -> bool {
        true
    }

    fn start(&self, batch: &Batch) -> State {
        let mut state = State::uniform(batch, 0.0, self.beta);
        state.memory = vec![state.multipliers.zeros_like()];
        state
    }

    fn forward(&self, layer: usize, batch: &Batch, draw: &Draw) -> State {
        let (layer, mut state) = (&self.layers[layer], draw.state());
        let set = draw.bits().expect("the model reads bits").sum_dim(2).squeeze_dim::<2>(2);
        let fill = (draw.weights() * set).sum_dim(1) / batch.variable_mask().sum_dim(1).clamp_min(1.0);
        let of_row = (batch.row_features() * self.by_row.val()).sum_dim(2).squeeze_dim::<2>(2);
        let step_size = layer.step_size.val() * (of_row + self.by_fill.val() * fill).exp() * batch.row_mask();
        let step = layer.momentum.val() * state.memory[0].clone() - step_size * draw.mean_residuals();
        state.multipliers = batch.project(state.multipliers + step.clone());
        state.memory = vec![step];
        state
    }
}
