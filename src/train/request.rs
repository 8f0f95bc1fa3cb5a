//! Turns a user's choices into a run, alike for the command line and for Python.

use std::path::PathBuf;
use std::time::Duration;

use upom_core::problem::Formulation;
use upom_core::{Error, Result};

use super::Run;
use super::resume::stored_in;
use super::run::DEFAULT_TIME;
use crate::checkpoint::{Catalog, Checkpoint, ModelConfig, Overrides, Recipe};

/// The time of the solves that a policy is tuned for, where the user names none.
const SOLVE_TIME: Duration = Duration::from_secs(1);

/// What a user asked for. A resumed run's own recipe, seed and start stand for those that are left open.
pub struct Request<'a> {
    /// Where the names of recipes and checkpoints are looked up.
    pub catalog: &'a Catalog,
    /// What to train.
    pub recipe: Option<Recipe>,
    /// Changes to the recipe.
    pub overrides: Overrides,
    /// As [`Run::seed`].
    pub seed: Option<u64>,
    /// A checkpoint to fine-tune.
    pub start: Option<Checkpoint>,
    /// As [`Run::folder`].
    pub folder: Option<PathBuf>,
    /// As [`Run::resume`].
    pub resume: bool,
    /// As [`Run::time_limit`].
    pub time_limit: Option<Duration>,
    /// The time of the solves that a guide or a tuned policy is for.
    pub solve_time: Option<Duration>,
}

impl Request<'_> {
    /// Its recipe is the one given, or the resumed run's, or a plan for tuning the start, or else the `default`; with the overrides.
    ///
    /// # Errors
    /// If the choices do not fit each other, the models, or the run that is to be resumed.
    pub fn into_run(
        self,
        models: Vec<Formulation>,
        default: impl FnOnce(&[Formulation]) -> Result<Recipe>,
    ) -> Result<Run> {
        let Self { catalog, recipe, mut overrides, seed, start, folder, resume, time_limit, solve_time } =
            self;
        let earlier = stored_in(folder.as_deref().filter(|_| resume), resume, catalog)?;
        let seed = seed.or(earlier.as_ref().map(Checkpoint::seed)).unwrap_or(0);
        let whole = recipe.is_none().then(|| overrides.as_recipe(catalog)).transpose()?.flatten();
        if whole.is_some() {
            overrides = Overrides::default();
        }
        let run = match (recipe.or(whole).or_else(|| earlier.map(|earlier| earlier.recipe().clone())), start)
        {
            (None, Some(start)) => {
                let plan = Run::tuning(
                    start,
                    models,
                    time_limit.unwrap_or(DEFAULT_TIME),
                    solve_time.unwrap_or(SOLVE_TIME),
                )?;
                Run { recipe: plan.recipe.with(&overrides)?, ..plan }
            }
            (recipe, start) => {
                let mut recipe = recipe.map_or_else(|| default(&models), Ok)?.with(&overrides)?;
                match (solve_time, &mut recipe.model) {
                    (Some(time), ModelConfig::Guide(config)) => config.solve_time = time.as_secs_f64(),
                    (Some(_), _) if start.is_none() => {
                        return Err(Error::invalid("solve_time is for fine-tuning a policy, or for a guide"));
                    }
                    _ => {}
                }
                Run { start, time_limit, ..Run::new(recipe).with_models(models)? }
            }
        };
        Ok(Run { seed, folder, resume, ..run })
    }
}
