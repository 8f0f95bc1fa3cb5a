//! The relaxation and its backward pass, on numpy's vectors. Each holds one example after another.

mod decide;
mod model;

use std::sync::{Arc, OnceLock};

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use upom::problem::Sense;
use upom::relax::{Examples, Loss, Relaxation, Relaxed, Settings, Step, Upstream};
use upom::solver::Stop;

use crate::checkpoint::Steps;
use crate::error::exception;
use crate::formulation::Formulation;
use crate::worker;
use model::Model;

type Numbers = PyBuffer<f64>;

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
    fn settings(self) -> Settings {
        let mut settings = Settings::at(self.beta);
        if let Some((beta, steps)) = self.steps {
            let step = |[beta, size, momentum, floor]: [f64; 4]| Step { beta, size, momentum, floor };
            (settings.beta, settings.steps) = (beta, steps.into_iter().map(step).collect());
            settings = settings.with_beta(self.beta);
        }
        (settings.tolerance, settings.seed) = (self.tolerance, self.seed);
        settings
    }
}

/// A model, prepared for any costs.
#[pyclass(frozen, module = "upom._upom")]
pub struct Layer {
    model: Model,
    /// For the model's own right sides, and for any. Each is made when it is first needed.
    relaxations: [OnceLock<Arc<Relaxation>>; 2],
}

#[pymethods]
impl Layer {
    /// `counts` has the number of the formulation's constraints that state each row: 2 for a range.
    #[new]
    fn new(
        py: Python<'_>,
        formulation: &Formulation,
        counts: Option<Vec<usize>>,
        maximize: Option<bool>,
    ) -> PyResult<Self> {
        let sense = maximize.map(|maximize| if maximize { Sense::Max } else { Sense::Min });
        let prepare = || {
            let layer =
                Self { model: Model::new(&formulation.0, counts, sense)?, relaxations: Default::default() };
            // Rows that nothing can keep are refused here, and not in the middle of training.
            layer.relaxation(false)?.check_rows(&Stop::default())?;
            Ok(layer)
        };
        py.detach(prepare).map_err(exception)
    }

    /// The formulation and the counts that make this layer again.
    fn parts(&self) -> (Formulation, Vec<usize>) {
        (Formulation(self.model.formulation.clone()), self.model.counts.clone())
    }

    fn variables(&self) -> Vec<&str> {
        self.model.formulation.variables().iter().map(|variable| variable.name.as_str()).collect()
    }

    /// The name and the right side of each row.
    fn rows(&self) -> Vec<(&str, f64)> {
        self.model.rows.iter().map(|row| (row.name.as_str(), row.right_side())).collect()
    }

    /// The largest magnitude that a variable can have, and whether all are whole.
    fn values(&self) -> (f64, bool) {
        self.model.values()
    }

    fn maximizes(&self) -> bool {
        self.model.formulation.sense() == Sense::Max
    }

    /// Writes the means, the multipliers, the values and the residuals into `outputs`.
    fn forward(
        &self,
        py: Python<'_>,
        costs: Numbers,
        right_sides: Option<Numbers>,
        choices: Choices,
        outputs: [Numbers; 4],
    ) -> PyResult<Pass> {
        let (costs, sides) = (costs.to_vec(py)?, read(py, right_sides)?);
        let (threads, settings) = (choices.threads, choices.settings());
        let pass = completed(py, threads, |stop| {
            let relaxation = self.relaxation(sides.is_some())?.clone();
            let batch = relaxation.forward_batch(&costs, sides.as_deref(), &settings, stop)?;
            Ok(Pass { relaxation, batch, threads })
        })?;
        let [means, multipliers, values, residuals] = outputs;
        write(py, &means, pass.batch.iter().map(|relaxed| &relaxed.means[..]))?;
        write(py, &multipliers, pass.batch.iter().map(|relaxed| &relaxed.multipliers[..]))?;
        write(py, &values, pass.batch.iter().map(|relaxed| std::slice::from_ref(&relaxed.value)))?;
        write(py, &residuals, pass.batch.iter().map(|relaxed| std::slice::from_ref(&relaxed.residual)))?;
        Ok(pass)
    }

