//! A penalty-free rule for coupled objectives.
//!
//! Couplings that attract make `f0 - u.F` jump from nearly empty to nearly full as `u` moves. So only
//! a share of each coupling is sampled. The rest acts as a field, from a running mean of the bits,
//! which stands still during a call. The response to `u` is then smooth, and close to that of
//! independent bits, which tells where to put it; the sampled residuals correct that.

use std::sync::Arc;

use super::{Method, Rule};
use crate::instance::{Instance, Units};
use crate::sampler::{Controls, Samples, Tilt};

/// The passes over the rows that place the multipliers, and the steps for one row.
const PASSES: usize = 3;
const MOST_STEPS: usize = 40;
/// A multiplier is in place once its row is within this share of a standard deviation.
const CLOSE: f64 = 0.02;
/// The mean of a bit takes its new value outright when it is this near, so that settled bits cost nothing.
const SETTLED: f64 = 1e-3;
/// Sizes count only up to this logarithm away from the reference.
const FURTHEST_SIZE: f64 = 4.0;

/// The settings of one sampler call, and of the update after it.
#[derive(Clone, Copy, Debug)]
pub struct MeanFieldCall {
    /// The logarithm of beta.
    pub log_beta: f64,
    /// The logarithm of the odds of the couplings' share that is sampled.
    pub log_coupling: f64,
    /// The weight of the proximal term, which pulls each bit towards its mean, in temperatures.
    pub pull: f64,
    /// The standard deviations by which the mean aims inside an inequality.
    pub margin: f64,
    /// The paper's step size, on the right sides that the multipliers aim at.
    pub step_size: f64,
    /// The logarithm of the odds of the share of the way that the mean goes to the new samples.
    pub log_rate: f64,
    /// The same for the share of the best sample among those.
    pub log_leader: f64,
}

/// The compiled twin of the mean-field model.
#[derive(Clone, Debug)]
pub struct MeanField {
    /// At least one. The last is repeated.
    pub calls: Vec<MeanFieldCall>,
    /// The size at which those hold: one more than [`Instance::contested`].
    pub reference_size: f64,
    /// The powers of the size that beta and the odds of the couplings' share go with.
    pub size_powers: [f64; 2],
}

impl Method for MeanField {
    fn units(&self) -> Units {
        Units::Natural
    }

    fn iterations(&self) -> usize {
        self.calls.len()
    }

    fn rule<'a>(&'a self, instance: &'a Arc<Instance>) -> Box<dyn Rule + 'a> {
        let size =
            ((1.0 + instance.contested()) / self.reference_size).ln().clamp(-FURTHEST_SIZE, FURTHEST_SIZE);
        let load: f64 = instance.rows.values().iter().sum();
        let fill = Some(instance.rhs.iter().sum::<f64>() / load).filter(|fill| (0.0..=1.0).contains(fill));
        let mean = vec![fill.unwrap_or(0.5); instance.variable_count()];
        Box::new(MeanFieldRule {
            method: self,
            instance,
            shifts: self.size_powers.map(|power| power * size),
            mean_fields: (0..mean.len()).map(|i| instance.couplings.dot(i, &mean)).collect(),
            mean,
            offsets: vec![0.0; instance.row_count()],
            aims: vec![0.0; instance.row_count()],
        })
    }
}

struct MeanFieldRule<'a> {
    method: &'a MeanField,
    instance: &'a Instance,
    /// What the instance's size adds to `log_beta` and `log_coupling`.
    shifts: [f64; 2],
    /// The running mean of each bit, and the field that the couplings make of it.
    mean: Vec<f64>,
    mean_fields: Vec<f64>,
    /// For each row, by how much its samples have been above the forecast, and the mean residual that is wanted.
    offsets: Vec<f64>,
    aims: Vec<f64>,
}

