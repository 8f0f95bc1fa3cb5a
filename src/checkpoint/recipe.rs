//! A recipe: the model, data, sampler, loss and schedule of a training run, as one TOML file.

use std::path::Path;

use serde::{Deserialize, Serialize};
use serde_json::json;
use upom_core::generate::{Distribution, Source};
use upom_core::policy::{Baseline, Update};
use upom_core::sampler::{NativeSampler, Units};
use upom_core::{Error, Result};

use super::general::GeneralConfig;
use super::parts::{LossConfig, ModelConfig};
use super::ranges::require_count;
use super::{Schedule, shipped, toml_file};
use crate::unfold::{GuideConfig, Naming, StepsConfig};

const MOST_LAYERS: usize = 1000;
/// A distribution's units are measured on this many of its problems.
const MEASURED_PROBLEMS: usize = 32;

/// Everything that a training run needs but its seed.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Recipe {
    /// The name or file of a distribution. Loading moves it into `data`.
    #[serde(default, skip_serializing)]
    pub(super) dataset: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) data: Option<Distribution>,
    pub(crate) model: ModelConfig,
    pub(crate) loss: LossConfig,
    /// The sampler in training and validation.
    #[serde(default)]
    pub sampler: NativeSampler,
    /// How long and how fast to train.
    #[serde(default)]
    pub training: Schedule,
}

