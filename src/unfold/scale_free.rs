//! Layers that work at any scale and size: damped Newton steps on the sampled covariance, in natural units.

use burn::module::{Module, Param};
use burn::tensor::{Device, Tensor};
use serde::{Deserialize, Serialize};
use upom_core::sampler::Instance;

use super::{Batch, Draw, Model, State, parameter};

/// Sizes count only up to this logarithm away from the reference.
const FURTHEST_SIZE: f64 = 4.0;
/// A step is at most this share of the multiplier's size plus its first guess.
const LONGEST_STEP: f64 = 0.5;
/// Keeps the conjugate-gradient quotients finite once the residual is gone.
const TINY: f64 = 1e-12;
/// Keeps the gradient of a standard deviation finite when the chains are frozen.
const LEAST_VARIANCE: f64 = 1e-4;

/// The settings of [`ScaleFreeModel`]: its shape, and its values before training.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct ScaleFreeConfig {
    pub layers: usize,
    /// Conjugate-gradient steps towards the Newton step; 0 uses the covariance's diagonal alone.
    pub newton_steps: usize,
    pub step_size: f64,
    pub damping: f64,
    /// The first multipliers, as a multiple of the greedy price.
    pub start: f64,
    /// The size at which the ramps hold as they are written; one more than [`Instance::contested`]. It should be in the
    /// middle of the training problems', or the powers would be learned in place of the levels.
    pub reference_size: f64,
    /// The same for the number of rows that a variable is in.
    pub reference_column: f64,
    pub beta: Ramp,
    /// Without it the model is penalty-free.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub penalty: Option<Ramp>,
}

/// A positive control that moves geometrically from the first sampler call to the last.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Ramp {
    pub first: f64,
    pub last: f64,
    /// Beta, or for the penalty its product with beta, also goes with this power of the size,
    #[serde(default)]
    pub size_power: f64,
    /// and with this power of the number of rows that a variable is in.
    #[serde(default)]
    pub column_power: f64,
}

impl ScaleFreeConfig {
    pub fn init(&self, device: &Device) -> ScaleFreeModel {
        let at = |ramp: &Ramp, call: usize| {
            parameter(
                ramp.first.ln() + (ramp.last / ramp.first).ln() * call as f64 / self.layers as f64,
                device,
            )
        };
        let call_controls = |call| CallControls {
            log_beta: at(&self.beta, call),
            log_penalty: self.penalty.map(|ramp| at(&ramp, call)),
        };
        let layer = |index: usize| NewtonLayer {
            step_size: parameter(self.step_size, device),
            log_damping: parameter(self.damping.ln(), device),
            margin: parameter(0.0, device),
            next: call_controls(index + 1),
        };
        let powers =
            |ramp: &Ramp| vec![parameter(ramp.size_power, device), parameter(ramp.column_power, device)];
        ScaleFreeModel {
            start: parameter(self.start, device),
            first: call_controls(0),
            layers: (0..self.layers).map(layer).collect(),
            beta_powers: powers(&self.beta),
            penalty_powers: self.penalty.as_ref().map(powers).unwrap_or_default(),
            newton_steps: self.newton_steps,
            reference_size: self.reference_size,
            reference_column: self.reference_column,
        }
    }
}

/// The temperature and penalty of one sampler call, at the reference size.
#[derive(Module, Debug)]
struct CallControls {
    log_beta: Param<Tensor<2>>,
    log_penalty: Option<Param<Tensor<2>>>,
}

/// One projected, damped Newton step, and the controls of the sampler call after it.
#[derive(Module, Debug)]
struct NewtonLayer {
    step_size: Param<Tensor<2>>,
    log_damping: Param<Tensor<2>>,
    /// The step aims this many standard deviations inside each inequality. With the mean on every
    /// bound, only one sample in `2^rows` would be feasible.
    margin: Param<Tensor<2>>,
    next: CallControls,
}

#[derive(Module, Debug)]
pub(crate) struct ScaleFreeModel {
    start: Param<Tensor<2>>,
    first: CallControls,
    layers: Vec<NewtonLayer>,
    beta_powers: Vec<Param<Tensor<2>>>,
    penalty_powers: Vec<Param<Tensor<2>>>,
    newton_steps: usize,
    reference_size: f64,
    reference_column: f64,
}

impl Model for ScaleFreeModel {
    fn layers(&self) -> usize {
        self.layers.len()
    }

    fn start(&self, batch: &Batch) -> State {
        let sizes = [
            batch.per_instance(|instance| 1.0 + instance.contested()) / self.reference_size,
            batch.column_lengths() / self.reference_column,
        ];
        let sizes = sizes.map(|ratio| ratio.log().clamp(-FURTHEST_SIZE, FURTHEST_SIZE));
        let offset = |powers: &[Param<Tensor<2>>]| {
            powers
                .iter()
                .zip(&sizes)
                .fold(sizes[0].zeros_like(), |sum, (power, size)| sum + power.val() * size.clone())
        };
        let multipliers = -self.start.val() * batch.per_instance(Instance::price) * batch.inequalities();
        // What slows a chain is beta times the penalty, so the penalty gives back what beta gains from size.
        let offsets =
            vec![offset(&self.beta_powers), offset(&self.penalty_powers) - offset(&self.beta_powers)];
        self.first.state(batch.project(multipliers), offsets)
    }

