//! Writes what Python has rendered as the command line writes its own files.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::error::exception;

/// Replaces the file whole or not at all.
#[pyfunction]
pub fn replace_file(py: Python<'_>, path: PathBuf, content: &[u8]) -> PyResult<()> {
    py.detach(|| upom::replace_file(&path, |out| out.write_all(content))).map_err(exception)
}
