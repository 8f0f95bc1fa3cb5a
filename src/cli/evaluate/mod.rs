//! `upom evaluate`

mod general;
mod guide;

use std::path::PathBuf;

use clap::ValueEnum;
use upom_core::Result;
use upom_core::generate::Family;
use upom_core::policy::{Baseline, Method, Update};

use super::options::{BackendName, Bench, Reading, bad_usage, count, family, new_folder, positive};
use super::terminal::{Progress, note, print, print_json, stop_on_ctrl_c};
use crate::checkpoint::{Catalog, Checkpoint};
use crate::evaluate::{Contender, CurvesSpread, Evaluation, across_seeds};
use crate::files::create_folder;
use crate::report::{
    PAIRED_LEGEND, REPORT_FILE, Report, check_evaluation_folder, comparison_table, references, seeds_text,
};

pub(super) const DEFAULT_INSTANCES: usize = 500;
/// The coefficients of original UP that the paper's search found.
const PAPER_LAMBDAS: [f64; 2] = [29.41, 3.129];
pub(super) const PAPER_METHODS: [MethodName; 5] =
    [MethodName::DuUpom, MethodName::Upom, MethodName::Lom, MethodName::Slack, MethodName::Up];

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub(super) enum MethodName {
    /// The checkpoint; on equalities this is DUOM
    #[value(alias = "duom")]
    DuUpom,
    /// UPOM with a fixed step; on equalities this is the Ohzeki method
    #[value(alias = "ohzeki")]
    Upom,
    /// The Lagrangian Ohzeki method
    Lom,
    /// The Ohzeki method with binary slack
    Slack,
    /// Original unbalanced penalization
    Up,
    /// The checkpoint's model before training
    Untrained,
    /// A greedy heuristic, with no sampler
    Greedy,
}

impl MethodName {
    pub fn name(self) -> String {
        self.to_possible_value().map(|value| value.get_name().to_owned()).unwrap_or_default()
    }

    /// `base` with this method's update at `step_size`; UPOM for a method that has no step size.
    pub fn stepping(self, mut base: Baseline, step_size: f64) -> Baseline {
        base.update = match self {
            Self::Lom => Update::Lom { step_size },
            Self::Slack => Update::Slack { step_size },
            _ => Update::Upom { step_size },
        };
        base
    }
}

/// Compare a schedule with the baselines, iteration by iteration, or a general policy or a guide with its rivals
#[derive(clap::Args, Default)]
#[command(
    after_help = "Examples:\n  upom evaluate\n  upom evaluate --checkpoint checkpoints/paper-1 --methods du-upom,upom\n  \
    upom evaluate --checkpoint runs/seed0 --checkpoint runs/seed1\n  upom evaluate --checkpoint knapsack --data mine.jsonl --json\n  \
    upom evaluate --checkpoint general --families domination,portfolio,job_shop"
)]
pub(super) struct Args {
    /// A shipped checkpoint, a checkpoint file or a run's folder. Give several to score them on the same instances
    #[arg(long, value_name = "NAME|FILE", default_value = "paper")]
    pub checkpoint: Vec<PathBuf>,
    /// The methods to compare, with commas between; several checkpoints are always scored too [default: du-upom,upom,lom,slack,up; for several, none]
    #[arg(long, value_enum, value_delimiter = ',')]
    pub methods: Vec<MethodName>,
    /// Sampler calls [default: the checkpoint's schedule, up to 40]
    #[arg(long, value_name = "T", value_parser = count())]
    pub iterations: Option<usize>,
    #[command(flatten)]
    pub bench: Bench,
    /// For a general checkpoint: the coefficients that a run may touch; 1e9 is about two seconds [default: the recipe's last]
    #[arg(long, value_name = "W", value_parser = work)]
    pub work: Option<f64>,
    /// For a general checkpoint: the families to draw from, with commas between [default: the recipe's]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', value_parser = family(), conflicts_with = "data")]
    pub families: Vec<Family>,
    /// Repair and improve the samples of every method
    #[arg(long)]
    pub repair: bool,
    /// The fixed step: one for all, or one each for upom, lom and slack [default: the recipe's, or 0.1]
    #[arg(long, value_name = "ETA", value_delimiter = ',', value_parser = positive)]
    pub step_size: Vec<f64>,
    /// The baselines' inverse temperature [default: the recipe's, or 0.5]
    #[arg(long, value_parser = positive)]
    pub beta: Option<f64>,
    /// Original UP's linear coefficient [default: the paper's, 29.41]
    #[arg(long, value_parser = positive)]
    pub lambda1: Option<f64>,
    /// Original UP's quadratic coefficient [default: the paper's, 3.129]
    #[arg(long, value_parser = positive)]
    pub lambda2: Option<f64>,
    /// Where to sample
    #[arg(long, value_enum, default_value_t)]
    pub backend: BackendName,
    /// The folder for the report, figures, JSON and CSV [default: a new one under results/; with --json, none]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Print JSON in place of the table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub reading: Reading,
}