impl Recipe {
    /// The recipe as TOML, with its distribution written out.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).unwrap_or_default()
    }

    /// The distribution that it trains on, unless it leaves the problems to the caller.
    pub fn distribution(&self) -> Option<&Distribution> {
        self.data.as_ref()
    }

    /// The number of layers. The general policy is one, applied throughout a solve.
    pub fn layers(&self) -> usize {
        match &self.model {
            ModelConfig::Paper(config) => config.layers,
            ModelConfig::ScaleFree(config) => config.layers,
            ModelConfig::MeanField(config) => config.layers,
            ModelConfig::Relaxation(config) => config.layers,
            ModelConfig::Guide(config) => config.layers,
            ModelConfig::General(_) => 1,
            ModelConfig::Own(own) => own.found.layers,
        }
    }

    /// Whether the model samples with no penalty, and so with no coupling but those of `f0`, as an annealer needs.
    pub fn is_penalty_free(&self) -> bool {
        match &self.model {
            ModelConfig::Paper(_) | ModelConfig::MeanField(_) | ModelConfig::Relaxation(_) => true,
            ModelConfig::ScaleFree(config) => config.penalty.is_none(),
            ModelConfig::General(_) | ModelConfig::Guide(_) => false,
            ModelConfig::Own(own) => own.found.is_penalty_free,
        }
    }

    /// What the recipe does that its author is unlikely to want: it may end before its last layers join in.
    pub fn warning(&self) -> Option<String> {
        let (layers, schedule) = (self.layers(), &self.training);
        let reached = schedule.depth(schedule.generations.saturating_sub(1), layers);
        let missing = layers - reached;
        let which = if missing == 1 {
            format!("layer {layers} stays")
        } else {
            format!("layers {} to {layers} stay", reached + 1)
        };
        (missing > 0 && !self.model.learns_from_runs()).then(|| {
            format!(
                "{which} untrained, as each generation adds one layer; to train all, set training.generations \
                 to {} or training.first_layers to {}",
                schedule.generations + missing,
                schedule.first_layers + missing
            )
        })
    }

    /// The general policy's settings, if that is the model.
    pub(crate) fn general(&self) -> Option<&GeneralConfig> {
        if let ModelConfig::General(config) = &self.model { Some(config) } else { None }
    }

    /// The relaxation's settings, if its steps are the model.
    pub(crate) fn relaxation(&self) -> Option<&StepsConfig> {
        if let ModelConfig::Relaxation(config) = &self.model { Some(config) } else { None }
    }

    /// Whether the model is a guide for the solver.
    pub fn is_guide(&self) -> bool {
        self.guide().is_some()
    }

    /// The guide's settings, if that is the model.
    pub(crate) fn guide(&self) -> Option<&GuideConfig> {
        if let ModelConfig::Guide(config) = &self.model { Some(config) } else { None }
    }

    /// Whether its gradient comes from the sampler op.
    pub(crate) fn trains_through_sampler(&self) -> bool {
        !self.model.learns_from_runs() && !self.takes_formulations()
    }

    /// Whether it trains on models of any kind, and not only on binary problems.
    pub(crate) fn takes_formulations(&self) -> bool {
        self.general().is_some() || self.relaxation().is_some() || self.is_guide()
    }

    pub(crate) fn validate(&self) -> Result<()> {
        require_count("layers", self.layers(), 1..=MOST_LAYERS)?;
        if self.general().is_some() && self.data.is_some() {
            return Err(Error::invalid("[model.general] draws from its `families`, and takes no dataset"));
        }
        if self.is_guide() && (self.data.is_some() || self.training.validation_size > 0) {
            return Err(Error::invalid(
                "[model.guide] trains on all your models, and takes no dataset or validation_size",
            ));
        }
        self.loss.validate(&self.model).and(self.model.validate())?;
        self.sampler.validate().and(self.training.validate())
    }

    /// The units that the recipe's numbers are in. For the paper's model they are those of the
    /// recipe's distribution or, if it has none, of `source`.
    pub(crate) fn units(&self, source: &dyn Source) -> Result<Units> {
        Ok(match &self.model {
            ModelConfig::Paper(_) => {
                let source = self.data.as_ref().map_or(source, |data| data);
                Units::measure(&source.problems(MEASURED_PROBLEMS, 0)?)
            }
            ModelConfig::Own(own) => own.units(),
            _ => Units::Natural,
        })
    }

    /// The sampler that evaluation uses: the recipe's, at `sweeps` over `chains`, or else at the paper's sweeps.
    pub(crate) fn evaluation_sampler(&self, sweeps: Option<usize>, chains: Option<usize>) -> NativeSampler {
        let mut sampler = self.sampler.clone();
        sampler.sweeps = sweeps.unwrap_or(NativeSampler::default().sweeps);
        sampler.chains = chains.unwrap_or(sampler.chains);
        sampler.sweeps -= sampler.sweeps % sampler.chains.min(sampler.sweeps);
        sampler
    }

    pub(crate) fn naming(&self) -> Naming {
        if self.model.own().is_some() { Naming::Path } else { Naming::Field }
    }

    /// Says where `other` first differs.
    pub(crate) fn first_change(&self, other: &Self) -> Option<String> {
        first_change("recipe", &json!(self), &json!(other))
    }

    /// The same for what gives learned values their meaning.
    pub(super) fn first_change_of_model(&self, other: &Self) -> Option<String> {
        let [own, other] = [self, other].map(|recipe| match recipe.general() {
            Some(config) => {
                json!({"general": {"feature_rate": config.feature_rate, "network": config.network}})
            }
            None => json!(recipe.model),
        });
        first_change("model", &own, &other)
    }

    /// Fixed-step UPOM with the settings of the paper's model before training.
    pub(super) fn fixed_step(&self, units: Units) -> Option<Baseline> {
        let ModelConfig::Paper(config) = &self.model else { return None };
        let mut baseline = Baseline::new(Update::Upom { step_size: config.step_size });
        (baseline.beta, baseline.start, baseline.units) = (config.beta, config.start, units);
        Some(baseline)
    }
}

/// The shipped distribution of this name, or else the TOML file at this path.
///
/// # Errors
/// If there is no such distribution, or a key or value is wrong.
pub fn load_dataset(name_or_path: impl AsRef<Path>) -> Result<Distribution> {
    let (path, origin) = (name_or_path.as_ref(), name_or_path.as_ref().display().to_string());
    let distribution: Distribution = toml_file::parse(&shipped::DATASETS.text(path)?, &origin)?;
    distribution.problem(0).map_err(|cause| Error::input(origin, None, cause))?;
    Ok(distribution)
}

fn first_change(path: &str, old: &serde_json::Value, new: &serde_json::Value) -> Option<String> {
    match old.as_object().zip(new.as_object()) {
        Some((before, after)) => before
            .keys()
            .chain(after.keys())
            .find_map(|key| first_change(&format!("{path}.{key}"), &old[key], &new[key])),
        None => (old != new).then(|| format!("{path} was {old} and is now {new}")),
    }
}
