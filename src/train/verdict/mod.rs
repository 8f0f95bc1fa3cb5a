//! Sets a trained model against its start: on held-out problems at the end and, in fine-tuning, on validation ones after each generation.

mod guide;
mod pairs;
mod placings;

use std::sync::Arc;
use std::time::Duration;

pub(crate) use guide::Judging;
use guide::judging_time;
pub(super) use pairs::PairedRuns;
use placings::placings;
use rayon::prelude::*;
use upom_core::problem::Formulation;
use upom_core::relax::Settings;
use upom_core::solver::{Score, Search, Stop, Trial};
use upom_core::{Result, split_seed};

use super::data::{Data, Part};
use super::general::scattered;
use super::{Run, VALIDATION_STREAM, VERDICT_STREAM};
use crate::checkpoint::{Checkpoint, Verdict};
use crate::evaluate::score;
use crate::unfold::Values;

/// The share of the time of fine-tuning that is kept for its verdict.
pub(super) const JUDGING_SHARE: f64 = 0.14;
/// The runs of each side by which a generation is scored: for a policy, and for a schedule.
const VALIDATION_RUNS: [usize; 2] = [8, 32];
/// Outside fine-tuning, the same for the verdict, and the work of a policy's run at most. They take a few seconds.
const VERDICT_RUNS: [usize; 2] = [42, 128];
const VERDICT_WORK: f64 = 4e7;
/// Beside a policy, `solve` has up to this many times the work of a run, and in all about a quarter of the pairs'.
const MOST_SOLVE_FACTOR: f64 = 10.0;

impl Run {
    /// By how much the model with `values` trails its start on the validation problems: the mean margin, in percent.
    pub(super) fn margin_behind_start(
        &self,
        checkpoint: &Checkpoint,
        values: &Values,
        data: &Data,
        stop: &Stop,
    ) -> Result<f64> {
        let config = self.recipe.general();
        let (count, work) =
            (VALIDATION_RUNS[usize::from(config.is_none())], config.map(|config| config.work[0]));
        let pairs = self.paired_runs((checkpoint, values), (data, Part::Validation), (count, work), stop)?;
        Ok(-100.0 * pairs.margins().iter().sum::<f64>() / count as f64 + 0.0)
    }

    /// What the verdict keeps of the run's time `limit`.
    pub(super) fn time_for_verdict(&self, checkpoint: &Checkpoint, data: &Data, limit: Duration) -> Duration {
        match self.recipe.guide() {
            Some(config) => judging_time(data.count(Part::HeldOut), config.solve_time, limit),
            None => limit.mul_f64(if checkpoint.0.start.is_some() { JUDGING_SHARE } else { 0.0 }),
        }
    }

    /// Judges the values that are kept or, in fine-tuning, the latest, on the problems that were held out.
    /// One that has kept time for it ends within what is `left`.
    pub(super) fn verdict(&self, checkpoint: &Checkpoint, data: &Data, left: Duration) -> Result<Verdict> {
        if self.recipe.is_guide() {
            return self.verdict_on_guide(checkpoint, data, left);
        }
        let stop = &if checkpoint.0.start.is_some() { self.stop_after(left) } else { self.stop.clone() };
        if let Some(learned) = checkpoint.layer_settings() {
            return self.verdict_on_steps(checkpoint, &learned, data, stop);
        }
        let work = self.recipe.general().map(|config| config.scoring_work());
        let (values, count, work) = match checkpoint.0.start {
            Some(_) => (checkpoint.0.training.latest.clone(), self.recipe.training.validation_size, work),
            None => (
                checkpoint.values(),
                VERDICT_RUNS[usize::from(work.is_none())],
                work.map(|work| work.min(VERDICT_WORK)),
            ),
        };
        let mut pairs =
            self.paired_runs((checkpoint, &values), (data, Part::HeldOut), (count, work), stop)?;
        let mut verdict = pairs.judge(checkpoint.history().len());
        verdict.is_on_training_data = !data.is_held_out;
        verdict.helped &= data.is_held_out;

        let problems: Vec<Formulation> =
            data.problems(Part::HeldOut).iter().take(count).map(Formulation::from).collect();
        let given = data.formulations(Part::HeldOut);
        let in_turn: Vec<&Formulation> =
            (0..given.len()).map(|turn| &given[scattered(turn, given.len())]).collect();
        for (pair, model) in pairs.scores.iter_mut().zip(in_turn.iter().cycle()) {
            // A policy's score lacks the constant, which a gap is measured with.
            pair.iter_mut()
                .flatten()
                .for_each(|score| score.objective += model.sense().sign() * model.constant());
        }
        let models: Vec<&Formulation> = problems.iter().chain(in_turn).collect();
        let factor = (0.5 * count as f64 / models.len() as f64).clamp(1.0, MOST_SOLVE_FACTOR);
        verdict.placings = placings(&pairs, &models, work.map(|work| factor * work), stop)?;
        Ok(verdict)
    }