    fn forward(&self, layer: usize, batch: &Batch, draw: &Draw) -> State {
        self.layers[layer].forward(batch, draw, self.newton_steps)
    }
}

impl CallControls {
    /// `offsets` hold what each instance's size adds to the logarithms of beta and of the penalty.
    fn state(&self, multipliers: Tensor<2>, offsets: Vec<Tensor<2>>) -> State {
        let beta = (self.log_beta.val() + offsets[0].clone()).exp();
        let penalty = self.log_penalty.as_ref().map(|log| (log.val() + offsets[1].clone()).exp());
        State { multipliers, beta, penalty, fields: None, memory: offsets }
    }
}

impl NewtonLayer {
    fn forward(&self, batch: &Batch, draw: &Draw, newton_steps: usize) -> State {
        let state = draw.state();
        let (slope, curvature) = Curvature::of(batch, draw, self.log_damping.val().exp());
        let deviations = (curvature.own.clone() / state.beta.clone() + LEAST_VARIANCE).sqrt();
        let slope = slope + self.margin.val() * deviations * batch.inequalities();
        // A slack inequality whose multiplier is already 0 has nowhere to go, and is left out.
        let idle = state.multipliers.clone().greater_equal_elem(0.0).bool_and(slope.clone().lower_elem(0.0));
        let active = 1.0 - idle.float().cast(slope.dtype()) * batch.inequalities();
        let step = self.step_size.val() * curvature.solve(slope, active, newton_steps);

        let guess =
            batch.per_instance(|instance| if instance.price() > 0.0 { instance.price() } else { 1.0 });
        let longest = (state.multipliers.clone().abs() + guess) * LONGEST_STEP;
        let capped = (step / longest.clone()).tanh() * longest;
        self.next.state(batch.project(state.multipliers - capped), state.memory)
    }
}

/// The Jacobian of the mean residuals, `beta * Cov + diagonal`, kept as the samples that it comes from.
struct Curvature {
    /// Each sample's residuals less their mean: `[instances, samples, rows]`.
    centred: Tensor<3>,
    /// Beta times each sample's weight: `[instances, 1, samples]`.
    weights: Tensor<3>,
    /// Beta times each row's variance.
    own: Tensor<2>,
    diagonal: Tensor<2>,
}

impl Curvature {
    /// The mean residuals as the Hamiltonian sees them, and their damped Jacobian.
    ///
    /// Frozen chains show no covariance, and the damping stands in for it: in proportion to the row's
    /// length or, under a penalty, to its inverse, which gives the classical augmented Lagrangian step.
    fn of(batch: &Batch, draw: &Draw, damping: Tensor<2>) -> (Tensor<2>, Self) {
        let (state, weights) = (draw.state(), draw.weights().unsqueeze_dim::<3>(1));
        let mean = |values: Tensor<3>| weights.clone().matmul(values).squeeze_dim::<2>(1);
        let (slope, residuals, diagonal) = match draw.lifts(&state).zip(state.penalty.clone()) {
            None => (draw.mean_residuals(), draw.residuals(), damping * batch.row_lengths()),
            Some((lifts, penalty)) => {
                let hinged = mean(lifts.clone().detach().sign());
                let residuals = draw.residuals() + lifts;
                (mean(residuals.clone()), residuals, (hinged + damping) / penalty)
            }
        };
        let centred = residuals - slope.clone().unsqueeze_dim(1);
        let weights = weights * state.beta.unsqueeze_dim(2);
        let own = weights.clone().matmul(centred.clone() * centred.clone()).squeeze_dim(1);
        (slope, Self { centred, weights, own, diagonal })
    }

    fn times(&self, vector: Tensor<2>) -> Tensor<2> {
        let along = self.centred.clone().matmul(vector.clone().unsqueeze_dim(2)).swap_dims(1, 2);
        (self.weights.clone() * along).matmul(self.centred.clone()).squeeze_dim(1)
            + self.diagonal.clone() * vector
    }

    /// Solves for the `active` rows by conjugate gradients, preconditioned by the diagonal.
    fn solve(&self, target: Tensor<2>, active: Tensor<2>, steps: usize) -> Tensor<2> {
        let inverse = active / (self.own.clone() + self.diagonal.clone());
        let mut direction = inverse.clone() * target.clone();
        if steps == 0 || target.dims()[1] == 1 {
            return direction;
        }
        let dot = |a: &Tensor<2>, b: &Tensor<2>| (a.clone() * b.clone()).sum_dim(1);
        let (mut solution, mut size, mut left) = (target.zeros_like(), dot(&target, &direction), target);
        for _ in 0..steps {
            let image = self.times(direction.clone());
            let length = size.clone() / (dot(&direction, &image) + TINY);
            solution = solution + length.clone() * direction.clone();
            left = left - length * image;
            let preconditioned = inverse.clone() * left.clone();
            let next_size = dot(&left, &preconditioned);
            direction = preconditioned + next_size.clone() / (size + TINY) * direction;
            size = next_size;
        }
        solution
    }
}
