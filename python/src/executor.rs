//! A `concurrent.futures` executor as the place where training's runs are made.

use pyo3::prelude::*;
use upom::solver::Stop;
use upom::train::Executor;

use crate::error::exception;
use crate::observer::Raised;
use crate::worker;

/// Calls `submit(jobs)`. That returns a batch, whose `wait()` soon says whether all are done, and whose
/// `close()` gives the answers that there are.
pub struct Batches {
    pub submit: Py<PyAny>,
    /// What the executor raised, which ends training as Ctrl-C does.
    pub raised: Raised,
}

impl Executor for Batches {
    fn run(&self, jobs: Vec<String>, stop: &Stop) -> Vec<Option<String>> {
        let count = jobs.len();
        let answers = Python::attach(|py| {
            let batch = self.submit.bind(py).call1((jobs,))?;
            let wait = || {
                while !stop.is_due() && !batch.call_method0("wait")?.is_truthy()? {}
                PyResult::Ok(())
            };
            wait().and(batch.call_method0("close")?.extract())
        });
        answers.unwrap_or_else(|error| {
            self.raised.set(error).ok();
            stop.interrupt();
            vec![None; count]
        })
    }
}

/// Does one of those jobs, on one thread.
#[pyfunction]
pub fn run_job(py: Python<'_>, job: &str) -> PyResult<String> {
    let (answer, raised) = worker::run(py, Some(1), |stop| upom::train::run_job(job, stop))?;
    raised.map_or_else(|| answer.map_err(exception), Err)
}
