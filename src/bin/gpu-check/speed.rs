//! Times both backends by batch size. Each figure is the median of some repeats, after one that compiles the shaders.

use std::time::Instant;

use upom::Result;
use upom::checkpoint::Recipe;
use upom::generate::Series;
use upom::layer::LayerConfig;
use upom::problem::Formulation;
use upom::train::{Backend, Run};

use crate::guide;
use crate::models::{FAMILIES, random};

const BATCH_SIZES: [usize; 6] = [4, 16, 64, 256, 1024, 4096];
/// The first has independent bits, and the second couplings and a penalty.
const RECIPES: [&str; 2] = ["large-batch", "quadratic"];
/// The residual that both backends are asked for: what single precision promises.
const LAYER_TOLERANCE: f64 = 1e-3;
/// The repeats go on this long. The first twenty or so at a new size are slower on a GPU.
const ENOUGH_SECONDS: f64 = 1.0;
const GUIDED_SIZE: usize = 30_000;
const MOST_GENERATIONS: usize = 100;
/// The larger batches are left out once a repeat takes a backend this many seconds.
const PATIENCE: f64 = 3.0;

pub fn of_training(gpu: &Backend) -> Result<()> {
    println!("Instances a second, forward and back through all of a recipe's layers");
    header("recipe");
    for name in RECIPES {
        let mut recipe = Recipe::load(name)?;
        recipe.training.first_layers = recipe.layers();
        recipe.training.generations = MOST_GENERATIONS;
        recipe.training.updates = 4;
        recipe.training.validation_size = 0;
        compare(name, gpu, (recipe.training.updates, &BATCH_SIZES), |backend, batch_size| {
            let mut run = Run::new(recipe.clone());
            run.backend = backend.clone();
            run.recipe.training.batch_size = batch_size;
            let mut laps = Laps::default();
            run.train(|_| {
                if !laps.wants_another() {
                    run.stop.interrupt();
                }
            })?;
            Ok(laps.median())
        })?;
    }
    Ok(())
}

pub fn of_the_layer(gpu: &Backend, variables: usize) -> Result<()> {
    println!("Examples a second, forward and back through a layer of about {variables} variables");
    header("model");
    for (name, family) in FAMILIES {
        let model = &family(variables)?;
        compare(name, gpu, (1, &BATCH_SIZES), |backend, examples| layer_seconds(model, backend, examples))?;
    }
    Ok(())
}

pub fn of_the_guide(gpu: &Backend) -> Result<()> {
    println!("Models a second in the guide's updates, at about {GUIDED_SIZE} non-zeros");
    header("series");
    for &series in Series::ALL {
        compare(&format!("{series:?}").to_lowercase(), gpu, (1, &BATCH_SIZES[..4]), |backend, examples| {
            let mut laps = Laps::default();
            guide::train(&guide::batch(series, GUIDED_SIZE, examples, backend)?, backend, || {
                laps.wants_another()
            })?;
            Ok(laps.median())
        })?;
    }
    Ok(())
}

/// From costs on the device until their gradient is there.
fn layer_seconds(model: &Formulation, backend: &Backend, examples: usize) -> Result<f64> {
    let device = &backend.device();
    let mut config = LayerConfig::default();
    config.settings.tolerance = LAYER_TOLERANCE;
    let layer = config.init(model, device)?;
    let [costs, weights] = [0, 1].map(|seed| random(seed, [examples, model.variables().len()], device));
    let mut laps = Laps::default();
    while laps.wants_another() {
        let costs = costs.clone().require_grad();
        let weighted = layer.forward(costs.clone())?.means * weights.clone();
        let gradient = costs.grad(&weighted.backward()).expect("the layer has one");
        // Reading one number waits for all.
        gradient.slice([0..1, 0..1]).into_scalar::<f64>();
    }
    Ok(laps.median())
}

fn header(subject: &str) {
    println!("{subject:<12} {:>6} {:>10} {:>10} {:>7}", "batch", "ndarray", "wgpu", "ratio");
}

/// Prints a line for each of the batch `sizes`. `seconds` are those of so many `batches`.
fn compare(
    name: &str,
    gpu: &Backend,
    (batches, sizes): (usize, &[usize]),
    seconds: impl Fn(&Backend, usize) -> Result<f64>,
) -> Result<()> {
    for &size in sizes {
        let times = [seconds(&Backend::ndarray(), size)?, seconds(gpu, size)?];
        let [on_cpu, on_gpu] = times.map(|seconds| (batches * size) as f64 / seconds);
        println!("{name:<12} {size:>6} {on_cpu:>10.0} {on_gpu:>10.0} {:>7.2}", on_gpu / on_cpu);
        if times.iter().any(|&seconds| seconds > PATIENCE) {
            break;
        }
    }
    Ok(())
}

/// The moments between repeats.
#[derive(Default)]
struct Laps(Vec<Instant>);

impl Laps {
    /// Notes the moment. The first repeat does not count.
    fn wants_another(&mut self) -> bool {
        self.0.push(Instant::now());
        self.0.len() < 3 || self.0[1].elapsed().as_secs_f64() < ENOUGH_SECONDS
    }

    fn median(&self) -> f64 {
        let mut seconds: Vec<f64> =
            self.0[1..].windows(2).map(|pair| (pair[1] - pair[0]).as_secs_f64()).collect();
        seconds.sort_by(f64::total_cmp);
        seconds[seconds.len() / 2]
    }
}
