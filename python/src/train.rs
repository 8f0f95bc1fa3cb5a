//! Trains a recipe or fine-tunes a checkpoint, by the same run as the command line.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;
use serde_json::json;
use upom::checkpoint::{Catalog, Overrides, Recipe};
use upom::train::{Request, Run, recipe_for};

use crate::checkpoint::Checkpoint;
use crate::child::Child;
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
    /// A JSON object of overrides.
    changes: Option<String>,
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
    /// It gets each generation as JSON, and says whether to stop.
    callback: Option<Py<PyAny>>,
    /// See [`Child`].
    draw: Option<Py<PyAny>>,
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
        let overrides = self.changes.as_deref().map(Overrides::from_json).transpose()?.unwrap_or_default();
        Request { catalog, recipe, overrides, seed, start, folder, resume, time_limit, solve_time }
            .into_run(models, |models| Recipe::load(recipe_for(models, self.draw.is_some())?))
    }
}

/// The last whole generation's checkpoint, and the exception that cut training short, if one did.
/// `models` have no names, so that a run knows them whatever their labels. An error names a part of the `named` ones,
/// and a guide takes their variables' names.
#[pyfunction]
pub fn train(
    py: Python<'_>,
    models: Vec<Py<Formulation>>,
    named: Vec<Py<Formulation>>,
    settings: Settings,
) -> PyResult<(Checkpoint, Option<Py<PyBaseException>>)> {
    let in_python = Raised::default();
    let executor = settings
        .submit
        .as_ref()
        .map(|submit| Batches { submit: submit.clone_ref(py), raised: in_python.clone() });
    let child = settings.draw.as_ref().map(|draw| Child { draw: Arc::new(draw.clone_ref(py)) });
    let mut latest = None;
    let (checkpoint, raised) = worker::run(py, settings.threads, |stop| {
        let began = Instant::now();
        let mut run = settings.run(&models).map_err(|error| settings.run(&named).err().unwrap_or(error))?;
        for (model, named) in run.formulations.iter_mut().zip(&named).filter(|_| run.recipe.is_guide()) {
            model.name_variables_as(&named.get().0);
        }
        run.time_limit = run
            .limit()
            .map(|limit| limit.saturating_sub(worker::duration(settings.elapsed) + began.elapsed()));
        (run.stop, run.executor) = (stop.clone(), executor.map(|executor| Arc::new(executor) as _));
        run.sampler = child.map(|child| Arc::new(child) as _);
        if let Some(folder) = run.folder.as_ref().filter(|_| !models.is_empty()) {
            run.check_report(folder)?;
        }
        let checkpoint = run.train(|checkpoint| {
            let done = |checkpoint: &upom::checkpoint::Checkpoint| checkpoint.history().len();
            let is_new =
                latest.replace(checkpoint.clone()).is_some_and(|before| done(&before) < done(checkpoint));
            if let Some(callback) = settings.callback.as_ref().filter(|_| is_new) {
                let ends = Python::try_attach(|py| callback.call1(py, (record(checkpoint),))?.is_truthy(py));
                if ends.is_none_or(|ends| ends.map_err(|error| in_python.set(error)).unwrap_or(true)) {
                    stop.interrupt();
                }
            }
        })?;
        if let Some(folder) = run.folder.as_ref().filter(|_| checkpoint.verdict().is_some() && !stop.is_due())
        {
            run.report(&checkpoint, folder)?;
        }
        Ok(checkpoint)
    })?;
    let raised = raised.or_else(|| in_python.get().map(|error| error.clone_ref(py)));
    let (checkpoint, raised) = match (checkpoint, latest) {
        (Ok(checkpoint), _) => (checkpoint, raised),
        (Err(error), Some(latest)) if settings.draw.is_some() => (latest, raised.or(Some(exception(error)))),
        (Err(error), _) => return Err(raised.unwrap_or_else(|| exception(error))),
    };
    Ok((Checkpoint(checkpoint), raised.map(|error| error.into_value(py))))
}

/// The last generation, with what only the logs have.
fn record(checkpoint: &upom::checkpoint::Checkpoint) -> String {
    let last = checkpoint.history().last();
    let mut record = json!(last);
    record["gradient_norm"] = json!(last.and_then(|last| last.gradient_norm()));
    record["step_sizes"] = json!(checkpoint.latest_step_sizes());
    record.to_string()
}
