//! `upom convert`

use std::path::PathBuf;

use upom_core::{Result, format};

use super::options::{Reading, bad_usage, by_ending, pick};
use super::outputs;
use super::terminal::emit;
use crate::files::Content;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Target {
    /// One line for each problem
    #[value(alias = "jsonl")]
    Json,
    /// CPLEX LP, which holds one problem
    Lp,
}

/// Write a problem file as JSON or LP
#[derive(clap::Args)]
#[command(after_help = "Example:\n  upom convert items.csv --capacity 50 --out items.lp")]
pub(super) struct Args {
    /// The problem file; - is standard input
    file: PathBuf,
    /// The format to write [default: by the ending of --out]
    #[arg(long, value_enum, required_unless_present = "out")]
    to: Option<Target>,
    /// Which of the file's instances, from 0 [default: all of them for JSON]
    #[arg(long, value_name = "K")]
    index: Option<usize>,
    /// The file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    reading: Reading,
}

pub(super) fn run(args: &Args) -> Result<()> {
    let target = args.to.or_else(|| by_ending(args.out.as_ref()?));
    let target = target
        .unwrap_or_else(|| bad_usage("--out ends in neither .json nor .lp, so --to must name the format"));
    let mut models = args.reading.read(&args.file)?.formulations;
    if args.index.is_some() || target == Target::Lp {
        models = vec![pick(models, args.index, &args.file)?];
    }
    if let Some(out) = &args.out {
        let content = match target {
            Target::Json => Content::of_json(models[0].name(), models.len()),
            Target::Lp => Content::Lp,
        };
        outputs::check([&*args.file], &[(out, content)])?;
    }
    emit(args.out.as_deref(), |out| {
        models.iter().try_for_each(|model| match target {
            Target::Json => format::write_formulation_json(model, &mut *out),
            Target::Lp => format::write_formulation_lp(model, &mut *out),
        })
    })
}
