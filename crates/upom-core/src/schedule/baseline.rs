//! The paper's methods that learn nothing.

use std::sync::Arc;

use super::{Method, Rule};
use crate::instance::{Instance, Units};
use crate::problem::Problem;
use crate::sampler::{Controls, Samples};

/// How a [`Baseline`] sets its multipliers.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Update {
    /// `u += step_size * (B - <F>)`, unprojected: UPOM, and on equalities the Ohzeki method.
    Upom {
        /// The paper's `eta`.
        step_size: f64,
    },
    /// The Lagrangian Ohzeki method: the same step, with `tau = -u` kept at or above 0.
    Lom {
        /// The paper's `eta`.
        step_size: f64,
    },
    /// The Ohzeki method on `F + S = B`, with the slack `S` in binary.
    Slack {
        /// The paper's `eta`.
        step_size: f64,
    },
    /// Original unbalanced penalization, `f0 - linear * h + quadratic * h^2` with `h = B - F`.
    /// Nothing is updated. Equalities get the square alone.
    Up {
        /// The paper's `lambda_1`.
        linear: f64,
        /// The paper's `lambda_2`.
        quadratic: f64,
    },
}

/// A method with fixed settings.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Baseline {
    /// How the multipliers are set.
    pub update: Update,
    /// The inverse temperature. Default: the paper's 0.5.
    pub beta: f64,
    /// The first multiplier, `u0`. Default: the paper's 1.
    pub start: f64,
    /// The units that the settings are in. Default: the problem's own.
    pub units: Units,
}

impl Baseline {
    /// The method with the paper's temperature and start.
    pub fn new(update: Update) -> Self {
        Self { update, beta: 0.5, start: 1.0, units: Units::Original }
    }
}

impl Method for Baseline {
    fn units(&self) -> Units {
        self.units
    }

    fn prepare(&self, problem: Arc<Problem>) -> Instance {
        match self.update {
            Update::Slack { .. } => Instance::with_slack_bits(problem, self.units),
            _ => Instance::new(problem, self.units),
        }
    }

    fn iterations(&self) -> usize {
        50
    }

    fn rule<'a>(&'a self, instance: &'a Arc<Instance>) -> Box<dyn Rule + 'a> {
        Box::new(FixedRule { settings: self, equalities: instance.equalities() })
    }
}

struct FixedRule<'a> {
    settings: &'a Baseline,
    equalities: &'a [bool],
}

impl FixedRule<'_> {
    fn project(&self, mut controls: Controls) -> Controls {
        if let Update::Lom { .. } = self.settings.update {
            let inequalities = controls.multipliers.iter_mut().zip(self.equalities).filter(|row| !row.1);
            inequalities.for_each(|(multiplier, _)| *multiplier = multiplier.min(0.0));
        }
        controls
    }
}

impl Rule for FixedRule<'_> {
    fn start(&mut self) -> Controls {
        let &Baseline { update, beta, start, .. } = self.settings;
        if let Update::Up { linear, quadratic } = update {
            let multipliers = self.equalities.iter().map(|&equality| if equality { 0.0 } else { -linear });
            return Controls {
                penalty: 2.0 * quadratic,
                two_sided: true,
                ..Controls::new(multipliers.collect(), beta)
            };
        }
        self.project(Controls::new(vec![start; self.equalities.len()], beta))
    }

    fn update(&mut self, _iteration: usize, mut controls: Controls, samples: &Samples) -> Controls {
        let (Update::Upom { step_size } | Update::Lom { step_size } | Update::Slack { step_size }) =
            self.settings.update
        else {
            return controls;
        };
        for (multiplier, residual) in controls.multipliers.iter_mut().zip(samples.mean_residuals()) {
            *multiplier -= step_size * residual;
        }
        self.project(controls)
    }
}
