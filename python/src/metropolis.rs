//! Independent Metropolis chains on a problem without rows.

use std::sync::Arc;

use numpy::PyArray2;
use pyo3::prelude::*;
use upom::sampler::{Controls, Incumbent, Instance, NativeSampler, Sampler, Units};

use crate::error::exception;
use crate::formulation::Formulation;
use crate::worker;

/// The last state of each of `reads` chains, after `sweeps` sweeps at inverse temperature 1.
#[pyfunction]
pub fn metropolis<'py>(
    py: Python<'py>,
    formulation: &Formulation,
    reads: usize,
    sweeps: usize,
    seed: u64,
    threads: Option<usize>,
) -> PyResult<Bound<'py, PyArray2<bool>>> {
    let mut sampler = NativeSampler::default();
    (sampler.chains, sampler.sweeps, sampler.kept_samples) = (reads, reads.saturating_mul(sweeps), 1);
    let (samples, raised) = worker::run(py, threads, |stop| {
        let instance = Arc::new(Instance::new(formulation.0.to_problem()?, Units::Original));
        sampler.start(instance, seed)?.draw(&Controls::new(Vec::new(), 1.0), &mut Incumbent::closed(), stop)
    })?;
    match raised {
        Some(error) => Err(error),
        None => Ok(PyArray2::from_vec2(py, samples.map_err(exception)?.states())?),
    }
}
