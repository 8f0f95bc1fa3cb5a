//! Plans fine-tuning: the recipe that fits a time limit, a solve's budget and the sizes of the problems.
//!
//! The plan is in work, so a seed gives one result on any cores that finish it. The clock only cuts it short.

use std::time::Duration;

use rayon::prelude::*;
use upom_core::Result;
use upom_core::problem::Formulation;
use upom_core::solver::{Stop, Trial};

use super::Run;
use super::general::RUNS_A_PROBLEM;
use super::run::guide_is_not_tuned;
use super::verdict::JUDGING_SHARE;
use crate::checkpoint::{BestFeasible, Checkpoint, LossConfig, ModelConfig, Recipe};

/// A plan is the work of this many cores throughout the limit: two, with some to spare.
const CORES: f64 = 1.6;
/// The least and the most runs that judge the result.
const JUDGING_RUNS: [f64; 2] = [16.0, 128.0];
/// About the share of the rest that scoring the generations takes.
const VALIDATION_SHARE: f64 = 0.04;
/// With more time, runs grow longer and more in equal measure: the last has this times the root of all the work.
const ROOT_FACTOR: f64 = 200.0;
/// A run says little about a problem that it reads fewer times than this.
const LEAST_READINGS: f64 = 2000.0;
/// The last generation's runs over the first's, and the mean over the last's.
const GROWTH: f64 = 4.0;
const MEAN_SHARE: f64 = 0.55;
const BATCH_SIZE: usize = 8;
const UPDATES: [f64; 2] = [4.0, 1200.0];
const GENERATIONS: f64 = 12.0;
/// Adam's first step in the sum behind a control, and its last over its first.
const FIRST_STEP: f64 = 0.18;
const LAST_STEP_SHARE: f64 = 0.25;
/// About the summed sizes of a model's features, whose weights all move together on problems of one kind.
const FEATURE_MASS: f64 = 5.0;
const LOSS: BestFeasible = BestFeasible { noise: 0.45, shrinkage: 0.0, prompt: 0.02 };

impl Run {
    /// A run that fine-tunes `start` on `models`, at least five, which need no optima. A fifth of them, and
    /// at least two, are held out, and the result is kept only if it beats `start` on those: see [`Checkpoint::verdict`].
    ///
    /// For a policy, `time_limit` sets the amount of work: about what two cores do in that time.
    /// `solve_time` is that of the solves, on one core, that it is tuned for. A schedule goes through its
    /// recipe once more, with all its layers.
    ///
    /// # Errors
    /// If `start` is a guide, or cannot take one of the models.
    pub fn tuning(
        start: Checkpoint,
        models: Vec<Formulation>,
        time_limit: Duration,
        solve_time: Duration,
    ) -> Result<Self> {
        if start.recipe().is_guide() {
            return Err(guide_is_not_tuned());
        }
        let mut run = Self::new(start.recipe().clone()).holding(models)?;
        let size = |model| Trial::of(model, 1.0, &Stop::default(), |trial| trial.size() as f64);
        let policy_models = if run.recipe.general().is_some() { &run.formulations[..] } else { &[] };
        let sizes: Vec<f64> = policy_models.par_iter().map(size).collect::<Result<_>>()?;
        let [total, solve] = [time_limit.as_secs_f64() * CORES, solve_time.as_secs_f64()]
            .map(|seconds| (seconds * Trial::WORK_A_SECOND).clamp(1e4, 1e15));
        plan(&mut run.recipe, total, solve, sizes.iter().sum::<f64>() / sizes.len().max(1) as f64);
        Ok(Self { start: Some(start), time_limit: Some(time_limit), plan: Some(run.recipe.clone()), ..run })
    }
}

/// Fits `recipe` to the work `total`, for solves of the work `solve` on problems of about this `size`.
fn plan(recipe: &mut Recipe, total: f64, solve: f64, size: f64) {
    let layers = recipe.layers();
    let (schedule, ModelConfig::General(config)) = (&mut recipe.training, &mut recipe.model) else {
        (recipe.training.first_layers, recipe.training.validation_size) = (layers, JUDGING_RUNS[1] as usize);
        return;
    };
    let of_each_side = 0.5 * JUDGING_SHARE * total;
    let judging_work = solve.min(of_each_side / JUDGING_RUNS[0]).min(1e12);
    let training = (1.0 - JUDGING_SHARE) * total;
    let for_last_runs =
        (1.0 - VALIDATION_SHARE) * training / (MEAN_SHARE * RUNS_A_PROBLEM * BATCH_SIZE as f64);
    let last = (ROOT_FACTOR * training.sqrt())
        .max(LEAST_READINGS * size)
        .min(solve)
        .min(for_last_runs / UPDATES[0])
        .min(1e12);
    let updates = (for_last_runs / last).min(UPDATES[1]);
    (config.work, config.validation_work) =
        ([(last / GROWTH).ceil(), last.ceil()], Some(judging_work.ceil()));
    schedule.validation_size = (of_each_side / judging_work).round().min(JUDGING_RUNS[1]) as usize;
    schedule.updates = (updates / GENERATIONS).ceil() as usize;
    schedule.generations = (updates / schedule.updates as f64).round() as usize;
    schedule.batch_size = BATCH_SIZE;
    schedule.decay = (1e3 * LAST_STEP_SHARE.powf(1.0 / schedule.generations as f64)).round() / 1e3;
    if !config.is_network() {
        schedule.learning_rate = FIRST_STEP / (1.0 + FEATURE_MASS * config.feature_rate);
    }
    recipe.loss = LossConfig::BestFeasible(LOSS);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_plan_is_a_sound_recipe_that_fits_its_work_and_its_solves() {
        for total in [1e4, 1e9, 2.4e11, 1e15] {
            for (solve, size) in [(1e4, 10.0), (5e8, 1e4), (5e8, 1e7), (1e15, 1e4)] {
                let mut recipe = Recipe::load("general").unwrap();
                plan(&mut recipe, total, solve, size);
                recipe.validate().unwrap();
                let (config, schedule) = (recipe.general().unwrap(), &recipe.training);
                let horizons = (0..schedule.generations).map(|at| config.horizon(at, schedule.generations));
                let training =
                    horizons.sum::<f64>() * RUNS_A_PROBLEM * (schedule.updates * schedule.batch_size) as f64;
                let judging = 2.0 * config.scoring_work() * schedule.validation_size as f64;
                assert!(training + judging < 1.15 * total, "{total} {solve} {size}");
                assert!(config.work[1].max(config.scoring_work()) <= solve && schedule.validation_size >= 16);
            }
        }
    }
}
