//! Carries problems in from numpy's vectors, and states back out as bytes.

use std::sync::Arc;

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use upom::{ProblemBuilder, Relation, Sense};

use crate::error::exception;

/// The two variables and the coefficient of each product.
type Couplings = (PyBuffer<u32>, PyBuffer<u32>, PyBuffer<f64>);
/// Variables, their coefficients, the relation and the right side.
type Row = (PyBuffer<u32>, PyBuffer<f64>, String, f64);

/// A minimisation over bits.
#[pyclass(frozen, module = "upom._upom")]
pub struct Problem(pub Arc<upom::Problem>);

#[pymethods]
impl Problem {
    #[new]
    fn new(
        py: Python<'_>,
        linear: PyBuffer<f64>,
        couplings: Couplings,
        constant: f64,
        rows: Vec<Row>,
    ) -> PyResult<Self> {
        let mut builder = ProblemBuilder::new(Sense::Min, linear.to_vec(py)?);
        builder.constant(constant);
        for (variables, coefficients, relation, rhs) in rows {
            let variables = variables.to_vec(py)?.into_iter().map(|variable| variable as usize);
            builder.row("", variables.zip(coefficients.to_vec(py)?), parse_relation(&relation)?, rhs);
        }
        let (heads, tails, values) =
            (couplings.0.to_vec(py)?, couplings.1.to_vec(py)?, couplings.2.to_vec(py)?);
        let problem = py.detach(|| {
            for ((head, tail), value) in heads.into_iter().zip(tails).zip(values) {
                builder.quadratic(head as usize, tail as usize, value);
            }
            builder.build()
        });
        Ok(Self(Arc::new(problem.map_err(exception)?)))
    }
}

fn parse_relation(symbol: &str) -> PyResult<Relation> {
    match symbol {
        "<=" => Ok(Relation::AtMost),
        ">=" => Ok(Relation::AtLeast),
        "==" => Ok(Relation::Equal),
        _ => Err(PyValueError::new_err(format!("'{symbol}' is not <=, >= or =="))),
    }
}

/// One byte for each bit, state after state.
pub fn state_bytes(states: &[Vec<bool>]) -> Vec<u8> {
    states.concat().into_iter().map(u8::from).collect()
}
