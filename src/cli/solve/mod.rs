//! `upom solve`

mod answer;
mod journal;

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use answer::Answer;
use journal::Journal;
use upom_core::{Algorithm, Formulation, Result, SolveOptions, format, solve_formulation};

use super::options::{Reading, algorithm, bad_usage, count, load_checkpoint, pick, seconds};
use super::terminal::{print, print_json, stop_on_ctrl_c, while_waiting};
use crate::checkpoint::{Catalog, Checkpoint, Mode};
use crate::files::check_writable;
use crate::report::SolveReport;

const NO_FEASIBLE_EXIT: u8 = 3;

/// Solve a problem file
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  upom solve model.lp --time-limit 5\n  upom solve mknapcb1.txt --index 3 --json\n  \
    upom solve items.csv --capacity weight=50 --capacity volume=30"
)]
pub(super) struct Args {
    /// LP, MPS, JSON, a dimod .cqm, an OR-Library layout or a table of items; - is standard input
    file: PathBuf,
    /// Which of the file's instances, from 0
    #[arg(long, value_name = "K")]
    index: Option<usize>,
    /// The learned policy or schedule [default: general]
    #[arg(long, value_name = "NAME|FILE")]
    checkpoint: Option<PathBuf>,
    /// Choose among the schedules that sample only f0 - u.F, as an annealer would
    #[arg(long, conflicts_with = "checkpoint")]
    penalty_free: bool,
    /// Stop after this long, reading included [default: without --restarts, 64 restarts or 10 seconds]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Stop after this many restarts. Without --time-limit, the seed then fixes the result
    #[arg(long, value_name = "N", value_parser = count())]
    restarts: Option<usize>,
    /// How far a row may be off and still hold; less for a row whose coefficients are all under 1 [default: 1e-6]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// The seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The sampler
    #[arg(long, value_parser = algorithm(), default_value = "metropolis")]
    sampler: Algorithm,
    /// Use raw samples only: no repair, local search or presolve
    #[arg(long)]
    no_repair: bool,
    /// Start from these values, even partial or infeasible ones: an earlier `solve --json`, or lines of `name value`
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// Write a line of JSON, with `seconds` and `objective`, for each better solution as it is found
    #[arg(long, value_name = "FILE")]
    log: Option<PathBuf>,
    /// Write a page with the anytime curve and the hardest rows
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "report.html")]
    report: Option<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: Reading,
}

pub(super) fn run(args: &Args, catalog: &Catalog) -> Result<ExitCode> {
    let started = Instant::now();
    let mut model = pick(args.reading.read(&args.file)?.formulations, args.index, &args.file)?;
    if let Some(Err(error)) = args.tolerance.map(|tolerance| model.set_tolerance(tolerance)) {
        bad_usage(&format!("--tolerance: {error}"));
    }
    let start = args.start.as_ref().map(|path| format::read_start(path, &model)).transpose()?;
    args.check_outputs()?;
    let journal = Journal::new(args.log.as_deref())?;
    // Until here Ctrl-C ends the program at once: there is nothing to give, and input may never come.
    let stop = stop_on_ctrl_c();
    let (name, checkpoint) = args.checkpoint(&model, catalog)?;
    let (method, mut options) = (checkpoint.method()?, args.options(started));
    options.start = start;
    options.observer = (args.log.is_some() || args.report.is_some()).then(|| journal.observer(started));
    let mut solution = while_waiting("solving", options.time_limit, || {
        solve_formulation(&model, &*method, &options, &stop)
    })?;

    let (elapsed, (curve, log_fault)) = (started.elapsed(), journal.close());
    let answer = Answer::new(&model, &solution, name, elapsed);
    if args.json { print_json(&answer) } else { print(answer.describe()) }?;
    if let Some(path) = &args.report {
        let (file, heading, seconds) = (&args.file, answer.heading(), elapsed.as_secs_f64());
        SolveReport { file, heading, solution: &solution, curve: &curve, seconds }.write(path)?;
    }
    let code = if solution.x.is_some() { ExitCode::SUCCESS } else { NO_FEASIBLE_EXIT.into() };
    solution.failure.take().or(log_fault).map_or(Ok(code), Err)
}

impl Args {
    /// Finds out before the search that an output cannot be written, or would replace an input.
    fn check_outputs(&self) -> Result<()> {
        let inputs =
            || [Some(&self.file), self.start.as_ref(), self.checkpoint.as_ref()].into_iter().flatten();
        for output in [&self.log, &self.report].into_iter().flatten() {
            let is_input =
                |place: PathBuf| inputs().any(|input| input.canonicalize().is_ok_and(|input| input == place));
            if output.canonicalize().is_ok_and(is_input) || self.log == self.report {
                bad_usage(&format!("{} is in use already; choose another file", output.display()));
            }
        }
        self.report.as_deref().map_or(Ok(()), check_writable)
    }

    fn checkpoint(&self, model: &Formulation, catalog: &Catalog) -> Result<(String, Checkpoint)> {
        let mode = if self.penalty_free { Mode::PenaltyFree } else { Mode::Augmented };
        match &self.checkpoint {
            Some(path) => Ok((path.display().to_string(), load_checkpoint(path, catalog)?)),
            None => {
                Checkpoint::shipped_for_formulation(model, mode).map(|(name, own)| (name.to_owned(), own))
            }
        }
    }

    fn options(&self, started: Instant) -> SolveOptions {
        let mut options = SolveOptions::default();
        (options.time_limit, options.restarts) =
            (self.time_limit.map(|limit| limit.saturating_sub(started.elapsed())), self.restarts);
        (options.seed, options.algorithm) = (self.seed, self.sampler);
        (options.repair, options.presolve) = (!self.no_repair, !self.no_repair);
        options
    }
}
