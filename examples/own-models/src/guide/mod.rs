//! A network that learns from solved examples of one family, and then guides the solver on others.

mod network;
mod sets;

pub use network::{Brier, Network};
pub use sets::{Sets, relaxed_means};
use upom::Result;
use upom::checkpoint::Generation;
use upom::problem::Problem;
use upom::sampler::Units;
use upom::solver::{Guide, SolveOptions, Stop, solve};
use upom::train::{Backend, Trainer};
use upom::unfold::Batch;

/// Trains a network on `examples`, which have features and labels.
pub fn train(
    examples: &Vec<Problem>,
    generations: usize,
    observe: impl FnMut(&Generation),
) -> Result<Network> {
    let mut trainer = Trainer::new(examples, &Brier);
    let schedule = &mut trainer.schedule;
    (schedule.generations, schedule.batch_size, schedule.learning_rate, schedule.decay) =
        (generations, 3, 0.012, 0.95);
    (trainer.sampler.chains, trainer.sampler.sweeps) = (16, 48);
    let device = trainer.backend.device();
    device.seed(trainer.seed);
    Ok(trainer.fit(Network::new(&device), observe)?.model().clone())
}

/// The network's mean of each variable.
pub fn learned_means(network: &Network, problem: &Problem) -> Result<Vec<f64>> {
    let batch = Batch::of([problem.clone()], Units::Original, &Backend::ndarray().device().inner())?;
    Ok(network.means(&batch).into_data().iter().collect())
}

/// The weight of the set that takes each vertex that still fits, the highest mean first.
pub fn rounded(problem: &Problem, means: &[f64]) -> f64 {
    let (mut order, mut x) = (Vec::from_iter(0..means.len()), vec![false; means.len()]);
    order.sort_by(|&a, &b| means[b].total_cmp(&means[a]));
    for vertex in order {
        x[vertex] = true;
        x[vertex] = problem.is_feasible(&x);
    }
    problem.objective(&x)
}

/// The weight that the solver finds in so many `restarts`, under a guide of these `means` or else its own.
pub fn solved(sets: &Sets, problem: &Problem, means: Option<&[f64]>, restarts: usize) -> Result<f64> {
    let mut options = SolveOptions::default();
    (options.restarts, options.seed) = (Some(restarts), 1);
    options.guide = means.map(|means| Guide::from_means(means.iter().copied()));
    Ok(solve(problem.clone(), &*sets.solver, &options, &Stop::default())?.objective.unwrap_or(0.0))
}
