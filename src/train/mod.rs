//! Training: generations under burn's Adam and StepLR, fine-tuning, and the folder of a run.

mod choice;
mod data;
mod events;
mod executor;
mod folder;
mod general;
mod generations;
mod guide;
mod logs;
mod mean_field;
mod optimizer;
mod relaxation;
mod request;
mod resume;
mod run;
mod trainer;
mod tuning;
mod validation;
mod verdict;
mod worker;

pub(crate) use choice::GUIDE;
pub use choice::recipe_for;
pub use executor::Executor;
pub use request::Request;
pub use run::Run;
pub use trainer::Trainer;
pub(crate) use verdict::Judging;
pub use worker::run_job;

/// Streams of a run's seed. Evaluation counts its own from 0, so it never meets a training problem.
const TRAINING_STREAM: u64 = u64::MAX;
const VALIDATION_STREAM: u64 = u64::MAX - 1;
const VERDICT_STREAM: u64 = u64::MAX - 2;

pub use crate::backend::Backend;