fn share(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

impl MeanFieldRule<'_> {
    fn call(&self, index: usize) -> MeanFieldCall {
        self.method.calls[index.min(self.method.calls.len() - 1)]
    }

    fn controls(&mut self, call: MeanFieldCall, mut multipliers: Vec<f64>) -> Controls {
        let (beta, coupling_share) =
            ((call.log_beta + self.shifts[0]).exp(), share(call.log_coupling + self.shifts[1]));
        let pulls = || self.mean.iter().map(|mean| call.pull / beta * (1.0 - 2.0 * mean));
        let fields = pulls()
            .zip(&self.mean_fields)
            .map(|(pull, field)| pull + (1.0 - coupling_share) * field)
            .collect();
        let costs = self.instance.reduced_costs(&multipliers).zip(pulls()).zip(&self.mean_fields);
        let mut costs: Vec<f64> = costs.map(|((cost, pull), field)| cost + pull + field).collect();
        for _ in 0..PASSES.min(multipliers.len()) {
            for (row, multiplier) in multipliers.iter_mut().enumerate() {
                self.place(row, multiplier, &mut costs, beta, call.margin);
            }
        }
        Controls {
            keeps_states: true,
            tilt: Some(Tilt { fields, coupling_share }),
            ..Controls::new(multipliers, beta)
        }
    }

    /// Moves a row's multiplier, and with it the `costs`, to where independent bits would meet its aim.
    fn place(&mut self, row: usize, multiplier: &mut f64, costs: &mut [f64], beta: f64, margin: f64) {
        let (instance, is_equality) = (self.instance, self.instance.equalities[row]);
        let (mut reach, mut last_step) = (2.0 / beta, 0.0_f64);
        for _ in 0..MOST_STEPS {
            let (mut residual, mut variance) = (self.offsets[row] - instance.rhs[row], 0.0);
            for (i, value) in instance.rows.line(row) {
                let on = share(-beta * costs[i]);
                (residual, variance) = (residual + value * on, variance + value * value * on * (1.0 - on));
            }
            self.aims[row] = if is_equality { 0.0 } else { -margin * variance.sqrt() };
            let miss = residual - self.aims[row];
            if miss.abs() <= CLOSE * variance.sqrt() {
                break;
            }
            // Newton's step, within a reach that doubles until the aim is passed.
            reach =
                if miss * last_step > 0.0 { 0.5 * last_step.abs() } else { reach.max(2.0 * last_step.abs()) };
            let step = (-miss / (beta * variance)).clamp(-reach, reach);
            last_step = if is_equality { step } else { step.min(-*multiplier) };
            if last_step == 0.0 {
                break;
            }
            *multiplier += last_step;
            instance.rows.line(row).for_each(|(i, value)| costs[i] -= last_step * value);
        }
    }

    /// Where the samples say that the mean should go: their own mean, and some of their best.
    fn destination(&self, samples: &Samples, leader_share: f64) -> Vec<f64> {
        let (instance, rows) = (self.instance, self.instance.row_count());
        let rank = |sample: usize| {
            let residuals = samples.residuals()[sample * rows..][..rows].iter().enumerate();
            (
                residuals.map(|(row, &residual)| instance.excess(row, residual)).sum::<f64>(),
                samples.objectives()[sample],
            )
        };
        let ranks = (0..samples.states().len()).map(|sample| (rank(sample), sample));
        let leader =
            ranks.min_by(|a, b| a.0.0.total_cmp(&b.0.0).then(a.0.1.total_cmp(&b.0.1))).map(|best| best.1);
        let mut destination = vec![0.0; self.mean.len()];
        for (sample, (state, weight)) in samples.states().iter().zip(samples.weights()).enumerate() {
            let weight = (1.0 - leader_share) * weight + leader_share * f64::from(Some(sample) == leader);
            destination.iter_mut().zip(state).for_each(|(sum, &on)| *sum += weight * f64::from(on));
        }
        destination
    }
}

impl Rule for MeanFieldRule<'_> {
    fn start(&mut self) -> Controls {
        self.controls(self.call(0), self.instance.first_multipliers())
    }

    fn update(&mut self, iteration: usize, controls: Controls, samples: &Samples) -> Controls {
        let call = self.call(iteration);
        for (row, residual) in samples.mean_residuals().iter().enumerate() {
            let miss = residual - self.aims[row];
            let is_idle = controls.multipliers[row] == 0.0 && miss < 0.0 && !self.instance.equalities[row];
            self.offsets[row] += if is_idle { 0.0 } else { call.step_size * miss };
        }
        let rate = share(call.log_rate);
        for (i, goal) in self.destination(samples, share(call.log_leader)).into_iter().enumerate() {
            let way = goal - self.mean[i];
            if way.abs() > 1e-9 {
                let step = if way.abs() < SETTLED { way } else { rate * way };
                self.mean[i] += step;
                self.instance.couplings.line(i).for_each(|(j, value)| self.mean_fields[j] += step * value);
            }
        }
        self.controls(self.call(iteration + 1), controls.multipliers)
    }
}
