//! Recipes, and the checkpoint: one JSON file of the project's own, so that it outlives burn's versions.

mod catalog;
mod choice;
mod general;
mod layout;
mod overrides;
mod own;
mod parts;
mod progress;
mod ranges;
mod reading;
mod recipe;
mod recipe_file;
mod schedule;
pub(crate) mod shipped;
mod toml_file;
mod verdict;
mod version2;
mod version4;
mod weights;

use std::collections::BTreeMap;
use std::path::Path;

use burn::tensor::Device;
pub use catalog::Catalog;
pub use choice::Mode;
pub(crate) use choice::penalty_free_name;
pub(crate) use general::{BestFeasible, GeneralConfig};
use layout::Layout;
pub use overrides::Overrides;
pub(crate) use parts::{LossConfig, ModelConfig};
pub use progress::Generation;
pub(crate) use progress::{Moments, Progress};
pub(crate) use ranges::require_count;
pub use recipe::{Recipe, load_dataset};
pub use schedule::Schedule;
use serde::{Deserialize, Serialize};
use upom_core::guide::TrainedGuide;
use upom_core::policy::{Baseline, Method, Policy, Scale};
use upom_core::sampler::Units;
use upom_core::{Error, Result, relax};
pub(crate) use verdict::Stage;
pub use verdict::{Contestant, Placing, Verdict};
pub(crate) use weights::WEIGHTS_EXTENSION;
pub use weights::{Weight, Weights};

pub(crate) use crate::files::CHECKPOINT_FILE;
use crate::files::{Content, pretty_json, replace_file};
use crate::unfold::{Learner, ScaleFreeConfig, Values, cpu};

/// Whatever an earlier version can hold is still written as that.
const FORMAT_VERSION: u64 = 5;
/// It takes two problems to see how a gain varies from one to the next.
pub(crate) const LEAST_HELD_OUT: usize = 2;
/// The parameter whose values a checkpoint lists as `step_sizes`.
const STEP_SIZE: &str = "step_size";

/// A trained model, with all that it takes to reproduce it or to train on.
#[derive(Clone, Debug)]
pub struct Checkpoint(
    pub(crate) Stored,
    /// Its name, if it was loaded as a shipped one.
    Option<String>,
);

impl PartialEq for Checkpoint {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stored {
    format_version: u64,
    /// For the general policy, what the lines and columns of its weights stand for.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    layout: Option<Layout>,
    step_sizes: Vec<f64>,
    learned: Values,
    pub units: Units,
    pub recipe: Recipe,
    pub seed: u64,
    /// Tells the caller's own training problems from any others; `None` for the recipe's distribution.
    pub data_fingerprint: Option<String>,
    pub training: Progress,
    /// In fine-tuning, the values that it began with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub start: Option<Values>,
    /// The start's name, if it was a shipped one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    start_name: Option<String>,
    /// The fewest of the caller's problems that are held out for the verdict. Without it, fine-tuning holds out a
    /// fifth, even if that is one, and any other run none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub least_held_out: Option<usize>,
    /// How training on the caller's problems ended.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    verdict: Option<Verdict>,
}

impl Stored {
    fn has_fields_of_third(&self) -> bool {
        let is_placed =
            self.verdict.as_ref().is_some_and(|verdict| self.start.is_none() || !verdict.placings.is_empty());
        self.start_name.is_some() || self.least_held_out.is_some() || is_placed
    }

    /// The oldest format version that can hold it.
    fn least_version(&self) -> u64 {
        match self.recipe.model {
            ModelConfig::Guide(_) => 5,
            ModelConfig::ScaleFree(ScaleFreeConfig { pull: Some(_), .. }) => 5,
            _ if matches!(&self.recipe.loss, LossConfig::BestOfMany(loss) if loss.sequential) => 5,
            _ if self.layout.is_some() || self.has_fields_of_third() => 3,
            ModelConfig::Relaxation(_) => 3,
            ModelConfig::Paper(_) | ModelConfig::ScaleFree(_) if self.start.is_none() => 1,
            _ => 2,
        }
    }
}

impl Checkpoint {
    /// The checkpoint before the first generation, with the values of `start` if it is to be fine-tuned.
    pub(crate) fn untrained(
        recipe: Recipe,
        seed: u64,
        units: Units,
        data_fingerprint: Option<String>,
        start: Option<&Self>,
    ) -> Result<Self> {
        if let Some(change) = start.and_then(|start| start.recipe().first_change_of_model(&recipe)) {
            return Err(Error::invalid(format!("the start does not fit the recipe: {change}")));
        }
        let new_layout = || recipe.general().map(|_| Layout::of(&Policy::default()));
        let layout = start.map_or_else(new_layout, |start| start.0.layout.clone());
        let mut stored = Stored {
            format_version: FORMAT_VERSION,
            layout,
            step_sizes: Vec::new(),
            learned: Values::default(),
            training: Progress::default(),
            units: start.map_or(units, |start| start.0.units),
            recipe,
            seed,
            least_held_out: data_fingerprint.as_ref().map(|_| LEAST_HELD_OUT),
            data_fingerprint,
            start: start.map(Self::values),
            start_name: start.and_then(|start| start.1.clone()),
            verdict: None,
        };
        stored.format_version = stored.least_version();
        let mut checkpoint = Self(stored, None);
        checkpoint.0.training.latest = checkpoint.first_values()?;
        checkpoint.keep(checkpoint.0.training.latest.clone());
        Ok(checkpoint)
    }

