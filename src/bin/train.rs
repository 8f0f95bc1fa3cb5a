//! The same as `upom train`.

#[global_allocator]
static ALLOCATOR: upom::cli::Allocator = upom::cli::Allocator;

fn main() -> std::process::ExitCode {
    upom::cli::main(std::iter::once("train".into()).chain(std::env::args_os().skip(1)))
}
