//! Trains the steps of the unfolded relaxation, through its layers on tensors.

use std::f64::consts::TAU;
use std::sync::Arc;

use burn::tensor::Device;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use upom_core::generate::{Distribution, Source};
use upom_core::problem::Formulation;
use upom_core::relax::{Settings, SparseModel};
use upom_core::solver::Stop;
use upom_core::{Result, split_seed};

use super::generations::{Estimate, Training};
use super::{TRAINING_STREAM, VALIDATION_STREAM};
use crate::checkpoint::Schedule;
use crate::layer::{Prepared, SETTLED};
use crate::unfold::{Parameters, Steps, StepsConfig, try_numbers};

/// A model's rows, with each set of costs that was given for them.
pub(crate) struct TrainingModel {
    prepared: Prepared,
    costs: Vec<Vec<f64>>,
}

impl TrainingModel {
    /// Those of `models`. Neighbours that differ only in their costs are one.
    pub fn all(models: &[Formulation]) -> Result<Vec<Arc<Self>>> {
        let sparse = models.iter().map(|model| Ok((SparseModel::new(model, false)?, model)));
        let sparse: Vec<_> = sparse.collect::<Result<_>>()?;
        let subject = |alike: &[(SparseModel, &Formulation)]| {
            let prepared = Prepared::new(alike[0].1, false)?;
            prepared.check_linear()?;
            Ok(Arc::new(Self { prepared, costs: alike.iter().map(|(_, model)| own_costs(model)).collect() }))
        };
        sparse.chunk_by(|a, b| a.0 == b.0).map(subject).collect()
    }

    /// One of its sets of costs, with normal noise of `noise` times their scale.
    fn draw(&self, noise: f64, random: &mut Xoshiro256PlusPlus) -> Vec<f64> {
        let own = &self.costs[random.random_range(0..self.costs.len())];
        let deviation = noise * self.prepared.relaxation.cost_scale(own);
        let mut normal =
            || (-2.0 * (1.0 - random.random::<f64>()).ln()).sqrt() * (TAU * random.random::<f64>()).cos();
        own.iter().map(|cost| cost + deviation * normal()).collect()
    }
}

fn own_costs(model: &Formulation) -> Vec<f64> {
    let mut costs = vec![0.0; model.variables().len()];
    model.objective().linear.iter().for_each(|&(i, cost)| costs[i] += cost);
    costs
}

/// Where models come from.
pub(crate) enum TrainingModels<'a> {
    Given(Vec<Arc<TrainingModel>>),
    Drawn(&'a Distribution),
}

impl TrainingModels<'_> {
    /// The model of this seed, and `count` sets of costs for it, one after another.
    fn draw(&self, seed: u64, count: usize, noise: f64) -> Result<(Arc<TrainingModel>, Vec<f64>)> {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let subject = match self {
            Self::Given(all) => all[random.random_range(0..all.len())].clone(),
            Self::Drawn(distribution) => {
                TrainingModel::all(&[(&distribution.problem(random.random())?).into()])?.remove(0)
            }
        };
        let costs = (0..count).flat_map(|_| subject.draw(noise, random)).collect();
        Ok((subject, costs))
    }

    /// Over `count` examples of the stream `seed`: the geometric mean of the residuals that `settings`
    /// leave, and the mean of their steps of Newton's method.
    pub fn measure(
        &self,
        settings: &Settings,
        (seed, count): (u64, usize),
        noise: f64,
        stop: &Stop,
    ) -> Result<[f64; 2]> {
        let relax = |index: usize| {
            let (subject, costs) = self.draw(split_seed(seed, index as u64), 1, noise)?;
            let relaxed = subject.prepared.relaxation.forward(&costs, None, settings, stop)?;
            Ok([relaxed.residual.max(SETTLED).ln(), relaxed.newton_steps as f64])
        };
        let all: Vec<[f64; 2]> = (0..count).into_par_iter().map(relax).collect::<Result<_>>()?;
        let mean = |part: usize| all.iter().map(|one| one[part]).sum::<f64>() / count as f64;
        Ok([mean(0).exp(), mean(1)])
    }
}

pub(super) struct StepsTraining<'a> {
    pub config: &'a StepsConfig,
    pub schedule: &'a Schedule,
    /// For training, and for validation.
    pub subjects: [TrainingModels<'a>; 2],
    pub device: Device,
    pub seed: u64,
    pub stop: &'a Stop,
}

impl Training for StepsTraining<'_> {
    type Model = Steps;

    /// Near the largest stable step, a rare example has a gradient so steep that Adam would follow it for many updates.
    const NORMALISES: bool = true;

    fn layers(&self, steps: &Steps, generation: usize) -> usize {
        self.schedule.depth(generation, steps.layers())
    }

    fn estimate(&self, steps: &Steps, generation: usize, update: usize) -> Result<Estimate> {
        let (size, depth) = (self.schedule.batch_size, self.layers(steps, generation));
        let seed = split_seed(split_seed(self.seed, TRAINING_STREAM), update as u64);
        let (subject, costs) = self.subjects[0].draw(seed, size, self.config.cost_noise)?;
        // The first layers are judged where the untrained ramp is by then, or they would all learn to be the last.
        let mut settings = self.config.settings();
        settings.beta = settings.steps[depth - 1].beta;
        let loss = subject.prepared.residual_loss(steps, depth, (&costs, &self.device), &settings)?;
        let gradients = steps.gradients(&loss.backward());
        Ok(Estimate { loss: try_numbers(loss)?[0], gradients })
    }

    fn validation_gap(&self, steps: &Steps) -> Result<Option<f64>> {
        let (mut settings, count) = (self.config.settings(), self.schedule.validation_size);
        (settings.steps, settings.newton_steps) = (steps.numbers()?, 0);
        let examples = (split_seed(self.seed, VALIDATION_STREAM), count);
        let measure = || {
            Ok(100.0 * self.subjects[1].measure(&settings, examples, self.config.cost_noise, self.stop)?[0])
        };
        (count > 0).then(measure).transpose()
    }
}
