//! Trains an unfolded model through the sampler op, for any loss, sampler and source of problems.

use std::marker::PhantomData;
use std::sync::Arc;

use burn::tensor::Tensor;
use rayon::prelude::*;
use upom_core::generate::Source;
use upom_core::sampler::{Instance, NativeSampler, Sampler, Units};
use upom_core::solver::Stop;
use upom_core::{Result, split_seed};

use super::TRAINING_STREAM;
use super::generations::{EPSILON, Estimate, Generations, Keeper, Training};
use super::validation::Validation;
use crate::backend::Backend;
use crate::checkpoint::{Generation, Progress, Schedule, require_count};
use crate::unfold::{
    Batch, BatchSampler, Flat, HostSampler, Learned, Loss, Model, Naming, Unfolded, Values, try_numbers,
    unroll,
};

/// Trains a [`Model`]. To train a [`Recipe`](crate::checkpoint::Recipe) into a checkpoint, see [`Run`](crate::train::Run), which
/// takes a model of your own too, through a [`Catalog`](crate::checkpoint::Catalog).
#[non_exhaustive]
pub struct Trainer<'a> {
    /// Where training problems come from.
    pub source: &'a dyn Source,
    /// Where validation problems come from. Default: `source`, with other seeds.
    pub validation_source: &'a dyn Source,
    /// What is minimised.
    pub loss: &'a dyn Loss,
    /// How long and how fast. Default: as in the paper.
    pub schedule: Schedule,
    /// The units that the model works in. Default: the problems' own.
    pub units: Units,
    /// The built-in sampler's settings.
    pub sampler: NativeSampler,
    /// A sampler to use instead, on the CPU. Default: none.
    pub custom_sampler: Option<Arc<dyn Sampler>>,
    /// Where the model must be, and where the built-in sampler runs. Default: burn-ndarray.
    pub backend: Backend,
    /// The seed. Default: 0.
    pub seed: u64,
    /// Ends training between two updates.
    pub stop: Stop,
}

impl<'a> Trainer<'a> {
    /// A trainer with the default settings.
    pub fn new(source: &'a dyn Source, loss: &'a dyn Loss) -> Self {
        Self {
            source,
            validation_source: source,
            loss,
            schedule: Schedule::default(),
            units: Units::Original,
            sampler: NativeSampler::default(),
            custom_sampler: None,
            backend: Backend::ndarray(),
            seed: 0,
            stop: Stop::default(),
        }
    }

    /// Trains `model`, calls `observe` after each generation, and returns the values to keep. After
    /// a stop, those are the best of the generations that were finished.
    ///
    /// # Errors
    /// If a setting is wrong, the source or sampler fails, or the loss is no longer finite.
    pub fn fit<M: Model>(&self, mut model: M, mut observe: impl FnMut(&Generation)) -> Result<Learned<M>> {
        self.backend.guard(|| {
            let mut kept = Values::of(&model, Naming::Path);
            let progress = Progress { latest: kept.clone(), ..Progress::default() };
            self.resume(&mut model, Naming::Path, progress, &mut |progress| {
                if progress.keeps_latest() {
                    kept = progress.latest.clone();
                }
                progress.history.last().into_iter().for_each(&mut observe);
                Ok(())
            })?;
            kept.put_into(&mut model, Naming::Path).map(|()| Learned::new(&model, self.units))
        })
    }

    /// Runs the generations that `progress` lacks. `model` comes with its values from before training.
    pub(super) fn resume(
        &self,
        model: &mut dyn Unfolded,
        naming: Naming,
        progress: Progress,
        keep: Keeper,
    ) -> Result<()> {
        let (schedule, stop) = (&self.schedule, &self.stop);
        schedule.validate()?;
        require_count("layers", model.depth(), 1..=usize::MAX)?;
        let sampler = match &self.custom_sampler {
            Some(custom) => Box::new(HostSampler(custom.clone())),
            None => self.backend.batch_sampler(&self.sampler)?,
        };
        let validation = Validation::new(
            (self.validation_source, schedule.validation_size),
            &*model.method(self.units),
            &self.sampler,
            self.seed,
            stop,
        )?;
        let training = Unfolding { trainer: self, sampler: &*sampler, validation, model: PhantomData };
        Generations { schedule, naming, epsilon: EPSILON, shrinkage: 0.0, stop }
            .resume(&training, model, progress, keep)
    }

    /// The mean loss through `depth` layers on the batch of update number `update`, and its gradient.
    /// Each part of a batch goes back before the next is sampled, so memory holds one part.
    pub(crate) fn batch_gradient(
        &self,
        model: &dyn Unfolded,
        sampler: &dyn BatchSampler,
        depth: usize,
        update: usize,
    ) -> Result<(f64, Flat)> {
        let (size, device) = (self.schedule.batch_size, self.backend.device());
        let seed = split_seed(split_seed(self.seed, TRAINING_STREAM), update as u64);
        let (source, units) = (self.source, self.units);
        let instance =
            |index| Ok(Arc::new(Instance::new(source.problem(split_seed(seed, index as u64))?, units)));
        let instances: Vec<_> = (0..size).into_par_iter().map(instance).collect::<Result<_>>()?;
        let seeds: Vec<u64> = (size..2 * size).map(|index| split_seed(seed, index as u64)).collect();
        let limit = sampler.batch_limit(&instances, depth + 1, model.needs_bits())?;
        let (mut total, mut gradients) = (Tensor::zeros([1], &device.clone().inner()), Flat::new());
        for (instances, seeds) in instances.chunks(limit).zip(seeds.chunks(limit)) {
            let batch = Batch::new(instances.to_vec(), &device).keeping_bits(model.needs_bits());
            let draws = unroll(model, &batch, &mut *sampler.start(&batch, seeds)?, depth)?;
            let loss = self.loss.loss(&draws).sum() / size as f64;
            let part = model.gradients(&loss.backward());
            gradients.resize(part.len(), None);
            for (sum, gradient) in gradients.iter_mut().zip(part) {
                *sum = sum.take().into_iter().chain(gradient).reduce(|sum, gradient| sum + gradient);
            }
            total = total + loss.inner();
        }
        // On one thread, freeing a large batch takes longer than drawing it did on all.
        instances.into_par_iter().for_each(drop);
        Ok((try_numbers(total)?[0], gradients))
    }
}

struct Unfolding<'a, 'm> {
    trainer: &'a Trainer<'a>,
    sampler: &'a dyn BatchSampler,
    validation: Validation,
    model: PhantomData<&'m ()>,
}

impl<'m> Training for Unfolding<'_, 'm> {
    type Model = dyn Unfolded + 'm;

    fn layers(&self, model: &Self::Model, generation: usize) -> usize {
        self.trainer.schedule.depth(generation, model.depth())
    }

    fn estimate(&self, model: &Self::Model, generation: usize, update: usize) -> Result<Estimate> {
        let depth = self.layers(model, generation);
        let (loss, gradients) = self.trainer.batch_gradient(model, self.sampler, depth, update)?;
        Ok(Estimate { loss, gradients })
    }

    fn validation_gap(&self, model: &Self::Model) -> Result<Option<f64>> {
        let Trainer { custom_sampler, sampler, units, loss, .. } = self.trainer;
        self.validation.gap(
            &*model.method(*units),
            custom_sampler.as_deref().unwrap_or(sampler),
            loss.first_scored(model.depth() + 1),
        )
    }
}
