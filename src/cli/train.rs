//! `upom train`

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use upom_core::format::Start;
use upom_core::problem::Formulation;
use upom_core::{Error, Result};

use super::Program;
use super::options::{BackendName, Reading, bad_usage, new_folder, seconds};
use super::terminal::{Progress, note, print, stop_on_ctrl_c};
use crate::checkpoint::{CHECKPOINT_FILE, Catalog, Checkpoint, Overrides};
use crate::report::REPORT_FILE;
use crate::train::{GUIDE, Request, Run, recipe_for};

const RUNS_FOLDER: &str = "checkpoints";

/// Train a model or fine-tune one, and write its checkpoint, metrics and report
#[derive(clap::Args, Default)]
#[command(
    after_help = "Examples:\n  upom train\n  upom train --model guide --data past/*.mps --out mine\n  upom train --model quadratic --seed 1 --out runs/q\n  \
    upom train --set training.learning_rate=2e-3 --set model.layers=20\n  upom train --out runs/q --resume --set training.generations=80\n  upom train --model knapsack --data mine.jsonl\n  \
    upom train --model relaxation --data model.lp\n  \
    upom train --from general --data rosters/*.lp --time-limit 300 --out mine"
)]
pub(super) struct Args {
    /// A shipped recipe or a TOML file [default: paper; with --data, guide or a schedule that suits them; with --resume, the run's own]
    #[arg(long, value_name = "NAME|FILE")]
    pub model: Option<PathBuf>,
    /// Change a part of the recipe, as in training.generations=12; once for each. With --resume, more generations extend a run
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Fine-tune this checkpoint on --data, of five problems or more. It is kept if tuning does not beat it
    #[arg(long, value_name = "NAME|FILE", requires = "data")]
    pub from: Option<PathBuf>,
    /// Stop training after this long. A guide plans its solves by it, and a new run --from a policy the work that two cores do in that time [default: for those, 300]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub time_limit: Option<Duration>,
    /// For a guide, or --from a policy: the time of one core that your solves have [default: 1]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "data")]
    pub solve_time: Option<Duration>,
    /// The run's folder [default: a new one under checkpoints/; with --resume, the latest there]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// The seed [default: 0; with --resume, the run's own]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// Where to train
    #[arg(long, value_enum, default_value_t)]
    pub backend: BackendName,
    /// Go on from the last finished generation
    #[arg(long)]
    pub resume: bool,
    /// Train on these problem files, which need no optima. Of five or more, a fifth are held out for the verdict. A guide also reads NAME.sol beside a file [default: the recipe's distribution]
    #[arg(long, num_args = 1.., value_name = "FILE")]
    pub data: Vec<PathBuf>,
    #[command(flatten)]
    pub reading: Reading,
}

pub(super) fn run(args: &Args, program: &Program) -> Result<()> {
    let (run, folder) = prepare(args, program.catalog)?;
    run.check_report(&folder)?;
    let checkpoint = train(&run, &folder, program)?;
    let comparison = run.report(&checkpoint, &folder)?;

    let path = folder.join(CHECKPOINT_FILE);
    let next = match checkpoint.verdict() {
        _ if run.recipe.relaxation().is_some() => format!("inspect {}", quoted(&path)),
        Some(verdict) if verdict.is_success() => format!("solve FILE --checkpoint {}", quoted(&path)),
        Some(verdict) if verdict.is_on_training_data => {
            format!("evaluate --checkpoint {} --data OTHER_FILES", quoted(&path))
        }
        Some(_) => "solve FILE".to_owned(),
        None => format!("evaluate --checkpoint {}", quoted(&path)),
    };
    print(format!(
        "{comparison}\ncheckpoint  {}\nreport      {}\n\nNext:\n  {} {next}\n",
        path.display(),
        folder.join(REPORT_FILE).display(),
        command(program),
    ))
}

pub(super) fn prepare(args: &Args, catalog: &Catalog) -> Result<(Run, PathBuf)> {
    let (began, backend) = (Instant::now(), args.backend.open()?);
    let chosen = if args.resume && args.out.is_none() { Some(latest_run()?) } else { args.out.clone() };
    if let Some(path) = chosen
        .as_ref()
        .map(|folder| folder.join(CHECKPOINT_FILE))
        .filter(|path| args.resume && !path.exists())
    {
        note(format!("warning: there is no {}, so training starts from the beginning", path.display()));
    }
    let start = args.from.as_deref().map(|path| catalog.checkpoint(path)).transpose()?;
    if args.solve_time.is_some() && start.as_ref().is_some_and(|start| start.recipe().general().is_none()) {
        bad_usage("--solve-time is for a policy, such as --from general; a schedule has its own length");
    }
    if args.solve_time.is_some() && start.is_some() && args.model.is_some() {
        bad_usage("--solve-time cannot be used with --from and --model: that recipe has its own work");
    }
    let recipe = args.model.as_ref().map(|model| catalog.recipe(model)).transpose()?;
    let mut overrides = Overrides::default();
    if let Err(error) = args.set.iter().try_for_each(|assignment| overrides.set(assignment)) {
        bad_usage(&format!("--set: {error}"));
    }
    let &Args { seed, resume, time_limit, solve_time, .. } = args;
    let files: Vec<_> =
        args.data.iter().map(|path| Ok(args.reading.read(path)?.formulations)).collect::<Result<_>>()?;
    let counts: Vec<usize> = files.iter().map(Vec::len).collect();
    let mut name = args.model.as_deref().unwrap_or(Path::new("tuned"));
    let choose = |models: &[Formulation]| {
        let chosen = recipe_for(models, false)?;
        name = Path::new(chosen);
        match chosen {
            _ if models.is_empty() => {}
            GUIDE => note("recipe: guide, which learns where the solutions of such models lie"),
            _ => note(format!(
                "recipe: {chosen}, a schedule for a sampler. The solver proves such models at once, so a guide would gain nothing"
            )),
        }
        catalog.recipe(chosen)
    };
    let mut run = Request {
        catalog,
        recipe,
        overrides,
        seed,
        start,
        folder: chosen.clone(),
        resume,
        time_limit,
        solve_time,
    }
    .into_run(files.into_iter().flatten().collect(), choose)?;
    if run.recipe.is_guide() {
        let paths =
            args.data.iter().zip(counts).flat_map(|(path, count)| vec![(count == 1).then_some(path); count]);
        let solutions = paths.zip(&run.formulations).map(|(path, model)| solution_beside(path?, model));
        run.solutions = solutions.collect();
    }
    run.time_limit = run.limit().map(|limit| limit.saturating_sub(began.elapsed()));
    let folder = chosen.map_or_else(
        || new_folder(RUNS_FOLDER, &name.file_stem().unwrap_or_default().to_string_lossy()),
        Ok,
    )?;
    (run.backend, run.folder, run.stop) = (backend, Some(folder.clone()), stop_on_ctrl_c());
    Ok((run, folder))
}

