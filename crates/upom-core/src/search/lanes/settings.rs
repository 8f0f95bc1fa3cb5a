//! Steers the 16-lane kernels through one anneal: the paper's update, under a penalty.

use std::sync::Arc;

use crate::instance::{Instance, ReducedModel, Units};
use crate::presolve::{Plan, presolve_for};
use crate::problem::Formulation;
use crate::sampler::{Controls, Samples};
use crate::schedule::{Method, Rule};
use crate::settings::Setting::*;
use crate::settings::{Features, Policy, Settings, Situation, blend};
use crate::stop::Stop;

/// The core is this many variables, beyond the one for each priced row whose reduced cost is nothing.
const CORE: usize = 30;
/// A longer anneal can search a larger core: its entropy grows as the logarithm of the states visited.
/// Beta is stated for an anneal in which that logarithm is the first number. One sweep has the second.
const LOG_STATES: [f64; 2] = [16.0, 5.0];

pub(crate) struct LanesRule<'a> {
    instance: &'a Instance,
    first_multipliers: Vec<f64>,
    betas: [f64; 2],
    /// Beta times the penalty.
    stiffness: f64,
    step_size: f64,
    margin: f64,
}

impl<'a> LanesRule<'a> {
    /// The sampler calls of one anneal. Each has work of its own, so more would slow the short ones.
    pub const CALLS: usize = 16;

    /// An anneal of so many `sweeps` in all. It starts from the `earlier` multipliers, or else the `relaxed` ones, or else the instance's price.
    pub fn new(
        settings: &Settings,
        instance: &'a Instance,
        sweeps: f64,
        earlier: Option<Vec<f64>>,
        relaxed: Option<Vec<f64>>,
    ) -> Self {
        let breadth = (LOG_STATES[1] + sweeps.ln()) / LOG_STATES[0];
        let betas = match relaxed.as_ref().and_then(|multipliers| core_cost(instance, multipliers)) {
            Some(cost) => [CoreHot, CoreCold].map(|setting| settings.get(setting) / (breadth * cost)),
            None if instance.price() > 0.0 => {
                [PricedHot, PricedCold].map(|setting| settings.get(setting) * (1.0 + instance.contested()))
            }
            None => [FreeHot, FreeCold].map(|setting| settings.get(setting)),
        };
        let column = instance.rows.non_zeros() as f64 / instance.variable_count().max(1) as f64;
        Self {
            instance,
            first_multipliers: earlier.or(relaxed).unwrap_or_else(|| instance.first_multipliers()),
            betas,
            stiffness: if instance.row_count() > 0 { settings.get(Stiffness) / column.max(1.0) } else { 0.0 },
            step_size: settings.get(LanesStep),
            margin: settings.get(Margin),
        }
    }

    fn controls(&self, call: usize, multipliers: Vec<f64>) -> Controls {
        let beta = blend(self.betas, (call as f64 / (Self::CALLS - 1) as f64).min(1.0));
        Controls { penalty: self.stiffness / beta, ..Controls::new(multipliers, beta) }
    }
}

impl Rule for LanesRule<'_> {
    fn start(&mut self) -> Controls {
        self.controls(0, self.first_multipliers.clone())
    }

    fn update(&mut self, iteration: usize, controls: Controls, samples: &Samples) -> Controls {
        let rows = controls.multipliers.len();
        let moved = |(k, &multiplier): (usize, &f64)| {
            let floor = controls.floor(self.instance, k);
            let clipped =
                samples.residuals().iter().skip(k).step_by(rows).map(|residual| residual.max(floor));
            let (mean, square) = clipped
                .zip(samples.weights())
                .fold((0.0, 0.0), |sums, (r, w)| (sums.0 + w * r, sums.1 + w * r * r));
            let step_size = self.step_size * controls.penalty;
            if self.instance.equalities()[k] {
                return multiplier - step_size * mean;
            }
            (multiplier - step_size * (mean + self.margin * f64::max(square - mean * mean, 0.0).sqrt()))
                .min(0.0)
        };
        self.controls(iteration + 1, controls.multipliers.iter().enumerate().map(moved).collect())
    }
}

/// The reduced cost that the core is within, or would be if there were enough variables.
fn core_cost(instance: &Instance, multipliers: &[f64]) -> Option<f64> {
    let mut costs: Vec<f64> = instance.reduced_costs(multipliers).map(f64::abs).collect();
    let basic = multipliers.iter().filter(|&&multiplier| multiplier != 0.0).count();
    let core = CORE.min(costs.len().checked_sub(basic)? / 2);
    let cost = *costs.select_nth_unstable_by((basic + core).checked_sub(1)?, f64::total_cmp).1;
    // Where all are worth their price, as in a subset sum, the rows alone tell states apart.
    Some(cost * CORE as f64 / core as f64).filter(|&cost| cost.is_finite() && cost > 1e-7)
}

/// Under a sampler that is not its own, the policy sets the settings as it does for its 16-lane kernels.
impl Method for Policy {
    fn units(&self) -> Units {
        Units::Natural
    }

    fn iterations(&self) -> usize {
        LanesRule::CALLS
    }

    fn rule<'a>(&'a self, instance: &'a Arc<Instance>) -> Box<dyn Rule + 'a> {
        let presolved = presolve_for(Plan::LEAST, &Formulation::from(instance.problem()), &Stop::default())
            .unwrap_or_default();
        let model = ReducedModel::new(&presolved);
        let features = Features::new(&model);
        let settings = self
            .settings(&features, Situation { solved: true, left: 1.0, horizon: 1e3 * model.size() as f64 });
        Box::new(LanesRule::new(&settings, instance, 1e3, None, None))
    }

    fn policy(&self) -> Option<&Policy> {
        Some(self)
    }
}