    /// Writes the losses, their gradients and the residuals into `outputs`. `labels` are the true
    /// costs, the solutions and the right sides.
    fn loss(
        &self,
        py: Python<'_>,
        kind: &str,
        predicted: Numbers,
        labels: [Option<Numbers>; 3],
        choices: Choices,
        outputs: [Numbers; 3],
    ) -> PyResult<()> {
        let kind: Loss = kind.parse().map_err(|cause: upom::Error| exception(cause.within("kind")))?;
        let (predicted, [costs, solutions, sides]) =
            (predicted.to_vec(py)?, labels.map(|labels| read(py, labels)));
        let (costs, solutions, sides) = (costs?, solutions?, sides?);
        let batch = Examples {
            predicted: &predicted,
            costs: costs.as_deref(),
            solutions: solutions.as_deref(),
            right_sides: sides.as_deref(),
        };
        let (threads, settings) = (choices.threads, choices.settings());
        let losses = completed(py, threads, |stop| {
            self.relaxation(sides.is_some())?.loss(kind, batch, &settings, stop)
        })?;
        let [values, gradients, residuals] = outputs;
        write(py, &values, losses.iter().map(|loss| std::slice::from_ref(&loss.value)))?;
        write(py, &gradients, losses.iter().map(|loss| &loss.gradient[..]))?;
        write(py, &residuals, losses.iter().map(|loss| std::slice::from_ref(&loss.residual)))
    }

    /// Writes a checked solution of each example into `solutions`.
    fn decide(
        &self,
        py: Python<'_>,
        costs: Numbers,
        right_sides: Option<Numbers>,
        limits: decide::Limits,
        solutions: Numbers,
    ) -> PyResult<()> {
        let (costs, sides) = (costs.to_vec(py)?, read(py, right_sides)?);
        let found =
            completed(py, limits.threads, |stop| self.model.decide(&costs, sides.as_deref(), &limits, stop))?;
        write(py, &solutions, found.iter().map(Vec::as_slice))
    }
}

impl Layer {
    fn relaxation(&self, movable: bool) -> upom::Result<&Arc<Relaxation>> {
        let place = &self.relaxations[usize::from(movable)];
        if let Some(relaxation) = place.get() {
            return Ok(relaxation);
        }
        let relaxation = Relaxation::new(&self.model.sparse(movable)?)?;
        Ok(place.get_or_init(|| Arc::new(relaxation)))
    }
}

/// What a forward pass leaves for its backward pass.
#[pyclass(frozen, module = "upom._upom")]
pub struct Pass {
    relaxation: Arc<Relaxation>,
    batch: Vec<Relaxed>,
    threads: usize,
}

#[pymethods]
impl Pass {
    /// From the gradients in the means, the multipliers and the values, writes those in the costs
    /// and the right sides. Gives the number of examples whose gradients are rough.
    fn backward(&self, py: Python<'_>, upstream: [Numbers; 3], outputs: [Numbers; 2]) -> PyResult<usize> {
        let (means, multipliers, values) =
            (upstream[0].to_vec(py)?, upstream[1].to_vec(py)?, upstream[2].to_vec(py)?);
        let (variables, rows) = (self.relaxation.variable_count(), self.relaxation.row_count());
        let of = |example: usize| Upstream {
            means: part(&means, example, variables),
            multipliers: Some(part(&multipliers, example, rows)),
            value: values.get(example).copied().unwrap_or(0.0),
        };
        let batch = completed(py, self.threads, |_| self.relaxation.backward_batch(&self.batch, of))?;
        write(py, &outputs[0], batch.iter().map(|gradients| &gradients.costs[..]))?;
        write(py, &outputs[1], batch.iter().map(|gradients| &gradients.right_sides[..]))?;
        Ok(batch.iter().filter(|gradients| !gradients.converged).count())
    }
}

/// One example's numbers, or none if there are too few.
fn part(numbers: &[f64], example: usize, width: usize) -> &[f64] {
    numbers.get(example * width..(example + 1) * width).unwrap_or_default()
}

fn read(py: Python<'_>, numbers: Option<Numbers>) -> PyResult<Option<Vec<f64>>> {
    numbers.map(|numbers| numbers.to_vec(py)).transpose()
}

fn write<'a>(py: Python<'_>, into: &Numbers, examples: impl Iterator<Item = &'a [f64]>) -> PyResult<()> {
    into.copy_from_slice(py, &examples.collect::<Vec<_>>().concat())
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
