//! Finds a checkpoint, reads it, and checks all that it holds.

use std::path::Path;

use serde::Deserialize;
use upom_core::sampler::Units;
use upom_core::{Error, Result};

use super::ranges::require_positive;
use super::{
    CHECKPOINT_FILE, Catalog, Checkpoint, FORMAT_VERSION, LEAST_HELD_OUT, Layout, Recipe, Stored, Verdict,
    holds_weights, shipped, version2, version4, weights,
};
use crate::unfold::cpu;

/// No verdict has more runs, outside fine-tuning.
const MOST_RUNS: usize = 100_000;

impl Checkpoint {
    /// The shipped checkpoint of this name, or else the file at this path. A run's folder stands for
    /// its checkpoint, and so does an exported `.safetensors` file. For a model of your own, see [`Catalog`].
    ///
    /// # Errors
    /// If there is no such checkpoint, it is damaged, or it comes from a newer format version.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self> {
        Self::find(name_or_path.as_ref(), &Catalog::default())
    }

    /// Reads a checkpoint's text. `origin` names it in errors.
    ///
    /// # Errors
    /// If it is damaged, or comes from a newer format version.
    pub fn from_json(text: &str, origin: &str) -> Result<Self> {
        Self::read(text, origin, &Catalog::default())
    }

    pub(super) fn find(name_or_path: &Path, catalog: &Catalog) -> Result<Self> {
        let name = shipped::checkpoint_name(name_or_path).map(str::to_owned);
        let mut path = name.as_deref().map_or(name_or_path, Path::new).to_owned();
        if path.is_dir() && name.is_none() {
            path.push(CHECKPOINT_FILE);
        }
        let Self(stored, _) = match name.as_deref() {
            Some(shipped::UNTRAINED) => {
                Self::untrained(Recipe::load(shipped::GENERAL)?, 0, Units::Natural, None, None)?
            }
            None if holds_weights(&path) => Self::read_weights(&path, catalog)?,
            _ => Self::read(&shipped::CHECKPOINTS.text(&path)?, &path.display().to_string(), catalog)?,
        };
        Ok(Self(stored, name))
    }

    /// A file whose tensors are as they were exported opens by its checkpoint alone, which any later release can migrate.
    fn read_weights(path: &Path, catalog: &Catalog) -> Result<Self> {
        let (file, origin) =
            (std::fs::read(path).map_err(|error| Error::io(path, error))?, path.display().to_string());
        let text = weights::embedded_text(&file).map_err(|cause| cause.within(&origin))?;
        let (checkpoint, weights) = (Self::read(&text, &origin, catalog)?, weights::read_weights(&file));
        let weights = weights.map_err(|cause| cause.within(&origin))?;
        let exported =
            serde_json::from_str(&text).map(|stored| Self(stored, None).values()).unwrap_or_default();
        if weights.values().map(|weight| &weight.values).eq(exported.0.values())
            && checkpoint.values() != exported
        {
            return Ok(checkpoint);
        }
        checkpoint.with_weights(&weights).map_err(|cause| cause.within(&origin))
    }

    fn read(text: &str, origin: &str, catalog: &Catalog) -> Result<Self> {
        #[derive(Deserialize)]
        struct Header {
            format_version: u64,
        }
        let damaged = |line, cause: &dyn std::fmt::Display| {
            Error::input(origin, line, format!("not a checkpoint, or a damaged one: {cause}"))
        };
        let unreadable = |error: serde_json::Error| damaged(Some(error.line()), &error);
        let version = serde_json::from_str::<Header>(text).map_err(unreadable)?.format_version;
        if !(1..=FORMAT_VERSION).contains(&version) {
            let advice = if version > FORMAT_VERSION {
                "it comes from a newer upom, so upgrade"
            } else {
                "it is damaged"
            };
            let cause = format!(
                "checkpoint format version {version}, but this upom reads 1 to {FORMAT_VERSION}: {advice}"
            );
            return Err(Error::input(origin, None, cause));
        }
        let mut checkpoint = Self(serde_json::from_str(text).map_err(unreadable)?, None);
        if let Some(name) = checkpoint.0.layout.as_ref().and_then(Layout::first_unknown) {
            let cause = format!(
                "the policy's layout has '{name}', which this upom lacks: it comes from a newer upom, so upgrade"
            );
            return Err(Error::input(origin, None, cause));
        }
        catalog.bind(&mut checkpoint.0.recipe, origin)?;
        match checkpoint.migrate().and_then(|()| checkpoint.validate()) {
            Ok(()) => Ok(checkpoint),
            // The program's model may have changed since the file was written.
            Err(cause @ Error::Mismatch { .. }) if checkpoint.0.recipe.model.own().is_some() => {
                Err(cause.within(origin))
            }
            Err(cause) => Err(damaged(None, &cause)),
        }
    }

    /// Brings what an earlier release wrote into the form that this one would have given it.
    fn migrate(&mut self) -> Result<()> {
        let stored = &mut self.0;
        stored.recipe.validate()?;
        if stored.format_version == 4 && stored.recipe.is_guide() {
            version4::add_inputs(stored);
        }
        let is_second = stored.format_version == 2 && !stored.has_fields_of_third();
        let fits = stored.format_version == stored.least_version() || (is_second && stored.layout.is_some());
        if !fits || stored.layout.is_some() != stored.recipe.general().is_some() {
            return Err(Error::invalid("format_version or layout does not match the recipe's model"));
        }
        if is_second {
            stored.start_name = stored.start.as_ref().and_then(version2::shipped_name).map(str::to_owned);
        }
        if stored.layout.is_some() {
            stored.rearrange(&stored.recipe.model.build(stored.seed, &cpu())?.parameters().list())?;
        }
        stored.format_version = stored.least_version();
        Ok(())
    }

    pub(super) fn validate(&self) -> Result<()> {
        let Stored { recipe, training, units, start, .. } = &self.0;
        if let Units::Like { objective, row } = *units {
            require_positive("units.objective", objective).and(require_positive("units.row", row))?;
        }
        if self.0.format_version == 1 && self.0.step_sizes.len() != recipe.layers() {
            let (given, layers) = (self.0.step_sizes.len(), recipe.layers());
            return Err(Error::invalid(format!("step_sizes has {given} numbers for {layers} layers")));
        }
        let in_order =
            training.history.iter().enumerate().all(|(index, record)| record.generation == index + 1);
        if !in_order || training.history.len() > recipe.training.generations {
            return Err(Error::invalid("training.history does not match the recipe's generations"));
        }
        if training.history.is_empty() && !training.optimizer.is_empty() {
            return Err(Error::invalid("training.optimizer does not match training.history"));
        }
        let is_sound = |verdict: &Verdict| {
            let counts = [verdict.wins, verdict.ties, verdict.losses];
            let most = if start.is_some() { recipe.training.validation_size } else { MOST_RUNS };
            let placed = verdict.placings.iter().flat_map(|own| [own.wins, own.ties, own.losses, own.solved]);
            (start.is_some() || self.is_trained_on_files())
                && counts.into_iter().chain(placed).all(|count| count <= most)
        };
        if !self.verdict().is_none_or(is_sound)
            || self.0.least_held_out.is_some_and(|count| count > LEAST_HELD_OUT)
        {
            return Err(Error::invalid("the verdict does not match the run"));
        }
        match &training.memory {
            Some(_) if !recipe.is_guide() => return Err(Error::invalid("only a guide has a memory")),
            None if recipe.is_guide() && !training.history.is_empty() => {
                return Err(Error::invalid("the guide's memory is missing"));
            }
            memory => memory.iter().try_for_each(|memory| memory.validate())?,
        }
        let mut learner = self.learner(&self.values(), &cpu())?;
        self.layer_settings().map_or(Ok(()), |settings| settings.validate())?;
        for values in start.iter().chain([&training.latest]) {
            values.put_into(learner.parameters(), recipe.naming())?;
        }
        training.check_optimizer(learner.parameters())
    }
}
