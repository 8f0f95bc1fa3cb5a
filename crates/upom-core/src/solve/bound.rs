//! The Lagrangian bound of a linear objective, and what it proves.

use crate::problem::accurate_sum;
use crate::{Incumbent, Instance};

/// Objectives within this share of each other differ by rounding alone.
const SAME_VALUE: f64 = 1e-13;

/// A lower bound on `f0` with its constant, in the instance's units.
#[derive(Clone, Debug)]
pub(super) struct Bound {
    pub value: f64,
    /// How far rounding may have raised the value.
    error: f64,
    pub multipliers: Vec<f64>,
}

impl Bound {
    /// `min_x f0 - u.(F - B)`, with `u` first projected to where that is a bound.
    pub fn at(instance: &Instance, multipliers: &[f64]) -> Option<Self> {
        if !instance.is_linear() {
            return None;
        }
        let project = |(&u, &equality): (&f64, &bool)| if equality { u } else { u.min(0.0) };
        let multipliers: Vec<f64> = multipliers.iter().zip(&instance.equalities).map(project).collect();
        let row_terms = multipliers.iter().zip(&instance.rhs).map(|(u, rhs)| u * rhs);
        let variable_terms = instance.reduced_costs(&multipliers).map(|cost| cost.min(0.0));
        let value = accurate_sum(variable_terms.chain(row_terms.clone()).chain([instance.constant]));
        let priced = instance.rows.entries().map(|(k, _, value)| multipliers[k] * value);
        let terms = priced.chain(row_terms).chain(instance.linear.iter().copied()).chain([instance.constant]);
        Some(Self { value, error: 1e-14 * terms.map(f64::abs).sum::<f64>(), multipliers })
    }

    pub fn tighter(a: Option<Self>, b: Option<Self>) -> Option<Self> {
        match (a, b) {
            (Some(a), Some(b)) => Some(if b.value > a.value { b } else { a }),
            (a, b) => a.or(b),
        }
    }

    /// Whether no objective value fits between the bound and the incumbent's.
    pub fn proves_optimal(&self, instance: &Instance, incumbent: &Incumbent) -> bool {
        let Some(objective) = incumbent.objective() else { return false };
        let scale = instance.objective_scale;
        let gap = objective * scale - self.value;
        let step = instance.grain.unwrap_or(0.0) * scale.abs();
        let flat = instance.linear.iter().all(|&cost| cost == 0.0);
        flat || gap + self.error < (step * (1.0 - 1e-6)).max(SAME_VALUE * (objective * scale).abs())
    }
}
