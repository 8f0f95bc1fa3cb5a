//! Carries constrained models in from numpy's vectors, and judges their samples.

use std::path::PathBuf;

use pyo3::buffer::PyBuffer;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use upom::format::{self, Formulations, ReadOptions};
use upom::problem::{
    Condition, Constraint, Domain, Expression, FormulationBuilder, Penalty, Relation, Requirement, Sense,
    Variable,
};

use crate::error::exception;
use crate::problem::{Couplings, Problem, products};

/// A name, whether it is whole, and its bounds.
type Column = (String, bool, f64, f64);
/// Variables, their coefficients, and products.
type Terms = (PyBuffer<u32>, PyBuffer<f64>, Couplings);
/// A name, the left side, the relation, the right side and, if it is soft, its weight and penalty.
type Row = (String, Terms, String, f64, Option<(f64, String)>);

/// A model over variables of any kind. One that is made row by row is a minimisation.
#[pyclass(frozen, module = "upom._upom")]
pub struct Formulation(pub upom::problem::Formulation);

impl Formulation {
    pub fn built(mut model: upom::problem::Formulation, tolerance: Option<f64>) -> PyResult<Self> {
        tolerance.map_or(Ok(()), |tolerance| model.set_tolerance(tolerance)).map_err(exception)?;
        Ok(Self(model))
    }
}

#[pymethods]
impl Formulation {
    #[new]
    fn new(
        py: Python<'_>,
        columns: Vec<Column>,
        objective: Terms,
        constant: f64,
        rows: Vec<Row>,
        tolerance: Option<f64>,
    ) -> PyResult<Self> {
        let mut builder = FormulationBuilder::new(Sense::Min);
        for (name, whole, lower, upper) in columns {
            builder.variable(Variable::new(
                name,
                if whole { Domain::Integer } else { Domain::Continuous },
                lower,
                upper,
            ));
        }
        builder.objective(expression(py, &objective)?).constant(constant);
        for (name, lhs, relation, rhs, softness) in rows {
            let requirement = Requirement::new(expression(py, &lhs)?, parse_relation(&relation)?, rhs);
            let condition = match softness {
                Some((weight, penalty)) => {
                    Condition::Soft { requirement, weight, penalty: parse_penalty(&penalty)? }
                }
                None => Condition::Hard(requirement),
            };
            builder.constraint(Constraint::new(name, condition));
        }
        Self::built(py.detach(|| builder.build()).map_err(exception)?, tolerance)
    }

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

    fn to_json(&self) -> PyResult<Vec<u8>> {
        let mut content = Vec::new();
        format::write_formulation_json(&self.0, &mut content)?;
        Ok(content)
    }

    fn is_problem(&self) -> bool {
        self.0.is_problem()
    }

    fn to_problem(&self) -> PyResult<Problem> {
        self.0.to_problem().map(|problem| Problem(problem.into())).map_err(exception)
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

fn expression(py: Python<'_>, (variables, coefficients, couplings): &Terms) -> PyResult<Expression> {
    let variables = variables.to_vec(py)?.into_iter().map(|variable| variable as usize);
    Ok(Expression::new(variables.zip(coefficients.to_vec(py)?)).with_products(products(py, couplings)?))
}

fn parse_penalty(name: &str) -> PyResult<Penalty> {
    serde_json::from_value(name.into()).map_err(|cause| PyValueError::new_err(format!("penalty: {cause}")))
}

fn parse_relation(symbol: &str) -> PyResult<Relation> {
    match symbol {
        "<=" => Ok(Relation::AtMost),
        ">=" => Ok(Relation::AtLeast),
        "==" => Ok(Relation::Equal),
        _ => Err(PyValueError::new_err(format!("'{symbol}' is not <=, >= or =="))),
    }
}
