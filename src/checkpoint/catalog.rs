//! The models and recipes that a program adds to the shipped ones.

use std::collections::BTreeMap;
use std::panic::RefUnwindSafe;
use std::path::Path;
use std::sync::Arc;

use burn::tensor::Device;
use serde::de::DeserializeOwned;
use upom_core::{Error, Result};

use super::own::{Builder, Settings};
use super::{CHECKPOINT_FILE, Checkpoint, Recipe, shipped};
use crate::files::Content;
use crate::unfold::{Learner, Model, PolicyModel};

/// A program's own models, by the names that recipes and checkpoints know them by. Those then train,
/// resume, load and solve as the shipped ones do. The default has none.
///
/// A model is built from its settings, which a recipe gives in `[model.own.settings]` or, for a policy,
/// in `[model.general.network.settings]`. Random first values follow from the run's seed.
#[derive(Clone, Default)]
pub struct Catalog {
    pub(super) builders: BTreeMap<String, Builder>,
    recipes: BTreeMap<String, String>,
}

impl Catalog {
    /// With an unfolded model, for recipes whose `[model.own]` has this `name`.
    pub fn with_model<S: DeserializeOwned, M: Model + 'static>(
        self,
        name: &str,
        init: impl Fn(&S, &Device) -> M + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        self.with(name, move |settings, device| Learner::Unfolded(Box::new(init(settings, device))))
    }

    /// With a policy, for recipes whose `[model.general.network]` has this `name`.
    pub fn with_policy<S: DeserializeOwned, M: PolicyModel + 'static>(
        self,
        name: &str,
        init: impl Fn(&S, &Device) -> M + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        self.with(name, move |settings, device| Learner::Policy(Box::new(init(settings, device))))
    }

    /// With a recipe, in TOML, that is found by `name` before any shipped one or file.
    pub fn with_recipe(mut self, name: &str, text: &str) -> Self {
        self.recipes.insert(name.to_owned(), text.to_owned());
        self
    }

    fn with<S: DeserializeOwned>(
        mut self,
        name: &str,
        init: impl Fn(&S, &Device) -> Learner + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        let place = format!("the settings of '{name}'");
        let builder = move |settings: &Settings, device: &Device| {
            let settings = serde_json::from_value(settings.clone().into());
            Ok(init(&settings.map_err(|cause| Error::invalid(cause).within(&place))?, device))
        };
        self.builders.insert(name.to_owned(), Arc::new(builder));
        self
    }

    /// As [`Recipe::load`].
    ///
    /// # Errors
    /// If there is no such recipe, a key or value is wrong, or its model is not here.
    pub fn recipe(&self, name_or_path: impl AsRef<Path>) -> Result<Recipe> {
        self.recipe_above(name_or_path.as_ref(), 0)
    }

    /// The same for a recipe that is the base of so many others.
    pub(super) fn recipe_above(&self, path: &Path, depth: usize) -> Result<Recipe> {
        match path.to_str().and_then(|name| self.recipes.get(name)) {
            Some(text) => Recipe::read_above(text, path, self, depth),
            None => Recipe::read_above(&shipped::RECIPES.text(path)?, path, self, depth),
        }
    }

    pub(super) fn has_recipe(&self, name: &str) -> bool {
        self.recipes.contains_key(name) || shipped::RECIPES.has(name)
    }

    /// As [`Checkpoint::load`], for a name that a user gave. One that is both a shipped checkpoint's and that of their own
    /// is refused: `./NAME` and `shipped:NAME` tell the two apart.
    ///
    /// # Errors
    /// As that; [`Error::UnknownModel`] if its model is not here, and [`Error::Mismatch`] if that has other parameters.
    pub fn checkpoint(&self, name_or_path: impl AsRef<Path>) -> Result<Checkpoint> {
        let path = name_or_path.as_ref();
        if let Some(name) = shipped::checkpoint_name(path).filter(|&name| path == Path::new(name))
            && (path.join(CHECKPOINT_FILE).is_file() || Content::of(path)? == Some(Content::Checkpoint))
        {
            let cause = format!(
                "a shipped checkpoint has this name too: write ./{name} for your own, or shipped:{name}"
            );
            return Err(Error::input(name, None, cause));
        }
        Checkpoint::find(path, self)
    }

    /// Gives `recipe` the builder of its model, if that is a user's.
    pub(super) fn bind(&self, recipe: &mut Recipe, origin: &str) -> Result<()> {
        let is_policy = recipe.general().is_some();
        let Some(own) = recipe.model.own_mut() else { return Ok(()) };
        let builder = self.builders.get(&own.name).ok_or_else(|| Error::unknown_model(origin, &own.name))?;
        own.bind(builder.clone(), is_policy).map_err(|cause| Error::input(origin, None, cause))
    }
}
