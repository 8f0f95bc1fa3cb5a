//! Writes what Python has rendered as the command line writes its own files.

use std::path::PathBuf;

use pyo3::prelude::*;
use upom::Content;

use crate::error::exception;

/// Refuses a file that holds a model or one of upom's results.
#[pyfunction]
pub fn check_output(path: PathBuf) -> PyResult<()> {
    Content::Other.check_file(&path).map_err(exception)
}

/// Replaces any other file, whole or not at all.
#[pyfunction]
pub fn replace_file(py: Python<'_>, path: PathBuf, content: &[u8]) -> PyResult<()> {
    check_output(path.clone())?;
    py.detach(|| upom::replace_file(&path, |out| out.write_all(content))).map_err(exception)
}
