//! The runs on one problem, as a job that this process or any other can do, with the same result.

use std::borrow::Cow;
use std::sync::LazyLock;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use upom_core::format::{ReadOptions, parse_formulations, write_formulation_json};
use upom_core::policy::{Policy, Scale};
use upom_core::problem::Formulation;
use upom_core::solver::{Score, Stop, Trial};
use upom_core::{Error, Result};

use super::feedback::{Estimator, Feedback};

/// The version number, with digests of all the sources that an answer depends on.
static VERSION: LazyLock<String> = LazyLock::new(|| {
    let own = [include_str!("job.rs"), include_str!("feedback.rs"), include_str!("../../evaluate/paired.rs")];
    let digest = crc32c::crc32c(own.concat().replace('\r', "").as_bytes());
    format!("{}+{}.{digest:08x}", env!("CARGO_PKG_VERSION"), upom_core::SOURCE_DIGEST)
});

/// Does jobs elsewhere, each by [`run_job`].
pub trait Executor: Send + Sync {
    /// The answer to each job. Once `stop` is due it may leave some out.
    fn run(&self, jobs: Vec<String>, stop: &Stop) -> Vec<Option<String>>;
}

pub(super) struct Job<'a> {
    pub model: Cow<'a, Formulation>,
    /// One for feedback, and two for a duel.
    pub policies: &'a [Policy],
    pub task: Task,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Task {
    pub work: f64,
    pub seed: u64,
    /// For feedback, the estimator's noise and prompt.
    pub estimating: Option<([f64; 2], f64)>,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Answer {
    Feedback(Feedback),
    Scores(Vec<Score>),
}

/// A job as text.
#[derive(Serialize, Deserialize)]
struct Parcel {
    version: String,
    model: String,
    tolerance: f64,
    /// The weights and the scales of each.
    policies: Vec<(Vec<f64>, Vec<Scale>)>,
    task: Task,
}

impl Job<'_> {
    /// `None` if `stop` cut it short.
    fn run(&self, stop: &Stop) -> Result<Option<Answer>> {
        let Task { work, seed, estimating } = self.task;
        let answer = Trial::of(&self.model, work, stop, |trial| match (estimating, self.policies) {
            (Some((noise, prompt)), [policy]) => {
                Answer::Feedback(Estimator { policy, noise, prompt }.feedback(trial, seed))
            }
            _ => {
                let score = |policy| {
                    let mut score = trial.run(policy, seed);
                    score.x = Vec::new();
                    score
                };
                Answer::Scores(self.policies.par_iter().map(score).collect())
            }
        })?;
        Ok((!stop.is_due()).then_some(answer))
    }

    fn to_text(&self) -> Result<String> {
        let numbers = |policy: &Policy| Some((policy.weights()?.to_vec(), policy.scales().to_vec()));
        let policies = self.policies.iter().map(numbers).collect::<Option<_>>();
        let policies = policies
            .ok_or_else(|| Error::Unsupported("a policy of your own cannot go to an executor".into()))?;
        let mut model = Vec::new();
        write_formulation_json(&self.model, &mut model).map_err(Error::invalid)?;
        let model = String::from_utf8(model).map_err(Error::invalid)?;
        let parcel = Parcel {
            version: VERSION.clone(),
            model,
            tolerance: self.model.tolerance(),
            policies,
            task: self.task,
        };
        serde_json::to_string(&parcel).map_err(Error::invalid)
    }
}

/// Does a job that an [`Executor`] was given, and gives its answer.
///
/// # Errors
/// If the job is damaged or comes from another build of upom, or `stop` cut it short.
pub fn run_job(job: &str, stop: &Stop) -> Result<String> {
    /// Another build's job may differ in all the rest.
    #[derive(Deserialize)]
    struct Header {
        version: String,
    }
    let Header { version } = serde_json::from_str(job).map_err(Error::invalid)?;
    if version != *VERSION {
        let own = &*VERSION;
        return Err(Error::invalid(format!(
            "the job is from upom {version}, and this worker has {own}: install the same build on both"
        )));
    }
    let Parcel { model, tolerance, policies, task, .. } =
        serde_json::from_str(job).map_err(Error::invalid)?;
    let mut models = parse_formulations(model.as_bytes(), "the job", &ReadOptions::default())?.formulations;
    let mut model = models.pop().ok_or_else(|| Error::invalid("the job has no model"))?;
    model.set_tolerance(tolerance)?;
    let policies = policies.into_iter().map(|(weights, scales)| Policy::new(weights)?.with_scales(&scales));
    let policies: Vec<Policy> = policies.collect::<Result<_>>()?;
    let answer = Job { model: Cow::Owned(model), policies: &policies, task }.run(stop)?;
    serde_json::to_string(&answer.ok_or(Error::Interrupted)?).map_err(Error::invalid)
}

/// The answers to `count` jobs, from `executor` or else from this process's threads. Those that `stop` cut short are `None`.
pub(super) fn run_all<'a>(
    count: usize,
    job: &(dyn Fn(usize) -> Result<Job<'a>> + Sync),
    executor: Option<&dyn Executor>,
    stop: &Stop,
) -> Result<Vec<Option<Answer>>> {
    let indices = (0..count).into_par_iter().with_max_len(1);
    let Some(executor) = executor else {
        return indices.map(|index| if stop.is_due() { Ok(None) } else { job(index)?.run(stop) }).collect();
    };
    let answers = executor.run(indices.map(|index| job(index)?.to_text()).collect::<Result<_>>()?, stop);
    let read = |text: String| {
        serde_json::from_str(&text).map_err(|cause| Error::invalid(cause).within("a worker's answer"))
    };
    answers.into_iter().map(|answer| answer.map(read).transpose()).collect()
}
