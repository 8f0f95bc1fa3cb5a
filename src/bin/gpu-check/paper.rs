//! Trains the paper's recipe on the GPU, and evaluates the schedule on the CPU.

use std::time::Instant;

use upom::Result;
use upom::checkpoint::{Recipe, load_dataset};
use upom::evaluate::Evaluation;
use upom::generate::Source;
use upom::sampler::NativeSampler;
use upom::train::{Backend, Run};

use crate::verdict;

const INSTANCES: usize = 500;
/// The paper has every instance optimal by this iteration. Schedules from the CPU have 99% of a draw of 500, or more.
const ITERATIONS: usize = 15;
const LEAST_RATE: f64 = 0.99;

pub fn check(gpu: &Backend) -> Result<bool> {
    let problems = load_dataset("paper")?.problems(INSTANCES, 0)?;
    let mut is_right = true;
    for backend in [Backend::ndarray(), gpu.clone()] {
        let mut run = Run::new(Recipe::load("paper")?);
        run.backend = backend;
        let began = Instant::now();
        let method = run.train(|_| ())?.method()?;
        let seconds = began.elapsed().as_secs_f64();

        let sampler = NativeSampler::default();
        let comparison =
            Evaluation::new(&sampler, ITERATIONS).compare(&[("du-upom", &*method)], &problems)?;
        let rates = &comparison.methods[0].optimal_rate;
        let [early, later, last] = [5, 10, ITERATIONS].map(|iteration| 100.0 * rates[iteration - 1]);
        let finding = format!(
            "the paper's recipe, in {seconds:.1} s on {}: {early:.1}% of {INSTANCES} optimal at iteration 5, {later:.1}% at 10 and {last:.1}% at {ITERATIONS}",
            run.backend
        );
        is_right &= verdict(rates[ITERATIONS - 1] >= LEAST_RATE, finding);
    }
    Ok(is_right)
}