impl Args {
    /// Where the report goes, if anywhere.
    fn folder(&self) -> Result<Option<PathBuf>> {
        match &self.out {
            Some(folder) => create_folder(folder)
                .and_then(|()| check_evaluation_folder(folder))
                .map(|()| Some(folder.clone())),
            None => (!self.json).then(|| new_folder("results", "evaluation")).transpose(),
        }
    }

    fn title(&self) -> String {
        let names: Vec<_> = self.checkpoint.iter().map(|path| path.display().to_string()).collect();
        format!("Evaluation of {}", names.join(", "))
    }
}

fn work(text: &str) -> Result<f64, &'static str> {
    positive(text).ok().filter(|work| (1.0..=1e12).contains(work)).ok_or("must be a number from 1 to 1e12")
}

pub(super) fn run(args: &Args, catalog: &Catalog) -> Result<()> {
    let load = |path: &PathBuf| Ok((path.display().to_string(), catalog.checkpoint(path)?));
    let runs: Vec<(String, Checkpoint)> = args.checkpoint.iter().map(load).collect::<Result<_>>()?;
    let (first, checkpoint) = &runs[0];
    if runs.iter().any(|run| run.1.recipe().is_guide()) {
        return guide::run(args, checkpoint);
    }
    if let Some((other, _)) =
        runs.iter().find(|run| run.1.recipe().general().is_some() != checkpoint.recipe().general().is_some())
    {
        bad_usage(&format!(
            "{first} and {other} cannot be compared: one is a general policy, and the other is not"
        ));
    }
    if let Some(config) = checkpoint.recipe().general() {
        return general::run(args, &runs, config.clone());
    }
    if args.work.is_some() || !args.families.is_empty() {
        bad_usage("--work and --families are for a general checkpoint, such as --checkpoint general");
    }
    let settings = args.bench.sampler(checkpoint);
    let sampler = args.backend.open()?.sampler(&settings)?;
    let (names, methods): (Vec<String>, Vec<_>) = contenders(&runs, args)?.into_iter().unzip();
    let is_drawn = args.bench.data.is_empty() && args.bench.dataset.is_none();
    if is_drawn && runs.iter().any(|run| run.1.recipe().distribution() != checkpoint.recipe().distribution())
    {
        note(format!(
            "warning: the checkpoints were trained on different data; these instances are of {first}'s"
        ));
    }
    let problems = args.bench.problems(checkpoint, &args.reading, DEFAULT_INSTANCES)?;
    let folder = args.folder()?;

    let progress = Progress::new("evaluating", problems.len() * methods.len());
    let tick = || progress.tick();
    let calls = runs.iter().map(|run| run.1.recipe().layers() + 1).fold(1, usize::max);
    let mut evaluation = Evaluation::new(&*sampler, args.iterations.unwrap_or(calls.min(40)));
    (evaluation.seed, evaluation.stop, evaluation.tick) = (args.bench.seed, stop_on_ctrl_c(), &tick);
    evaluation.solves_references = true;
    evaluation.repair_sweeps = args.repair.then_some(settings.sweeps);

    let contenders =
        methods.iter().map(|method| method.as_deref().map_or(Contender::Greedy, |m| Contender::Method(m)));
    let contenders: Vec<_> = names.iter().map(String::as_str).zip(contenders).collect();
    let comparison = evaluation.contest(&contenders, &problems)?;
    drop(progress);

    let samples = if args.repair { "repaired" } else { "raw" };
    let (count, sweeps) = (problems.len(), settings.sweeps);
    let method = format!(
        "{count} instances, {samples} samples, {sweeps} sweeps an iteration. {}",
        references(&comparison)
    );
    let curves_of = |&place: &usize| comparison.methods.iter().find(|curves| curves.name == runs[place].0);
    let is_compared = (0..runs.len()).all(|place| curves_of(&place).is_some());
    let spread =
        |places: &[usize]| CurvesSpread::of(&places.iter().filter_map(curves_of).collect::<Vec<_>>());
    let across_seeds = &if is_compared { across_seeds(&runs, spread) } else { Vec::new() };
    let report =
        Report { title: args.title(), method, checkpoint, comparison: &comparison, across_seeds, sweeps };
    match args.json {
        true => print_json(&report.results()),
        false => print(format!(
            "{}\n\n{}{PAIRED_LEGEND}\n{}",
            report.method,
            comparison_table(&comparison),
            seeds_text(across_seeds)
        )),
    }?;
    let Some(folder) = folder else { return Ok(()) };
    report.write_all(&folder)?;
    note(format!("wrote {} and the figures, JSON and CSV beside it", folder.join(REPORT_FILE).display()));
    Ok(())
}