/// The solution in `NAME.sol` beside the file of `model`. One that cannot serve is passed over, with the reason.
fn solution_beside(file: &Path, model: &Formulation) -> Option<Vec<f64>> {
    let is_packed =
        file.extension().is_some_and(|ending| ["gz", "bz2", "xz"].iter().any(|own| ending == *own));
    let path =
        if is_packed { file.with_extension("").with_extension("sol") } else { file.with_extension("sol") };
    let read = |path: &Path| {
        let x: Vec<f64> =
            Start::read(path, model)?.values.into_iter().map(Option::unwrap_or_default).collect();
        let x: Vec<f64> = model
            .variables()
            .iter()
            .zip(x)
            .map(|(own, value)| if own.is_whole() { value.round() } else { value })
            .collect();
        model
            .is_feasible(&x)
            .then_some(x)
            .ok_or_else(|| Error::input(path.display(), None, "it is no solution of its model"))
    };
    let solution = path.is_file().then(|| read(&path))?;
    solution.inspect_err(|cause| note(format!("warning: {cause}; the model is solved for its label"))).ok()
}

pub(super) fn train(run: &Run, folder: &Path, program: &Program) -> Result<Checkpoint> {
    let generations = run.recipe.training.generations;
    run.recipe.warning().into_iter().for_each(|warning| note(format!("warning: {warning}")));
    let (progress, mut started) = (Progress::within("training", run.work(generations), run.limit()), false);
    let checkpoint = run.train(|checkpoint| {
        let done = run.work(checkpoint.history().len());
        match checkpoint.history().last().filter(|_| started) {
            _ if checkpoint.is_finished() && checkpoint.verdict().is_some() => {}
            Some(last) => {
                let validation =
                    last.validation_gap.map(|gap| format!(", validation {gap:.3}")).unwrap_or_default();
                progress.set(
                    done,
                    format!(
                        "(generation {}/{generations}, loss {:.4}{validation})",
                        last.generation, last.loss
                    ),
                );
            }
            None => progress.skip_to(done),
        }
        started = true;
    });
    let checkpoint = checkpoint.map_err(|error| match started {
        true => {
            Error::invalid(format!("{error}; the last good checkpoint is intact in {}", folder.display()))
        }
        false => error,
    })?;
    if checkpoint.is_finished() {
        return Ok(checkpoint);
    }
    let ending = format!(
        "after generation {} of {generations}. To go on: {} train --out {} --resume{}",
        checkpoint.history().len(),
        command(program),
        quoted(folder),
        if run.has_own_data() { " --data <the same files>" } else { "" },
    );
    if run.stop.is_interrupted() {
        return Err(Error::invalid(format!("interrupted {ending}")));
    }
    note(format!("warning: the time limit came {ending}"));
    Ok(checkpoint)
}

fn latest_run() -> Result<PathBuf> {
    let folders = std::fs::read_dir(RUNS_FOLDER).into_iter().flatten().flatten().map(|entry| entry.path());
    let dated = folders
        .filter_map(|folder| Some((folder.join(CHECKPOINT_FILE).metadata().ok()?.modified().ok()?, folder)));
    let latest = dated
        .max()
        .map(|(_, folder)| folder)
        .inspect(|folder| note(format!("resuming {}", folder.display())));
    latest.ok_or_else(|| {
        Error::invalid(format!("there is no run under {RUNS_FOLDER}/ to resume; name its folder with --out"))
    })
}

/// How the user can call the program: through cargo, if that is how this was started.
fn command(program: &Program) -> String {
    match std::env::var_os("CARGO_PKG_NAME").is_some_and(|name| name == program.name) {
        false => program.name.to_owned(),
        true if cfg!(debug_assertions) => format!("cargo run --bin {} --", program.name),
        true => format!("cargo run --release --bin {} --", program.name),
    }
}

/// A path as a shell needs it typed.
fn quoted(path: &Path) -> String {
    let text = path.display().to_string();
    let plain = text.chars().all(|c| c.is_alphanumeric() || "/\\._-:".contains(c));
    if plain { text } else { format!("'{}'", text.replace('\'', "'\\''")) }
}
