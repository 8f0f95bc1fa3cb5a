//! Training throughput of both backends, in instances a second by batch size.
//!
//! `cargo bench --features wgpu --bench backends` measures; under `cargo test` it makes one small run.

use std::time::Instant;

use upom::Result;
use upom::checkpoint::Recipe;
use upom::train::{Backend, Run};

const BATCH_SIZES: [usize; 6] = [4, 16, 64, 256, 1024, 4096];
/// The layers that each update goes through, forward and back.
const LAYERS: usize = 10;
/// A backend is spared the larger batches once a generation takes it this many seconds.
const PATIENCE: f64 = 20.0;

/// The seconds of one generation, after another that compiles the shaders and fills the memory pools.
fn generation_seconds(backend: &Backend, recipe: &Recipe) -> Result<f64> {
    let mut run = Run::new(recipe.clone());
    (run.backend, run.recipe.training.generations) = (backend.clone(), 2);
    let mut times = Vec::new();
    run.train(|_| times.push(Instant::now()))?;
    Ok((times[2] - times[1]).as_secs_f64())
}

fn main() -> Result<()> {
    let measuring = std::env::args().any(|argument| argument == "--bench");
    let (sizes, layers) = if measuring { (&BATCH_SIZES[..], LAYERS) } else { (&BATCH_SIZES[..1], 2) };
    let mut recipe = Recipe::load("large-batch")?;
    // Generation g trains `first_layers + g` layers, and the second is the one that is timed.
    recipe.training.first_layers = layers - 1;
    for backend in [Backend::ndarray(), Backend::wgpu()?] {
        let caveat = if backend.is_software_adapter() { " (a software adapter, not a GPU)" } else { "" };
        println!("{backend}{caveat}\n{:>8}  {:>18}", "batch", "instances a second");
        for &size in sizes {
            recipe.training.batch_size = size;
            let seconds = generation_seconds(&backend, &recipe)?;
            println!("{size:>8}  {:>18.1}", (size * recipe.training.updates) as f64 / seconds);
            if seconds > PATIENCE {
                break;
            }
        }
    }
    Ok(())
}
