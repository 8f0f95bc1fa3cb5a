//! Trains the mean-field model on its own search.
//!
//! Its running mean carries each call's samples into the next call's fields, which the covariance op
//! cannot see. So each problem is solved under mirrored perturbations of all values, with one seed,
//! and the gradient points to the run whose best feasible sample is better.

use std::sync::Arc;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use upom_core::generate::Source;
use upom_core::sampler::{Instance, NativeSampler, Units};
use upom_core::solver::{Search, Stop};
use upom_core::{Result, split_seed};

use super::TRAINING_STREAM;
use super::generations::{Estimate, Training};
use super::validation::Validation;
use crate::checkpoint::BestFeasible;
use crate::evaluate::{margin, score};
use crate::unfold::{MeanFieldModel, cpu, tensor};

/// The pairs of runs on each problem, which costs about one pair to make.
const PAIRS: usize = 4;

pub(super) struct MeanFieldTraining<'a> {
    pub source: &'a dyn Source,
    pub loss: &'a BestFeasible,
    pub sampler: &'a NativeSampler,
    pub validation: Validation,
    pub batch_size: usize,
    pub layers: usize,
    pub seed: u64,
    pub stop: &'a Stop,
}

/// What a pair of runs says.
struct Pair {
    /// For each number of each parameter.
    gradient: Vec<f64>,
    is_unsolved: bool,
}

impl MeanFieldTraining<'_> {
    fn pair(
        &self,
        model: &MeanFieldModel,
        numbers: &[Vec<f64>],
        instance: &Arc<Instance>,
        seed: u64,
    ) -> Result<Pair> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(seed);
        let noise = numbers
            .iter()
            .flatten()
            .map(|_| if random.random() { self.loss.noise } else { -self.loss.noise });
        let noise: Vec<f64> = noise.collect();
        let run = |side: f64| {
            let mut moved = numbers.to_vec();
            moved.iter_mut().flatten().zip(&noise).for_each(|(number, noise)| *number += side * noise);
            let method = model.compiled(&moved);
            let mut search = Search::new(instance, &method, self.sampler);
            search.seed = !seed;
            score(&search, self.stop)
        };
        let (plus, minus) = (run(1.0)?, run(-1.0)?);
        let margin = margin(&plus, &minus, self.loss.prompt * plus.spent);
        let gradient = noise.into_iter().map(|noise| -margin * noise).collect();
        Ok(Pair { gradient, is_unsolved: plus.broken.min(minus.broken) > 0 })
    }
}

impl Training for MeanFieldTraining<'_> {
    type Model = MeanFieldModel;

    fn layers(&self, _: &MeanFieldModel, _generation: usize) -> usize {
        self.layers
    }

    fn estimate(&self, model: &MeanFieldModel, _generation: usize, update: usize) -> Result<Estimate> {
        let (numbers, seed) =
            (model.numbers(), split_seed(split_seed(self.seed, TRAINING_STREAM), update as u64));
        let pairs = |index: usize| -> Result<Vec<Pair>> {
            let seed = split_seed(seed, index as u64);
            let instance = Arc::new(Instance::new(self.source.problem(seed)?, Units::Natural));
            (0..PAIRS)
                .map(|pair| self.pair(model, &numbers, &instance, split_seed(seed, pair as u64)))
                .collect()
        };
        let pairs =
            (0..self.batch_size).into_par_iter().with_max_len(1).map(pairs).collect::<Result<Vec<_>>>()?;
        let mean = |of: &dyn Fn(&Pair) -> f64| {
            pairs.iter().flatten().map(of).sum::<f64>() / (PAIRS * pairs.len()) as f64
        };
        let mut gradient = (0..).map(|at| mean(&|pair| pair.gradient[at]));
        let shaped = |line: &Vec<f64>| {
            Some(tensor(gradient.by_ref().take(line.len()).collect(), [line.len()], &cpu()))
        };
        Ok(Estimate {
            gradients: numbers.iter().map(shaped).collect(),
            loss: mean(&|pair| pair.is_unsolved.into()),
        })
    }

    fn validation_gap(&self, model: &MeanFieldModel) -> Result<Option<f64>> {
        self.validation.gap(&model.compiled(&model.numbers()), self.sampler, self.layers.div_ceil(2))
    }
}
