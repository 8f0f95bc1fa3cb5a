//! `upom evaluate` for a guide: the verdict of its training, on other models.

use std::time::Duration;

use upom_core::Result;

use super::Args;
use crate::checkpoint::Checkpoint;
use crate::cli::options::bad_usage;
use crate::cli::terminal::{note, print, print_json, stop_on_ctrl_c};
use crate::report::{REPORT_FILE, gist, write_verdict_page};
use crate::train::Judging;

pub(super) fn run(args: &Args, checkpoint: &Checkpoint) -> Result<()> {
    if args.bench.data.is_empty() || args.checkpoint.len() > 1 {
        bad_usage(
            "a guide is evaluated alone, on models that it has not trained on: give one --checkpoint, and --data",
        );
    }
    if args.work.is_some() || !args.methods.is_empty() || args.iterations.is_some() {
        bad_usage(
            "a guide runs for its recipe's solve_time, against the untrained solve; --work, --methods and --iterations do not apply",
        );
    }
    let models = args.reading.read_formulations(&args.bench.data)?;
    let folder = args.folder()?;
    let stop = &stop_on_ctrl_c();
    let judging =
        Judging { models: &models, time: Duration::MAX, executor: None, seed: args.bench.seed, stop };
    let verdict = &judging.verdict(checkpoint)?;
    if stop.is_interrupted() {
        return Err(upom_core::Error::Interrupted);
    }
    if args.json { print_json(verdict) } else { print(gist(checkpoint, verdict)) }?;
    if let Some(folder) = folder {
        write_verdict_page(&args.title(), checkpoint, verdict, &folder)?;
        note(format!("report: {}", folder.join(REPORT_FILE).display()));
    }
    Ok(())
}
