//! Trains a recipe into a checkpoint, and keeps that safe in a folder.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use upom_core::generate::Source;
use upom_core::problem::{Formulation, Problem};
use upom_core::sampler::Sampler;
use upom_core::solver::Stop;
use upom_core::{Error, Result, format, split_seed};

use super::data::{Data, HELD_OUT, Part, Split};
use super::folder::Folder;
use super::general::PolicyTraining;
use super::generations::{EPSILON, Generations, Keeper, NOISY_EPSILON, TUNING_EPSILON};
use super::guide::GuideRun;
use super::mean_field::MeanFieldTraining;
use super::relaxation::{StepsTraining, TrainingModel, TrainingModels};
use super::validation::Validation;
use super::{Executor, Trainer};
use crate::backend::Backend;
use crate::checkpoint::{Checkpoint, LEAST_HELD_OUT, LossConfig, Progress, Recipe, Schedule};
use crate::unfold::{Learner, Loss};

/// The time limit of a guide's training and of fine-tuning, where the caller names none.
pub(super) const DEFAULT_TIME: Duration = Duration::from_secs(300);
/// A limit beyond any run, which the clock can still add.
const LONGEST: Duration = Duration::from_secs(1 << 32);

/// One training run of a recipe.
#[derive(Clone)]
#[non_exhaustive]
pub struct Run {
    /// What to train.
    pub recipe: Recipe,
    /// The seed. Default: 0.
    pub seed: u64,
    /// Problems to train on in place of the recipe's distribution. Default: none.
    pub problems: Vec<Problem>,
    /// For a guide, a policy or a layer's steps, models of any kind to train on, after any `problems`. Default: none.
    pub formulations: Vec<Formulation>,
    /// For a guide, a solution that is known of each of those, in their order. One that fails the check is left out. Default: none.
    pub solutions: Vec<Option<Vec<f64>>>,
    /// Where to train. Default: burn-ndarray.
    pub backend: Backend,
    /// For a penalty-free schedule, a sampler to train on in place of the recipe's, such as an annealer. Default: none.
    pub sampler: Option<Arc<dyn Sampler>>,
    /// Where to write `checkpoint.json`, `metrics.csv` and TensorBoard's events after each generation. Default: nowhere.
    pub folder: Option<PathBuf>,
    /// Whether to go on from the checkpoint in `folder`, if there is one. Default: no.
    pub resume: bool,
    /// Ends the run between two updates. The checkpoint is then that of the last whole generation.
    pub stop: Stop,
    /// A checkpoint to fine-tune, in place of the recipe's first values: see [`Run::tuning`]. Default: none.
    pub start: Option<Checkpoint>,
    /// Ends the run as `stop` does, but in time to judge what a guide or fine-tuning has gained. A guide plans its work by it.
    /// Default: for a guide 300 seconds, and else none.
    pub time_limit: Option<Duration>,
    /// Where a policy's runs and a guide's solves are made, in place of this process's threads. Default: none.
    pub executor: Option<Arc<dyn Executor>>,
    /// The recipe that [`Run::tuning`] made from the start's.
    pub(super) plan: Option<Recipe>,
}

impl Run {
    /// A run with the default settings.
    pub fn new(recipe: Recipe) -> Self {
        let (backend, stop) = (Backend::ndarray(), Stop::default());
        Self {
            recipe,
            seed: 0,
            problems: Vec::new(),
            formulations: Vec::new(),
            solutions: Vec::new(),
            backend,
            sampler: None,
            folder: None,
            resume: false,
            stop,
            start: None,
            time_limit: None,
            executor: None,
            plan: None,
        }
    }

    /// With `models` to train on: as `formulations` for a policy or a layer's steps, and else as `problems`.
    ///
    /// # Errors
    /// If the recipe's model cannot take one of them.
    pub fn with_models(self, models: Vec<Formulation>) -> Result<Self> {
        self.holding(models).and_then(|run| run.check_formulations().map(|()| run))
    }

    /// The same, without the presolve that tells whether a policy can take them.
    pub(super) fn holding(mut self, models: Vec<Formulation>) -> Result<Self> {
        match self.recipe.takes_formulations() {
            true => self.formulations = models,
            false => self.problems = models.iter().map(Formulation::to_problem).collect::<Result<_>>()?,
        }
        Ok(self)
    }

