//! The `upom` command.

#[global_allocator]
static ALLOCATOR: upom::cli::Allocator = upom::cli::Allocator;

fn main() -> std::process::ExitCode {
    upom::cli::main(std::env::args_os().skip(1))
}
