//! Reads a recipe, with its bases, its dataset and its model.

use std::path::Path;

use upom_core::generate::Source;
use upom_core::{Error, Result};

use super::overrides::fill_in;
use super::toml_file::Document;
use super::{Catalog, Recipe, load_dataset, shipped};

const MOST_BASES: usize = 16;

impl Recipe {
    /// The shipped recipe of this name, or else the file at this path. For a model of your own, see [`Catalog`].
    ///
    /// # Errors
    /// If there is no such recipe, or a key or value is wrong.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self> {
        Catalog::default().recipe(name_or_path)
    }

    /// Reads a recipe from TOML. `origin` names it in errors, and a `base` or a `dataset` file is found beside it.
    ///
    /// # Errors
    /// If a key or value is wrong.
    pub fn parse(text: &str, origin: impl AsRef<Path>) -> Result<Self> {
        Self::read_above(text, origin.as_ref(), &Catalog::default(), 0)
    }

    /// Reads a recipe that is the base of so many others.
    pub(super) fn read_above(text: &str, path: &Path, catalog: &Catalog, depth: usize) -> Result<Self> {
        let (origin, base_text);
        origin = path.display().to_string();
        let mut document = Document::parse(text, &origin)?;
        if let Some(base) = document.tables.get_mut().remove("base") {
            let refusal = |cause: &str| Error::input(&origin, None, cause);
            let name = base
                .get_ref()
                .as_str()
                .ok_or_else(|| refusal("`base` must name a shipped recipe or a TOML file"))?;
            if depth == MOST_BASES {
                return Err(refusal("its bases go round in a circle"));
            }
            let beside = path.parent().filter(|_| !catalog.has_recipe(name)).unwrap_or(Path::new(""));
            let base = catalog.recipe_above(&beside.join(name), depth + 1);
            base_text = base
                .map_err(
                    |cause| if depth == 0 { cause.within(format!("the base of {origin}")) } else { cause },
                )?
                .to_toml();
            fill_in(
                document.tables.get_mut(),
                Document::parse(&base_text, &origin)?.tables.into_inner(),
                true,
            );
        }
        Self::finish(document.finish()?, path, catalog)
    }

    /// Finds the model and the data that a recipe from `path` names, and checks it.
    pub(super) fn finish(mut recipe: Self, path: &Path, catalog: &Catalog) -> Result<Self> {
        let origin = path.display().to_string();
        catalog.bind(&mut recipe, &origin)?;
        if let Some(dataset) = recipe.dataset.take() {
            if dataset.trim().is_empty() {
                let cause = "`dataset` is empty: name a shipped dataset or a TOML file, or leave the key out";
                return Err(Error::input(origin, None, cause));
            }
            let beside = path.parent().filter(|_| !shipped::DATASETS.has(&dataset)).unwrap_or(Path::new(""));
            let distribution =
                load_dataset(beside.join(dataset)).map_err(|cause| Error::input(&origin, None, cause))?;
            if recipe.data.replace(distribution).is_some() {
                return Err(Error::input(origin, None, "give `dataset` or a [data] table, not both"));
            }
        }
        let sample = recipe.data.as_ref().map(|data| data.problem(0)).transpose();
        sample.and(recipe.validate()).map_err(|cause| Error::input(origin, None, cause))?;
        Ok(recipe)
    }

    /// The catalog that has its model.
    pub(crate) fn catalog(&self) -> Catalog {
        let mut catalog = Catalog::default();
        catalog
            .builders
            .extend(self.model.own().and_then(|own| Some((own.name.clone(), own.found.builder.clone()?))));
        catalog
    }
}
