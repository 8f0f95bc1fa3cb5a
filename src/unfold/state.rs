//! What a sampler call is given, and the samples that it gives, as tensors.

use burn::tensor::Tensor;
use upom_core::{Error, Result};

use super::Batch;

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
    /// [`objectives`](super::Draw::objectives) stay those of `f0`. A model that sets them must [read bits](super::Model::reads_bits).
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
