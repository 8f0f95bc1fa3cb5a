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
/// What a row's variance is taken to be when the chains are frozen.
const LEAST_VARIANCE: f64 = 1e-4;
/// With up to this many rows, forming their covariance costs less than the products with it would.
const FEW_ROWS: usize = 16;
/// The pull on a bit goes with its load, up to this many times the typical one.
const HEAVIEST_LOAD: f64 = 3.0;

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
    /// With it, each layer pulls the bits towards the best sample of the call before: see [`NewtonLayer::pull`].
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub pull: Option<f64>,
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
            pull: self.pull.map(|pull| parameter(pull, device)),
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
    /// The field towards the best sample, in temperatures, on a bit of typical load. It settles the heavy bits,
    /// whose flips throw a sample far from the rows' bounds, and so leaves more samples near them.
    pull: Option<Param<Tensor<2>>>,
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

    fn forward(&self, layer: usize, _: &Batch, draw: &Draw) -> State {
        self.step(layer, draw, Covariance::of(draw))
    }

    fn reads_bits(&self) -> bool {
        self.layers[0].pull.is_some()
    }
}

impl ScaleFreeModel {
    pub(super) fn step(&self, layer: usize, draw: &Draw, covariance: Covariance) -> State {
        self.layers[layer].forward(draw.batch(), draw, covariance, self.newton_steps)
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
    fn forward(&self, batch: &Batch, draw: &Draw, covariance: Covariance, newton_steps: usize) -> State {
        let state = draw.state();
        let (slope, diagonal) = slope_and_damping(draw, self.log_damping.val().exp());
        let slope = slope + self.margin.val() * covariance.deviations.clone() * batch.inequalities();
        // A slack inequality whose multiplier is already 0 has nowhere to go, and is left out.
        let idle = state.multipliers.clone().greater_equal_elem(0.0).bool_and(slope.clone().lower_elem(0.0));
        let active = 1.0 - idle.float().cast(slope.dtype()) * batch.inequalities();
        let step = self.step_size.val() * covariance.solve(diagonal, slope, active, newton_steps);

        let guess =
            batch.per_instance(|instance| if instance.price() > 0.0 { instance.price() } else { 1.0 });
        let longest = (state.multipliers.clone().abs() + guess) * LONGEST_STEP;
        let capped = (step / longest.clone()).tanh() * longest;
        let mut next = self.next.state(batch.project(state.multipliers - capped), state.memory);
        if let Some((pull, bits)) = self.pull.as_ref().zip(draw.bits()) {
            next.fields = Some(pull.val() / next.beta.clone() * towards_best(batch, draw, bits));
        }
        next
    }
}

/// Each variable's load over the typical one: negative where the best sample has its bit set.
/// That sample need not be feasible, as one that just breaks a row is often nearer the optimum.
fn towards_best(batch: &Batch, draw: &Draw, bits: Tensor<3>) -> Tensor<2> {
    let costs = draw.objectives().unsqueeze_dim::<3>(2) + draw.excesses().sum_dim(2);
    let best = bits.gather(1, costs.argmin(1).repeat_dim(2, batch.variables())).squeeze_dim::<2>(1);
    let loads = batch.per_variable(|instance, i| instance.column(i).map(|term| term.1.abs()).sum());
    (loads / batch.column_lengths()).clamp_max(HEAVIEST_LOAD) * (1.0 - best * 2.0)
}

/// The mean residuals as the Hamiltonian sees them, and what damps their Jacobian.
///
/// Frozen chains show no covariance, and the damping stands in for it: in proportion to the row's
/// length or, under a penalty, to its inverse, which gives the classical augmented Lagrangian step.
fn slope_and_damping(draw: &Draw, damping: Tensor<2>) -> (Tensor<2>, Tensor<2>) {
    let state = draw.state();
    let Some((lifts, penalty)) = draw.lifts(&state).zip(state.penalty) else {
        return (draw.mean_residuals(), damping * draw.batch().row_lengths());
    };
    let weights = draw.weights().unsqueeze_dim::<3>(1);
    let mean = |values: Tensor<3>| weights.clone().matmul(values).squeeze_dim::<2>(1);
    let hinged = mean(lifts.clone().detach().sign());
    (mean(draw.residuals() + lifts), (hinged + damping) / penalty)
}

/// `beta * Cov[F]` of a call's samples, which is the Jacobian of the mean residuals.
///
/// It is a constant to the gradient. Where one heavy bit decides a row, it changes by orders of magnitude with the
/// multipliers, and a gradient through it grows from layer to layer until one problem outweighs a whole run.
pub(super) struct Covariance {
    /// It is their product. With many rows they are two, each with a line for each sample.
    factors: Vec<Tensor<3>>,
    /// Its diagonal.
    own: Tensor<2>,
    /// Each row's standard deviation.
    deviations: Tensor<2>,
}

impl Covariance {
    pub fn of(draw: &Draw) -> Self {
        let state = draw.state().detached();
        let weights = draw.weights().detach().unsqueeze_dim::<3>(1);
        let residuals = draw.lifts(&state).map_or_else(|| draw.residuals(), |lifts| lifts + draw.residuals());
        let centred = residuals.clone() - weights.clone().matmul(residuals);
        let variances = weights.clone().matmul(centred.clone().square()).squeeze_dim::<2>(1);
        let weighted = centred.clone().swap_dims(1, 2) * (weights * state.beta.clone().unsqueeze_dim(2));
        let factors = match variances.dims()[1] {
            ..=FEW_ROWS => vec![weighted.matmul(centred)],
            _ => vec![weighted, centred],
        };
        Self { factors, own: variances.clone() * state.beta, deviations: (variances + LEAST_VARIANCE).sqrt() }
    }

    /// Solves it, with `diagonal` added, for the `active` rows: by conjugate gradients, preconditioned by the diagonal.
    fn solve(&self, diagonal: Tensor<2>, target: Tensor<2>, active: Tensor<2>, steps: usize) -> Tensor<2> {
        let times = |vector: Tensor<2>| {
            let product = self.factors.iter().cloned().fold(vector.clone().unsqueeze_dim(1), Tensor::matmul);
            product.squeeze_dim::<2>(1) + diagonal.clone() * vector
        };
        let inverse = active / (self.own.clone() + diagonal.clone());
        let mut direction = inverse.clone() * target.clone();
        if steps == 0 || target.dims()[1] == 1 {
            return direction;
        }
        let dot = |a: &Tensor<2>, b: &Tensor<2>| (a.clone() * b.clone()).sum_dim(1);
        let (mut solution, mut size, mut left) = (target.zeros_like(), dot(&target, &direction), target);
        for _ in 0..steps {
            let image = times(direction.clone());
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
