//! Chooses the recipe for a user's models.

use upom_core::Result;
use upom_core::policy::Policy;
use upom_core::problem::Formulation;
use upom_core::solver::{Stop, Trial};

use crate::checkpoint::penalty_free_name;

pub(crate) const GUIDE: &str = "guide";
/// The models that are tried, and the work within which each must be proved to leave a guide nothing to gain.
const TRIED: usize = 3;
const PROMPT_WORK: f64 = 0.05 * Trial::WORK_A_SECOND;

/// The name of the shipped recipe that suits `models`: `guide`, unless they are binary problems that the solver
/// proves at once, or training is `for_a_sampler` of the caller's. Those get the penalty-free schedule that suits the
/// first. With no models it is `paper`.
///
/// # Errors
/// If presolve refuses a model, or one for a sampler is no binary problem.
pub fn recipe_for(models: &[Formulation], for_a_sampler: bool) -> Result<&'static str> {
    let Some(first) = models.first() else { return Ok("paper") };
    let mut is_for_a_schedule = for_a_sampler || models.iter().all(Formulation::is_problem);
    for model in models.iter().take(if for_a_sampler { 0 } else { TRIED }) {
        let ends_early = |trial: &Trial| trial.run(&Policy::general(), 0).spent < 0.9 * PROMPT_WORK;
        is_for_a_schedule = is_for_a_schedule && Trial::of(model, PROMPT_WORK, &Stop::default(), ends_early)?;
    }
    if !is_for_a_schedule {
        return Ok(GUIDE);
    }
    Ok(match penalty_free_name(&first.to_problem()?, true) {
        // Untrained the two are the same, but steps alone have little to learn from a user's problems.
        "multidimensional-free" => "multidimensional-fields",
        name => name,
    })
}
