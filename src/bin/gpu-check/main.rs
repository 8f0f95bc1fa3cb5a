//! One program that tells whether a GPU is right, and whether it is worth using.

mod agreement;
mod guide;
mod models;
mod paper;
mod speed;

use std::process::ExitCode;

use clap::{Parser, ValueEnum};
use upom::Result;
use upom::train::Backend;

#[global_allocator]
static ALLOCATOR: upom::cli::Allocator = upom::cli::Allocator;

/// Hold the wgpu backend against the CPU, train the paper's recipe on it, and time both. It exits 1 if a check fails
#[derive(Parser)]
struct Args {
    /// The parts to run
    #[arg(default_values = ["kernels", "paper", "training-speed", "layer-speed", "guide-speed"])]
    parts: Vec<Part>,
    /// About how many variables the layer is timed with
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = clap::value_parser!(u32).range(20..))]
    variables: u32,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Each kernel's outputs and gradients against the CPU's
    Kernels,
    /// Whether the paper's recipe, trained on the GPU, reproduces
    Paper,
    /// Instances a second by batch size
    TrainingSpeed,
    /// The layer's forward and backward pass by batch size
    LayerSpeed,
    /// The guide's updates by batch size
    GuideSpeed,
}

fn main() -> ExitCode {
    match run(&Args::parse()) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(args: &Args) -> Result<bool> {
    let gpu = &Backend::wgpu()?;
    let caveat =
        if gpu.is_software_adapter() { ", a software adapter whose times say nothing of a GPU" } else { "" };
    println!("{gpu}{caveat}, against ndarray on {} threads", rayon::current_num_threads());
    let mut is_right = true;
    for part in &args.parts {
        println!();
        match part {
            Part::Kernels => is_right &= agreement::check(gpu)?,
            Part::Paper => is_right &= paper::check(gpu)?,
            Part::TrainingSpeed => speed::of_training(gpu)?,
            Part::LayerSpeed => speed::of_the_layer(gpu, args.variables as usize)?,
            Part::GuideSpeed => speed::of_the_guide(gpu)?,
        }
    }
    Ok(is_right)
}

/// Prints whether a check has passed, and passes that on.
fn verdict(is_right: bool, finding: String) -> bool {
    println!("{:<6}{finding}", if is_right { "ok" } else { "WRONG" });
    is_right
}
