//! All of `upom`, and the models of this crate: `cargo run -p own-models -- train --model perceptron`.

fn main() -> std::process::ExitCode {
    upom::cli::main_with("own-models", &own_models::catalog())
}
