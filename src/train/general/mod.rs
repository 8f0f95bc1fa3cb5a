//! Trains a policy on the solver's own search.

mod feedback;
mod job;

use std::borrow::Cow;

use burn::tensor::Tensor;
pub(super) use feedback::RUNS_A_PROBLEM;
use feedback::{Feedback, Step};
pub(super) use job::Order;
use job::{Answer, Job, Task, run_all};
use upom_core::policy::{Policy, Scale};
use upom_core::problem::Formulation;
use upom_core::solver::{Score, Stop};
use upom_core::{Error, Result, split_seed};

use super::executor::Executor;
use super::generations::{Estimate, Training};
use super::{TRAINING_STREAM, VALIDATION_STREAM};
use crate::checkpoint::{BestFeasible, GeneralConfig, Schedule};
use crate::evaluate::outcome;
use crate::unfold::{TrainablePolicy, cpu, tensor};

pub(super) struct PolicyTraining<'a> {
    pub config: &'a GeneralConfig,
    pub loss: &'a BestFeasible,
    pub schedule: &'a Schedule,
    /// The caller's problems for training and for validation; none for the recipe's families.
    pub problems: [&'a [Formulation]; 2],
    /// The checkpoint's.
    pub scales: Vec<Scale>,
    pub is_tuning: bool,
    pub executor: Option<&'a dyn Executor>,
    pub seed: u64,
    pub stop: &'a Stop,
}

impl PolicyTraining<'_> {
    /// The answers for the problems at `indices` of the training stream, or of the other.
    fn answers(
        &self,
        (stream, indices): (u64, std::ops::Range<usize>),
        policies: &[Policy],
        work: f64,
        estimating: Option<([f64; 2], f64)>,
    ) -> Result<Vec<Option<Answer>>> {
        let (seed, given) =
            (split_seed(self.seed, stream), self.problems[usize::from(stream == VALIDATION_STREAM)]);
        let job = |at: usize| {
            let index = indices.start + at;
            let model = match given {
                [] => Cow::Owned(self.config.problem(index, seed, work)?),
                _ => Cow::Borrowed(&given[scattered(index, given.len())]),
            };
            Ok(Job {
                model,
                policies,
                task: Task { work, seed: split_seed(!seed, index as u64), estimating },
            })
        };
        run_all(indices.len(), &job, self.executor, self.stop)
    }

    /// Both policies' scores in each of `count` runs on the validation problems, in turn; `None` where the stop came first.
    pub fn paired_runs(
        &self,
        policies: [Policy; 2],
        count: usize,
        work: f64,
    ) -> Result<Vec<Option<[Score; 2]>>> {
        let answers = self.answers((VALIDATION_STREAM, 0..count), &policies, work, None)?;
        let scores =
            |answer| if let Some(Answer::Scores(scores)) = answer { scores.try_into().ok() } else { None };
        Ok(answers.into_iter().map(scores).collect())
    }
}

impl Training for PolicyTraining<'_> {
    type Model = dyn TrainablePolicy;

    fn layers(&self, _: &Self::Model, _generation: usize) -> usize {
        1
    }

    fn estimate(&self, model: &Self::Model, generation: usize, update: usize) -> Result<Estimate> {
        let (work, size) =
            (self.config.horizon(generation, self.schedule.generations), self.schedule.batch_size);
        let noise = [1.0, self.config.feature_rate.min(1.0)].map(|share| share * self.loss.noise);
        let (batch, estimating) =
            (update * size..(update + 1) * size, Some((noise, self.loss.prompt * work)));
        let policy = model.compiled()?.with_scales(&self.scales)?;
        let answers = self.answers((TRAINING_STREAM, batch), &[policy], work, estimating)?;
        let feedback =
            |answer| if let Some(Answer::Feedback(feedback)) = answer { Some(feedback) } else { None };
        let feedback: Vec<Feedback> =
            answers.into_iter().map(feedback).collect::<Option<_>>().ok_or(Error::Interrupted)?;
        // A user's problems are mostly all solved, which would leave nothing to see.
        let loss = |own: &Feedback| if self.is_tuning { own.waiting } else { own.unsolved.into() };
        let loss = feedback.iter().map(loss).sum::<f64>() / size as f64;
        Ok(Estimate { loss, gradients: model.gradients(&surrogate(model, &feedback).backward()) })
    }

    /// The percentage of the validation problems that the policy loses to the untrained one, less those that it wins.
    fn validation_gap(&self, model: &Self::Model) -> Result<Option<f64>> {
        let count = self.schedule.validation_size;
        let [untrained, trained] =
            [Policy::default(), model.compiled()?].map(|policy| policy.with_scales(&self.scales));
        let pairs = self.paired_runs([untrained?, trained?], count, self.config.scoring_work())?;
        let lost: f64 = pairs.iter().flatten().map(|[untrained, trained]| outcome(untrained, trained)).sum();
        Ok((count > 0).then(|| 100.0 * lost / count as f64))
    }
}

/// Takes `count` places in turn, far apart, so that a short run sees all parts of a sorted folder.
pub(super) fn scattered(index: usize, count: usize) -> usize {
    // A prime above any count steps through every place before it repeats one.
    const PRIME: u128 = 2_654_435_761;
    (index as u128 * PRIME % count as u128) as usize
}

/// A loss whose gradient is the runs' estimate of the true one.
fn surrogate(model: &dyn TrainablePolicy, feedback: &[Feedback]) -> Tensor<1> {
    let (controls, width) = (Policy::setting_names().len(), Policy::feature_names().len());
    // A tensor cannot be empty, and a batch of ties has no steps.
    let nothing = Step { features: vec![0.0; width], direction: vec![0.0; controls] };
    let steps: Vec<&Step> = feedback.iter().flat_map(|own| &own.steps).chain([&nothing]).collect();
    let stacked = |part: fn(&Step) -> &[f64], width: usize| {
        let values = steps.iter().flat_map(|step| part(step)).copied().collect();
        tensor(values, [steps.len(), width], &cpu().autodiff())
    };
    let sums = model.sums(stacked(|step| &step.features, width));
    -(sums * stacked(|step| &step.direction, controls)).sum() / feedback.len() as f64
}
