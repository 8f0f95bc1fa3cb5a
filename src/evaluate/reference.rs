//! What `solve` finds for a model, as a yardstick that owes nothing to the methods under comparison.

use upom_core::Result;
use upom_core::policy::Policy;
use upom_core::problem::Formulation;
use upom_core::solver::{Stop, Trial};

use crate::checkpoint::{Checkpoint, shipped};

/// A solve has at least this much work, a fiftieth of a second, or enough to read its model so often, up to a second's.
const LEAST_WORK: f64 = 1e7;
const LEAST_READINGS: f64 = 2000.0;

/// The search of `upom solve` under the shipped policy, for an amount of work, so that a seed fixes its result.
pub(crate) struct ReferenceSolver(Policy);

impl ReferenceSolver {
    pub fn new() -> Result<Self> {
        Checkpoint::load(shipped::GENERAL)?.policy().map(Self)
    }

    /// The work that suits `model`, beside methods that have no work of their own to go by.
    pub fn work_for(model: &Formulation) -> f64 {
        let rows = model.constraints().iter().filter_map(|row| row.condition.requirement());
        let expressions = rows.map(|row| &row.lhs).chain([model.objective()]);
        let terms: usize = expressions.map(|terms| terms.linear.len() + terms.quadratic.len()).sum();
        (LEAST_READINGS * terms as f64).clamp(LEAST_WORK, Trial::WORK_A_SECOND)
    }

    /// The best solution that it finds with that `work`.
    pub fn solve(&self, model: &Formulation, work: f64, stop: &Stop) -> Result<Option<Vec<f64>>> {
        let score = Trial::of(model, work, stop, |trial| trial.run(&self.0, 0))?;
        Ok((score.broken == 0).then_some(score.x))
    }
}