type Named = (String, Option<Box<dyn Method + Send>>);

/// The methods to compare. Of several checkpoints, each goes by its path, and the baselines are the first one's.
fn contenders(runs: &[(String, Checkpoint)], args: &Args) -> Result<Vec<Named>> {
    let (mut names, mut all) = (args.methods.clone(), Vec::new());
    if runs.len() > 1 && !names.contains(&MethodName::DuUpom) {
        names.insert(0, MethodName::DuUpom);
    }
    for &name in if names.is_empty() { &PAPER_METHODS[..] } else { &names } {
        let count = if matches!(name, MethodName::DuUpom | MethodName::Untrained) { runs.len() } else { 1 };
        for (path, checkpoint) in &runs[..count] {
            let label = match name {
                _ if count == 1 => name.name(),
                MethodName::DuUpom => path.clone(),
                _ => format!("{path}, untrained"),
            };
            all.push((label, method(name, checkpoint, args)?));
        }
    }
    Ok(all)
}

/// The method that `name` stands for; `None` for the greedy heuristic.
fn method(name: MethodName, checkpoint: &Checkpoint, args: &Args) -> Result<Option<Box<dyn Method + Send>>> {
    let mut base = checkpoint.fixed_step()?;
    base.beta = args.beta.unwrap_or(base.beta);
    let step_size = match (args.step_size.as_slice(), name, base.update) {
        (&[_, step, _], MethodName::Lom, _) | (&[_, _, step], MethodName::Slack, _) => step,
        (&([step] | [step, _, _]), ..) | (&[], _, Update::Upom { step_size: step }) => step,
        _ => bad_usage("--step-size takes one number, or three for upom, lom and slack"),
    };
    Ok(Some(match name {
        MethodName::Greedy => return Ok(None),
        MethodName::DuUpom => checkpoint.method()?,
        MethodName::Untrained => checkpoint.untrained_method()?,
        MethodName::Upom | MethodName::Lom | MethodName::Slack => Box::new(name.stepping(base, step_size)),
        MethodName::Up => {
            let (linear, quadratic) =
                (args.lambda1.unwrap_or(PAPER_LAMBDAS[0]), args.lambda2.unwrap_or(PAPER_LAMBDAS[1]));
            base.update = Update::Up { linear, quadratic };
            Box::new(base)
        }
    }))
}
