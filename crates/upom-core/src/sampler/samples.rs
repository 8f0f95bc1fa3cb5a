//! What one sampler call returns.

use crate::error::{Error, Result};
use crate::instance::{Incumbent, Instance};

/// The statistics of one sampler call: the mean over every sample, and a weighted selection of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Samples {
    pub(super) mean_residuals: Vec<f64>,
    pub(super) weights: Vec<f64>,
    pub(super) objectives: Vec<f64>,
    pub(super) residuals: Vec<f64>,
    pub(super) states: Vec<Vec<bool>>,
}

impl Samples {
    /// Summarises states of `instance`, each with its weight or count, and offers them to `incumbent`.
    ///
    /// # Errors
    /// If a state has the wrong length, or the weights are not a distribution up to scale.
    pub fn from_states(
        instance: &Instance,
        states: Vec<(Vec<bool>, f64)>,
        incumbent: &mut Incumbent,
    ) -> Result<Self> {
        let (variables, rows) = (instance.variable_count(), instance.row_count());
        let total: f64 = states.iter().map(|state| state.1).sum();
        if !(total > 0.0 && total.is_finite()) || states.iter().any(|state| state.1 < 0.0) {
            return Err(Error::invalid("the sampler returned no samples, or a negative count"));
        }
        let mut samples = Self { mean_residuals: vec![0.0; rows], ..Self::default() };
        for (x, weight) in states {
            if x.len() != variables {
                return Err(Error::invalid(format!(
                    "a sample has {} bits for {variables} variables",
                    x.len()
                )));
            }
            let objective = instance.objective(&x);
            if objective < incumbent.threshold(instance) {
                incumbent.offer(instance, &x);
            }
            for (mean, residual) in samples.mean_residuals.iter_mut().zip(instance.residuals(&x)) {
                *mean += residual * weight / total;
                samples.residuals.push(residual);
            }
            samples.weights.push(weight / total);
            samples.objectives.push(objective);
            samples.states.push(x);
        }
        Ok(samples)
    }

    /// The whole states among these samples, as samples of `instance`.
    pub(crate) fn moved_to(self, instance: &Instance, incumbent: &mut Incumbent) -> Result<Self> {
        let weights =
            if self.weights.len() == self.states.len() { self.weights } else { vec![1.0; self.states.len()] };
        Self::from_states(instance, self.states.into_iter().zip(weights).collect(), incumbent)
    }

    /// The same, each with the `residuals` given for it.
    pub(crate) fn restated(
        self,
        instance: &Instance,
        residuals: impl Fn(&[bool]) -> Vec<f64>,
    ) -> Result<Self> {
        let mut samples = self.moved_to(instance, &mut Incumbent::closed())?;
        samples.residuals = samples.states.iter().flat_map(|state| residuals(state)).collect();
        let rows = samples.mean_residuals.len();
        for (k, mean) in samples.mean_residuals.iter_mut().enumerate() {
            *mean = samples
                .residuals
                .iter()
                .skip(k)
                .step_by(rows)
                .zip(&samples.weights)
                .map(|(r, weight)| r * weight)
                .sum();
        }
        Ok(samples)
    }

    /// Checks that a sampler returned samples, and that they are of `instance`.
    ///
    /// # Errors
    /// If there are none, or they have another number of rows.
    pub fn check(&self, instance: &Instance) -> Result<()> {
        if self.weights.is_empty() || self.mean_residuals.len() != instance.row_count() {
            return Err(Error::invalid("the sampler returned no samples, or those of another instance"));
        }
        Ok(())
    }

    /// `<F> - B` for each row, over every sample drawn.
    pub fn mean_residuals(&self) -> &[f64] {
        &self.mean_residuals
    }

    /// The weight of each kept sample. They sum to 1.
    pub fn weights(&self) -> &[f64] {
        &self.weights
    }

    /// `f0` of each kept sample.
    pub fn objectives(&self) -> &[f64] {
        &self.objectives
    }

    /// `F - B` of each kept sample: all rows of the first, then all rows of the second, and so on.
    pub fn residuals(&self) -> &[f64] {
        &self.residuals
    }

    /// Some whole states: for Markov chains the last of each or, under
    /// [`Controls::keeps_states`](crate::sampler::Controls::keeps_states), those of the kept samples.
    pub fn states(&self) -> &[Vec<bool>] {
        &self.states
    }
}
