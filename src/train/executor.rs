//! Sends training's jobs to other processes, each as text with its model.

use std::sync::LazyLock;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use upom_core::format::{ReadOptions, parse_formulations, write_formulation_json};
use upom_core::problem::Formulation;
use upom_core::solver::Stop;
use upom_core::{Error, Result};

/// The version number, with digests of all the sources that an answer depends on.
static VERSION: LazyLock<String> = LazyLock::new(|| {
    let own = [
        include_str!("general/job.rs"),
        include_str!("general/feedback.rs"),
        include_str!("guide/solves.rs"),
        include_str!("../evaluate/paired.rs"),
    ];
    let digest = crc32c::crc32c(own.concat().replace('\r', "").as_bytes());
    format!("{}+{}.{digest:08x}", env!("CARGO_PKG_VERSION"), upom_core::SOURCE_DIGEST)
});

/// Does jobs elsewhere, each by [`run_job`](super::run_job).
pub trait Executor: Send + Sync {
    /// The answer to each job. Once `stop` is due it may leave some out.
    fn run(&self, jobs: Vec<String>, stop: &Stop) -> Vec<Option<String>>;
}

/// What a job is for.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Purpose {
    Policy,
    Guide,
}

/// A job as text: a model, and the `order` of what to do with it.
#[derive(Serialize, Deserialize)]
struct JobMessage<T> {
    version: String,
    purpose: Purpose,
    model: String,
    tolerance: f64,
    order: T,
}

pub(super) fn pack(purpose: Purpose, model: &Formulation, order: impl Serialize) -> Result<String> {
    let mut text = Vec::new();
    write_formulation_json(model, &mut text).map_err(Error::invalid)?;
    let text = String::from_utf8(text).map_err(Error::invalid)?;
    let message =
        JobMessage { version: VERSION.clone(), purpose, model: text, tolerance: model.tolerance(), order };
    serde_json::to_string(&message).map_err(Error::invalid)
}

/// # Errors
/// If the job is damaged, or comes from another build.
pub(super) fn purpose_of(job: &str) -> Result<Purpose> {
    /// Another build's job may differ in all the rest.
    #[derive(Deserialize)]
    struct Header {
        version: String,
        #[serde(default)]
        purpose: serde_json::Value,
    }
    let Header { version, purpose } = serde_json::from_str(job).map_err(Error::invalid)?;
    if version != *VERSION {
        let own = &*VERSION;
        return Err(Error::invalid(format!(
            "the job is from upom {version}, and this worker has {own}: install the same build on both"
        )));
    }
    serde_json::from_value(purpose).map_err(Error::invalid)
}

pub(super) fn unpack<T: DeserializeOwned>(job: &str) -> Result<(Formulation, T)> {
    let JobMessage { model, tolerance, order, .. } = serde_json::from_str(job).map_err(Error::invalid)?;
    let mut models = parse_formulations(model.as_bytes(), "the job", &ReadOptions::default())?.formulations;
    let mut model = models.pop().ok_or_else(|| Error::invalid("the job has no model"))?;
    model.set_tolerance(tolerance).map(|()| (model, order))
}

/// The answers of `executor` to `jobs`. Those that `stop` cut short are `None`.
pub(super) fn send<T: DeserializeOwned>(
    executor: &dyn Executor,
    jobs: Vec<String>,
    stop: &Stop,
) -> Result<Vec<Option<T>>> {
    let read = |text: String| {
        serde_json::from_str(&text).map_err(|cause| Error::invalid(cause).within("a worker's answer"))
    };
    executor.run(jobs, stop).into_iter().map(|answer| answer.map(read).transpose()).collect()
}
