//! The runs on one problem, as a job that this process or any other can do, with the same result.

use std::borrow::Cow;

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use upom_core::policy::{Policy, Scale};
use upom_core::problem::Formulation;
use upom_core::solver::{Score, Stop, Trial};
use upom_core::{Error, Result};

use super::feedback::{Estimator, Feedback};
use crate::train::executor::{Executor, Purpose, pack, send};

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
pub(in crate::train) enum Answer {
    Feedback(Feedback),
    Scores(Vec<Score>),
}

/// A job but for its model, as it goes to an executor.
#[derive(Serialize, Deserialize)]
pub(in crate::train) struct Order {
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
        pack(Purpose::Policy, &self.model, Order { policies, task: self.task })
    }
}

impl Order {
    pub fn run(self, model: Formulation, stop: &Stop) -> Result<Option<Answer>> {
        let policies =
            self.policies.into_iter().map(|(weights, scales)| Policy::new(weights)?.with_scales(&scales));
        let policies: Vec<Policy> = policies.collect::<Result<_>>()?;
        Job { model: Cow::Owned(model), policies: &policies, task: self.task }.run(stop)
    }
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
    send(executor, indices.map(|index| job(index)?.to_text()).collect::<Result<_>>()?, stop)
}
