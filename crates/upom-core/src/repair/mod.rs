//! Optional work on samples: repair the infeasible ones, and improve all by local search.

mod breakout;
mod descent;
mod flips;
mod greedy;

use breakout::Breakout;
use flips::Flips;
pub use greedy::greedy;

use crate::instance::{Incumbent, Instance};
use crate::stop::Stop;

/// What the multipliers say about each variable.
struct Prices {
    /// `-u` times its column: what setting it costs in the rows.
    pulls: Vec<f64>,
    /// Its coefficients' magnitudes, weighted by the multipliers'.
    row_usage: Vec<f64>,
}

impl Prices {
    fn new(instance: &Instance, multipliers: &[f64]) -> Self {
        let mean = multipliers.iter().map(|u| u.abs()).sum::<f64>() / multipliers.len().max(1) as f64;
        // Rows that are priced at nothing still have to be told from no row at all.
        let least = if mean > 0.0 { 0.01 * mean } else { 1.0 };
        let usage = |i: usize| -> f64 {
            let weighted = instance.column(i).map(|(k, value)| (multipliers[k].abs() + least) * value.abs());
            weighted.sum::<f64>().max(f64::MIN_POSITIVE)
        };
        let variables = 0..instance.variable_count();
        let pulls = variables.clone().map(|i| -instance.columns.dot(i, multipliers)).collect();
        Self { pulls, row_usage: variables.map(usage).collect() }
    }

    /// How a flip changes `f0 - u.F`.
    #[inline]
    fn reduced_cost(&self, state: &Flips, variable: usize) -> f64 {
        state.cost(variable) + state.sign(variable) * self.pulls[variable]
    }
}

/// Repair and local search for one pass of the solve loop.
pub(crate) struct Repair<'a> {
    state: Flips<'a>,
    breakout: Breakout,
    /// The work allowed for each sampler call.
    allowance: usize,
    /// The work done in all calls.
    pub work: usize,
}

impl<'a> Repair<'a> {
    pub fn new(instance: &'a Instance, sweeps: usize, seed: u64) -> Self {
        // A sweep of 16 chains costs about as much as touching each coefficient once here.
        let coefficients =
            instance.variable_count() + instance.rows.non_zeros() + instance.couplings.non_zeros() / 8;
        let allowance = coefficients.saturating_mul(sweeps) / 64;
        Self { state: Flips::new(instance), breakout: Breakout::new(instance, seed), allowance, work: 0 }
    }

    /// Works through `states`, at least the first, until the allowance is used up.
    pub fn run(&mut self, states: &[Vec<bool>], multipliers: &[f64], incumbent: &mut Incumbent, stop: &Stop) {
        let instance = self.state.instance;
        let prices = Prices::new(instance, multipliers);
        self.state.work = 0;
        for x in states {
            self.state.move_to(x);
            let order = descent::by_efficiency(&mut self.state, &prices);
            descent::repair(&mut self.state, &order);
            if !self.state.broken.is_empty() {
                let urgency = if incumbent.objective().is_none() { 4 } else { 1 };
                self.breakout.run(&mut self.state, &prices, urgency * self.allowance, stop);
            }
            if self.state.broken.is_empty() {
                descent::improve(&mut self.state, &prices, stop);
            }
            if self.state.objective < incumbent.threshold(instance) {
                incumbent.offer(instance, &self.state.x);
            }
            if self.state.work > self.allowance || stop.is_due() {
                break;
            }
        }
        self.work += self.state.work;
    }
}
