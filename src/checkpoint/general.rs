//! The parts of a recipe for a policy of the solver's own search.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};
use upom_core::generate::Family;
use upom_core::problem::Formulation;
use upom_core::{Error, Result, split_seed};

use super::own::Own;
use super::ranges::{require_count, require_positive};

/// The general policy's part of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GeneralConfig {
    /// How fast the weights of features learn, beside the constants. At 0 every control is a constant.
    pub feature_rate: f64,
    /// The families that problems come from in turn, unless the caller gives some.
    pub families: Vec<Family>,
    /// The work of a run in the first generation and in the last.
    pub work: [f64; 2],
    /// A problem has its run's work over a number in this range as its size.
    effort: [f64; 2],
    /// The work of a run in validation, if it is not that of the last generation.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub validation_work: Option<f64>,
    /// A user's policy, in place of the linear one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) network: Option<Own>,
}

/// The loss: which of two mirrored runs has the better feasible value at its end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BestFeasible {
    /// How far each value is perturbed: for a control, in its logarithm over its own spread.
    pub noise: f64,
    /// The share of Adam's largest step by which each update takes every weight back towards 0. A weight
    /// then stays there unless the runs agree on its sign more often than chance would have it.
    pub shrinkage: f64,
    /// The share of a run's work that counts as no time at all. What is fastest on a problem so easy is
    /// too greedy for a hard one.
    pub prompt: f64,
}

impl GeneralConfig {
    pub(super) fn validate(&self) -> Result<()> {
        require_count("the number of families", self.families.len(), 1..=1000)?;
        let mut works = self.work.iter().chain(&self.validation_work);
        works.clone().try_for_each(|&work| require_positive("work", work))?;
        self.effort.iter().try_for_each(|&effort| require_positive("effort", effort))?;
        if !(0.0..=10.0).contains(&self.feature_rate) || works.any(|&work| work > 1e12) {
            return Err(Error::invalid("feature_rate must be 0 to 10, and work at most 1e12"));
        }
        Ok(())
    }

    /// The work of a run in generation `generation` of `generations`, counted from 0.
    pub fn horizon(&self, generation: usize, generations: usize) -> f64 {
        between(self.work, generation as f64 / (generations.max(2) - 1) as f64)
    }

    /// Problem number `index` of the stream `seed`, of a size for runs of `work`.
    pub fn problem(&self, index: usize, seed: u64, work: f64) -> Result<Formulation> {
        let seed = split_seed(seed, index as u64);
        let effort = between(self.effort, Xoshiro256PlusPlus::seed_from_u64(!seed).random());
        self.families[index % self.families.len()].formulation((work / effort) as usize, seed)
    }

    pub fn is_network(&self) -> bool {
        self.network.is_some()
    }

    /// The work of a run that scores a policy.
    pub fn scoring_work(&self) -> f64 {
        self.validation_work.unwrap_or(self.work[1])
    }
}

fn between([first, last]: [f64; 2], share: f64) -> f64 {
    first * (last / first).powf(share)
}
