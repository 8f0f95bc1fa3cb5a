//! The page of a training run, with a short comparison of the trained model and its own start.

use std::path::Path;

use upom_core::Result;
use upom_core::generate::Source;
use upom_core::policy::{Method, Policy};

use super::{Report, StandingsReport, Table, references, steps, tuning};
use crate::checkpoint::{Checkpoint, GeneralConfig, ModelConfig, shipped};
use crate::evaluate::{Comparison, Duel, Evaluation, Field};
use crate::train::Run;

/// Every run is scored on the same instances, whatever its own seed. They are the first of `upom evaluate`.
pub(super) const COMPARISON_SEED: u64 = 0;
/// A schedule's instances, and its iterations at most.
const CHECK_INSTANCES: usize = 100;
const CHECK_ITERATIONS: usize = 30;
/// A general policy's instances, and the work of a run at most. Together they take a few seconds.
const POLICY_INSTANCES: usize = 42;
const POLICY_WORK: f64 = 4e7;

impl Run {
    /// Writes `report.html` into `folder` for the `checkpoint` that this run gave, and returns its gist as text.
    /// Unless fine-tuning has done so, it first compares the checkpoint with its start, which takes some seconds.
    ///
    /// # Errors
    /// If the page cannot be written, or the run's stop ends the comparison.
    pub fn report(&self, checkpoint: &Checkpoint, folder: &Path) -> Result<String> {
        report(self, checkpoint, folder)
    }
}

fn report(run: &Run, checkpoint: &Checkpoint, folder: &Path) -> Result<String> {
    let title = format!("Training run {}", folder.display());
    if let Some(verdict) = checkpoint.verdict() {
        return tuning::write_page(&title, checkpoint, verdict, folder);
    }
    if let Some((learned, config)) = checkpoint.layer_settings().zip(run.recipe.relaxation()) {
        return steps::write_page(&title, (run, checkpoint), (learned, config.cost_noise), folder);
    }
    if let Some(config) = run.recipe.general() {
        let (field, models) = field(run, config);
        let duel = Duel {
            work: config.scoring_work().min(POLICY_WORK),
            seed: COMPARISON_SEED,
            stop: &run.stop,
            tick: &|| (),
        };
        let standings =
            &duel.run(&checkpoint.policy()?, &[(shipped::UNTRAINED, &Policy::default())], &field)?;
        let report = StandingsReport { title, models, checkpoint, standings };
        return report.write_page(folder).map(|()| report.text());
    }
    let ((comparison, method), sweeps) =
        (compare(run, checkpoint)?, run.recipe.evaluation_sampler(None, None).sweeps);
    let text = format!("{method}\n\n{}", summary(&comparison));
    Report { title, method, checkpoint, comparison: &comparison, across_seeds: &[], sweeps }
        .write_page(folder)
        .map(|()| text)
}

/// The models for a general policy, and what to call them.
fn field<'a>(run: &'a Run, config: &'a GeneralConfig) -> (Field<'a>, &'static str) {
    if run.formulations.is_empty() {
        return (Field::Generated(config, POLICY_INSTANCES), "fresh instances");
    }
    let models = run.formulations.iter().take(POLICY_INSTANCES).map(|model| ("given".to_owned(), model));
    (Field::Given(models.collect()), "of the training instances")
}

/// A schedule against its start, and a sentence on how that was measured.
fn compare(run: &Run, checkpoint: &Checkpoint) -> Result<(Comparison, String)> {
    let (problems, kind) = match run.recipe.distribution().filter(|_| run.problems.is_empty()) {
        Some(distribution) => (distribution.problems(CHECK_INSTANCES, COMPARISON_SEED)?, "fresh"),
        None => (run.problems.iter().take(CHECK_INSTANCES).cloned().collect(), "of the training"),
    };
    let (trained, untrained) = (checkpoint.method()?, checkpoint.untrained_method()?);
    let baseline = if matches!(run.recipe.model, ModelConfig::Paper(_)) { "upom" } else { "untrained" };
    let sampler = run.recipe.evaluation_sampler(None, None);
    let mut evaluation = Evaluation::new(&sampler, trained.iterations().min(CHECK_ITERATIONS));
    (evaluation.seed, evaluation.stop) = (COMPARISON_SEED, run.stop.clone());
    let methods: [(&str, &dyn Method); 2] = [("du-upom", &*trained), (baseline, &*untrained)];
    let comparison = evaluation.compare(&methods, &problems)?;
    let method = format!(
        "The learned schedule (du-upom) against its fixed start ({baseline}) on {} {kind} instances: raw samples, \
         {} sweeps an iteration. {}",
        problems.len(),
        sampler.sweeps,
        references(&comparison)
    );
    Ok((comparison, method))
}

fn summary(comparison: &Comparison) -> Table {
    let last = comparison.methods[0].optimal_rate.len();
    let step = if last > 12 { 5 } else { 2 };
    let shown: Vec<usize> = (1..last).filter(|iteration| iteration % step == 0).chain([last]).collect();
    let header: Vec<String> = shown.iter().map(usize::to_string).collect();
    let mut table = Table::new(["optimal at iteration"].into_iter().chain(header.iter().map(String::as_str)));
    for curves in &comparison.methods {
        let rates =
            shown.iter().map(|iteration| format!("{:.0}%", 100.0 * curves.optimal_rate[iteration - 1]));
        table.push([curves.name.clone()].into_iter().chain(rates));
    }
    table
}
