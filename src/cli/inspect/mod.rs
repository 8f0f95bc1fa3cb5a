//! `upom inspect`

mod checkpoint;
mod model;
mod summary;

use std::path::{Path, PathBuf};

use serde::Serialize;
use summary::Summary;
use upom_core::Result;
use upom_core::format::{Formulations, read_text};

use super::options::{Reading, pick};
use super::terminal::{print, print_json};
use crate::checkpoint::{Catalog, holds_weights, shipped};

/// Show what a problem file or a checkpoint holds
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  upom inspect model.lp\n  upom inspect general\n  upom inspect checkpoints/paper-1"
)]
pub(super) struct Args {
    /// A problem file (- is standard input), a checkpoint file, a run's folder or a shipped checkpoint
    file: PathBuf,
    /// Which of the file's instances, from 0 [default: 0]
    #[arg(long, value_name = "K")]
    index: Option<usize>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Serialize)]
struct Inspection {
    format: String,
    instances: usize,
    index: usize,
    #[serde(flatten)]
    summary: Summary,
}

pub(super) fn run(args: &Args, catalog: &Catalog) -> Result<()> {
    let contents = match args.reading.read(&args.file) {
        Err(_) if is_checkpoint(&args.file) => {
            let checkpoint = catalog.checkpoint(&args.file)?;
            return print(if args.json { checkpoint.to_json() } else { checkpoint::describe(&checkpoint) });
        }
        contents => contents?,
    };
    let Formulations { format, formulations: problems, .. } = contents;
    let (instances, index) = (problems.len(), args.index.unwrap_or(0));
    let summary = Summary::of(&pick(problems, Some(index), &args.file)?);
    let inspection = Inspection { format: format.to_string(), instances, index, summary };
    if args.json { print_json(&inspection) } else { print(model::describe(&inspection)) }
}

fn is_checkpoint(path: &Path) -> bool {
    let marked = || read_text(path).is_ok_and(|text| text.contains("\"format_version\""));
    path.is_dir()
        || shipped::checkpoint_name(path).is_some()
        || path.is_file() && (holds_weights(path) || marked())
}
