//! The command line: argument parsing and printing.

mod convert;
mod evaluate;
mod generate;
mod inspect;
mod options;
mod reproduce;
mod solve;
mod terminal;
mod train;
mod tune;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{Parser, Subcommand};
/// burn allocates for every operation on every tiny tensor, which this does far faster than the system's.
pub use mimalloc::MiMalloc as Allocator;
use upom_core::Result;

/// Deep-unfolded constrained binary optimisation
#[derive(Parser)]
#[command(
    name = "upom",
    bin_name = "upom",
    version,
    after_help = "Examples:\n  upom train\n  upom solve model.lp\n\n\
    Exit codes: 0 done, 1 bad input or a failure, 2 bad usage, 3 no feasible solution to give."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Worker threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024), display_order = 900)]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    Train(train::Args),
    Evaluate(evaluate::Args),
    Solve(solve::Args),
    Inspect(inspect::Args),
    Generate(generate::Args),
    Convert(convert::Args),
    Tune(tune::Args),
    Reproduce(reproduce::Args),
}

/// Runs the command line on `arguments`, which do not include the program's name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let cli = Cli::parse_from(std::iter::once("upom".into()).chain(arguments));
    run(cli).unwrap_or_else(|error| {
        terminal::note(format!("error: {error}"));
        ExitCode::FAILURE
    })
}

fn run(cli: Cli) -> Result<ExitCode> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from));
    // As a worker itself, this thread need not sleep and wake around every sampler call.
    pool.use_current_thread().build_global().map_err(upom_core::Error::invalid)?;
    match cli.command {
        Command::Solve(args) => return solve::run(&args),
        Command::Train(args) => train::run(&args),
        Command::Evaluate(args) => evaluate::run(&args),
        Command::Inspect(args) => inspect::run(&args),
        Command::Generate(args) => generate::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Tune(args) => tune::run(&args),
        Command::Reproduce(args) => reproduce::run(&args),
    }?;
    Ok(ExitCode::SUCCESS)
}
