//! The result of a sampler call, as differentiable tensors.

use std::sync::OnceLock;

use burn::tensor::Tensor;

use super::op::{Output, sampler_output};
use super::{Batch, Sampled, State};

/// The result of one sampler call.
///
/// The samples themselves are constants. Gradients reach the state through [`Draw::mean_residuals`],
/// [`Draw::means`] and [`Draw::weights`], the outputs of the sampler op.
pub struct Draw {
    state: State,
    sampled: Sampled,
    batch: Batch,
    /// The residuals as the hinge lifts them, which every output of the op needs.
    clipped: OnceLock<Tensor<3>>,
}

impl Draw {
    pub(super) fn new(batch: &Batch, state: State, sampled: Sampled) -> Self {
        Self { state, sampled, batch: batch.clone(), clipped: OnceLock::new() }
    }

    /// The instances that were sampled, with their labels.
    pub fn batch(&self) -> &Batch {
        &self.batch
    }

    /// The state at which the samples were drawn.
    pub fn state(&self) -> State {
        self.state.clone()
    }

    /// `<F> - B`: `[instances, rows]`. Its Jacobian in the multipliers is `beta * Cov[F]`.
    pub fn mean_residuals(&self) -> Tensor<2> {
        self.output(Output::MeanResiduals)
    }

    /// The weight of each kept sample: `[instances, samples]`. A sum of any `g` under these weights
    /// has the gradient `beta * Cov(g, F)` in the multipliers, `-beta * Cov(g, x)` in the fields, and
    /// their like in beta and the penalty.
    pub fn weights(&self) -> Tensor<2> {
        self.output(Output::Weights)
    }

    /// The mean of `x` over the kept samples: `[instances, variables]`. Its Jacobian in the fields is
    /// `-beta * Cov[x]`. `None` where [`Self::bits`] is.
    pub fn means(&self) -> Option<Tensor<2>> {
        Some(self.weights().unsqueeze_dim::<3>(1).matmul(self.bits()?).squeeze_dim(1))
    }

    /// `f0` of each kept sample: `[instances, samples]`.
    pub fn objectives(&self) -> Tensor<2> {
        self.sampled.objectives.clone()
    }

    /// `F - B` of each kept sample: `[instances, samples, rows]`.
    pub fn residuals(&self) -> Tensor<3> {
        self.sampled.residuals.clone()
    }

    /// The bits of each kept sample, as 0 or 1, with 0 for the padding: `[instances, samples, variables]`.
    /// Inside a model, `None` unless it [reads bits](super::Model::reads_bits).
    pub fn bits(&self) -> Option<Tensor<3>> {
        self.sampled.bits.clone()
    }

    /// By how much each kept sample breaks each row: `[instances, samples, rows]`.
    pub fn excesses(&self) -> Tensor<3> {
        let equalities = (-self.batch.inequalities() + 1.0).unsqueeze_dim(1);
        self.residuals().clamp_min(0.0) - self.residuals().clamp_max(0.0) * equalities
    }

    /// How far the hinge of `state` lifts each residual; `None` with no penalty.
    pub(super) fn lifts(&self, state: &State) -> Option<Tensor<3>> {
        let floors = (state.multipliers.clone() / state.penalty.clone()?).unsqueeze_dim::<3>(1);
        Some((floors - self.residuals()).clamp_min(0.0) * self.batch.inequalities().unsqueeze_dim(1))
    }

    /// About twice the barrier that the penalty puts before a flip, in units of the temperature:
    /// `[instances, 1]`. `None` with no penalty.
    pub(super) fn stiffness(&self) -> Option<Tensor<2>> {
        Some(self.state.penalty.clone()? * self.state.beta.clone() * self.batch.column_lengths())
    }

    fn output(&self, output: Output) -> Tensor<2> {
        let value = match output {
            Output::MeanResiduals => &self.sampled.mean_residuals,
            Output::Weights => &self.sampled.weights,
        };
        let State { multipliers, beta, penalty, fields, .. } = &self.state;
        if ![multipliers, beta].into_iter().chain(penalty).chain(fields).any(Tensor::is_autodiff) {
            return value.clone();
        }
        let clipped = self.clipped.get_or_init(|| {
            self.lifts(&self.state.detached())
                .map_or_else(|| self.residuals(), |lifts| lifts + self.residuals())
        });
        sampler_output(&self.state, &self.sampled, clipped.clone(), value.clone(), output)
    }
}