    /// Trains, calling `observe` with the checkpoint that it starts from and with each one after. On the caller's
    /// problems, it holds out a fifth of five or more, and ends with a [verdict](Checkpoint::verdict) on those.
    ///
    /// # Errors
    /// If the folder cannot be written, is in use, or holds a run that is not to be resumed or is a
    /// different one; or if training fails. The last checkpoint in the folder then stays as it was.
    pub fn train(&self, mut observe: impl FnMut(&Checkpoint)) -> Result<Checkpoint> {
        let began = Instant::now();
        self.check()?;
        if let Some(run) = self.under_retrained_start()? {
            return run.train(observe);
        }
        let (recipe, units) = (
            self.recipe.clone(),
            self.recipe.units(self.sources(&self.split(false, Some(LEAST_HELD_OUT)))?[0])?,
        );
        let fresh = Checkpoint::untrained(recipe, self.seed, units, self.fingerprint(), self.start.as_ref())?;
        let mut folder = self.folder.as_deref().map(Folder::claim).transpose()?;
        let mut checkpoint = self.earlier(&fresh)?.unwrap_or(fresh);
        let is_tuning = checkpoint.0.start.is_some();
        let data = self.split(is_tuning, checkpoint.0.least_held_out);
        let mut publish = |checkpoint: &Checkpoint| {
            folder.as_mut().map_or(Ok(()), |folder| folder.write(checkpoint)).map(|()| observe(checkpoint))
        };
        publish(&checkpoint)?;

        let limit = self.limit().unwrap_or(Duration::MAX).min(LONGEST);
        let for_verdict = self.time_for_verdict(&checkpoint, &data, limit);
        let for_training = (limit - for_verdict).saturating_sub(began.elapsed());
        let (first, stop) = (checkpoint.clone(), self.stop_after(for_training));
        let keep = &mut |progress: &mut Progress| {
            if let Some(last) = progress.history.last_mut().filter(|_| is_tuning) {
                last.validation_gap =
                    Some(self.margin_behind_start(&first, &progress.latest, &data, &stop)?);
                if stop.is_due() {
                    return Ok(());
                }
            }
            checkpoint.advance(progress.clone());
            publish(&checkpoint)
        };
        self.backend.guard(|| self.learn(&first, &data, (&stop, for_training), keep))?;
        if checkpoint.awaits_verdict() && !self.stop.is_due() {
            let verdict = self.verdict(&checkpoint, &data, limit.saturating_sub(began.elapsed()))?;
            if !self.stop.is_due() {
                checkpoint.conclude(verdict);
                publish(&checkpoint)?;
            }
        }
        Ok(checkpoint)
    }

    /// The time limit, with its default.
    pub fn limit(&self) -> Option<Duration> {
        self.time_limit.or(self.recipe.guide().map(|_| DEFAULT_TIME))
    }

    pub(super) fn stop_after(&self, time: Duration) -> Stop {
        self.limit().map_or_else(|| self.stop.clone(), |_| self.stop.with_limit(time))
    }

