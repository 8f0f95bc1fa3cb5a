//! The paper's two searches for its baselines' settings.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::Serialize;
use upom_core::Result;
use upom_core::policy::{Baseline, Method, Update};
use upom_core::problem::Problem;

use super::Evaluation;

/// The paper's grid.
pub(crate) const STEP_SIZES: [f64; 8] = [5e-1, 1e-1, 5e-2, 1e-2, 5e-3, 1e-3, 5e-4, 1e-4];
/// The decimal logarithms between which UP's two coefficients are sought.
const UP_RANGES: [[f64; 2]; 2] = [[-1.0, 3.0], [-4.0, 2.0]];
/// This share of UP's trials is spread over the whole range; the rest close in on the best.
const EXPLORING_SHARE: f64 = 0.4;

#[derive(Clone, Debug, Serialize)]
pub(crate) struct StepTrial {
    pub step_size: f64,
    pub mean_optimal_rate: f64,
    pub final_optimal_rate: f64,
    /// The rate at the reference value averaged over the iterations, which rewards getting there early.
    pub mean_best_known_rate: f64,
    pub final_best_known_rate: f64,
    #[serde(skip)]
    pub has_optima: bool,
    pub final_gap: f64,
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct UpTrial {
    pub lambda1: f64,
    pub lambda2: f64,
    pub feasible_rate: f64,
    /// The mean final objective of the feasible problems.
    pub objective: f64,
}

/// Tries every step size of the grid, and returns the trials best first.
pub(crate) fn step_grid(
    evaluation: &Evaluation,
    baseline: impl Fn(f64) -> Baseline,
    problems: &[Problem],
) -> Result<Vec<StepTrial>> {
    let baselines = STEP_SIZES.map(baseline);
    let comparison = evaluation.compare(
        &baselines.each_ref().map(|method| ("the step-size grid", method as &dyn Method)),
        problems,
    )?;
    let trial = |(curves, step_size): (&super::Curves, f64)| StepTrial {
        step_size,
        mean_optimal_rate: curves.optimal_rate.iter().sum::<f64>() / evaluation.iterations as f64,
        final_optimal_rate: curves.optimal_rate[evaluation.iterations - 1],
        mean_best_known_rate: curves.best_known_rate.iter().sum::<f64>() / evaluation.iterations as f64,
        final_best_known_rate: curves.best_known_rate[evaluation.iterations - 1],
        has_optima: curves.has_optima,
        final_gap: curves.final_shortfall(),
    };
    let mut trials: Vec<StepTrial> = comparison.methods.iter().zip(STEP_SIZES).map(trial).collect();
    trials.sort_by(|a, b| {
        b.mean_best_known_rate.total_cmp(&a.mean_best_known_rate).then(a.final_gap.total_cmp(&b.final_gap))
    });
    Ok(trials)
}

/// Searches UP's two coefficients for the best final objective, and returns the trials best first.
///
/// A few problems are soon all solved, so ties go to the trial that got there earliest.
pub(crate) fn up_search(
    evaluation: &Evaluation,
    mut baseline: Baseline,
    problems: &[Problem],
    count: usize,
) -> Result<Vec<UpTrial>> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(evaluation.seed);
    let mut trials: Vec<([f64; 3], UpTrial)> = Vec::new();
    for index in 0..count {
        let left = 1.0 - index as f64 / count as f64;
        let [lambda1, lambda2] = match trials.first().filter(|_| left < 1.0 - EXPLORING_SHARE) {
            Some((_, best)) => {
                [best.lambda1, best.lambda2].map(|value| value * 10f64.powf(random.random_range(-left..left)))
            }
            None => UP_RANGES.map(|[low, high]| 10f64.powf(random.random_range(low..high))),
        };
        baseline.update = Update::Up { linear: lambda1, quadratic: lambda2 };
        let best = evaluation.compare(&[("up", &baseline)], problems)?.methods.swap_remove(0).best;
        let finals: Vec<_> =
            best.iter().zip(problems).filter_map(|(steps, p)| Some(((*steps.last()?)?, p))).collect();
        let signed: f64 = finals.iter().map(|(objective, problem)| objective * problem.sense().sign()).sum();
        let waits = best.iter().map(|steps| steps.iter().filter(|&step| Some(step) != steps.last()).count());
        let rank = [-(finals.len() as f64), signed, waits.sum::<usize>() as f64];
        let objective = finals.iter().map(|done| done.0).sum::<f64>() / finals.len().max(1) as f64;
        let feasible_rate = finals.len() as f64 / problems.len() as f64;
        let place = trials.partition_point(|trial| trial.0 <= rank);
        trials.insert(place, (rank, UpTrial { lambda1, lambda2, feasible_rate, objective }));
    }
    Ok(trials.into_iter().map(|trial| trial.1).collect())
}
