//! The mean-field model: the values that [`MeanField`] runs on, as a burn module.

use burn::module::{Module, Param};
use burn::tensor::{Device, Tensor};
use serde::{Deserialize, Serialize};
use upom_core::policy::{MeanField, MeanFieldCall};

use super::parameters::Parameters;
use super::{numbers, tensor};

/// The settings of [`MeanFieldModel`]: its shape, and its values before training, for the first call and the last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MeanFieldConfig {
    pub layers: usize,
    /// The calls, evenly spaced, whose values are learned. The others lie on straight lines between.
    pub knots: usize,
    pub reference_size: f64,
    pub step_size: f64,
    pub beta: [f64; 2],
    /// The share of each coupling that is sampled.
    pub coupling: f64,
    /// The share of the way that the running mean goes to a call's samples, and the best one's share of those.
    pub rate: f64,
    pub leader: f64,
}

impl MeanFieldConfig {
    pub fn init(&self, device: &Device) -> MeanFieldModel {
        let ramp = |[first, last]: [f64; 2]| {
            let at = |knot: usize| first + (last - first) * knot as f64 / (self.knots - 1) as f64;
            Param::from_tensor(tensor((0..self.knots).map(at).collect(), [self.knots], device))
        };
        let log_odds = |share: f64| ramp([(share / (1.0 - share)).ln(); 2]);
        MeanFieldModel {
            log_beta: ramp(self.beta.map(f64::ln)),
            coupling_odds: log_odds(self.coupling),
            pull: ramp([0.0; 2]),
            margin: ramp([0.0; 2]),
            step_size: ramp([self.step_size; 2]),
            rate_odds: log_odds(self.rate),
            leader_odds: log_odds(self.leader),
            size_powers: Param::from_tensor(tensor(vec![0.5, 0.0], [2], device)),
            layers: self.layers,
            reference_size: self.reference_size,
        }
    }
}

/// Each of the first seven has a value for each knot; see [`MeanFieldCall`]. Odds are kept as logarithms.
#[derive(Module, Debug)]
pub(crate) struct MeanFieldModel {
    log_beta: Param<Tensor<1>>,
    coupling_odds: Param<Tensor<1>>,
    pull: Param<Tensor<1>>,
    margin: Param<Tensor<1>>,
    step_size: Param<Tensor<1>>,
    rate_odds: Param<Tensor<1>>,
    leader_odds: Param<Tensor<1>>,
    size_powers: Param<Tensor<1>>,
    layers: usize,
    reference_size: f64,
}

impl MeanFieldModel {
    /// The numbers of each parameter.
    pub fn numbers(&self) -> Vec<Vec<f64>> {
        self.list().into_iter().map(|parameter| numbers(parameter.value)).collect()
    }

    /// The method that has `numbers` in place of the model's own.
    pub fn compiled(&self, numbers: &[Vec<f64>]) -> MeanField {
        let call = |index: usize| {
            let place = (index * (numbers[0].len() - 1)) as f64 / self.layers as f64;
            let (before, after) = (place.floor() as usize, place.ceil() as usize);
            let [log_beta, log_coupling, pull, margin, step_size, log_rate, log_leader] =
                std::array::from_fn(|at| {
                    numbers[at][before] + place.fract() * (numbers[at][after] - numbers[at][before])
                });
            MeanFieldCall { log_beta, log_coupling, pull, margin, step_size, log_rate, log_leader }
        };
        let (calls, size_powers) = ((0..=self.layers).map(call).collect(), [numbers[7][0], numbers[7][1]]);
        MeanField { calls, reference_size: self.reference_size, size_powers }
    }
}
