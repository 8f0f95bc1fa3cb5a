//! `upom reproduce`

use std::path::PathBuf;

use upom_core::Result;

use super::evaluate::{self, DEFAULT_INSTANCES, MethodName, PAPER_METHODS};
use super::options::{Bench, count, new_folder};
use super::terminal::print;
use super::{Program, train, tune};
use crate::files::{Content, pretty_json, write_atomically};
use crate::report::check_evaluation_folder;

/// The paper follows original UP for 100,000 Monte Carlo steps.
const ITERATIONS: usize = 100;
const TUNING_FILE: &str = "tuning.json";

/// Reproduce the whole paper: train, tune the baselines, evaluate, and draw the five figures
#[derive(clap::Args)]
#[command(after_help = "Example:\n  upom reproduce --out results/paper")]
pub(super) struct Args {
    /// The folder for everything [default: a new one under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The seed of training and of the test instances. Tuning uses other instances
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Test instances
    #[arg(long, value_name = "N", value_parser = count(), default_value_t = DEFAULT_INSTANCES)]
    instances: usize,
}

pub(super) fn run(args: &Args, program: &Program) -> Result<()> {
    let out = args.out.clone().map_or_else(|| new_folder("results", "paper"), Ok)?;
    let (run, folder) = train::prepare(
        &train::Args { out: Some(out), seed: Some(args.seed), ..Default::default() },
        program.catalog,
    )?;
    check_evaluation_folder(&folder)?;
    Content::Evaluation.check_folder(&folder, [TUNING_FILE])?;
    train::train(&run, &folder, program)?;
    let checkpoint = folder.join(crate::checkpoint::CHECKPOINT_FILE);

    let tuned = tune::tune(
        &tune::Args {
            methods: tune::TUNED_METHODS.into(),
            checkpoint: checkpoint.clone(),
            iterations: tune::ITERATIONS,
            trials: tune::UP_TRIALS,
            bench: Bench { seed: args.seed.wrapping_add(1), ..Bench::default() },
            ..Default::default()
        },
        program.catalog,
    )?;
    write_atomically(&folder.join(TUNING_FILE), &pretty_json(&tuned))?;
    print(tune::describe(&tuned))?;

    let best_step = |method: MethodName| tuned.step_sizes[&method.name()][0].step_size;
    evaluate::run(
        &evaluate::Args {
            checkpoint: vec![checkpoint],
            methods: PAPER_METHODS.into(),
            iterations: Some(ITERATIONS),
            bench: Bench { seed: args.seed, instances: Some(args.instances), ..Bench::default() },
            step_size: [MethodName::Upom, MethodName::Lom, MethodName::Slack].map(best_step).into(),
            lambda1: Some(tuned.up[0].lambda1),
            lambda2: Some(tuned.up[0].lambda2),
            out: Some(folder),
            ..Default::default()
        },
        program.catalog,
    )
}
