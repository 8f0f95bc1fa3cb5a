//! The extension module behind the Python package `upom`, which alone is public.

#![forbid(unsafe_code)]

mod checkpoint;
mod child;
mod command;
mod error;
mod executor;
mod files;
mod formulation;
mod layer;
mod metropolis;
mod observer;
mod program;
mod solve;
mod train;
mod worker;

#[pyo3::pymodule]
mod _upom {
    #[pymodule_export]
    use crate::{
        checkpoint::Checkpoint, checkpoint::Guide, command::run_command, executor::run_job,
        files::check_output, files::replace_file, formulation::Formulation, layer::Layer, layer::Pass,
        metropolis::metropolis, program::formulate, solve::solve, train::train,
    };
}
