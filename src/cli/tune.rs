//! `upom tune`

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;
use upom_core::Result;

use super::evaluate::MethodName;
use super::options::{Bench, Reading, bad_usage, count, positive};
use super::terminal::{Progress, print, print_json, stop_on_ctrl_c};
use crate::checkpoint::Catalog;
use crate::evaluate::{Evaluation, STEP_SIZES, StepTrial, UpTrial, step_grid, up_search};
use crate::report::{Table, rate_name, short};

const DEFAULT_INSTANCES: usize = 100;
/// The paper tunes original UP on this many instances, with this many trials of this many iterations.
const UP_INSTANCES: usize = 5;
pub(super) const UP_TRIALS: usize = 100;
pub(super) const ITERATIONS: usize = 50;
pub(super) const TUNED_METHODS: [MethodName; 4] =
    [MethodName::Upom, MethodName::Lom, MethodName::Slack, MethodName::Up];

/// Tune the baselines as the paper does: a grid of step sizes, and a search for UP's two coefficients
#[derive(clap::Args, Default)]
#[command(after_help = "Examples:\n  upom tune\n  upom tune --methods upom --data mine.jsonl --beta 2")]
pub(super) struct Args {
    /// The baselines to tune: upom, lom, slack and up, with commas between
    #[arg(long, value_enum, value_delimiter = ',', default_values_t = TUNED_METHODS, hide_possible_values = true)]
    pub methods: Vec<MethodName>,
    /// Use the distribution, units and sampler that `evaluate` uses for this checkpoint
    #[arg(long, value_name = "NAME|FILE", default_value = "paper")]
    pub checkpoint: PathBuf,
    /// Sampler calls in a trial
    #[arg(long, value_name = "T", value_parser = count(), default_value_t = ITERATIONS)]
    pub iterations: usize,
    /// Trials of the search for UP's coefficients, each on the first five instances
    #[arg(long, value_name = "N", value_parser = count(), default_value_t = UP_TRIALS)]
    pub trials: usize,
    /// The inverse temperature [default: the recipe's, or 0.5]
    #[arg(long, value_parser = positive)]
    pub beta: Option<f64>,
    #[command(flatten)]
    pub bench: Bench,
    /// Print JSON in place of the tables
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub reading: Reading,
}

/// Every trial, best first.
#[derive(Default, Serialize)]
pub(super) struct Tuned {
    pub step_sizes: BTreeMap<String, Vec<StepTrial>>,
    pub up: Vec<UpTrial>,
}

pub(super) fn run(args: &Args, catalog: &Catalog) -> Result<()> {
    let tuned = tune(args, catalog)?;
    if args.json { print_json(&tuned) } else { print(describe(&tuned)) }
}

pub(super) fn tune(args: &Args, catalog: &Catalog) -> Result<Tuned> {
    if let Some(method) = args.methods.iter().find(|method| !TUNED_METHODS.contains(method)) {
        bad_usage(&format!("{} has nothing to tune; choose from upom, lom, slack and up", method.name()));
    }
    let checkpoint = catalog.checkpoint(&args.checkpoint)?;
    let (mut base, sampler) = (checkpoint.fixed_step()?, args.bench.sampler(&checkpoint));
    base.beta = args.beta.unwrap_or(base.beta);
    let problems = args.bench.problems(&checkpoint, &args.reading, DEFAULT_INSTANCES)?;
    let few = &problems[..UP_INSTANCES.min(problems.len())];
    let mut tuned = Tuned::default();
    for &method in &args.methods {
        let runs = if method == MethodName::Up {
            args.trials * few.len()
        } else {
            STEP_SIZES.len() * problems.len()
        };
        let progress = Progress::new(&format!("tuning {}", method.name()), runs);
        let tick = || progress.tick();
        let mut evaluation = Evaluation::new(&sampler, args.iterations);
        (evaluation.seed, evaluation.stop, evaluation.tick) = (args.bench.seed, stop_on_ctrl_c(), &tick);
        if method == MethodName::Up {
            tuned.up = up_search(&evaluation, base, few, args.trials)?;
        } else {
            evaluation.solves_references = true;
            let trials = step_grid(&evaluation, |step_size| method.stepping(base, step_size), &problems)?;
            tuned.step_sizes.insert(method.name(), trials);
        }
    }
    Ok(tuned)
}

pub(super) fn describe(tuned: &Tuned) -> String {
    let mut text = String::new();
    for (name, trials) in &tuned.step_sizes {
        let [mean, last] =
            ["mean", "last"].map(|which| format!("{} %, {which}", rate_name(trials[0].has_optima)));
        let mut table = Table::new(["step size", &mean, &last, "gap %, last"]);
        for trial in trials {
            let rates = [trial.mean_best_known_rate, trial.final_best_known_rate]
                .map(|rate| format!("{:.1}", 100.0 * rate));
            table.push(
                [short(trial.step_size)]
                    .into_iter()
                    .chain(rates)
                    .chain([format!("{:.4}", 100.0 * trial.final_gap)]),
            );
        }
        text += &format!("{name}: the best is --step-size {}\n{table}\n", trials[0].step_size);
    }
    if let Some(best) = tuned.up.first() {
        let [lambda1, lambda2, objective] = [best.lambda1, best.lambda2, best.objective].map(short);
        let (trials, feasible) = (tuned.up.len(), 100.0 * best.feasible_rate);
        text += &format!(
            "up: the best of {trials} trials is --lambda1 {lambda1} --lambda2 {lambda2} \
             ({feasible:.0}% feasible, mean objective {objective})\n\n"
        );
    }
    text
}
