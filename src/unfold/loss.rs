//! What training minimises. No loss needs an optimum.

use std::f64::consts::LN_2;

use burn::tensor::Tensor;
use serde::{Deserialize, Serialize};

use super::Draw;
use super::tensors::tensor;

/// In natural units, a total excess under this is rounding.
const ROUNDING: f64 = 1e-5;
/// The best-of-many loss integrates over this many cost levels, each twice as far above the least cost.
const LEVELS: usize = 16;
const LOWEST_LEVEL: f64 = 1e-3;

/// A differentiable score of an unrolled model.
pub trait Loss {
    /// The loss of each instance, `[instances, 1]`, from every sampler call in order. There are at least two.
    fn loss(&self, draws: &[Draw]) -> Tensor<2>;

    /// The first of so many sampler `calls` whose best sample counts in validation. Default: 0, so that a schedule
    /// which is done sooner scores better.
    fn first_scored(&self, _calls: usize) -> usize {
        0
    }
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

/// A loss for the best of many samples: the expected least cost if every sampler call so far were
/// run again, averaged over the later half of the calls. It is meant for natural units.
///
/// A mean loss would cool the sampler until it froze. Here a sample counts only by how far it
/// beats all the others, so a rare, good one is worth much and a repeated one nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BestOfMany {
    pub(crate) excess_cost: f64,
    pub(crate) infeasible_cost: f64,
    pub(crate) gap_power: f64,
    #[serde(default)]
    pub(crate) stiffness_cost: f64,
    #[serde(default)]
    pub(crate) cooling_cost: f64,
    /// Scores every call, by what it adds to those before it, as they were drawn. That suits a model whose
    /// calls follow earlier samples: it repeats a rare find, which would then seem to have been easy.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) sequential: bool,
}

impl BestOfMany {
    /// A sample costs `f0`, plus `excess_cost` for each unit by which it breaks the rows, plus
    /// `infeasible_cost` if it breaks any.
    ///
    /// The distance from the least cost that was seen counts with the power `gap_power`: 1 minimises
    /// the mean gap, and 0 its logarithm, which favours hitting the optimum.
    pub fn new(excess_cost: f64, infeasible_cost: f64, gap_power: f64) -> Self {
        Self {
            excess_cost,
            infeasible_cost,
            gap_power,
            stiffness_cost: 0.0,
            cooling_cost: 0.0,
            sequential: false,
        }
    }

    /// In the gradient, takes a call's number of independent samples to go with
    /// `exp(-stiffness_cost * beta * penalty * rows of a variable) / beta^cooling_cost`.
    ///
    /// The op's gradient assumes equilibrium, so it cannot see that a stiff penalty, or cold under
    /// couplings, slows the chains. These terms stand in for that, and do not change the loss's value.
    pub fn with_mixing_costs(self, stiffness_cost: f64, cooling_cost: f64) -> Self {
        Self { stiffness_cost, cooling_cost, ..self }
    }

    fn costs(&self, draw: &Draw) -> Tensor<2> {
        let excess = draw.excesses().sum_dim(2).squeeze_dim::<2>(2);
        let infeasible = (excess.clone() - ROUNDING).clamp_min(0.0).sign();
        draw.objectives() + excess * self.excess_cost + infeasible * self.infeasible_cost
    }

    /// The expected number of the call's samples that cost less than each level: `[instances, levels]`.
    fn hits(&self, draw: &Draw, costs: Tensor<2>, levels: &Tensor<3>) -> Tensor<2> {
        let samples = costs.dims()[1] as f64;
        let under = costs.unsqueeze_dim::<3>(2).lower(levels.clone()).float().cast(levels.dtype());
        let hits = draw.weights().unsqueeze_dim::<3>(1).matmul(under).squeeze_dim::<2>(1) * samples;
        let cooling = draw.state().beta.log() * self.cooling_cost;
        let slowness =
            draw.stiffness().map_or(cooling.clone(), |stiffness| stiffness * self.stiffness_cost + cooling);
        hits * (slowness.clone().detach() - slowness).exp()
    }
}

impl Loss for BestOfMany {
    fn first_scored(&self, calls: usize) -> usize {
        if self.sequential { 0 } else { calls / 2 }
    }

    fn loss(&self, draws: &[Draw]) -> Tensor<2> {
        let costs: Vec<Tensor<2>> = draws.iter().map(|draw| self.costs(draw)).collect();
        let least = Tensor::cat(costs.clone(), 1).min_dim(1);
        // The expected minimum is `least` plus the integral of the chance that no sample is under a level.
        let heights: Vec<f64> = (0..LEVELS).map(|level| LOWEST_LEVEL * 2f64.powi(level as i32)).collect();
        let heights = tensor(heights, [1, LEVELS], &least.device());
        let levels = (least.clone() + heights.clone()).unsqueeze_dim::<3>(1);
        let (mut hits, mut missed) = (heights.zeros_like(), heights.zeros_like());
        let first = self.first_scored(draws.len());
        for (call, (draw, costs)) in draws.iter().zip(costs).enumerate() {
            hits = if self.sequential { hits.detach() } else { hits } + self.hits(draw, costs, &levels);
            if call >= first {
                missed = missed + (-hits.clone()).exp();
            }
        }
        least
            + (missed * heights.powf_scalar(self.gap_power)).sum_dim(1)
                * (LN_2 / (draws.len() - first) as f64)
    }
}
