//! The layer's passes and solutions, on numpy's matrices. Each has a line for each example, or one for all.

mod model;

use std::sync::Arc;

use numpy::{PyArray1, PyReadonlyArray1, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use upom::decision::{Limits, Model};
use upom::relax::{
    self, Batch, Examples, Inputs, Loss, Relaxation, Relaxed, Settings, Step, Table, Upstream,
};
use upom::solver::Stop;

use crate::checkpoint::{Guide, Steps};
use crate::error::exception;
use crate::formulation::Formulation;
use crate::worker;
use model::Arrays;

type Matrix<'py> = PyReadonlyArray2<'py, f64>;
/// A result, line after line.
type Numbers<'py> = Bound<'py, PyArray1<f64>>;

/// The costs, and the fields of [`Inputs`].
#[derive(FromPyObject)]
pub struct Given<'py>(Matrix<'py>, [Option<Matrix<'py>>; 6]);

impl Given<'_> {
    fn batch(&self) -> PyResult<Batch<'_>> {
        let mut tables = [None; 6];
        for (table, matrix) in tables.iter_mut().zip(&self.1) {
            if let Some(matrix) = matrix {
                *table = Some(Table { numbers: matrix.as_slice()?, lines: matrix.shape()[0] });
            }
        }
        Ok(Batch::new(self.0.as_slice()?, tables.into()))
    }
}

/// The caller's choices for a forward pass, as a dictionary.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Choices {
    beta: f64,
    steps: Option<Steps>,
    tolerance: f64,
    seed: u64,
    threads: usize,
}

impl Choices {
    fn settings(&self) -> Settings {
        let mut settings = Settings::at(self.beta);
        if let Some((beta, steps)) = &self.steps {
            let step = |&[beta, size, momentum, floor]: &[f64; 4]| Step { beta, size, momentum, floor };
            (settings.beta, settings.steps) = (*beta, steps.iter().map(step).collect());
            settings = settings.with_beta(self.beta);
        }
        (settings.tolerance, settings.seed) = (self.tolerance, self.seed);
        settings
    }
}

/// A model, prepared for any costs.
#[pyclass(frozen, module = "upom._upom")]
pub struct Layer(Model);

#[pymethods]
impl Layer {
    #[new]
    fn new(py: Python<'_>, arrays: Arrays<'_>) -> PyResult<Self> {
        let model = arrays.model()?;
        // Rows that nothing can keep are refused here, and not in the middle of training.
        completed(py, 1, |stop| model.relaxation(false).check_rows(stop))?;
        Ok(Self(model))
    }

    /// The arrays that make the layer of `formulation`.
    #[staticmethod]
    fn arrays_of<'py>(py: Python<'py>, formulation: &Formulation) -> PyResult<Arrays<'py>> {
        Arrays::of(py, &formulation.0)
    }

    /// The largest magnitude that a variable can have, and whether all are whole.
    fn values(&self) -> (f64, bool) {
        (self.0.largest_value(), self.0.is_whole())
    }

    /// Each row's right side.
    fn right_sides(&self) -> Vec<f64> {
        self.0.relaxation(false).right_sides()
    }

    /// The means of the objective or, if it `projects`, the nearest points.
    fn forward(
        &self,
        py: Python<'_>,
        given: Given<'_>,
        choices: Choices,
        projects: bool,
        marks: bool,
    ) -> PyResult<Pass> {
        let mut batch = given.batch()?;
        batch.marks_conflicts = marks;
        completed(py, choices.threads, |stop| {
            let relaxation =
                if projects { self.0.projection() } else { self.0.relaxation(batch.inputs.move_rows()) };
            let pass = relaxation.forward_batch(&batch, &choices.settings(), stop)?;
            Ok(Pass { relaxation: relaxation.clone(), pass, threads: choices.threads })
        })
    }

    /// The losses, their gradients, their weights and the residuals. `labels` are the true costs and the solutions.
    fn loss<'py>(
        &self,
        py: Python<'py>,
        given: Given<'_>,
        choices: Choices,
        kind: &str,
        labels: [Option<Matrix<'_>>; 2],
    ) -> PyResult<[Numbers<'py>; 4]> {
        let kind: Loss = kind.parse().map_err(|cause: upom::Error| exception(cause.within("kind")))?;
        let [costs, solutions] =
            labels.each_ref().map(|label| label.as_ref().map(Matrix::as_slice).transpose());
        let examples = Examples { predicted: given.batch()?, costs: costs?, solutions: solutions? };
        let losses = completed(py, choices.threads, |stop| {
            let relaxation = self.0.relaxation(examples.predicted.inputs.move_rows());
            relaxation.loss(kind, examples, &choices.settings(), stop)
        })?;
        Ok([
            PyArray1::from_iter(py, losses.iter().map(|loss| loss.value)),
            joined(py, losses.iter().map(|loss| &loss.gradient[..])),
            PyArray1::from_iter(py, losses.iter().map(|loss| loss.weight)),
            PyArray1::from_iter(py, losses.iter().map(|loss| loss.residual)),
        ])
    }

    /// A checked solution of each example, and why the guide was not followed if it was not.
    fn decide<'py>(
        &self,
        py: Python<'py>,
        given: Given<'_>,
        choices: Choices,
        time_and_restarts: (Option<f64>, Option<usize>),
        rounded_sides: bool,
        guide: Option<&Guide>,
    ) -> PyResult<(Numbers<'py>, Option<String>)> {
        let (time_limit, restarts) = time_and_restarts;
        let mut limits = Limits::default();
        limits.guide = guide.map(|own| own.0.clone());
        limits.time_limit = time_limit.map(worker::duration);
        (limits.restarts, limits.seed, limits.rounded_sides) = (restarts, choices.seed, rounded_sides);
        let batch = given.batch()?;
        let values = completed(py, choices.threads, |stop| self.0.decide(&batch, &limits, stop))?;
        let guidance = guide.map_or(Ok(None), |own| self.0.guidance(&batch, &own.0)).map_err(exception)?;
        Ok((PyArray1::from_vec(py, values), guidance.and_then(|own| own.reason().map(str::to_owned))))
    }

    /// So many checked solutions of each example, around its `means`.
    fn sample<'py>(
        &self,
        py: Python<'py>,
        given: Given<'_>,
        choices: Choices,
        means: Matrix<'_>,
        count: usize,
    ) -> PyResult<Numbers<'py>> {
        let (batch, means) = (given.batch()?, means.as_slice()?);
        let draw = |stop: &Stop| self.0.sample(&batch, means, count, &choices.settings(), stop);
        Ok(PyArray1::from_vec(py, completed(py, choices.threads, draw)?))
    }
}

