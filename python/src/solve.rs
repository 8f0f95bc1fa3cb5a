//! The anytime solver, over a native sampler or a child.

use std::sync::Arc;
use std::time::Instant;

use numpy::{PyArray1, PyArray2, PyArrayMethods};
use pyo3::exceptions::{PyBaseException, PyValueError};
use pyo3::prelude::*;
use serde_json::json;
use upom::policy::Policy;
use upom::solver::{Log, Solution, SolveOptions, Stop};

use crate::checkpoint::Checkpoint;
use crate::child::Child;
use crate::error::exception;
use crate::formulation::Formulation;
use crate::observer::{Raised, observer};
use crate::worker;

/// The caller's choices, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    time_limit: Option<f64>,
    restarts: Option<usize>,
    gap: Option<f64>,
    absolute_gap: Option<f64>,
    target: Option<f64>,
    seed: u64,
    threads: Option<usize>,
    repair: bool,
    presolve: bool,
    diagnose: bool,
    algorithm: String,
    start: Option<Vec<Option<f64>>>,
    callback: Option<Py<PyAny>>,
    /// Is called with each line of the log.
    log: Option<Py<PyAny>>,
}

impl Settings {
    fn options(self, raised: Raised) -> PyResult<SolveOptions> {
        let mut options = SolveOptions::default();
        options.time_limit = self.time_limit.map(worker::duration);
        (options.restarts, options.seed) = (self.restarts, self.seed);
        (options.repair, options.presolve) = (self.repair, self.presolve);
        options.algorithm =
            self.algorithm.parse().map_err(|cause| PyValueError::new_err(format!("algorithm: {cause}")))?;
        (options.gap, options.absolute_gap, options.target) = (self.gap, self.absolute_gap, self.target);
        (options.start, options.diagnose) = (self.start, self.diagnose);
        options.observer = self.callback.map(|callback| observer(callback, raised));
        Ok(options)
    }
}

/// What a solve found, and the exception that cut it short, if one did.
#[derive(IntoPyObject)]
pub struct Outcome {
    /// A line for each state.
    states: Py<PyArray2<f64>>,
    /// The rest of the solution, as JSON.
    report: String,
    error: Option<Py<PyBaseException>>,
}

/// Solves `formulation` by `checkpoint`, or else by the default policy. With `draw`, see [`Child`].
#[pyfunction]
pub fn solve(
    py: Python<'_>,
    formulation: &Formulation,
    checkpoint: Option<&Checkpoint>,
    mut settings: Settings,
    draw: Option<Py<PyAny>>,
) -> PyResult<Outcome> {
    let (threads, in_callback) = (settings.threads, Raised::default());
    let (write, log) = (settings.log.take(), Log::since(Instant::now()));
    let print = |py: Python<'_>, lines: Vec<String>| {
        write
            .iter()
            .try_for_each(|write| lines.iter().try_for_each(|line| write.call1(py, (line,)).map(drop)))
    };
    let mut options = settings.options(in_callback.clone())?;
    options.log = write.is_some().then(|| log.clone());
    if let Some(draw) = draw {
        // Presolve would hide variables from the child.
        options.presolve = false;
        options.sampler = Some(Arc::new(Child { draw: Arc::new(draw) }));
    }
    let run = |stop: &Stop| {
        let method = checkpoint.map_or_else(|| Ok(Box::new(Policy::general()) as _), |own| own.0.method())?;
        upom::solver::solve_formulation(&formulation.0, &*method, &options, stop)
    };
    let (solution, raised) = match options.sampler {
        // A child runs on the caller's thread, where Python itself raises Ctrl-C inside it.
        Some(_) => (py.detach(|| run(&Stop::default())), None),
        None => worker::run_polling(py, threads, run, &|py| print(py, log.lines()))?,
    };
    let mut solution = solution.map_err(exception)?;
    let raised = raised.or_else(|| in_callback.get().map(|error| error.clone_ref(py)));
    let error = raised.or(print(py, log.last_lines()).err()).or(solution.failure.take().map(exception));
    let shape = [solution.samples.len(), formulation.0.variables().len()];
    Ok(Outcome {
        states: PyArray1::from_vec(py, solution.samples.concat()).reshape(shape)?.unbind(),
        report: report(&solution),
        error: error.map(|error| error.into_value(py)),
    })
}

fn report(solution: &Solution<f64>) -> String {
    let multipliers: Vec<f64> = solution.rows.iter().map(|row| row.multiplier).collect();
    let report = json!({
        "status": solution.status,
        "stopped_by": solution.stopped_by,
        "objective": solution.objective,
        "bound": solution.bound,
        "restarts": solution.restarts,
        "unguided_because": solution.guidance.as_ref().and_then(|guidance| guidance.reason()),
        "impossible_row": solution.impossible_row,
        "conflict": solution.conflict.as_ref().map(|conflict| &conflict.rows),
        "relaxation": solution.relaxation(),
        "multipliers": multipliers,
        "multiplier_history": solution.multiplier_history,
    });
    report.to_string()
}
