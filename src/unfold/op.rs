//! The sampler as a custom autodiff op.
//!
//! A sampler's accept-or-reject steps have no derivative, but its distribution has. For any
//! parameter `t` of the exponent, `d<g>/dt = -Cov(g, d(beta H)/dt)`. For the multipliers that is
//! the paper's `beta * Cov(g, F)`, and for the fields `-beta * Cov(g, x)`. The backward pass estimates
//! them from the forward pass's own samples, in `O(samples x (rows + variables))` and with no square matrix.
#![allow(deprecated, reason = "the macro and one impl name burn-ndarray, the required CPU backend")]

#[cfg(feature = "wgpu")]
use burn::backend::Cube;
use burn::backend::autodiff::checkpoint::base::Checkpointer;
use burn::backend::autodiff::checkpoint::strategy::CheckpointStrategy;
use burn::backend::autodiff::grads::Gradients;
use burn::backend::autodiff::ops::{Backward, Ops, OpsKind};
use burn::backend::tensor::FloatTensor;
use burn::backend::{Autodiff, Backend, Dispatch, NdArray, TensorMetadata, backend_extension};
use burn::tensor::{Shape, Tensor};

use super::{Sampled, State};

/// Which result of a sampler call the op stands for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Output {
    MeanResiduals,
    Weights,
}

/// Makes `value`, a result of sampling at `state`, a differentiable function of that state.
/// `clipped` holds the samples' residuals as the Hamiltonian sees them.
pub(super) fn sampler_output(
    state: &State,
    sampled: &Sampled,
    clipped: Tensor<3>,
    value: Tensor<2>,
    output: Output,
) -> Tensor<2> {
    let penalty = state.penalty.clone().unwrap_or_else(|| state.beta.zeros_like());
    let [instances, samples] = sampled.weights.dims();
    let none = || (state.beta.zeros_like(), Tensor::zeros([instances, samples, 1], &state.beta.device()));
    let (fields, bits) = state.fields.clone().zip(sampled.bits.clone()).unwrap_or_else(none);
    Tensor::from_dispatch(Dispatch::sampler_output(
        state.multipliers.clone().into_dispatch(),
        state.beta.clone().into_dispatch(),
        penalty.into_dispatch(),
        fields.into_dispatch(),
        bits.into_dispatch(),
        sampled.weights.clone().into_dispatch(),
        sampled.objectives.clone().into_dispatch(),
        sampled.residuals.clone().into_dispatch(),
        clipped.into_dispatch(),
        value.into_dispatch(),
        output,
    ))
}

#[backend_extension(Autodiff, NdArray, Cube: cfg(feature = "wgpu"))]
trait SamplerOps: Backend {
    #[allow(clippy::too_many_arguments, unused_variables, reason = "burn dispatches on bare tensors")]
    fn sampler_output(
        multipliers: FloatTensor<Self>,
        beta: FloatTensor<Self>,
        penalty: FloatTensor<Self>,
        fields: FloatTensor<Self>,
        bits: FloatTensor<Self>,
        weights: FloatTensor<Self>,
        objectives: FloatTensor<Self>,
        residuals: FloatTensor<Self>,
        clipped: FloatTensor<Self>,
        value: FloatTensor<Self>,
        output: Output,
    ) -> FloatTensor<Self> {
        value
    }
}

impl SamplerOps for NdArray {}
#[cfg(feature = "wgpu")]
impl SamplerOps for Cube {}