    /// A layer's steps solve nothing. In each run, with fresh costs, those win that leave the smaller residual.
    fn verdict_on_steps(
        &self,
        checkpoint: &Checkpoint,
        learned: &Settings,
        data: &Data,
        stop: &Stop,
    ) -> Result<Verdict> {
        let config = self.recipe.relaxation().expect("the checkpoint holds its steps");
        let subjects = self.subjects(data.formulations(Part::HeldOut))?;
        let count = VERDICT_RUNS[1];
        let run = |settings: &Settings, index: usize| -> Result<Score> {
            let mut layers_alone = settings.clone();
            layers_alone.newton_steps = 0;
            let seed = split_seed(split_seed(self.seed, VERDICT_STREAM), index as u64);
            let mut score = Score::default();
            score.objective = subjects.measure(&layers_alone, (seed, 1), config.cost_noise, stop)?[0];
            Ok(score)
        };
        let pair = |index| Ok(Some([run(learned, index)?, run(&config.settings(), index)?]));
        let scores = (0..count).map(pair).collect::<Result<_>>()?;
        let mut verdict =
            PairedRuns { scores, problems: count, budget: 1.0, unit: 1.0 }.judge(checkpoint.history().len());
        verdict.curve.clear();
        verdict.is_on_training_data = !data.is_held_out && config.cost_noise == 0.0;
        verdict.helped &= !verdict.is_on_training_data;
        Ok(verdict)
    }

    /// So many pairs of runs, each of that `work` for a policy.
    fn paired_runs(
        &self,
        (checkpoint, values): (&Checkpoint, &Values),
        (data, part): (&Data, Part),
        (count, work): (usize, Option<f64>),
        stop: &Stop,
    ) -> Result<PairedRuns> {
        let problems = data.count(part);
        let (tuned, start) = (checkpoint.method_with(values)?, checkpoint.untrained_method()?);
        let training = self.policy_training(checkpoint, (data, part), &self.recipe.training, stop);
        if let Some(((training, work), (tuned, start))) =
            training.zip(work).zip(tuned.policy().zip(start.policy()))
        {
            let scores = training.paired_runs([tuned.clone(), start.clone()], count, work)?;
            return Ok(PairedRuns { scores, problems, budget: work, unit: Trial::WORK_A_SECOND });
        }
        // A recipe may train on far fewer sweeps than `evaluate` gives its result.
        let native = match checkpoint.0.start {
            Some(_) => self.recipe.sampler.clone(),
            None => self.recipe.evaluation_sampler(None, None),
        };
        let sampler = self.sampler.as_deref().unwrap_or(&native);
        let pair = |index: usize| {
            let instance = Arc::new(tuned.prepare(Arc::new(data.problems(part)[index % problems].clone())));
            let [tuned, start] = [&tuned, &start].map(|method| {
                let mut search = Search::new(&instance, &**method, sampler);
                search.seed = split_seed(split_seed(self.seed, VALIDATION_STREAM), index as u64);
                score(&search, stop)
            });
            Ok(Some([tuned?, start?]).filter(|_| !stop.is_due()))
        };
        let scores =
            (0..count).into_par_iter().map(|index| if stop.is_due() { Ok(None) } else { pair(index) });
        let scores = scores.collect::<Result<_>>()?;
        Ok(PairedRuns { scores, problems, budget: start.iterations() as f64, unit: 1.0 })
    }
}
