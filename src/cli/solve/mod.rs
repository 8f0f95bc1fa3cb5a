//! `upom solve`

mod answer;
mod journal;
mod live;
mod out;

use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use answer::Answer;
use clap::builder::{PathBufValueParser, TypedValueParser};
use journal::Journal;
use live::while_logging;
use out::Out;
use upom_core::Result;
use upom_core::format::{Formulations, Start};
use upom_core::policy::{Method, Policy};
use upom_core::problem::Formulation;
use upom_core::sampler::Algorithm;
use upom_core::solver::{Log, SolveOptions, Status, solve_formulation};

use super::options::{Reading, algorithm, bad_usage, count, finite, fraction, pick, seconds};
use super::outputs;
use super::terminal::{note, print, print_json, stop_on_ctrl_c};
use crate::checkpoint::{Catalog, Checkpoint, Mode, shipped};
use crate::files::Content;
use crate::report::SolveReport;

const NO_FEASIBLE_EXIT: u8 = 3;
const UNBOUNDED_EXIT: u8 = 4;
/// How long past the time limit a file may still be read, so that a very short limit does not cost a small model its answer.
const READING_GRACE: Duration = Duration::from_millis(800);

/// Solve a problem file
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  upom solve model.lp --time-limit 5 --gap 0.01 --out answer.sol\n  upom solve mknapcb1.txt --index 3 --json\n  \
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
    /// Stop after this long, reading included [default: 10 without --restarts, and then 64 restarts too without --gap or --target]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Stop after this many restarts. Without --time-limit, the seed then fixes the result
    #[arg(long, value_name = "N", value_parser = count())]
    restarts: Option<usize>,
    /// Stop once the solution is within this fraction of the bound
    #[arg(long, value_name = "G", value_parser = fraction, allow_negative_numbers = true)]
    gap: Option<f64>,
    /// Stop at a solution whose objective is this or better
    #[arg(long, value_name = "VALUE", value_parser = finite, allow_hyphen_values = true)]
    target: Option<f64>,
    /// How far a row may be off and still hold; less for a row whose coefficients are all under 1 [default: 1e-6]
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    tolerance: Option<f64>,
    /// The seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// The sampler
    #[arg(long, value_parser = algorithm(), default_value = "metropolis")]
    sampler: Algorithm,
    /// Leave out the reductions that the search can do without, and the enumeration of tiny models
    #[arg(long)]
    no_presolve: bool,
    /// Leave out walks, dives, branching, neighbourhoods and the repair of samples
    #[arg(long)]
    no_local_search: bool,
    /// Use raw samples only: both --no-presolve and --no-local-search
    #[arg(long, alias = "no-repair")]
    raw: bool,
    /// Start from these values, even partial or infeasible ones: an earlier answer, lines of `name value`, or another solver's file
    #[arg(long, value_name = "FILE")]
    start: Option<PathBuf>,
    /// Write the answer too: as .sol for SCIP, Gurobi and --start, as .csv, or as .json
    #[arg(long, value_name = "FILE", value_parser = PathBufValueParser::new().try_map(Out::new))]
    out: Option<Out>,
    /// Leave out the live log on standard error
    #[arg(long, short)]
    quiet: bool,
    /// Write a line of JSON, with `seconds`, `objective` and `found_by`, for each better solution as it is found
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
    args.check_outputs()?;
    let mut model = pick(args.read_in_time(started)?.formulations, args.index, &args.file)?;
    if let Some(Err(error)) = args.tolerance.map(|tolerance| model.set_tolerance(tolerance)) {
        bad_usage(&format!("--tolerance: {error}"));
    }
    let start = args.start.as_ref().map(|path| Start::read(path, &model)).transpose()?;
    start.iter().flat_map(|start| &start.warning).for_each(|warning| note(format!("warning: {warning}")));
    let journal = Journal::new(args.log.as_deref())?;
    // Until here Ctrl-C ends the program at once: there is nothing to give, and input may never come.
    let stop = stop_on_ctrl_c();
    let (name, method) = args.method(&model, catalog)?;
    let mut options = args.options(started);
    options.start = start.map(|start| start.values);
    options.observer = (args.log.is_some() || args.report.is_some()).then(|| journal.observer(started));
    let solve = || solve_formulation(&model, &*method, &options, &stop);
    let mut solution =
        options.log.as_ref().map_or_else(solve, |log| while_logging(log, started, args.time_limit, solve))?;

    let (elapsed, (curve, log_fault)) = (started.elapsed(), journal.close());
    if args.gap.is_some() && solution.bound.is_none() && solution.status == Status::Feasible {
        note("warning: no bound was found, so --gap could not end the search; --target needs none");
    }
    let answer = Answer::new(&model, &solution, name, elapsed);
    args.give(&answer, solution.x.as_deref().map(|x| (&model, x)))?;
    if let Some(path) = &args.report {
        let (file, heading, seconds) = (&args.file, answer.heading(), elapsed.as_secs_f64());
        SolveReport { file, heading, model: &model, solution: &solution, curve: &curve, seconds }
            .write(path)?;
    }
    let code = match solution.status {
        Status::Optimal | Status::Feasible => ExitCode::SUCCESS,
        Status::Unbounded => UNBOUNDED_EXIT.into(),
        _ => NO_FEASIBLE_EXIT.into(),
    };
    let fault = solution.failure.take().or(log_fault);
    // The program ends here, and freeing a million names one by one would take part of the last second.
    std::mem::forget((model, solution));
    fault.map_or(Ok(code), Err)
}

