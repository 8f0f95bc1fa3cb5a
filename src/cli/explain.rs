//! `upom explain`

use std::path::PathBuf;

use upom_core::{Error, Result};

use super::options::{Bench, Reading, count, new_folder};
use super::terminal::{Progress, note, print, stop_on_ctrl_c};
use crate::checkpoint::Catalog;
use crate::evaluate::{Evaluation, Explanation};
use crate::files::{Content, create_folder};
use crate::report::{ExplanationReport, REPORT_FILE};

const DEFAULT_INSTANCES: usize = 200;
const DEFAULT_ITERATIONS: usize = 12;

/// Show why a schedule works: its steps, its multipliers, and what each layer is worth
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  upom explain paper\n  upom explain runs/q --instances 50 --out why")]
pub(super) struct Args {
    /// A schedule: a shipped checkpoint, a checkpoint file or a run's folder
    #[arg(value_name = "NAME|FILE")]
    checkpoint: PathBuf,
    /// Sampler calls [default: the checkpoint's schedule, up to 12]
    #[arg(long, value_name = "T", value_parser = count())]
    iterations: Option<usize>,
    #[command(flatten)]
    bench: Bench,
    /// The folder for report.html [default: a new one under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub(super) fn run(args: &Args, catalog: &Catalog) -> Result<()> {
    let checkpoint = &catalog.checkpoint(&args.checkpoint)?;
    if checkpoint.recipe().takes_formulations() {
        let cause = "it is no schedule of sampler calls; `upom inspect` shows what it has learned";
        return Err(Error::input(args.checkpoint.display(), None, cause));
    }
    let (sampler, problems) =
        (args.bench.sampler(checkpoint), args.bench.problems(checkpoint, &args.reading, DEFAULT_INSTANCES)?);
    let folder = args
        .out
        .clone()
        .map_or_else(|| new_folder("results", "explanation"), |out| create_folder(&out).map(|()| out))?;
    Content::Explanation.check_folder(&folder, [REPORT_FILE])?;
    let iterations = args.iterations.unwrap_or((checkpoint.recipe().layers() + 1).min(DEFAULT_ITERATIONS));
    let progress = Progress::new(
        "explaining",
        problems.len() * 2 * (1 + Explanation::layers_of(checkpoint, iterations)),
    );
    let (mut evaluation, tick) = (Evaluation::new(&sampler, iterations), || progress.tick());
    (evaluation.seed, evaluation.stop, evaluation.tick) = (args.bench.seed, stop_on_ctrl_c(), &tick);
    evaluation.solves_references = true;
    let explanation = &Explanation::new(checkpoint, &evaluation, &problems)?;
    drop(progress);
    let title = format!("Why {} works", args.checkpoint.display());
    let report = ExplanationReport { title, checkpoint, explanation, sweeps: sampler.sweeps };
    print(report.text()).and_then(|()| report.write_page(&folder))?;
    note(format!("wrote {}", folder.join(REPORT_FILE).display()));
    Ok(())
}