    /// Takes in a generation's progress, and its values if they are the best so far. In fine-tuning
    /// only a verdict changes the values that are kept.
    pub(crate) fn advance(&mut self, progress: Progress) {
        if self.0.start.is_none() {
            self.set_verdict(None);
            if progress.keeps_latest() {
                self.keep(progress.latest.clone());
            }
        }
        self.0.training = progress;
    }

    /// Takes in `verdict`. Fine-tuning then keeps the tuned values if it is for them, and else the start's. One that
    /// the clock cut short does not overrule one of more runs.
    pub(crate) fn conclude(&mut self, verdict: Verdict) {
        if self.verdict().is_none_or(|earlier| verdict.runs() >= earlier.runs()) {
            if let Some(start) = self.0.start.clone() {
                self.keep(if verdict.helped { self.0.training.latest.clone() } else { start });
            }
            self.set_verdict(Some(verdict));
        }
    }

    fn set_verdict(&mut self, verdict: Option<Verdict>) {
        self.0.verdict = verdict;
        self.0.format_version = self.0.least_version();
    }

    /// Whether training on the caller's problems has yet to be judged: in fine-tuning, by all its runs.
    pub(crate) fn awaits_verdict(&self) -> bool {
        let runs = if self.0.start.is_some() { self.recipe().training.validation_size } else { 0 };
        self.is_trained_on_files()
            && !self.verdict().is_some_and(|verdict| verdict.covers(self.history().len(), runs))
    }

    fn keep(&mut self, values: Values) {
        self.0.learned = values;
        self.0.step_sizes = self.0.learned.0.remove(STEP_SIZE).unwrap_or_default();
    }

    /// The text of the checkpoint's file.
    pub fn to_json(&self) -> String {
        pretty_json(&self.0)
    }

    /// Writes the file: as [safetensors](Self::to_safetensors) if its name ends so, and else as JSON. It is replaced whole
    /// or not at all.
    ///
    /// # Errors
    /// If it cannot be written, or would replace a model, a part of a run, or any result but a checkpoint.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Content::Checkpoint.check_file(path.as_ref())?;
        let bytes =
            if holds_weights(path.as_ref()) { self.to_safetensors()? } else { self.to_json().into_bytes() };
        replace_file(path.as_ref(), |out| out.write_all(&bytes))
    }

    /// Goes on to the `generations` of a recipe that differs from its own in nothing else.
    pub(crate) fn extend(&mut self, generations: usize) {
        self.0.recipe.training.generations = generations;
    }

    /// Whether the `other` run differs from this one only in its seed.
    pub(crate) fn is_trained_like(&self, other: &Self) -> bool {
        let [own, other] = [self, other].map(|run| (&run.0.recipe, &run.0.data_fingerprint, &run.0.start));
        own == other
    }

    /// The step sizes after the last generation, which need not be those that are kept.
    pub fn latest_step_sizes(&self) -> Vec<f64> {
        let latest = &self.0.training.latest;
        match self.recipe().relaxation().map(|_| self.learner(latest, &cpu())) {
            Some(Ok(Learner::Relaxation(steps))) => {
                steps.numbers().iter().flatten().map(|step| step.size).collect()
            }
            _ if self.recipe().is_guide() => {
                latest.0.get("log_step_size").into_iter().flatten().map(|own| own.exp()).collect()
            }
            _ => latest.0.get(STEP_SIZE).cloned().unwrap_or_default(),
        }
    }

    /// The trained model, as a method for the solve loop.
    ///
    /// # Errors
    /// Only if it holds the steps of a layer: see [`Self::layer_settings`].
    pub fn method(&self) -> Result<Box<dyn Method + Send>> {
        match self.guide()? {
            Some(guide) => Ok(Box::new(guide)),
            None => self.method_with(&self.values()),
        }
    }

    /// The trained guide, if the recipe has `[model.guide]` and a generation of it is finished.
    ///
    /// # Errors
    /// Only if the checkpoint does not fit its model.
    pub fn guide(&self) -> Result<Option<TrainedGuide>> {
        let Some(memory) = &self.0.training.memory else { return Ok(None) };
        let Learner::Guide(model) = self.learner(&self.values(), &cpu())? else { return Ok(None) };
        let trained = self.history().last().map_or(usize::MAX, |last| last.layers);
        Ok(Some(TrainedGuide::new(memory.clone(), model.compiled(trained.clamp(1, model.layers()))?)))
    }

