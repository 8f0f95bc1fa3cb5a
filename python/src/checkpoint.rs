//! Loads, chooses and saves checkpoints.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use upom::checkpoint::{Catalog, Mode, Weight};
use upom::guide::TrainedGuide;

use crate::error::exception;
use crate::formulation::Formulation;

/// What [`Checkpoint::layer_steps`] gives.
pub type Steps = (f64, Vec<[f64; 4]>);

/// The shape and the numbers of each tensor.
type Weights = BTreeMap<String, (Vec<usize>, Vec<f64>)>;

/// A trained model.
#[pyclass(frozen, module = "upom._upom")]
pub struct Checkpoint(pub upom::checkpoint::Checkpoint);

/// A checkpoint's guide, ready for many solves.
#[pyclass(frozen, module = "upom._upom")]
pub struct Guide(pub Arc<TrainedGuide>);

#[pymethods]
impl Checkpoint {
    #[staticmethod]
    fn load(name_or_path: PathBuf) -> PyResult<Self> {
        Catalog::default().checkpoint(name_or_path).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        upom::checkpoint::Checkpoint::from_json(text, "the text").map(Self).map_err(exception)
    }

    /// The penalty-free schedule that suits what a child gets of the model, and its name. It gets a binary one whole.
    #[staticmethod]
    fn for_child(py: Python<'_>, formulation: &Formulation) -> PyResult<(&'static str, Self)> {
        let shipped = py.detach(|| match formulation.0.to_problem() {
            Ok(problem) => upom::checkpoint::Checkpoint::shipped_for(&problem, Mode::PenaltyFree),
            Err(_) => {
                upom::checkpoint::Checkpoint::shipped_for_formulation(&formulation.0, Mode::PenaltyFree)
            }
        });
        shipped.map(|(name, checkpoint)| (name, Self(checkpoint))).map_err(exception)
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(path).map_err(exception)
    }

    fn weights(&self) -> PyResult<Weights> {
        let weights = self.0.weights().map_err(exception)?;
        Ok(weights.into_iter().map(|(name, weight)| (name, (weight.shape, weight.values))).collect())
    }

    fn with_weights(&self, weights: Weights) -> PyResult<Self> {
        let weights = weights.into_iter().map(|(name, (shape, values))| (name, Weight { shape, values }));
        self.0.with_weights(&weights.collect()).map(Self).map_err(exception)
    }

    fn recipe(&self) -> String {
        self.0.recipe().to_toml()
    }

    /// The sampler calls of one restart.
    fn calls(&self) -> PyResult<usize> {
        self.0.method().map(|method| method.iterations()).map_err(exception)
    }

    fn warning(&self) -> Option<String> {
        self.0.recipe().warning()
    }

    /// If it holds a layer's steps: their beta, and the beta, size, momentum and floor of each.
    fn layer_steps(&self) -> Option<Steps> {
        let settings = self.0.layer_settings()?;
        let steps = settings.steps.iter().map(|step| [step.beta, step.size, step.momentum, step.floor]);
        Some((settings.beta, steps.collect()))
    }

    /// Its verdict in words, unless that is a success.
    fn failure(&self) -> Option<String> {
        self.0.failure()
    }

    fn is_finished(&self) -> bool {
        self.0.is_finished()
    }

    fn guide(&self) -> PyResult<Option<Guide>> {
        Ok(self.0.guide().map_err(exception)?.map(Arc::new).map(Guide))
    }

    fn is_guide(&self) -> bool {
        self.0.recipe().is_guide()
    }

    fn is_penalty_free(&self) -> bool {
        self.0.recipe().is_penalty_free()
    }
}
