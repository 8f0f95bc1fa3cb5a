//! A policy for the solver's own search, as a burn module.

use burn::module::{Module, Param};
use burn::tensor::{Device, Tensor};
use upom_core::policy::{Network, Policy};
use upom_core::{Error, Result};

use super::parameters::Parameters;
use super::{cpu, numbers, tensor};

/// A map from what the solver sees to how it searches. Its learnable values are its burn parameters.
///
/// A solve asks it twice for each restart, with one case for the model and one for each kind of row.
pub trait PolicyModel: Module + Sync {
    /// `[cases, controls]` from `[cases, features]`: see [`Policy::setting_names`] and
    /// [`Policy::feature_names`]. An output of 0 leaves a control at its hand-set start, and one of
    /// 1 changes it a lot.
    fn forward(&self, features: Tensor<2>) -> Tensor<2>;
}

/// A policy of any type, for training.
pub(crate) trait TrainablePolicy: Parameters {
    fn sums(&self, features: Tensor<2>) -> Tensor<2>;

    /// What the solver runs.
    fn compiled(&self) -> Result<Policy>;
}

impl<M: PolicyModel + 'static> TrainablePolicy for M {
    fn sums(&self, features: Tensor<2>) -> Tensor<2> {
        self.forward(features)
    }

    fn compiled(&self) -> Result<Policy> {
        let (model, needed) = (self.valid(), [2, Policy::setting_names().len()]);
        match model.forward(Tensor::zeros([2, Policy::feature_names().len()], &cpu())).dims() {
            shape if shape == needed => Ok(Policy::from_network(ModelAsNetwork(model))),
            shape => Err(Error::invalid(format!(
                "for two cases the policy gives the shape {shape:?}, not {needed:?}"
            ))),
        }
    }
}

struct ModelAsNetwork<M>(M);

impl<M: PolicyModel> Network for ModelAsNetwork<M> {
    fn sums(&self, cases: &[f64]) -> Vec<f64> {
        let width = Policy::feature_names().len();
        numbers(self.0.forward(tensor(cases.to_vec(), [cases.len() / width, width], &cpu())))
    }
}

/// The general policy: one linear layer, shared by all rows. The solver runs a twin of it that needs no tensors.
#[derive(Module, Debug)]
pub(crate) struct LinearPolicy {
    /// `[controls, features]`. The features' are kept over their rate, which slows their learning.
    weights: Param<Tensor<2>>,
    feature_rate: f64,
}

impl LinearPolicy {
    pub fn new(feature_rate: f64, device: &Device) -> Self {
        let weights = Tensor::zeros([Policy::setting_names().len(), Policy::feature_names().len()], device);
        Self { weights: Param::from_tensor(weights), feature_rate }
    }

    fn scaled_weights(&self) -> Tensor<2> {
        let weights = self.weights.val();
        let [controls, features] = weights.dims();
        let rate = |at: usize| match (at % features, Policy::reads(at / features, at % features)) {
            (0, _) => 1.0,
            (_, reads) => f64::from(reads) * self.feature_rate,
        };
        let rates =
            tensor((0..controls * features).map(rate).collect(), [controls, features], &weights.device());
        weights * rates
    }
}

impl TrainablePolicy for LinearPolicy {
    fn sums(&self, features: Tensor<2>) -> Tensor<2> {
        features.matmul(self.scaled_weights().transpose())
    }

    fn compiled(&self) -> Result<Policy> {
        Policy::new(numbers(self.scaled_weights()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_module_equals_its_compiled_twin() {
        let (mut model, width) = (LinearPolicy::new(0.7, &cpu()), Policy::feature_names().len());
        let count = width * Policy::setting_names().len();
        model.set(vec![Some(tensor((1..=count).map(|at| (at as f64).sin()).collect(), [count], &cpu()))]);
        let (twin, features) = (model.compiled().unwrap(), (0..3 * width).map(|at| (at as f64).cos()));
        let features: Vec<f64> = features.collect();
        let of_twin: Vec<f64> = features.chunks(width).flat_map(|case| twin.sums(case)).collect();
        let of_module = numbers(model.sums(tensor(features, [3, width], &cpu())));
        assert_eq!(of_module.len(), of_twin.len());
        for (module, twin) in of_module.into_iter().zip(of_twin) {
            assert!(module != 0.0 && (module - twin).abs() < 1e-12, "{module} and {twin}");
        }
    }
}
