//! Trains a recipe or fine-tunes a checkpoint, by the same run as the command line.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;
use upom::checkpoint::{Catalog, Mode, Recipe};
use upom::train::{Request, Run};

use crate::checkpoint::Checkpoint;
use crate::error::exception;
use crate::executor::Batches;
use crate::formulation::Formulation;
use crate::observer::Raised;
use crate::worker;

/// The caller's choices, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    recipe: Option<PathBuf>,
    start: Option<Py<Checkpoint>>,
    time_limit: Option<f64>,
    /// The part of that which the caller has used.
    elapsed: f64,
    solve_time: Option<f64>,
    seed: Option<u64>,
    folder: Option<PathBuf>,
    resume: bool,
    threads: Option<usize>,
    submit: Option<Py<PyAny>>,
}

impl Settings {
    fn run(&self, models: &[Py<Formulation>]) -> upom::Result<Run> {
        let models = models.iter().map(|model| model.get().0.clone()).collect();
        let [time_limit, solve_time] =
            [self.time_limit, self.solve_time].map(|time| time.map(worker::duration));
        let start = self.start.as_ref().map(|start| start.get().0.clone());
        let recipe = self.recipe.as_ref().map(Recipe::load).transpose()?;
        let (catalog, seed, folder, resume) =
            (&Catalog::default(), self.seed, self.folder.clone(), self.resume);
        Request { catalog, recipe, seed, start, folder, resume, time_limit, solve_time }
            .into_run(models, default_recipe)
    }
}

/// The penalty-free recipe that suits the first model or, with none, the paper's.
fn default_recipe(models: &[upom::problem::Formulation]) -> upom::Result<Recipe> {
    let Some(first) = models.first() else { return Recipe::load("paper") };
    Recipe::load(upom::checkpoint::Checkpoint::shipped_for(&first.to_problem()?, Mode::PenaltyFree)?.0)
}

/// The last whole generation's checkpoint, and the exception that cut training short, if one did.
/// `models` have no names, so that a run knows them whatever their labels; an error names a part of the `named` ones.
#[pyfunction]
pub fn train(
    py: Python<'_>,
    models: Vec<Py<Formulation>>,
    named: Vec<Py<Formulation>>,
    settings: Settings,
) -> PyResult<(Checkpoint, Option<Py<PyBaseException>>)> {
    let in_executor = Raised::default();
    let executor = settings
        .submit
        .as_ref()
        .map(|submit| Batches { submit: submit.clone_ref(py), raised: in_executor.clone() });
    let (checkpoint, raised) = worker::run(py, settings.threads, |stop| {
        let began = Instant::now();
        let mut run = settings.run(&models).map_err(|error| settings.run(&named).err().unwrap_or(error))?;
        run.time_limit = run
            .time_limit
            .map(|limit| limit.saturating_sub(worker::duration(settings.elapsed) + began.elapsed()));
        (run.stop, run.executor) = (stop.clone(), executor.map(|executor| Arc::new(executor) as _));
        let checkpoint = run.train(|_| ())?;
        if let Some(folder) = run.folder.as_ref().filter(|_| checkpoint.verdict().is_some() && !stop.is_due())
        {
            run.report(&checkpoint, folder)?;
        }
        Ok(checkpoint)
    })?;
    let raised = raised.or_else(|| in_executor.get().map(|error| error.clone_ref(py)));
    match checkpoint {
        Ok(checkpoint) => Ok((Checkpoint(checkpoint), raised.map(|error| error.into_value(py)))),
        Err(error) => Err(raised.unwrap_or_else(|| exception(error))),
    }
}
