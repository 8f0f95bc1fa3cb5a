//! Trains the general policy on the solver's own search.

mod lesson;
mod model;

use burn::tensor::{Device, Tensor};
pub(crate) use lesson::verdict;
use lesson::{Advice, Lesson, Teacher};
pub(crate) use model::PolicyModel;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use upom_core::{Error, Family, Formulation, Policy, Result, Stop, Trial, split_seed};

use super::optimizer::Optimizer;
use super::progress::{Generation, Progress};
use super::recipe::{require_count, require_positive};
use super::trainer::{Schedule, TRAINING_STREAM, VALIDATION_STREAM};
use crate::backend::{cpu, tensor};
use crate::unfold::Values;

/// Adam's epsilon, a small part of a gradient's noise. It slows only the weights that few problems touch.
const EPSILON: f32 = 0.01;

/// The general policy's part of a recipe.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct GeneralConfig {
    /// How fast the weights of features learn, beside the constants. At 0 every control is a constant.
    pub feature_rate: f64,
    /// The families that problems come from in turn, unless the caller gives some.
    pub families: Vec<Family>,
    /// The work of a run in the first generation and in the last.
    work: [f64; 2],
    /// A problem has its run's work over a number in this range as its size.
    effort: [f64; 2],
}

/// The loss: which of two mirrored runs has the better feasible value at its end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct BestFeasible {
    /// How far each control is perturbed, in its logarithm over its own spread.
    pub noise: f64,
    /// The share of Adam's largest step by which each update takes every weight back towards 0. A weight
    /// then stays there unless the runs agree on its sign more often than chance would have it.
    pub shrinkage: f64,
    /// The share of a run's work that counts as no time at all. What is fastest on a problem so easy is
    /// too greedy for a hard one.
    pub prompt: f64,
}

impl GeneralConfig {
    pub fn init(&self, device: &Device) -> PolicyModel {
        PolicyModel::new(self.feature_rate, device)
    }

    pub(super) fn validate(&self) -> Result<()> {
        require_count("the number of families", self.families.len(), 1..=1000)?;
        self.work.iter().try_for_each(|&work| require_positive("work", work))?;
        self.effort.iter().try_for_each(|&effort| require_positive("effort", effort))?;
        if !(0.0..=10.0).contains(&self.feature_rate) || self.work.iter().any(|&work| work > 1e12) {
            return Err(Error::invalid("feature_rate must be 0 to 10, and work at most 1e12"));
        }
        Ok(())
    }

    /// The work of a run in generation `generation` of `generations`, counted from 0.
    pub(super) fn horizon(&self, generation: usize, generations: usize) -> f64 {
        between(self.work, generation as f64 / (generations.max(2) - 1) as f64)
    }

    /// Problem number `index` of the stream `seed`, of a size for runs of `work`.
    pub fn problem(&self, index: usize, seed: u64, work: f64) -> Result<Formulation> {
        let seed = split_seed(seed, index as u64);
        let effort = between(self.effort, Xoshiro256PlusPlus::seed_from_u64(!seed).random());
        self.families[index % self.families.len()].formulation((work / effort) as usize, seed)
    }

    pub fn last_work(&self) -> f64 {
        self.work[1]
    }
}

fn between([first, last]: [f64; 2], share: f64) -> f64 {
    first * (last / first).powf(share)
}

pub(super) struct PolicyTrainer<'a> {
    pub config: &'a GeneralConfig,
    pub loss: &'a BestFeasible,
    pub schedule: &'a Schedule,
    /// The caller's problems for training and for validation; none for the recipe's families.
    pub problems: [Vec<Formulation>; 2],
    pub seed: u64,
    pub stop: &'a Stop,
}