    /// The same model with its values from before training: the recipe's, or those that fine-tuning began with.
    ///
    /// # Errors
    /// As [`Self::method`].
    pub fn untrained_method(&self) -> Result<Box<dyn Method + Send>> {
        self.method_with(&self.first_values()?)
    }

    /// The trained steps and their beta, for a [`Layer`](crate::layer::Layer); `None` unless the recipe has `[model.relaxation]`.
    pub fn layer_settings(&self) -> Option<relax::Settings> {
        let mut settings = self.recipe().relaxation()?.settings();
        let Ok(Learner::Relaxation(steps)) = self.learner(&self.values(), &cpu()) else { return None };
        settings.steps = steps.numbers().ok()?;
        Some(settings)
    }

    pub(crate) fn method_with(&self, values: &Values) -> Result<Box<dyn Method + Send>> {
        self.learner(values, &cpu())?.method(self.0.units, &self.scales())
    }

    /// For a policy, the start and the spread of each control.
    pub(crate) fn scales(&self) -> Vec<Scale> {
        self.0.layout.as_ref().map(Layout::scales).unwrap_or_default()
    }

    /// Whether it was fine-tuned from the very values of `start`.
    pub(crate) fn began_with(&self, start: &Self) -> bool {
        self.0.start == Some(start.values()) && self.0.layout == start.0.layout
    }

    /// Whether it was fine-tuned from what an earlier release shipped under the name that `start` has now.
    pub(crate) fn began_with_forerunner_of(&self, start: &Self) -> bool {
        start.1.is_some() && self.0.start_name == start.1 && !self.began_with(start)
    }

    /// The model with `values`.
    pub(crate) fn learner(&self, values: &Values, device: &Device) -> Result<Learner> {
        let mut learner = self.recipe().model.build(self.seed(), device)?;
        values.put_into(learner.parameters(), self.recipe().naming()).map(|()| learner)
    }

    pub(crate) fn first_values(&self) -> Result<Values> {
        let Stored { recipe, seed, start, .. } = &self.0;
        let built = || Ok(Values::of(recipe.model.build(*seed, &cpu())?.parameters(), recipe.naming()));
        start.clone().map_or_else(built, Ok)
    }

    /// The general policy, if that is the model.
    pub(crate) fn policy(&self) -> Result<Policy> {
        self.method()?
            .policy()
            .cloned()
            .ok_or_else(|| Error::invalid("the checkpoint holds no general policy"))
    }

    /// Fixed-step UPOM to compare with: the recipe's own for the paper's model, else the paper's.
    pub(crate) fn fixed_step(&self) -> Result<Baseline> {
        self.0.recipe.fixed_step(self.0.units).map_or_else(|| Self::load("paper")?.fixed_step(), Ok)
    }

    /// The step size of each layer or, in a mean-field model, of each knot. A policy has none, as it gives each row its own; nor has a user's model.
    pub fn step_sizes(&self) -> &[f64] {
        &self.0.step_sizes
    }

    /// The other learned values by name, each in the order of the layers. A user's model has them by path and shape.
    pub fn learned(&self) -> &BTreeMap<String, Vec<f64>> {
        &self.0.learned.0
    }

    /// The recipe that it was trained by.
    pub fn recipe(&self) -> &Recipe {
        &self.0.recipe
    }

    /// The seed that it was trained with.
    pub fn seed(&self) -> u64 {
        self.0.seed
    }

    /// The generations that were finished.
    pub fn history(&self) -> &[Generation] {
        &self.0.training.history
    }

    /// After training on the caller's problems, how the model did on those that were held out.
    pub fn verdict(&self) -> Option<&Verdict> {
        self.0.verdict.as_ref()
    }

    /// Whether every generation of the recipe was finished and, where problems were held out, the result was judged in full.
    pub fn is_finished(&self) -> bool {
        let holds_out = self.0.start.is_some() || self.0.least_held_out.is_some();
        self.history().len() == self.0.recipe.training.generations && !(holds_out && self.awaits_verdict())
    }

    /// The number of the generation whose values it holds; 0 before the first.
    pub(crate) fn kept_generation(&self) -> usize {
        match self.0.start {
            Some(_) => {
                self.verdict().filter(|verdict| verdict.helped).map_or(0, |verdict| verdict.generations)
            }
            None => self.0.training.kept().map_or(0, |record| record.generation),
        }
    }

    pub(crate) fn is_trained_on_files(&self) -> bool {
        self.0.data_fingerprint.is_some()
    }

    pub(crate) fn values(&self) -> Values {
        let mut values = self.0.learned.clone();
        if !self.0.step_sizes.is_empty() {
            values.0.insert(STEP_SIZE.to_owned(), self.0.step_sizes.clone());
        }
        values
    }
}

pub(crate) fn holds_weights(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(WEIGHTS_EXTENSION))
}
