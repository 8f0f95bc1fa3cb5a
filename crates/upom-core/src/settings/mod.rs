//! The general policy: one matrix of weights, whatever the model's size, from which every setting
//! of a solve follows. This is the compiled twin of the burn module that is trained.

mod emphasis;
mod features;
mod shipped;
mod table;
mod uses;

use std::sync::Arc;

pub(crate) use features::{Features, Situation};
use features::{NAMES, OF_MODEL, OF_ROW};
pub use table::Scale;
pub(crate) use table::Setting;
use table::{DEFINITIONS, Role};
pub(crate) use uses::Uses;

use crate::error::{Error, Result};
pub use emphasis::Emphasis;

/// Any map from features to the sums behind the settings, such as a neural network.
pub trait Network: Send + Sync {
    /// From [`Policy::feature_names`] for each of some cases, [`Policy::setting_names`] for each.
    /// A sum of 0 leaves a setting at its hand-set start, as does one that is missing or not finite.
    fn sums(&self, cases: &[f64]) -> Vec<f64>;
}

/// What maps features to settings. The default is the untrained one, with every weight at 0.
#[derive(Clone)]
pub struct Policy {
    /// A line of [`Policy::feature_names`] for each setting.
    weights: Vec<f64>,
    /// One for each setting.
    scales: Arc<[Scale]>,
    /// Its sums are added to those of the weights.
    network: Option<Arc<dyn Network>>,
}

impl Default for Policy {
    fn default() -> Self {
        let scales = DEFINITIONS.iter().map(|definition| definition.scale).collect();
        Self { weights: vec![0.0; DEFINITIONS.len() * NAMES.len()], scales, network: None }
    }
}

impl PartialEq for Policy {
    fn eq(&self, other: &Self) -> bool {
        let address = |policy: &Self| policy.network.as_ref().map(|network| Arc::as_ptr(network).addr());
        self.weights == other.weights && self.scales == other.scales && address(self) == address(other)
    }
}

impl std::fmt::Debug for Policy {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Policy").field("weights", &self.weights()).finish_non_exhaustive()
    }
}

impl Policy {
    /// The policy with a line of weights for each setting, and in it one for each feature.
    ///
    /// # Errors
    /// If their number is wrong, or one is not finite.
    pub fn new(weights: Vec<f64>) -> Result<Self> {
        let needed = DEFINITIONS.len() * NAMES.len();
        if weights.len() != needed || !weights.iter().all(|weight| weight.is_finite()) {
            return Err(Error::invalid(format!("a policy needs {needed} finite weights")));
        }
        Ok(Self { weights, ..Self::default() })
    }

    /// The start and the spread of each setting.
    pub fn scales(&self) -> &[Scale] {
        &self.scales
    }

    /// The same weights, with the starts and spreads that they were trained under.
    pub fn with_scales(self, scales: &[Scale]) -> Result<Self> {
        if scales.len() != DEFINITIONS.len() {
            return Err(Error::invalid(format!("a policy needs {} starts and spreads", DEFINITIONS.len())));
        }
        match DEFINITIONS.iter().zip(scales).find(|&(definition, &scale)| !definition.allows(scale)) {
            Some((definition, Scale { start, spread })) => Err(Error::invalid(format!(
                "the setting '{}' cannot have the start {start} and the spread {spread}",
                definition.name
            ))),
            None => Ok(Self { scales: scales.into(), ..self }),
        }
    }

    /// The policy that asks `network`, once for each restart.
    pub fn from_network(network: impl Network + 'static) -> Self {
        Self { network: Some(Arc::new(network)), ..Self::default() }
    }

    /// Its weights, as [`Self::new`] takes them, unless it asks a network.
    pub fn weights(&self) -> Option<&[f64]> {
        self.network.is_none().then_some(&self.weights)
    }

    /// The names of the settings, in the order of the weights' lines.
    pub fn setting_names() -> impl ExactSizeIterator<Item = &'static str> {
        DEFINITIONS.iter().map(|definition| definition.name)
    }

    /// The names of the features, in the order of a line's weights.
    pub fn feature_names() -> &'static [&'static str] {
        &NAMES
    }

    /// How many features, from the first, stay the same throughout a solve.
    pub const STEADY_FEATURES: usize = 1 + OF_MODEL;

    /// Whether a setting reads a feature. Only those that each row has for itself read a row's.
    pub fn reads(setting: usize, feature: usize) -> bool {
        DEFINITIONS[setting].role == Role::PerRow || feature < NAMES.len() - OF_ROW
    }

    /// The sum of the weights behind each setting, for one value of each feature.
    pub fn sums(&self, features: &[f64]) -> Vec<f64> {
        self.weights.chunks(NAMES.len()).map(|line| dot(line, features)).collect()
    }

    /// The policy with `size` times `steps` added to its weights.
    pub fn moved(&self, steps: &[f64], size: f64) -> Self {
        let weights = self.weights.iter().zip(steps).map(|(weight, step)| weight + size * step).collect();
        Self { weights, scales: self.scales.clone(), network: self.network.clone() }
    }

    pub(crate) fn settings<'a>(&'a self, features: &'a Features, situation: Situation) -> Settings<'a> {
        let asked = self.network.as_ref().map(|network| network.sums(&features.cases(situation)));
        Settings {
            policy: self,
            features,
            sums: self.sums(&features.seen(situation)),
            asked: asked.unwrap_or_default(),
            horizon: situation.horizon,
            left: situation.left,
        }
    }
}

fn dot(weights: &[f64], features: &[f64]) -> f64 {
    weights.iter().zip(features).map(|(weight, feature)| weight * feature).sum()
}

/// The settings at one moment of a solve.
pub(crate) struct Settings<'a> {
    policy: &'a Policy,
    features: &'a Features,
    sums: Vec<f64>,
    /// The network's sums for each of [`Features::cases`].
    asked: Vec<f64>,
    /// The work that is planned for, and the share of the budget that is left.
    pub horizon: f64,
    pub left: f64,
}

impl Settings<'_> {
    pub fn get(&self, setting: Setting) -> f64 {
        self.value(setting, 0, 0.0)
    }

    /// A setting's value for row `row` of the reduced model.
    pub fn for_row(&self, setting: Setting, row: usize) -> f64 {
        let kind = self.features.rows[row] as usize;
        let line = &self.policy.weights[setting as usize * NAMES.len()..][..NAMES.len()];
        self.value(setting, 1 + kind, dot(&line[NAMES.len() - OF_ROW..], &self.features.kinds_of_row[kind]))
    }

    fn value(&self, setting: Setting, case: usize, of_row: f64) -> f64 {
        let asked = self.asked.get(case * DEFINITIONS.len() + setting as usize).filter(|sum| sum.is_finite());
        let sum = self.sums[setting as usize] + of_row + asked.unwrap_or(&0.0);
        DEFINITIONS[setting as usize].value(self.policy.scales[setting as usize], sum)
    }
}

/// The geometric mean of two values, with `share` of the weight on the second.
pub(crate) fn blend([first, second]: [f64; 2], share: f64) -> f64 {
    first * (second / first).powf(share)
}
