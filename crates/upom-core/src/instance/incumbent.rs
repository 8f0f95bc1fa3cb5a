//! The best solution so far, rechecked in `f64` against the original problem.

use crate::instance::Instance;

/// Keeps the best feasible state that it is offered and, until there is one, the closest state.
#[derive(Clone, Debug, Default)]
pub struct Incumbent {
    held: Option<Candidate>,
    closed: bool,
}

#[derive(Clone, Debug)]
struct Candidate {
    /// The summed excess over the rows, in the instance's units; exactly 0 when feasible.
    violation: f64,
    /// The problem's objective.
    objective: f64,
    /// The same without its constant part, and with the sign that makes smaller better.
    merit: f64,
    x: Vec<bool>,
}

impl Incumbent {
    /// One that takes nothing, which spares a sampler the search for good states when only its
    /// statistics or last states are wanted.
    pub fn closed() -> Self {
        Self { held: None, closed: true }
    }

    /// Considers the state `x` of `instance`, and says whether it became the best feasible one.
    pub fn offer(&mut self, instance: &Instance, x: &[bool]) -> bool {
        if self.closed {
            return false;
        }
        let (problem, bits) = (instance.problem(), instance.expand(x));
        if self.held.as_ref().is_some_and(|held| held.x == bits) {
            return false;
        }
        let feasible = problem.is_feasible(&bits);
        if !feasible && self.objective().is_some() {
            return false;
        }
        let excess = |(&k, scale): (&usize, &f64)| (-problem.rows()[k].slack(&bits) * scale.abs()).max(0.0);
        let excesses = instance.row_origins.iter().zip(&instance.row_scales).map(excess);
        let violation = if feasible { 0.0 } else { excesses.sum::<f64>().max(f64::MIN_POSITIVE) };
        let objective = problem.objective(&bits);
        let merit = problem.sense().sign() * problem.objective_above(&instance.base, &bits);
        self.merge(Self { held: Some(Candidate { violation, objective, merit, x: bits }), closed: false })
            && feasible
    }

    /// The best feasible objective, in the problem's own sense and units.
    pub fn objective(&self) -> Option<f64> {
        self.feasible().map(|best| best.objective)
    }

    /// The best feasible state, one bit for each variable of the problem.
    pub fn best(&self) -> Option<&[bool]> {
        self.feasible().map(|best| best.x.as_slice())
    }

    /// The best feasible state or, failing that, the one that breaks the rows least.
    pub(crate) fn closest(&self) -> Option<&[bool]> {
        self.held.as_ref().map(|held| held.x.as_slice())
    }

    /// Takes `other` if it is strictly better, and says whether it was.
    pub(crate) fn merge(&mut self, other: Self) -> bool {
        let better = other.rank() < self.rank();
        if better {
            *self = other;
        }
        better
    }

    /// Smaller is better: violation first, then objective.
    pub(crate) fn rank(&self) -> (f64, f64) {
        self.held.as_ref().map_or((f64::INFINITY, 0.0), |held| (held.violation, held.merit))
    }

    /// The value of [`Instance::objective`] that a state must stay under to be worth an offer.
    pub(crate) fn threshold(&self, instance: &Instance) -> f64 {
        let half_step = 0.5 * instance.grain.unwrap_or(0.0) * instance.objective_scale.abs();
        let without = if self.closed { f64::NEG_INFINITY } else { f64::INFINITY };
        self.value(instance).map_or(without, |value| value - half_step)
    }

    /// [`Instance::objective`] of the best feasible state.
    pub(crate) fn value(&self, instance: &Instance) -> Option<f64> {
        self.feasible().map(|best| best.merit * instance.objective_scale.abs())
    }

    fn feasible(&self) -> Option<&Candidate> {
        self.held.as_ref().filter(|held| held.violation == 0.0)
    }
}
