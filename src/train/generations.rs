//! The loop of generations and updates, whatever the model and wherever its gradient comes from.

use burn::tensor::Tensor;
use upom_core::solver::Stop;
use upom_core::{Error, Result};

use super::optimizer::Optimizer;
use crate::checkpoint::{Generation, Progress, Schedule};
use crate::unfold::{Flat, Naming, Parameters, Values, try_numbers};

/// Adam's epsilon as in PyTorch, which the paper used. burn's is 1e-5.
pub(super) const EPSILON: f32 = 1e-8;
/// For gradients from mirrored runs, a small part of their noise. It slows only the weights that few problems touch.
pub(super) const NOISY_EPSILON: f32 = 0.01;
/// In fine-tuning, whose batches are small: a sampler that is seldom tried then stays near its start.
pub(super) const TUNING_EPSILON: f32 = 0.1;

/// A batch's loss, and its gradient.
pub(super) struct Estimate {
    pub loss: f64,
    pub gradients: Flat,
}

/// How one kind of model learns.
pub(super) trait Training {
    type Model: Parameters + ?Sized;

    /// Whether each gradient is brought to a length of 1.
    const NORMALISES: bool = false;

    /// The layers that generation `generation`, counted from 0, trains.
    fn layers(&self, model: &Self::Model, generation: usize) -> usize;

    /// Makes ready for generation `generation`.
    fn begin(&self, _model: &Self::Model, _generation: usize) -> Result<()> {
        Ok(())
    }

    /// Whether the generation may go on to another of its updates.
    fn has_time(&self) -> bool {
        true
    }

    /// For the batch of update number `update`, counted from the start of the run.
    fn estimate(&self, model: &Self::Model, generation: usize, update: usize) -> Result<Estimate>;

    fn validation_gap(&self, model: &Self::Model) -> Result<Option<f64>>;
}

/// Hears of each finished generation, and may score it.
pub(super) type Keeper<'a> = &'a mut dyn FnMut(&mut Progress) -> Result<()>;

#[derive(Clone, Copy)]
pub(super) struct Generations<'a> {
    pub schedule: &'a Schedule,
    pub naming: Naming,
    pub epsilon: f32,
    pub shrinkage: f64,
    /// Ends training between two updates. What was under way then is discarded.
    pub stop: &'a Stop,
}

impl Generations<'_> {
    /// Runs the generations that `progress` lacks. Each depends only on the seed and on that progress.
    pub fn resume<T: Training>(
        &self,
        training: &T,
        model: &mut T::Model,
        mut progress: Progress,
        keep: Keeper,
    ) -> Result<()> {
        let schedule = self.schedule;
        progress.latest.put_into(model, self.naming)?;
        let mut optimizer = Optimizer::new(model, &progress.optimizer, self.epsilon);
        for (index, learning_rate) in schedule.learning_rates()?.enumerate().skip(progress.history.len()) {
            let (generation, mut losses, mut lengths) = (index + 1, Vec::new(), Vec::new());
            self.unless_stopped(|| training.begin(model, index))?;
            for update in index * schedule.updates..generation * schedule.updates {
                if !losses.is_empty() && !training.has_time() {
                    break;
                }
                let Some(estimate) = self.unless_stopped(|| training.estimate(model, index, update))? else {
                    return Ok(());
                };
                losses.push(estimate.loss);
                if !estimate.loss.is_finite() {
                    return Err(Error::diverged(generation));
                }
                let (mut gradients, parts) =
                    (estimate.gradients, |all: &Flat| all.iter().flatten().cloned().collect::<Vec<_>>());
                if let Some(length) = Some(parts(&gradients))
                    .filter(|parts| !parts.is_empty())
                    .map(|parts| Tensor::cat(parts, 0).square().sum().sqrt())
                {
                    if T::NORMALISES {
                        gradients =
                            gradients.into_iter().map(|own| Some(own? / (length.clone() + 1e-12))).collect();
                    }
                    lengths.push(length);
                }
                optimizer.step(model, gradients, learning_rate, self.shrinkage);
            }
            (progress.latest, progress.optimizer) = (Values::of(model, self.naming), optimizer.save());
            if !progress.is_finite() {
                return Err(Error::diverged(generation));
            }
            let Some(validation_gap) = self.unless_stopped(|| training.validation_gap(model))? else {
                return Ok(());
            };
            let layers = training.layers(model, index);
            let lengths = if lengths.is_empty() { Vec::new() } else { try_numbers(Tensor::cat(lengths, 0))? };
            let updates = losses.len() as f64;
            let loss = losses.iter().fold(0.0, |mean, loss| mean + loss / updates);
            let gradient_norm = Some(lengths.iter().sum::<f64>() / updates);
            progress.history.push(Generation {
                generation,
                layers,
                learning_rate,
                loss,
                validation_gap,
                gradient_norm,
            });
            keep(&mut progress)?;
        }
        Ok(())
    }

    fn unless_stopped<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<Option<T>> {
        (!self.stop.is_due()).then(work).filter(|_| !self.stop.is_due()).transpose()
    }
}