    /// Runs the generations that `checkpoint` lacks, until the `stop` that is this `time` away.
    fn learn(
        &self,
        checkpoint: &Checkpoint,
        data: &Data,
        (stop, time): (&Stop, Duration),
        keep: Keeper,
    ) -> Result<()> {
        let (recipe, seed, progress) = (&self.recipe, self.seed, checkpoint.0.training.clone());
        let (naming, [source, validation_source]) = (recipe.naming(), self.sources(data)?);
        // Fine-tuning scores its generations against its start, and chooses nothing by that.
        let (validation_size, epsilon) = match checkpoint.0.start {
            Some(_) => (0, TUNING_EPSILON),
            None => (recipe.training.validation_size, NOISY_EPSILON),
        };
        let schedule = &Schedule { validation_size, ..recipe.training.clone() };
        let generations = |shrinkage| Generations { schedule, naming, epsilon, shrinkage, stop };
        let (mut model, loss): (_, &dyn Loss) =
            match (checkpoint.learner(&checkpoint.first_values()?, &self.backend.device())?, &recipe.loss) {
                (Learner::Unfolded(model), LossConfig::Expected(loss)) => (model, loss),
                (Learner::Unfolded(model), LossConfig::BestOfMany(loss)) => (model, loss),
                (Learner::MeanField(mut model), LossConfig::BestFeasible(loss)) => {
                    let (sampler, untrained) = (&recipe.sampler, checkpoint.untrained_method()?);
                    let validation = Validation::new(
                        (validation_source, validation_size),
                        &*untrained,
                        sampler,
                        seed,
                        stop,
                    )?;
                    let (batch_size, layers) = (schedule.batch_size, recipe.layers());
                    let training = MeanFieldTraining {
                        source,
                        loss,
                        sampler,
                        validation,
                        batch_size,
                        layers,
                        seed,
                        stop,
                    };
                    return generations(loss.shrinkage).resume(&training, &mut *model, progress, keep);
                }
                (Learner::Policy(mut model), _)
                    if let Some(training) =
                        self.policy_training(checkpoint, (data, Part::Validation), schedule, stop) =>
                {
                    return generations(training.loss.shrinkage).resume(
                        &training,
                        &mut *model,
                        progress,
                        keep,
                    );
                }
                (Learner::Relaxation(mut steps), _) if let Some(config) = recipe.relaxation() => {
                    let [training, validation] =
                        [Part::Training, Part::Validation].map(|part| self.subjects(data.formulations(part)));
                    let (subjects, device) = ([training?, validation?], self.backend.device());
                    let training = StepsTraining { config, schedule, subjects, device, seed, stop };
                    return Generations { epsilon: EPSILON, ..generations(0.0) }.resume(
                        &training,
                        &mut *steps,
                        progress,
                        keep,
                    );
                }
                (Learner::Guide(mut model), _) if let Some(config) = recipe.guide() => {
                    let mut solutions = vec![None; self.problems.len()];
                    solutions.extend(self.solutions.iter().cloned());
                    solutions.resize(self.problems.len() + self.formulations.len(), None);
                    let run = GuideRun {
                        models: data.formulations(Part::Training),
                        solutions: &self.splitting(false, checkpoint.0.least_held_out).parts(solutions)[0],
                        fingerprint: checkpoint.0.data_fingerprint.as_deref().unwrap_or_default(),
                        folder: self.folder.as_deref(),
                        executor: self.executor.as_deref(),
                        backend: &self.backend,
                        solve_time: config.solve_time,
                        time,
                        seed,
                    };
                    return run.resume(
                        Generations { epsilon: EPSILON, ..generations(0.0) },
                        &mut model,
                        progress,
                        keep,
                    );
                }
                _ => unreachable!("the recipe was validated"),
            };
        let trainer = Trainer {
            validation_source,
            schedule: schedule.clone(),
            units: checkpoint.0.units,
            sampler: recipe.sampler.clone(),
            custom_sampler: self.sampler.clone(),
            backend: self.backend.clone(),
            seed,
            stop: stop.clone(),
            ..Trainer::new(source, loss)
        };
        trainer.resume(&mut *model, naming, progress, keep)
    }

