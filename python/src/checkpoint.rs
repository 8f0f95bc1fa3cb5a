//! Loads, chooses and saves checkpoints.

use std::path::PathBuf;

use pyo3::prelude::*;
use upom::Mode;

use crate::error::exception;
use crate::problem::Problem;

/// A trained model.
#[pyclass(frozen, module = "upom._upom")]
pub struct Checkpoint(pub upom::Checkpoint);

#[pymethods]
impl Checkpoint {
    #[staticmethod]
    fn load(name_or_path: PathBuf) -> PyResult<Self> {
        upom::Checkpoint::load(name_or_path).map(Self).map_err(exception)
    }

    #[staticmethod]
    fn from_json(text: &str) -> PyResult<Self> {
        upom::Checkpoint::from_json(text, "the text").map(Self).map_err(exception)
    }

    #[staticmethod]
    fn shipped_for(problem: &Problem, penalty_free: bool) -> PyResult<(&'static str, Self)> {
        let mode = if penalty_free { Mode::PenaltyFree } else { Mode::Augmented };
        let (name, checkpoint) = upom::Checkpoint::shipped_for(&problem.0, mode).map_err(exception)?;
        Ok((name, Self(checkpoint)))
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn save(&self, path: PathBuf) -> PyResult<()> {
        self.0.save(path).map_err(exception)
    }

    fn recipe(&self) -> String {
        self.0.recipe().to_toml()
    }

    fn is_penalty_free(&self) -> bool {
        self.0.recipe().is_penalty_free()
    }
}