impl Args {
    /// Reads the model. If a file is still being read when the time is well past, the program ends with no solution.
    /// A pipe is waited for, since its writer may not have begun.
    fn read_in_time(&self, started: Instant) -> Result<Formulations> {
        let (done, reading) = mpsc::channel::<()>();
        let limit =
            self.time_limit.filter(|_| self.file.is_file()).map(|limit| limit.saturating_add(READING_GRACE));
        std::thread::scope(|scope| {
            scope.spawn(move || {
                if limit
                    .is_some_and(|limit| reading.recv_timeout(limit) == Err(mpsc::RecvTimeoutError::Timeout))
                {
                    note(format!("warning: {}: the time ran out while reading", self.file.display()));
                    self.give(&Answer::unread(started.elapsed()), None).unwrap_or_else(note);
                    std::process::exit(NO_FEASIBLE_EXIT.into());
                }
            });
            let read = self.reading.read(&self.file);
            drop(done);
            read
        })
    }

    /// Prints the answer and writes it. Either is done though the other fails.
    fn give(&self, answer: &Answer, solution: Option<(&Formulation, &[f64])>) -> Result<()> {
        let printed = if self.json { print_json(answer) } else { print(answer.describe()) };
        printed.and(self.out.as_ref().map_or(Ok(()), |out| out.write(answer, solution)))
    }

    /// Only the answer may replace the start.
    fn check_outputs(&self) -> Result<()> {
        let out = self.out.as_ref().map(|out| out.path.as_path());
        let renews_start =
            out.zip(self.start.as_deref()).is_some_and(|(out, start)| outputs::is_same(out, start));
        let start = self.start.as_deref().filter(|_| !renews_start);
        // Another solver's start need not look like an answer.
        let answer =
            out.map(|out| Content::of(out).map(|old| old.filter(|_| renews_start))).transpose()?.flatten();
        let all = [
            (out, answer.unwrap_or(Content::Answer)),
            (self.log.as_deref(), Content::SolveLog),
            (self.report.as_deref(), Content::SolveReport),
        ];
        let given: Vec<_> = all.into_iter().filter_map(|(path, content)| Some((path?, content))).collect();
        outputs::check([Some(&*self.file), self.checkpoint.as_deref(), start].into_iter().flatten(), &given)
    }

    /// The method to solve by, and its checkpoint's name.
    fn method(&self, model: &Formulation, catalog: &Catalog) -> Result<(String, Box<dyn Method + Send>)> {
        Ok(match &self.checkpoint {
            Some(path) => (path.display().to_string(), catalog.checkpoint(path)?.method()?),
            None if self.penalty_free => {
                let (name, checkpoint) = Checkpoint::shipped_for_formulation(model, Mode::PenaltyFree)?;
                (name.to_owned(), checkpoint.method()?)
            }
            None => (shipped::GENERAL.to_owned(), Box::new(Policy::general())),
        })
    }

    fn options(&self, started: Instant) -> SolveOptions {
        let mut options = SolveOptions::default();
        (options.time_limit, options.restarts) =
            (self.time_limit.map(|limit| limit.saturating_sub(started.elapsed())), self.restarts);
        (options.gap, options.target, options.diagnose) = (self.gap, self.target, true);
        options.log = (!self.quiet).then(|| Log::since(started));
        (options.seed, options.algorithm) = (self.seed, self.sampler);
        (options.repair, options.presolve) =
            (!(self.raw || self.no_local_search), !(self.raw || self.no_presolve));
        options
    }
}
