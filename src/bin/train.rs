//! The same as `upom train`.

fn main() -> std::process::ExitCode {
    upom::cli::main(std::iter::once("train".into()).chain(std::env::args_os().skip(1)))
}
