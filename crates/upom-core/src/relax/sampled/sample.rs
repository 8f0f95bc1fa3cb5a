//! The states that a backward pass takes its covariances from.
//!
//! A few samples leave most directions without any variance. So each covariance is shrunk towards
//! that of independent variables, by a share that falls as the samples grow in number.

use crate::relax::lines::{add_scaled, dot};

#[derive(Clone, Debug, Default)]
pub(in crate::relax) struct Sample {
    /// State after state and, once it is finished, less their mean.
    states: Vec<f64>,
    energies: Vec<f64>,
    /// Each chain's estimate of the means.
    chains: Vec<Vec<f64>>,
    /// The mean of the objective's products, their variance, and their covariance with each variable.
    pub energy: f64,
    pub energy_variance: f64,
    pub with_energy: Vec<f64>,
}

impl Sample {
    pub(super) fn push(&mut self, state: &[f64], energy: f64) {
        self.states.extend(state);
        self.energies.push(energy);
    }

    pub(super) fn push_chain(&mut self, means: impl Iterator<Item = f64>) {
        self.chains.push(means.collect());
    }

    /// The standard error of a variable's mean, from the spread of the chains, which are independent.
    pub fn standard_error(&self, variable: usize) -> f64 {
        let count = self.chains.len() as f64;
        let estimates = || self.chains.iter().map(|means| means[variable]);
        let mean = estimates().sum::<f64>() / count;
        (estimates().map(|own| (own - mean).powi(2)).sum::<f64>() / (count * (count - 1.0))).sqrt()
    }

    /// Each state less the mean, with its weight in a central moment.
    pub fn deviations(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.states.chunks(self.with_energy.len()).map(|state| (self.shares().1, state))
    }

    /// `slopes` are those of the products at the means, and `independent` is as in [`Self::covary`].
    pub(super) fn finish(&mut self, slopes: &[f64], independent: impl FnOnce(&mut [f64])) {
        let (count, width) = (self.energies.len() as f64, slopes.len());
        let mut means = vec![0.0; width];
        self.states.chunks(width).for_each(|state| add_scaled(&mut means, 1.0 / count, state));
        self.states.chunks_mut(width).for_each(|state| add_scaled(state, -1.0, &means));
        self.energy = self.energies.iter().sum::<f64>() / count;
        let (shrinkage, weight) = self.shares();
        self.with_energy = slopes.iter().map(|slope| shrinkage * slope).collect();
        independent(&mut self.with_energy);
        self.energy_variance = dot(slopes, &self.with_energy);
        for (state, energy) in self.states.chunks(width).zip(&self.energies) {
            add_scaled(&mut self.with_energy, weight * (energy - self.energy), state);
            self.energy_variance += weight * (energy - self.energy).powi(2);
        }
    }

    /// Multiplies `vector` by the covariance. `independent` does that for independent variables.
    pub fn covary(&self, vector: &mut [f64], independent: impl FnOnce(&mut [f64])) {
        let (given, (shrinkage, weight)) = (vector.to_vec(), self.shares());
        independent(vector);
        vector.iter_mut().for_each(|value| *value *= shrinkage);
        self.states
            .chunks(given.len())
            .for_each(|state| add_scaled(vector, weight * dot(state, &given), state));
    }

    /// The share of the independent variables, and that of each state.
    fn shares(&self) -> (f64, f64) {
        let count = self.energies.len() as f64;
        (1.0 / count.sqrt(), (1.0 - 1.0 / count.sqrt()) / count)
    }
}
