//! The guide's layers as burn modules. Their loss is one op: over kernels on wgpu, and over the compiled twin elsewhere.

#[cfg(test)]
pub(crate) mod tests;

use std::sync::Once;

use burn::module::{Module, Param};
use burn::tensor::{Device, Tensor};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};
use upom_core::guide::{Example, HIDDEN, INPUTS, Network};
use upom_core::{Error, Result};

use super::{function_of_one, is_cpu, parameter, tensor, try_numbers};

const FIRST_STEP_SIZE: f64 = 0.5;

/// The guide's part of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GuideConfig {
    pub layers: usize,
    /// The seconds of one core that the solves have which it is for.
    pub solve_time: f64,
}

/// One iteration of the loop: a step of the multipliers, a field for each variable, and the means at a beta.
#[derive(Module, Debug)]
struct GuideLayer {
    log_step_size: Param<Tensor<2>>,
    log_beta: Param<Tensor<2>>,
    /// `[INPUTS, HIDDEN]`.
    hidden: Param<Tensor<2>>,
    /// `[INPUTS + HIDDEN, 1]`. It begins at 0, so a layer that joins leaves the fields as they are.
    output: Param<Tensor<2>>,
}

/// The network of a [`TrainedGuide`](upom_core::guide::TrainedGuide), to train. The recipe `guide` does that, labels and all.
#[derive(Module, Debug)]
pub struct GuideModel {
    layers: Vec<GuideLayer>,
}

/// The examples of one update, for the compiled code. [`Backend::guide_batch`](crate::train::Backend::guide_batch) also puts them
/// on its device.
pub struct GuideBatch {
    pub(crate) examples: Vec<Example>,
    /// Or why there are none.
    pub(crate) kernels: Result<Box<dyn GuideKernels>, &'static str>,
}

/// A batch on a device.
pub(crate) trait GuideKernels: Send + Sync {
    /// The mean loss, `[1, 1]`, and its gradient in `weights`, which are whole layers in one line. Neither has autodiff.
    ///
    /// # Errors
    /// If they are on another device, or are more layers than the batch was made for.
    fn loss(&self, weights: Tensor<2>) -> Result<[Tensor<2>; 2], &'static str>;
}

impl From<Vec<Example>> for GuideBatch {
    fn from(examples: Vec<Example>) -> Self {
        Self { examples, kernels: Err("its batch is on no wgpu device") }
    }
}

fn say_once(cause: &str) {
    static SAID: Once = Once::new();
    SAID.call_once(|| eprintln!("upom: the guide trains on the CPU: {cause}"));
}

impl GuideModel {
    /// So many `layers` before training, whose hidden weights follow from the `seed`.
    pub fn new(layers: usize, seed: u64, device: &Device) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let reach = (3.0 / INPUTS as f64).sqrt();
        let mut layer = || {
            let hidden = (0..INPUTS * HIDDEN).map(|_| random.random_range(-reach..reach)).collect();
            GuideLayer {
                log_step_size: parameter(FIRST_STEP_SIZE.ln(), device),
                log_beta: parameter(0.0, device),
                hidden: Param::from_tensor(tensor(hidden, [INPUTS, HIDDEN], device)),
                output: Param::from_tensor(Tensor::zeros([INPUTS + HIDDEN, 1], device)),
            }
        };
        Self { layers: (0..layers).map(|_| layer()).collect() }
    }

    /// The number of layers.
    pub fn layers(&self) -> usize {
        self.layers.len()
    }

    /// The first `depth` layers, for the solver.
    ///
    /// # Errors
    /// If `depth` is not from 1 to the number of layers, a weight is not finite, or the device fails.
    pub fn compiled(&self, depth: usize) -> Result<Network> {
        self.check(depth)?;
        try_numbers(self.weights(depth))?.try_into()
    }

    /// The mean cross-entropy of the labels after `depth` layers, as `[1, 1]`.
    ///
    /// # Errors
    /// If the batch is empty, and as [`Self::compiled`].
    pub fn loss(&self, batch: &GuideBatch, depth: usize) -> Result<Tensor<2>> {
        self.check(depth)?;
        if batch.examples.is_empty() {
            return Err(Error::invalid("the batch has no examples"));
        }
        let weights = self.weights(depth);
        let plain = weights.clone().inner();
        let device = &plain.device();
        let by_kernels = || {
            let kernels = batch.kernels.as_ref().map_err(|cause| *cause);
            kernels.and_then(|kernels| kernels.loss(plain.clone())).map_err(say_once).ok()
        };
        let [loss, gradient] = match (!is_cpu(device)).then(by_kernels).flatten() {
            Some(both) => both,
            None => {
                let (loss, gradient) = Network::try_from(try_numbers(plain.clone())?)?.loss(&batch.examples);
                [tensor(vec![loss], [1, 1], device), tensor(gradient, plain.dims(), device)]
            }
        };
        Ok(function_of_one(weights, loss, move |incoming| gradient.clone() * incoming))
    }

    fn check(&self, depth: usize) -> Result<()> {
        let layers = self.layers();
        let refusal = || Error::invalid(format!("the depth must be 1 to {layers}, not {depth}"));
        (1..=layers).contains(&depth).then_some(()).ok_or_else(refusal)
    }

    /// In the order of a [`Network`], as one line.
    fn weights(&self, depth: usize) -> Tensor<2> {
        let parts = self.layers[..depth].iter().flat_map(|layer| {
            let [hidden, output] = [&layer.hidden, &layer.output].map(|part| part.val().reshape([1, -1]));
            [layer.log_step_size.val().exp(), layer.log_beta.val().exp(), hidden, output]
        });
        Tensor::cat(parts.collect(), 1)
    }
}
