//! The sampler as a custom autodiff op.
//!
//! A sampler's accept-or-reject steps have no derivative, but its distribution has. For any
//! parameter `t` of the exponent, `d<g>/dt = -Cov(g, d(beta H)/dt)`. For the multipliers that is
//! the paper's `beta * Cov(g, F)`, and for the fields `-beta * Cov(g, x)`. The backward pass estimates
//! them from the forward pass's own samples, in `O(samples x (rows + variables))` and with no square matrix.

use burn::tensor::Tensor;

use super::custom::function_of;
use super::tensors::long_sum;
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
    let inputs = [
        Some(state.multipliers.clone()),
        Some(state.beta.clone()),
        state.penalty.clone(),
        state.fields.clone(),
    ];
    let saved = Saved {
        multipliers: state.multipliers.clone().inner(),
        beta: state.beta.clone().inner(),
        penalty: state.penalty.clone().map(Tensor::inner),
        fields: state.fields.clone().map(Tensor::inner).zip(sampled.bits.clone().map(Tensor::inner)),
        weights: sampled.weights.clone().inner(),
        objectives: sampled.objectives.clone().inner(),
        residuals: sampled.residuals.clone().inner(),
        clipped: clipped.inner(),
        output,
    };
    function_of(inputs, value.inner(), move |incoming, needed| saved.clone().backward(incoming, needed))
}

/// What the backward pass needs of the forward pass.
#[derive(Clone)]
struct Saved {
    multipliers: Tensor<2>,
    beta: Tensor<2>,
    penalty: Option<Tensor<2>>,
    /// With the samples' bits.
    fields: Option<(Tensor<2>, Tensor<3>)>,
    weights: Tensor<2>,
    objectives: Tensor<2>,
    residuals: Tensor<3>,
    clipped: Tensor<3>,
    output: Output,
}

impl Saved {
    /// The gradients in the multipliers, beta, the penalty and the fields.
    fn backward(self, incoming: Tensor<2>, [_, of_beta, of_penalty, _]: [bool; 4]) -> [Option<Tensor<2>>; 4] {
        let Self { multipliers, beta, penalty, fields, weights, objectives, residuals, clipped, output } =
            self;
        let dot = |a: &Tensor<2>, b: &Tensor<2>| long_sum(a.clone() * b.clone(), 1);

        // `g` is the incoming gradient's share of each sample; a dot with `centred` is a covariance with `g`.
        let g = match output {
            Output::Weights => incoming,
            Output::MeanResiduals => residuals.matmul(incoming.unsqueeze_dim(2)).squeeze_dim(2),
        };
        let centred = weights.clone() * (g.clone() - dot(&weights, &g));
        let covariance =
            |with: Tensor<3>| centred.clone().unsqueeze_dim::<3>(1).matmul(with).squeeze_dim::<2>(1);

        let with_rows = covariance(clipped.clone());
        let with_bits = fields.map(|(fields, bits)| (fields, covariance(bits)));
        let with_squares = penalty.filter(|_| of_beta || of_penalty).map(|penalty| {
            let squares = (clipped.clone() * clipped).sum_dim(2).squeeze_dim(2);
            (penalty, dot(&centred, &squares) * 0.5)
        });
        let in_beta = of_beta.then(|| {
            let penalised = with_squares.iter().map(|(penalty, with)| penalty.clone() * with.clone());
            let tilted = with_bits.iter().map(|(fields, with)| dot(fields, with));
            let rest = penalised.chain(tilted).fold(dot(&centred, &objectives), |sum, term| sum + term);
            dot(&multipliers, &with_rows) - rest
        });
        let against = |(_, with): (Tensor<2>, Tensor<2>)| -(beta.clone() * with);
        [Some(beta.clone() * with_rows), in_beta, with_squares.map(against), with_bits.map(against)]
    }
}
