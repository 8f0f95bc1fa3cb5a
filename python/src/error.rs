//! Turns upom's errors into Python exceptions.

use pyo3::PyErr;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use upom::Error;

/// The exception for `error`. What a child sampler raised comes back as the same object.
pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    match error {
        Error::Io { source, .. } => std::io::Error::new(source.kind(), message).into(),
        Error::Sampler(cause) => {
            cause.downcast::<PyErr>().map_or_else(|_| PyRuntimeError::new_err(message), |raised| *raised)
        }
        _ => PyValueError::new_err(message),
    }
}
