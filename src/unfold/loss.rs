//! What training minimises. No loss needs an optimum.

use burn::tensor::Tensor;
use serde::{Deserialize, Serialize};

use super::Draw;

/// In natural units, a total excess under this is rounding.
const ROUNDING: f64 = 1e-5;

/// A differentiable score of an unrolled model.
pub trait Loss {
    /// The loss of each instance, `[instances, 1]`, from every sampler call in order. There are at least two.
    fn loss(&self, draws: &[Draw]) -> Tensor<2>;
}

/// The paper's loss: the mean of `f0 + rho * excess^2` over the last sampler call.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ExpectedPenalty {
    pub(crate) rho: f64,
}

impl ExpectedPenalty {
    /// The loss with the paper's coefficient `rho`.
    pub fn new(rho: f64) -> Self {
        Self { rho }
    }
}

impl Loss for ExpectedPenalty {
    fn loss(&self, draws: &[Draw]) -> Tensor<2> {
        let last = &draws[draws.len() - 1];
        let penalties = last.excesses().square().sum_dim(2).squeeze_dim::<2>(2) * self.rho;
        (last.weights() * (last.objectives() + penalties)).sum_dim(1)
    }
}

/// A loss for the best of many samples: the soft minimum of their costs over all sampler calls so
/// far, averaged over the later half of the calls.
///
/// A mean loss would cool the sampler until it froze. This one rewards the chance of a rare, good sample.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BestOfMany {
    pub(crate) sharpness: f64,
    pub(crate) excess_cost: f64,
    pub(crate) infeasible_cost: f64,
}

impl BestOfMany {
    /// A sample costs `f0`, plus `excess_cost` for each unit by which it breaks the rows, plus
    /// `infeasible_cost` if it breaks any. The loss is `-ln <exp(-sharpness * cost)> / sharpness`.
    pub fn new(sharpness: f64, excess_cost: f64, infeasible_cost: f64) -> Self {
        Self { sharpness, excess_cost, infeasible_cost }
    }

    fn costs(&self, draw: &Draw) -> Tensor<2> {
        let excess = draw.excesses().sum_dim(2).squeeze_dim::<2>(2);
        let infeasible = (excess.clone() - ROUNDING).clamp_min(0.0).sign();
        draw.objectives() + excess * self.excess_cost + infeasible * self.infeasible_cost
    }
}

impl Loss for BestOfMany {
    fn loss(&self, draws: &[Draw]) -> Tensor<2> {
        // `mass` is the sum so far of the means of exp(-sharpness * (cost - least)).
        let mut least = self.costs(&draws[0]).min_dim(1);
        let (mut mass, mut total) = (least.zeros_like(), least.zeros_like());
        for (call, draw) in draws.iter().enumerate() {
            let costs = self.costs(draw);
            let lower = least.clone().min_pair(costs.clone().min_dim(1));
            let worth = ((lower.clone() - costs) * self.sharpness).exp();
            mass =
                mass * ((lower.clone() - least) * self.sharpness).exp() + (draw.weights() * worth).sum_dim(1);
            least = lower;
            if call >= draws.len() / 2 {
                total = total + least.clone() - (mass.clone() / (call + 1) as f64).log() / self.sharpness;
            }
        }
        total / draws.len().div_ceil(2) as f64
    }
}
