//! Hands each improvement of a solve to a Python callable.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use numpy::PyArray1;
use pyo3::prelude::*;
use upom::solver::{Improvement, Observer};

/// The first exception that the callable raised, which also ends the solve.
pub type Raised = Arc<OnceLock<PyErr>>;

/// `callback` gets the seconds, the objective and the state, and says whether to stop.
pub fn observer(callback: Py<PyAny>, raised: Raised) -> Arc<Observer> {
    Arc::new(move |&Improvement { seconds, objective, x, .. }: &Improvement| {
        let call = |py: Python<'_>| {
            callback.call1(py, (seconds, objective, PyArray1::from_slice(py, x)))?.is_truthy(py)
        };
        match Python::try_attach(call) {
            Some(Ok(false)) => return ControlFlow::Continue(()),
            Some(Err(error)) => _ = raised.set(error),
            Some(Ok(true)) | None => {}
        }
        ControlFlow::Break(())
    })
}
