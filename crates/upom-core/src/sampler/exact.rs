//! Exact distributions and moments: the reference for every sampler and gradient.

use std::sync::Arc;

use super::{Chains, Controls, Sampler, Samples};
use crate::error::{Error, Result};
use crate::instance::{Incumbent, Instance};
use crate::stop::Stop;

const MOST_VARIABLES: usize = 16;

/// A noise-free sampler for up to 16 variables: it returns every state with its exact probability.
#[derive(Clone, Copy, Debug, Default)]
pub struct Enumeration;

struct AllStates(Arc<Instance>);

impl Sampler for Enumeration {
    fn start(&self, instance: Arc<Instance>, _seed: u64) -> Result<Box<dyn Chains>> {
        match instance.variable_count() {
            ..=MOST_VARIABLES => Ok(Box::new(AllStates(instance))),
            count => {
                Err(Error::TooLarge(format!("enumeration takes {MOST_VARIABLES} variables, not {count}")))
            }
        }
    }
}

impl Chains for AllStates {
    fn draw(&mut self, controls: &Controls, incumbent: &mut Incumbent, _stop: &Stop) -> Result<Samples> {
        let instance = &self.0;
        let energy = |x: &[bool]| {
            let row = |(k, residual): (usize, f64)| {
                let clipped = residual.max(controls.floor(instance, k));
                clipped * (0.5 * controls.penalty * clipped - controls.multipliers[k])
            };
            instance.objective(x) + instance.residuals(x).enumerate().map(row).sum::<f64>()
        };
        let states = crate::problem::all_states(instance.variable_count());
        let energies: Vec<(f64, Vec<bool>)> = states.map(|x| (energy(&x), x)).collect();
        let ground = energies.iter().map(|state| state.0).fold(f64::INFINITY, f64::min);
        let weighted = energies.into_iter().map(|(energy, x)| (x, (controls.beta * (ground - energy)).exp()));
        Samples::from_states(instance, weighted.collect(), incumbent)
    }
}

/// The mean and covariance of the residuals `F - B`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Moments {
    /// One mean for each row.
    pub mean: Vec<f64>,
    /// The rows-by-rows covariance matrix.
    pub covariance: Vec<Vec<f64>>,
}

impl Moments {
    /// The moments of a sampler's kept samples.
    pub fn of(samples: &Samples) -> Self {
        let rows = samples.mean_residuals().len();
        let expect = |value: &dyn Fn(&[f64]) -> f64| -> f64 {
            samples
                .residuals()
                .chunks(rows.max(1))
                .zip(samples.weights())
                .map(|(r, weight)| weight * value(r))
                .sum()
        };
        let mean: Vec<f64> = (0..rows).map(|k| expect(&|r| r[k])).collect();
        let pair = |k: usize, l: usize| expect(&|r| (r[k] - mean[k]) * (r[l] - mean[l]));
        let covariance = (0..rows).map(|k| (0..rows).map(|l| pair(k, l)).collect()).collect();
        Self { mean, covariance }
    }

    /// The exact moments at any size, when the bits are independent: a linear objective and no penalty.
    pub fn closed_form(instance: &Instance, controls: &Controls) -> Option<Self> {
        if !instance.is_linear() || controls.penalty > 0.0 {
            return None;
        }
        let mut mean: Vec<f64> = instance.rhs.iter().map(|rhs| -rhs).collect();
        let mut covariance = vec![vec![0.0; mean.len()]; mean.len()];
        for (i, cost) in instance.reduced_costs(&controls.multipliers).enumerate() {
            let on = 1.0 / (1.0 + (controls.beta * cost).exp());
            for (k, a) in instance.column(i) {
                mean[k] += a * on;
                instance.column(i).for_each(|(l, b)| covariance[k][l] += a * b * on * (1.0 - on));
            }
        }
        Some(Self { mean, covariance })
    }
}
