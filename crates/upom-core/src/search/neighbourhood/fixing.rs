//! Fixes decisions in a plan's order, each with what it forces, until few enough are open.

use super::rules::Plan;
use crate::instance::ReducedModel;
use crate::propagation::Propagator;
use crate::stop::Stop;

/// Each of many choices can move a long chain of bounds, so those of one plan are followed for no more work than this.
const MOST_PROPAGATION: usize = 1 << 27;

pub(in crate::search) struct Fixer {
    propagator: Propagator,
    own_work: usize,
}

impl Fixer {
    pub fn new(model: &ReducedModel, stop: &Stop) -> Self {
        Self { propagator: Propagator::new(model, &[], stop), own_work: 0 }
    }

    pub fn work(&self) -> usize {
        self.own_work + self.propagator.work()
    }

    /// Fixes a continuous variable too, if the rows allow that after the last plan.
    pub fn hold(&mut self, variable: usize, value: f64) -> bool {
        let [lower, upper] = self.propagator.bounds(variable);
        lower <= value && value <= upper && (lower == upper || self.propagator.choose(variable, [value; 2]))
    }

    /// The value of each variable that is fixed, when the plan has had enough. A decision takes the
    /// value nearest its aim that the rows allow, and stays open if they allow neither neighbour.
    pub fn fix(&mut self, model: &ReducedModel, plan: &Plan) -> Vec<Option<f64>> {
        let (propagator, mut fixed) = (&mut self.propagator, vec![None; model.variable_count()]);
        propagator.backtrack(0);
        propagator.changed.clear();
        propagator.most_work = propagator.work() + MOST_PROPAGATION;
        let mut count = 0;
        for &(i, aim) in &plan.aims {
            if count >= plan.enough {
                break;
            }
            let [lower, upper] = propagator.bounds(i);
            let nearest = aim.round().max(lower).min(upper);
            let other = if nearest == upper || (aim < nearest && nearest > lower) {
                nearest - 1.0
            } else {
                nearest + 1.0
            };
            if lower < upper && !propagator.choose(i, [nearest; 2]) {
                propagator.choose(i, [other; 2]);
            }
            propagator.changed.push(i as u32);
            self.own_work += 20 + 6 * propagator.changed.len();
            while let Some(j) = propagator.changed.pop().map(|j| j as usize) {
                let [lower, upper] = propagator.bounds(j);
                if lower == upper && super::is_fixable(model, j) && fixed[j].replace(lower).is_none() {
                    count += 1;
                }
            }
        }
        plan.held.iter().for_each(|&(i, value)| fixed[i] = Some(value));
        fixed
    }
}
