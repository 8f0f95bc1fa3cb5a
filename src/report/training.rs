//! The page of a training run, with a short comparison of the trained model and its own start.

use std::path::Path;

use upom_core::generate::Source;
use upom_core::policy::{Method, Policy};
use upom_core::{Error, Result};

use super::{PolicyReport, REPORT_FILE, Report, Table, rate_name, references, steps, verdict};
use crate::checkpoint::{Checkpoint, ModelConfig, shipped};
use crate::evaluate::{Comparison, Evaluation, ModelSet, PolicyEvaluation};
use crate::files::Content;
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
    /// Unless the checkpoint has a verdict, it first compares the checkpoint with its start, which takes some seconds.
    ///
    /// # Errors
    /// If the page cannot be written or would replace another command's, if a run on the caller's problems has no verdict yet, or the run's stop ends the comparison.
    pub fn report(&self, checkpoint: &Checkpoint, folder: &Path) -> Result<String> {
        self.check_report(folder).and_then(|()| report(self, checkpoint, folder))
    }

    /// Checks that the page would replace no other file than this run's own.
    pub fn check_report(&self, folder: &Path) -> Result<()> {
        Content::Run.check_folder(folder, [REPORT_FILE])
    }
}

fn report(run: &Run, checkpoint: &Checkpoint, folder: &Path) -> Result<String> {
    let title = format!("Training run {}", folder.display());
    if run.has_own_data() && checkpoint.verdict().is_none() {
        return Err(Error::invalid("the run was stopped before its verdict; resume it first"));
    }
    if let Some((learned, config)) = checkpoint.layer_settings().zip(run.recipe.relaxation()) {
        return steps::write_page(&title, (run, checkpoint), (learned, config.cost_noise), folder);
    }
    if let Some(verdict) = checkpoint.verdict() {
        return verdict::write_page(&title, checkpoint, verdict, folder);
    }
    if let Some(config) = run.recipe.general() {
        let set = ModelSet::Generated(config, POLICY_INSTANCES);
        let evaluation = PolicyEvaluation {
            work: config.scoring_work().min(POLICY_WORK),
            seed: COMPARISON_SEED,
            stop: &run.stop,
            tick: &|| (),
        };
        let policies = [("trained", checkpoint.policy()?), (shipped::UNTRAINED, Policy::default())];
        let comparison = &evaluation.compare(&policies, &set)?;
        let report =
            PolicyReport { title, models: "fresh instances", checkpoint: Some(checkpoint), comparison };
        return report.write_page(folder).map(|()| report.text());
    }
    let ((comparison, method), sweeps) =
        (compare(run, checkpoint)?, run.recipe.evaluation_sampler(None, None).sweeps);
    let text = format!("{method}\n\n{}", summary(&comparison));
    Report { title, method, checkpoint, comparison: &comparison, across_seeds: &[], sweeps }
        .write_page(folder)
        .map(|()| text)
}

/// A schedule against its start, and a sentence on how that was measured.
fn compare(run: &Run, checkpoint: &Checkpoint) -> Result<(Comparison, String)> {
    let distribution = run.recipe.distribution().ok_or_else(|| Error::invalid("the recipe names no data"))?;
    let problems = distribution.problems(CHECK_INSTANCES, COMPARISON_SEED)?;
    let (trained, untrained) = (checkpoint.method()?, checkpoint.untrained_method()?);
    let baseline = if matches!(run.recipe.model, ModelConfig::Paper(_)) { "upom" } else { "untrained" };
    let sampler = run.recipe.evaluation_sampler(None, None);
    let mut evaluation = Evaluation::new(&sampler, trained.iterations().min(CHECK_ITERATIONS));
    (evaluation.seed, evaluation.stop) = (COMPARISON_SEED, run.stop.clone());
    evaluation.solves_references = true;
    let methods: [(&str, &dyn Method); 2] = [("du-upom", &*trained), (baseline, &*untrained)];
    let comparison = evaluation.compare(&methods, &problems)?;
    let method = format!(
        "The learned schedule (du-upom) against its fixed start ({baseline}) on {} fresh instances: raw samples, \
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
    let heading = format!("{} at iteration", rate_name(comparison.methods[0].has_optima));
    let mut table = Table::new([&*heading].into_iter().chain(header.iter().map(String::as_str)));
    for curves in &comparison.methods {
        let rates =
            shown.iter().map(|iteration| format!("{:.0}%", 100.0 * curves.best_known_rate[iteration - 1]));
        table.push([curves.name.clone()].into_iter().chain(rates));
    }
    table
}