impl<B: SamplerOps, C: CheckpointStrategy> SamplerOps for Autodiff<B, C> {
    fn sampler_output(
        multipliers: FloatTensor<Self>,
        beta: FloatTensor<Self>,
        penalty: FloatTensor<Self>,
        fields: FloatTensor<Self>,
        bits: FloatTensor<Self>,
        weights: FloatTensor<Self>,
        objectives: FloatTensor<Self>,
        residuals: FloatTensor<Self>,
        clipped: FloatTensor<Self>,
        value: FloatTensor<Self>,
        output: Output,
    ) -> FloatTensor<Self> {
        let [(multipliers, u_node), (beta, beta_node), (penalty, penalty_node), (fields, fields_node)] =
            [multipliers, beta, penalty, fields].map(|control| control.into_parts());
        let [bits, weights, objectives, residuals, clipped, value] =
            [bits, weights, objectives, residuals, clipped, value].map(|constant| constant.into_parts().0);
        let step = <SamplerBackward as Backward<B, 4>>::prepare::<C>(
            SamplerBackward,
            [u_node, beta_node, penalty_node, fields_node],
        );
        match step.compute_bound().stateful() {
            OpsKind::Tracked(step) => step.finish(
                Saved {
                    multipliers,
                    beta,
                    penalty,
                    fields,
                    bits,
                    weights,
                    objectives,
                    residuals,
                    clipped,
                    output,
                },
                value,
            ),
            OpsKind::UnTracked(step) => step.finish(value),
        }
    }
}

#[derive(Clone, Debug)]
struct Saved<T> {
    multipliers: T,
    beta: T,
    penalty: T,
    fields: T,
    bits: T,
    weights: T,
    objectives: T,
    residuals: T,
    clipped: T,
    output: Output,
}

#[derive(Debug)]
struct SamplerBackward;

impl<B: Backend> Backward<B, 4> for SamplerBackward {
    type State = Saved<FloatTensor<B>>;

    fn backward(self, ops: Ops<Self::State, 4>, grads: &mut Gradients, _: &mut Checkpointer) {
        let Saved {
            multipliers,
            beta,
            penalty,
            fields,
            bits,
            weights,
            objectives,
            residuals,
            clipped,
            output,
        } = ops.state;
        let [instances, samples, rows] = residuals.shape().dims();
        let shaped = |tensor, shape: &[usize]| B::float_reshape(tensor, Shape::from(shape));
        let dot = |a: FloatTensor<B>, b: FloatTensor<B>| B::float_sum_dim(B::float_mul(a, b), 1);

        // `g` is the incoming gradient's share of each sample; a dot with `centred` is a covariance with `g`.
        let incoming = grads.consume::<B>(&ops.node);
        let g = match output {
            Output::Weights => incoming,
            Output::MeanResiduals => shaped(
                B::float_matmul(residuals, shaped(incoming, &[instances, rows, 1])),
                &[instances, samples],
            ),
        };
        let centred = B::float_mul(weights.clone(), B::float_sub(g.clone(), dot(weights, g)));
        let with_rows = B::float_matmul(shaped(centred.clone(), &[instances, 1, samples]), clipped.clone());
        let with_rows = shaped(with_rows, &[instances, rows]);

        let with_bits = B::float_matmul(shaped(centred.clone(), &[instances, 1, samples]), bits);
        let with_bits = B::float_reshape(with_bits, fields.shape());

        let [multipliers_node, beta_node, penalty_node, fields_node] = ops.parents;
        if let Some(node) = fields_node {
            grads.register::<B>(node.id, B::float_neg(B::float_mul(beta.clone(), with_bits.clone())));
        }
        if let Some(node) = multipliers_node {
            grads.register::<B>(node.id, B::float_mul(beta.clone(), with_rows.clone()));
        }
        if beta_node.is_none() && penalty_node.is_none() {
            return;
        }
        let squares =
            shaped(B::float_sum_dim(B::float_mul(clipped.clone(), clipped), 2), &[instances, samples]);
        let with_squares = B::float_mul_scalar(dot(centred.clone(), squares), 0.5.into());
        if let Some(node) = beta_node {
            let rest = B::float_add(dot(centred, objectives), B::float_mul(penalty, with_squares.clone()));
            let rest = B::float_add(rest, dot(fields, with_bits));
            grads.register::<B>(node.id, B::float_sub(dot(multipliers, with_rows), rest));
        }
        if let Some(node) = penalty_node {
            grads.register::<B>(node.id, B::float_neg(B::float_mul(beta, with_squares)));
        }
    }
}
