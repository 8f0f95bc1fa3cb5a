//! Holds a model, reads one from a file, and judges its samples.

use std::path::PathBuf;

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use upom::format::{self, Formulations, ReadOptions};

use crate::error::exception;

/// A model over variables of any kind. Python states one by [`formulate`](crate::program::formulate).
#[pyclass(frozen, module = "upom._upom")]
pub struct Formulation(pub upom::problem::Formulation);

#[pymethods]
impl Formulation {
    /// The one model in a file, and the reader's warnings.
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<(Self, Vec<String>)> {
        only_model(
            py.detach(|| format::read_formulations(&path, &ReadOptions::default())),
            &path.to_string_lossy(),
        )
    }

    /// The same for a file's content, which messages call `origin`.
    #[staticmethod]
    fn parse(py: Python<'_>, content: &[u8], origin: &str) -> PyResult<(Self, Vec<String>)> {
        only_model(py.detach(|| format::parse_formulations(content, origin, &ReadOptions::default())), origin)
    }

    fn is_problem(&self) -> bool {
        self.0.is_problem()
    }

    /// What to say of the `unknown` labels beside `start`, unless they show that it is another model's.
    #[staticmethod]
    fn skip_unknown(start: Vec<Option<f64>>, unknown: Vec<String>) -> PyResult<Option<String>> {
        upom::problem::skip_unknown(&start, &unknown).map_err(exception)
    }

    /// `start` in the bits that a child sees.
    fn sampled_start(&self, start: Vec<Option<f64>>) -> PyResult<Vec<bool>> {
        self.0.sampled_start(&start).map_err(exception)
    }

    /// At `x`: whether it is feasible, whether each row holds, and the cost of the soft rows.
    fn judge(&self, py: Python<'_>, x: PyBuffer<f64>) -> PyResult<(bool, Vec<bool>, f64)> {
        let x = x.to_vec(py)?;
        if x.len() != self.0.variables().len() {
            return Err(PyValueError::new_err("a sample needs one value for each variable"));
        }
        let rows = self.0.rows_at(&x);
        let cost = rows.iter().filter_map(|row| row.cost).sum();
        Ok((self.0.is_feasible(&x), rows.iter().map(|row| row.satisfied).collect(), cost))
    }
}

fn only_model(read: upom::Result<Formulations>, origin: &str) -> PyResult<(Formulation, Vec<String>)> {
    let Formulations { formulations, warnings, .. } = read.map_err(exception)?;
    match <[_; 1]>::try_from(formulations) {
        Ok([model]) => Ok((Formulation(model), warnings)),
        Err(all) => Err(PyValueError::new_err(format!("{origin} holds {} models, not one", all.len()))),
    }
}