/// A forward pass, and what it leaves for its backward pass.
#[pyclass(frozen, module = "upom._upom")]
pub struct Pass {
    relaxation: Arc<Relaxation>,
    pass: relax::Pass,
    threads: usize,
}

#[pymethods]
impl Pass {
    /// The means, the multipliers, the values and the residuals.
    fn outputs<'py>(&self, py: Python<'py>) -> [Numbers<'py>; 4] {
        let examples = || self.pass.examples.iter();
        [
            joined(py, examples().map(|relaxed| &relaxed.means[..])),
            joined(py, examples().map(|relaxed| &relaxed.multipliers[..])),
            PyArray1::from_iter(py, examples().map(|relaxed| relaxed.value)),
            PyArray1::from_iter(py, examples().map(|relaxed| relaxed.residual)),
        ]
    }

    fn standard_errors<'py>(&self, py: Python<'py>) -> Numbers<'py> {
        PyArray1::from_iter(py, self.pass.examples.iter().flat_map(Relaxed::standard_errors))
    }

    /// From the gradients in the means, the multipliers and the values of these `examples`: those in the costs and in the
    /// inputs whose shapes are `wanted`, and the number of examples whose gradients are rough.
    fn backward<'py>(
        &self,
        py: Python<'py>,
        examples: PyReadonlyArray1<'_, i64>,
        upstream: [Matrix<'_>; 3],
        wanted: [Option<[usize; 2]>; 6],
    ) -> PyResult<(Vec<Option<Numbers<'py>>>, usize)> {
        let examples = examples.as_array();
        if upstream.iter().any(|matrix| matrix.shape()[0] != examples.len()) || upstream[2].shape()[1] != 1 {
            return Err(PyValueError::new_err("there must be a line of each gradient for each example"));
        }
        let [means, multipliers, values] = upstream.each_ref().map(Matrix::as_slice);
        let (means, multipliers, values) = (means?, multipliers?, values?);
        let (variables, rows) = (upstream[0].shape()[1], upstream[1].shape()[1]);
        let of = |(at, &example): (usize, &i64)| {
            let multipliers = Some(&multipliers[at * rows..][..rows]);
            (
                example as usize,
                Upstream { means: &means[at * variables..][..variables], multipliers, value: values[at] },
            )
        };
        let upstream: Vec<_> = examples.iter().enumerate().map(of).collect();
        let all = completed(py, self.threads, |_| {
            self.relaxation.backward_batch(&self.pass, &upstream, Inputs::from(wanted))
        })?;
        let gradients = [Some(all.costs)].into_iter().chain(all.inputs.into_array());
        Ok((gradients.map(|own| own.map(|own| PyArray1::from_vec(py, own))).collect(), all.rough))
    }
}

fn joined<'a, 'py>(py: Python<'py>, lines: impl Iterator<Item = &'a [f64]>) -> Numbers<'py> {
    PyArray1::from_vec(py, lines.collect::<Vec<_>>().concat())
}

/// Runs `work` without the GIL. Half a batch is of no use, so a signal's exception is raised.
fn completed<T: Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce(&Stop) -> upom::Result<T> + Send,
) -> PyResult<T> {
    let (result, raised) = worker::run_again(py, threads, work)?;
    raised.map_or_else(|| result.map_err(exception), Err)
}
