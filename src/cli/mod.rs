//! The command line, which a program can offer with its own models added.

mod convert;
mod evaluate;
mod explain;
mod generate;
mod inspect;
mod options;
mod outputs;
mod reproduce;
mod solve;
mod terminal;
mod train;
mod tune;
mod weights;

use std::ffi::OsString;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
/// burn allocates for every operation on every tiny tensor, which this does far faster than the system's.
pub use mimalloc::MiMalloc as Allocator;
use upom_core::Result;

use crate::checkpoint::Catalog;

/// Deep-unfolded constrained optimisation
#[derive(Parser)]
#[command(
    name = "upom",
    bin_name = "upom",
    version,
    after_help = "Examples:\n  upom train\n  upom solve model.lp\n\n\
    Exit codes: 0 done, 1 bad input or a failure, 2 bad usage, 3 no feasible solution to give, 4 unbounded."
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
    Explain(explain::Args),
    Export(weights::Export),
    Import(weights::Import),
    Generate(generate::Args),
    Convert(convert::Args),
    Tune(tune::Args),
    Reproduce(reproduce::Args),
}

/// What the commands need to know about the program that offers them.
struct Program<'a> {
    name: &'static str,
    catalog: &'a Catalog,
}

/// Runs upom's command line on `arguments`, which do not include the program's name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    run_program(&Program { name: "upom", catalog: &Catalog::default() }, arguments)
}

/// Runs the whole command line on this process's arguments, as the program `name` with the models of `catalog`.
pub fn main_with(name: &'static str, catalog: &Catalog) -> ExitCode {
    run_program(&Program { name, catalog }, std::env::args_os().skip(1))
}

fn run_program(program: &Program, arguments: impl IntoIterator<Item = OsString>) -> ExitCode {
    let command = Cli::command().name(program.name).bin_name(program.name);
    let matches = command.get_matches_from(std::iter::once(program.name.into()).chain(arguments));
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    run(cli, program).unwrap_or_else(|error| {
        terminal::note(format!("error: {error}"));
        ExitCode::FAILURE
    })
}

fn run(cli: Cli, program: &Program) -> Result<ExitCode> {
    let catalog = program.catalog;
    let pool = rayon::ThreadPoolBuilder::new().num_threads(cli.threads.map_or(0, usize::from));
    // As a worker itself, this thread need not sleep and wake around every sampler call.
    pool.use_current_thread().build_global().map_err(upom_core::Error::invalid)?;
    match cli.command {
        Command::Solve(args) => return solve::run(&args, catalog),
        Command::Train(args) => train::run(&args, program),
        Command::Evaluate(args) => evaluate::run(&args, catalog),
        Command::Inspect(args) => inspect::run(&args, catalog),
        Command::Explain(args) => explain::run(&args, catalog),
        Command::Export(args) => weights::export(&args, catalog),
        Command::Import(args) => weights::import(&args, catalog),
        Command::Generate(args) => generate::run(&args),
        Command::Convert(args) => convert::run(&args),
        Command::Tune(args) => tune::run(&args, catalog),
        Command::Reproduce(args) => reproduce::run(&args, program),
    }?;
    Ok(ExitCode::SUCCESS)
}
