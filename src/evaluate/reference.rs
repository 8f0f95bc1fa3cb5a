//! What `solve` finds for a model, as a yardstick that owes nothing to the methods under comparison.

use upom_core::Result;
use upom_core::policy::Policy;
use upom_core::problem::Formulation;
use upom_core::solver::{Stop, Trial};

/// A solve has at least this much work, a fiftieth of a second, or enough to read its model so often, up to a second's.
const LEAST_WORK: f64 = 1e7;
const LEAST_READINGS: f64 = 2000.0;

/// The best solution that the search of `upom solve` finds with that `work`, or else with work that suits the model's size.
pub(crate) fn reference_solution(
    model: &Formulation,
    work: Option<f64>,
    stop: &Stop,
) -> Result<Option<Vec<f64>>> {
    let rows = model.constraints().iter().filter_map(|row| row.condition.requirement());
    let expressions = rows.map(|row| &row.lhs).chain([model.objective()]);
    let terms: usize = expressions.map(|terms| terms.linear.len() + terms.quadratic.len()).sum();
    let work = work.unwrap_or((LEAST_READINGS * terms as f64).clamp(LEAST_WORK, Trial::WORK_A_SECOND));
    let score = Trial::of(model, work, stop, |trial| trial.run(&Policy::general(), 0))?;
    Ok((score.broken == 0).then_some(score.x))
}
