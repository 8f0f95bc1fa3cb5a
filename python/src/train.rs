//! Trains a recipe, by the same run as the command line.

use std::path::PathBuf;

use pyo3::exceptions::PyBaseException;
use pyo3::prelude::*;
use upom::{Recipe, Run};

use crate::checkpoint::Checkpoint;
use crate::error::exception;
use crate::problem::Problem;
use crate::worker;

/// The last whole generation's checkpoint, and the exception that cut training short, if one did.
#[pyfunction]
pub fn train(
    py: Python<'_>,
    recipe: PathBuf,
    problems: Vec<PyRef<'_, Problem>>,
    seed: u64,
    folder: Option<PathBuf>,
    resume: bool,
    threads: Option<usize>,
) -> PyResult<(Checkpoint, Option<Py<PyBaseException>>)> {
    let mut run = Run::new(Recipe::load(recipe).map_err(exception)?);
    run.problems = problems.iter().map(|problem| upom::Problem::clone(&problem.0)).collect();
    (run.seed, run.folder, run.resume) = (seed, folder, resume);
    let (checkpoint, raised) = worker::run(py, threads, move |stop| {
        run.stop = stop.clone();
        run.train(|_| ())
    })?;
    match checkpoint {
        Ok(checkpoint) => Ok((Checkpoint(checkpoint), raised.map(|error| error.into_value(py)))),
        Err(error) => Err(raised.unwrap_or_else(|| exception(error))),
    }
}
