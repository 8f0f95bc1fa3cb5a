//! `upom evaluate` for a general policy, which meets its rivals in the loop that solves.

use upom_core::problem::Formulation;
use upom_core::{Error, Result};

use super::Args;
use crate::checkpoint::{Checkpoint, GeneralConfig, shipped};
use crate::cli::options::{BackendName, bad_usage};
use crate::cli::terminal::{Progress, note, print, print_json, stop_on_ctrl_c};
use crate::evaluate::{ModelSet, PolicyEvaluation};
use crate::report::{PolicyReport, REPORT_FILE};

const INSTANCES_A_FAMILY: usize = 5;

pub(super) fn run(args: &Args, runs: &[(String, Checkpoint)], mut config: GeneralConfig) -> Result<()> {
    let checkpoint = &runs[0].1;
    if let Some(flag) = flag_for_schedules(args) {
        bad_usage(&format!(
            "{flag} is for a schedule's checkpoint; a general one takes --work, --families, --instances and --data"
        ));
    }
    let read = |path| Ok((path, args.reading.read(path)?.formulations));
    let files: Vec<(_, Vec<Formulation>)> =
        args.bench.data.iter().map(|path| read(path.as_path())).collect::<Result<_>>()?;
    if !args.families.is_empty() {
        config.families.clone_from(&args.families);
    }
    let (set, models) = if files.is_empty() {
        if checkpoint.is_trained_on_files() && args.families.is_empty() {
            let cause = "the checkpoint was trained on files: give others of their kind with --data, or name --families";
            return Err(Error::invalid(cause));
        }
        let count = args.bench.instances.unwrap_or(INSTANCES_A_FAMILY * config.families.len());
        (ModelSet::Generated(&config, count), "generated instances")
    } else {
        let named = files
            .iter()
            .flat_map(|(path, models)| models.iter().map(|model| (path.display().to_string(), model)));
        (ModelSet::Given(named.collect()), "instances from files")
    };
    let mut policies = Vec::new();
    for (name, run) in runs {
        policies.push((name.as_str(), run.policy()?));
    }
    let alone = (runs.len() == 1).then_some(checkpoint);
    if alone.is_some() {
        for name in [shipped::UNTRAINED, shipped::CONSTANTS] {
            policies.push((name, Checkpoint::load(name)?.policy()?));
        }
        if checkpoint.0.start.is_some() {
            policies
                .extend(checkpoint.untrained_method()?.policy().map(|start| ("its start", start.clone())));
        }
    }
    let folder = args.folder()?;

    let progress = Progress::new("evaluating", set.len());
    let work = args.work.unwrap_or(config.scoring_work());
    let evaluation =
        PolicyEvaluation { work, seed: args.bench.seed, stop: &stop_on_ctrl_c(), tick: &|| progress.tick() };
    let comparison = &evaluation.compare(&policies, &set)?.with_seeds(runs);
    drop(progress);

    let report = PolicyReport { title: args.title(), models, checkpoint: alone, comparison };
    if args.json { print_json(comparison) } else { print(report.text()) }?;
    let Some(folder) = folder else { return Ok(()) };
    report.write_all(&folder)?;
    note(format!("wrote {} and the JSON and CSV beside it", folder.join(REPORT_FILE).display()));
    Ok(())
}

/// The first flag given that would have no effect here.
fn flag_for_schedules(args: &Args) -> Option<&'static str> {
    let flags = [
        ("--methods", !args.methods.is_empty()),
        ("--iterations", args.iterations.is_some()),
        ("--dataset", args.bench.dataset.is_some()),
        ("--items", args.bench.items.is_some()),
        ("--sweeps", args.bench.sweeps.is_some()),
        ("--chains", args.bench.chains.is_some()),
        ("--sampler", args.bench.sampler.is_some()),
        ("--repair", args.repair),
        ("--step-size", !args.step_size.is_empty()),
        ("--beta", args.beta.is_some()),
        ("--lambda1", args.lambda1.is_some()),
        ("--lambda2", args.lambda2.is_some()),
        ("--backend wgpu", matches!(args.backend, BackendName::Wgpu)),
    ];
    flags.into_iter().find(|flag| flag.1).map(|flag| flag.0)
}