impl PolicyTrainer<'_> {
    /// Runs the generations that `progress` lacks. Each depends only on the seed and on that progress.
    pub fn resume(
        &self,
        mut progress: Progress,
        after_generation: &mut dyn FnMut(&Progress) -> Result<()>,
    ) -> Result<()> {
        let (schedule, device) = (self.schedule, cpu().autodiff());
        let mut model = progress.latest.put_into(self.config.init(&device))?;
        let mut optimizer = Optimizer::new(&model, &progress.optimizer, &device)?.with_epsilon(EPSILON);
        for (generation, learning_rate) in schedule.learning_rates()?.enumerate().skip(progress.history.len())
        {
            let (work, mut unsolved) = (self.config.horizon(generation, schedule.generations), 0.0);
            for update in generation * schedule.updates..(generation + 1) * schedule.updates {
                let policy = model.compiled()?;
                let indices = update * schedule.batch_size..(update + 1) * schedule.batch_size;
                let lessons =
                    indices.into_par_iter().with_max_len(1).map(|index| self.lesson(&policy, index, work));
                let lessons: Vec<Lesson> = lessons.collect::<Result<_>>()?;
                if self.stop.is_due() {
                    return Ok(());
                }
                unsolved += lessons.iter().map(|lesson| f64::from(lesson.unsolved)).sum::<f64>();
                let gradients = self.surrogate(&model, &lessons).backward();
                model = optimizer
                    .step(learning_rate, model, &gradients)
                    .shrunk(learning_rate * self.loss.shrinkage);
            }
            (progress.latest, progress.optimizer) = (Values::of(&model), optimizer.save());
            let validation_gap = self.validation_gap(&model.compiled()?)?;
            if self.stop.is_due() {
                return Ok(());
            }
            let loss = unsolved / (schedule.updates * schedule.batch_size) as f64;
            progress.history.push(Generation {
                generation: generation + 1,
                layers: 1,
                learning_rate,
                loss,
                validation_gap,
            });
            after_generation(&progress)?;
        }
        Ok(())
    }

    /// Lends `runs` a trial of problem `index` of the training problems, or of the others, and a seed.
    fn trial<T>(
        &self,
        stream: u64,
        (index, work): (usize, f64),
        runs: impl FnOnce(&Trial, u64) -> T,
    ) -> Result<T> {
        let seed = split_seed(self.seed, stream);
        let runs = |trial: &Trial| runs(trial, split_seed(!seed, index as u64));
        match &self.problems[usize::from(stream == VALIDATION_STREAM)] {
            given if given.is_empty() => {
                Trial::of(&self.config.problem(index, seed, work)?, work, self.stop, runs)
            }
            given => Trial::of(&given[index % given.len()], work, self.stop, runs),
        }
    }

    fn lesson(&self, policy: &Policy, index: usize, work: f64) -> Result<Lesson> {
        let noise = [1.0, self.config.feature_rate.min(1.0)].map(|share| share * self.loss.noise);
        let teacher = Teacher { policy, noise, prompt: self.loss.prompt * work };
        self.trial(TRAINING_STREAM, (index, work), |trial, seed| teacher.lesson(trial, seed))
    }

    /// A loss whose gradient is the runs' estimate of the true one.
    fn surrogate(&self, model: &PolicyModel, lessons: &[Lesson]) -> Tensor<1> {
        let (controls, width) = (Policy::control_names().len(), Policy::feature_names().len());
        // A tensor cannot be empty, and a batch of ties has no advice.
        let nothing = Advice { features: vec![0.0; width], direction: vec![0.0; controls] };
        let advice: Vec<&Advice> =
            lessons.iter().flat_map(|lesson| &lesson.advice).chain([&nothing]).collect();
        let device = cpu().autodiff();
        let stacked = |part: fn(&Advice) -> &[f64], width: usize| {
            tensor(
                advice.iter().flat_map(|advice| part(advice)).copied().collect(),
                [advice.len(), width],
                &device,
            )
        };
        let sums = model.forward(stacked(|advice| &advice.features, width));
        -(sums * stacked(|advice| &advice.direction, controls)).sum() / lessons.len() as f64
    }

    /// The percentage of the validation problems that `policy` loses to the untrained one, less those that it wins.
    fn validation_gap(&self, policy: &Policy) -> Result<Option<f64>> {
        let count = self.schedule.validation_size;
        let duel = |index: usize| {
            let runs =
                |trial: &Trial, seed| verdict(&trial.run(&Policy::default(), seed), &trial.run(policy, seed));
            self.trial(VALIDATION_STREAM, (index, self.config.last_work()), runs)
        };
        let verdicts: Vec<f64> = (0..count).into_par_iter().map(duel).collect::<Result<_>>()?;
        Ok((count > 0).then(|| 100.0 * verdicts.iter().sum::<f64>() / count as f64))
    }
}
