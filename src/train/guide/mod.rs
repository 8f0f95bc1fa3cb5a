//! Trains a guide on the caller's models. Each generation first improves the labels, and then the layers.

mod labelling;
mod labels;
mod race;
mod solves;

use std::cell::{Cell, RefCell};
use std::path::Path;
use std::time::{Duration, Instant};

use labelling::Labelling;
use labels::Labels;
pub(super) use solves::{MICROSECONDS, Order, Search, Solved, Workers};
use upom_core::problem::Formulation;
use upom_core::solver::Stop;
use upom_core::{Error, Result, split_seed};

use super::TRAINING_STREAM;
use super::executor::Executor;
use super::generations::{Estimate, Generations, Keeper, Training};
use crate::backend::Backend;
use crate::checkpoint::{Progress, Schedule};
use crate::unfold::{GuideBatch, GuideModel, Parameters, try_numbers};

/// The most of a generation's time that its updates take, and what is planned for them until that is known.
const MOST_FOR_UPDATES: f64 = 0.3;
/// The share of the time that no generation plans for, so that the last one ends before the stop.
const SPARE: f64 = 0.02;

/// The training of one guide.
pub(super) struct GuideRun<'a> {
    pub models: &'a [Formulation],
    /// A solution that the caller knows, for each of the first models.
    pub solutions: &'a [Option<Vec<f64>>],
    pub fingerprint: &'a str,
    pub folder: Option<&'a Path>,
    pub executor: Option<&'a dyn Executor>,
    pub backend: &'a Backend,
    pub solve_time: f64,
    /// Until the stop.
    pub time: Duration,
    pub seed: u64,
}

struct GuideTraining<'a> {
    labelling: RefCell<Labelling<'a>>,
    backend: &'a Backend,
    schedule: &'a Schedule,
    seed: u64,
    end: Instant,
    /// This generation's batches, when its updates began, and when they must end.
    batches: RefCell<Vec<GuideBatch>>,
    updating: Cell<Option<[Instant; 2]>>,
}

impl GuideRun<'_> {
    /// Runs the generations that `progress` lacks.
    pub fn resume(
        &self,
        generations: Generations,
        model: &mut GuideModel,
        progress: Progress,
        keep: Keeper,
    ) -> Result<()> {
        let Generations { schedule, stop, .. } = generations;
        if progress.history.len() == schedule.generations {
            return Ok(());
        }
        let end = Instant::now() + self.time.mul_f64(1.0 - SPARE);
        let labelling = match self.labelling(&progress, stop) {
            Err(Error::Interrupted) => return Ok(()),
            labelling => RefCell::new(labelling?),
        };
        let (batches, updating) = (RefCell::default(), Cell::default());
        let training = GuideTraining {
            labelling,
            backend: self.backend,
            schedule,
            seed: self.seed,
            end,
            batches,
            updating,
        };
        generations.resume(&training, model, progress, &mut |progress| {
            progress.memory = Some(training.labelling.borrow().guide.memory.clone());
            keep(progress)
        })
    }

    fn labelling<'a>(&'a self, progress: &Progress, stop: &'a Stop) -> Result<Labelling<'a>> {
        let mut labels = Labels::open(self.models, self.fingerprint, self.folder)?;
        for (place, x) in self.solutions.iter().enumerate() {
            labels.offer(place, x.clone(), false)?;
        }
        let times = [self.solve_time, (1.0 - MOST_FOR_UPDATES) * self.time.as_secs_f64()];
        let mut labelling =
            Labelling::new(self.models, labels, Workers::new(self.executor, stop), times, self.seed, stop)?;
        labelling.open(progress.memory.as_ref().map(|memory| memory.emphasis)).map(|()| labelling)
    }
}

impl Training for GuideTraining<'_> {
    type Model = GuideModel;

    /// A few confident mistakes give a gradient so steep that Adam would follow it for many updates.
    const NORMALISES: bool = true;

    fn layers(&self, model: &GuideModel, generation: usize) -> usize {
        self.schedule.depth(generation, model.layers())
    }

    fn begin(&self, model: &GuideModel, generation: usize) -> Result<()> {
        let Schedule { generations, updates, batch_size, .. } = *self.schedule;
        let now = Instant::now();
        let time = self.end.saturating_duration_since(now) / (generations - generation) as u32;
        let most = time.mul_f64(MOST_FOR_UPDATES);
        // The next updates go through one layer more than the last.
        let for_updates = self.updating.get().map_or(most, |[began, _]| most.min(2 * (now - began)));

        let mut labelling = self.labelling.borrow_mut();
        if let Some(last) = generation.checked_sub(1) {
            labelling.guide.network = model.compiled(self.layers(model, last))?;
        }
        labelling.improve(now + time - for_updates)?;
        let began = Instant::now();
        self.updating.set(Some([began, (began + most).min(self.end)]));
        let seed = split_seed(split_seed(self.seed, TRAINING_STREAM), generation as u64);
        let mut examples = labelling.examples(updates * batch_size, seed);
        let batch =
            || (!examples.is_empty()).then(|| examples.split_off(examples.len().saturating_sub(batch_size)));
        *self.batches.borrow_mut() =
            std::iter::from_fn(batch).map(|own| self.backend.guide_batch(own, model.layers())).collect();
        Ok(())
    }

    fn has_time(&self) -> bool {
        self.updating.get().is_some_and(|[_, end]| Instant::now() < end)
    }

    fn estimate(&self, model: &GuideModel, generation: usize, update: usize) -> Result<Estimate> {
        let batches = self.batches.borrow();
        let loss = model.loss(&batches[update % batches.len()], self.layers(model, generation))?;
        let gradients = model.gradients(&loss.backward());
        Ok(Estimate { loss: try_numbers(loss)?[0], gradients })
    }

    fn validation_gap(&self, _: &GuideModel) -> Result<Option<f64>> {
        Ok(None)
    }
}
