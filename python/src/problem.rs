//! Carries functions of bits in from numpy's vectors.

use std::sync::Arc;

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use upom::problem::{ProblemBuilder, Sense};

use crate::error::exception;

/// The two variables and the coefficient of each product.
pub type Couplings = (PyBuffer<u32>, PyBuffer<u32>, PyBuffer<f64>);

/// A minimisation over bits. One with rows comes from a formulation.
#[pyclass(frozen, module = "upom._upom")]
pub struct Problem(pub Arc<upom::problem::Problem>);

#[pymethods]
impl Problem {
    #[new]
    fn new(py: Python<'_>, linear: PyBuffer<f64>, couplings: Couplings) -> PyResult<Self> {
        let (mut builder, products) =
            (ProblemBuilder::new(Sense::Min, linear.to_vec(py)?), products(py, &couplings)?);
        let problem = py.detach(|| {
            for (head, tail, value) in products {
                builder.quadratic(head, tail, value);
            }
            builder.build()
        });
        Ok(Self(Arc::new(problem.map_err(exception)?)))
    }
}

pub fn products(
    py: Python<'_>,
    (heads, tails, values): &Couplings,
) -> PyResult<impl Iterator<Item = (usize, usize, f64)> + use<>> {
    let terms = heads.to_vec(py)?.into_iter().zip(tails.to_vec(py)?).zip(values.to_vec(py)?);
    Ok(terms.map(|((head, tail), value)| (head as usize, tail as usize, value)))
}
