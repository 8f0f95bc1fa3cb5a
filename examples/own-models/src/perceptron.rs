//! A policy for the solver's own search, with one hidden layer.

use serde::Deserialize;
use upom::burn;
use upom::burn::module::{Initializer, Module};
use upom::burn::nn::{Linear, LinearConfig};
use upom::burn::tensor::{Device, Tensor};
use upom::policy::Policy;
use upom::unfold::PolicyModel;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Settings {
    pub width: std::num::NonZeroU16,
}

impl Settings {
    /// The output starts at 0, where every control has its hand-set value.
    pub fn init(&self, device: &Device) -> Perceptron {
        let (features, width) = (Policy::feature_names().len(), self.width.get().into());
        let output =
            LinearConfig::new(width, Policy::setting_names().len()).with_initializer(Initializer::Zeros);
        Perceptron { hidden: LinearConfig::new(features, width).init(device), output: output.init(device) }
    }
}

#[derive(Module, Debug)]
pub struct Perceptron {
    hidden: Linear,
    output: Linear,
}

impl PolicyModel for Perceptron {
    fn forward(&self, features: Tensor<2>) -> Tensor<2> {
        self.output.forward(self.hidden.forward(features).tanh())
    }
}
