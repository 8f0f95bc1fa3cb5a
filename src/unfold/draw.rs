//! The two ends of a sampler call, as tensors.

use std::sync::OnceLock;

use burn::tensor::Tensor;
use upom_core::{Error, Result};

use super::Batch;
use super::op::{Output, sampler_output};

/// The controls of one sampler call for a batch, and whatever a model carries between layers.
/// [`Controls`](upom_core::sampler::Controls) gives the Hamiltonian.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct State {
    /// The paper's `u`: `[instances, rows]`.
    pub multipliers: Tensor<2>,
    /// The inverse temperature: `[instances, 1]`.
    pub beta: Tensor<2>,
    /// The positive strength of the one-sided penalty, if there is one: `[instances, 1]`.
    pub penalty: Option<Tensor<2>>,
    /// What is added to each variable's cost in `H`, if anything: `[instances, variables]`. The samples'
    /// [`Draw::objectives`] stay those of `f0`. A model that sets them must [read bits](super::Model::reads_bits).
    pub fields: Option<Tensor<2>>,
    /// The model's own; the sampler ignores it.
    pub memory: Vec<Tensor<2>>,
}

impl State {
    /// The same multiplier and inverse temperature everywhere, with no penalty, fields or memory.
    pub fn uniform(batch: &Batch, multiplier: f64, beta: f64) -> Self {
        let device = &batch.device();
        let shape @ [instances, _] = batch.shape();
        Self::new(Tensor::full(shape, multiplier, device), Tensor::full([instances, 1], beta, device))
    }

    pub(crate) fn new(multipliers: Tensor<2>, beta: Tensor<2>) -> Self {
        Self { multipliers, beta, penalty: None, fields: None, memory: Vec::new() }
    }

    pub(super) fn detached(&self) -> Self {
        let constant = |tensor: &Tensor<2>| tensor.clone().detach().set_require_grad(false);
        Self {
            multipliers: constant(&self.multipliers),
            beta: constant(&self.beta),
            penalty: self.penalty.as_ref().map(constant),
            fields: self.fields.as_ref().map(constant),
            memory: Vec::new(),
        }
    }

    /// Checks that each tensor has the shape that `batch` needs.
    pub(super) fn check(&self, batch: &Batch) -> Result<()> {
        let [instances, rows] = batch.shape();
        let parts = [
            ("multipliers", Some(&self.multipliers), rows),
            ("beta", Some(&self.beta), 1),
            ("penalty", self.penalty.as_ref(), 1),
            ("fields", self.fields.as_ref(), batch.variables()),
        ];
        for (name, tensor, width) in parts {
            if let Some(shape) = tensor.map(Tensor::dims).filter(|&shape| shape != [instances, width]) {
                return Err(Error::invalid(format!(
                    "the state's {name} must be [{instances}, {width}], not {shape:?}"
                )));
            }
        }
        if self.fields.is_some() && !batch.keeps_bits {
            return Err(Error::invalid("a model that sets fields must return true from reads_bits"));
        }
        Ok(())
    }
}

/// [`Samples`](upom_core::sampler::Samples) for a batch. Padding has weight 0 or residual 0.
#[derive(Clone, Debug)]
pub(crate) struct Sampled {
    /// `[instances, rows]`, over every sample drawn.
    pub mean_residuals: Tensor<2>,
    /// `[instances, samples]`, summing to 1 for each instance.
    pub weights: Tensor<2>,
    /// `[instances, samples]`.
    pub objectives: Tensor<2>,
    /// `[instances, samples, rows]`.
    pub residuals: Tensor<3>,
    /// `[instances, samples, variables]`, if the batch keeps them.
    pub bits: Option<Tensor<3>>,
}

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