    /// What a layer's steps train on: `models` if the caller gave any, and else the recipe's distribution.
    pub(super) fn subjects(&self, models: &[Formulation]) -> Result<TrainingModels<'_>> {
        match self.recipe.distribution().filter(|_| !self.has_own_data()) {
            Some(distribution) => Ok(TrainingModels::Drawn(distribution)),
            None if self.has_own_data() => TrainingModel::all(models).map(TrainingModels::Given),
            None => Err(no_data()),
        }
    }

    /// The same for all the caller's models.
    pub(crate) fn all_subjects(&self) -> Result<TrainingModels<'_>> {
        self.subjects(&self.all_formulations())
    }

    fn all_formulations(&self) -> Vec<Formulation> {
        self.problems.iter().map(Formulation::from).chain(self.formulations.iter().cloned()).collect()
    }

    /// It is scored on this `part` of the data.
    pub(super) fn policy_training<'a>(
        &'a self,
        checkpoint: &Checkpoint,
        (data, part): (&'a Data, Part),
        schedule: &'a Schedule,
        stop: &'a Stop,
    ) -> Option<PolicyTraining<'a>> {
        let (LossConfig::BestFeasible(loss), config) = (&self.recipe.loss, self.recipe.general()?) else {
            return None;
        };
        let (problems, executor) =
            ([Part::Training, part].map(|part| data.formulations(part)), self.executor.as_deref());
        Some(PolicyTraining {
            config,
            loss,
            schedule,
            problems,
            scales: checkpoint.scales(),
            is_tuning: checkpoint.0.start.is_some(),
            executor,
            seed: self.seed,
            stop,
        })
    }

    /// Where a schedule's problems come from, for training and for validation.
    fn sources<'a>(&'a self, data: &'a Data) -> Result<[&'a dyn Source; 2]> {
        match self.recipe.distribution() {
            _ if self.has_own_data() || self.recipe.general().is_some() => {
                Ok([data.problems(Part::Training), data.problems(Part::Validation)])
            }
            Some(distribution) => Ok([distribution; 2]),
            None => Err(no_data()),
        }
    }

    fn check(&self) -> Result<()> {
        self.check_formulations()?;
        self.recipe.validate()?;
        self.backend.sampler(&self.recipe.sampler)?;
        let count = self.problems.len() + self.formulations.len();
        let refusal = match &self.start {
            _ if self.recipe.model.learns_from_runs() && !self.backend.is_cpu() => {
                Error::Unsupported(format!(
                    "{} trains on the CPU: it learns from whole runs of a search that no GPU kernel makes; use --backend ndarray",
                    if self.recipe.general().is_some() { "a general policy" } else { "a mean-field model" }
                ))
            }
            _ if self.sampler.is_some() && !(self.recipe.is_penalty_free() && self.recipe.trains_through_sampler() && self.backend.is_cpu()) => Error::Unsupported(
                "only a penalty-free schedule without mean fields, such as paper or knapsack, trains on another sampler, and that on the CPU".into(),
            ),
            _ if self.recipe.is_guide() && !self.has_own_data() => {
                Error::invalid("a guide trains on your own past models: give them, as with --data")
            }
            Some(_) if self.recipe.is_guide() => guide_is_not_tuned(),
            _ if self.executor.is_some() && self.recipe.general().is_none() && !self.recipe.is_guide() => Error::Unsupported(
                "only a guide or a general policy trains on an executor; a schedule trains on this process's threads"
                    .into(),
            ),
            Some(_) if self.recipe.relaxation().is_some() => Error::Unsupported(
                "a layer's steps are not fine-tuned: train them anew on your model, with --model relaxation"
                    .into(),
            ),
            Some(_) if count < HELD_OUT => Error::invalid(format!(
                "fine-tuning needs at least {HELD_OUT} problems, so that some can be held out, and has {count}"
            )),
            Some(_) if self.recipe.training.validation_size == 0 => {
                Error::invalid("fine-tuning needs a validation_size: the runs by which its result is judged")
            }
            _ => return Ok(()),
        };
        Err(refusal)
    }

    /// The work of the first `generations` generations, in sampler calls, or millions of coefficients, for each batch member.
    pub(crate) fn work(&self, generations: usize) -> usize {
        let (recipe, schedule) = (&self.recipe, &self.recipe.training);
        let work = |generation: usize| match recipe.general() {
            Some(config) => (config.horizon(generation, schedule.generations) / 1e6).ceil() as usize,
            None if recipe.is_guide() => 1,
            None => schedule.depth(generation, recipe.layers()) + 1,
        };
        (0..generations).map(work).sum()
    }

    /// Whether the caller's models take the place of the recipe's.
    pub(crate) fn has_own_data(&self) -> bool {
        !self.problems.is_empty() || !self.formulations.is_empty()
    }

    /// A model that presolve refuses would otherwise end the run when its turn came.
    fn check_formulations(&self) -> Result<()> {
        if self.recipe.relaxation().is_some() && self.has_own_data() {
            return self.all_subjects().map(drop);
        }
        if !self.recipe.takes_formulations() && !self.formulations.is_empty() {
            return Err(Error::invalid(
                "only a guide, a policy or a layer's steps train on formulations; give this recipe problems",
            ));
        }
        let refusals: Vec<_> =
            self.formulations.par_iter().map(|model| model.reductions().map(drop)).collect();
        refusals.into_iter().collect()
    }

    fn splitting(&self, is_tuning: bool, least_held_out: Option<usize>) -> Split {
        Split { validates: self.recipe.training.validation_size > 0, is_tuning, least_held_out }
    }

    fn split(&self, is_tuning: bool, least_held_out: Option<usize>) -> Data {
        let split = self.splitting(is_tuning, least_held_out);
        match self.recipe.takes_formulations() {
            true => split.of_formulations(self.all_formulations()),
            false => split.of_problems(self.problems.clone()),
        }
    }

    fn fingerprint(&self) -> Option<String> {
        let mut text = Vec::new();
        self.problems.iter().try_for_each(|problem| format::write_json(problem, &mut text)).ok();
        self.formulations.iter().try_for_each(|model| format::write_formulation_json(model, &mut text)).ok();
        let annotations =
            self.problems.iter().flat_map(|problem| problem.features().iter().chain(problem.labels()));
        text.extend(annotations.flat_map(|number| number.to_le_bytes()));
        let hash = text.into_iter().fold(0, |hash, byte| split_seed(hash, byte.into()));
        self.has_own_data().then(|| format!("{hash:016x}"))
    }
}

fn no_data() -> Error {
    Error::invalid("the recipe names no data: add `dataset`, or give problems to train on")
}

pub(super) fn guide_is_not_tuned() -> Error {
    Error::Unsupported(
        "a guide is not fine-tuned: train it anew on the old models and the new, with --model guide".into(),
    )
}
