//! The `upom` command.

fn main() -> std::process::ExitCode {
    upom::cli::main(std::env::args_os().skip(1))
}
