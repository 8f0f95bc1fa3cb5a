//! The fixed point on tensors: more layers until the rows hold, and its implicit gradient.

use std::sync::Arc;

use burn::tensor::{DType, Tensor};
use upom_core::Result;
use upom_core::relax::{Settings, Step};

use super::blocks::Moments;
use super::dual::{Dual, Point, TINY, Tables};
use crate::unfold::{function_of_one, numbers, try_numbers};

/// The further layers that stand for one step of Newton's method. The residual is read after each such round.
const LAYERS_A_ROUND: usize = 16;
/// What those layers add to each variance.
const FLOOR: f64 = 0.02;
/// Conjugate gradients read their error after every so many iterations, and have at most so many such rounds.
const ITERATIONS_A_ROUND: usize = 8;
const MOST_ROUNDS: usize = 250;

/// What a precision allows.
struct Precision {
    /// The least residual that can be asked for.
    residual: f64,
    /// The share of a row's curvature that is added to it, for the sake of redundant rows.
    damping: f64,
    /// The relative error at which conjugate gradients end.
    error: f64,
}

impl Precision {
    fn of(tensor: &Tensor<2>) -> Self {
        match tensor.dtype() {
            DType::F64 => Self { residual: 0.0, damping: 1e-10, error: 1e-8 },
            _ => Self { residual: 1e-3, damping: 1e-6, error: 1e-4 },
        }
    }
}

/// Multipliers after the further layers.
pub(super) struct Settled {
    pub point: Point,
    /// For each example, its steepest slope; NaN if any of its numbers is not finite.
    pub residuals: Vec<f64>,
    pub converged: bool,
}

impl Dual<'_> {
    /// Goes on from `multipliers` by Nesterov's method, with each example's momentum restarted when it leads downhill.
    pub fn settle(&self, multipliers: Tensor<2>, settings: &Settings) -> Result<Settled> {
        let step = self.step(&Step { beta: settings.beta, size: 1.0, momentum: 0.0, floor: FLOOR });
        let tolerance = settings.tolerance.max(Precision::of(&multipliers).residual);
        let mut ages = multipliers.zeros_like().narrow(0, 0, 1);
        let (mut now, mut before, mut rounds) = (multipliers.clone(), multipliers, 0);
        loop {
            let point = self.evaluate(now.clone(), step.beta.clone());
            let unless_finite =
                (point.fields.clone() * 0.0).sum_dim(0) + (self.held_sides(&now) * 0.0).sum_dim(0);
            let residuals = try_numbers(self.slopes(&point).abs().max_dim(0) + unless_finite)?;
            let converged = residuals.iter().all(|&residual| residual <= tolerance);
            if converged
                || rounds == settings.newton_steps
                || residuals.iter().any(|residual| residual.is_nan())
            {
                return Ok(Settled { point, residuals, converged });
            }
            for _ in 0..LAYERS_A_ROUND {
                let ahead = now.clone() + (now.clone() - before) * (ages.clone() / (ages.clone() + 3.0));
                let next = self.ascend(ahead.clone(), &step);
                let is_downhill =
                    ((next.clone() - ahead) * (next.clone() - now.clone())).sum_dim(0).lower_elem(0.0);
                ages = (ages + 1.0).mask_fill(is_downhill, 0.0);
                (before, now) = (now, next);
            }
            rounds += 1;
        }
    }

    /// The multipliers of `point` as a function of the costs and the sides, by the implicit function theorem:
    /// they move by `(beta * Cov[F])^-1` times what the slopes of the active rows would.
    pub fn implicit(&self, point: Point, tables: Arc<Tables>) -> Tensor<2> {
        let Point { multipliers, beta, moments, .. } = point;
        let slopes =
            self.held_sides(&multipliers) - self.evaluate(multipliers.clone(), beta.clone()).activities;
        let is_active = (multipliers.clone().sign().abs() + tables.is_equation.clone()).clamp_max(1.0);
        function_of_one(slopes, multipliers, move |gradient| {
            tables.solve(&moments, &is_active, gradient) / beta.clone()
        })
    }
}

impl Tables {
    /// Solves `Cov[F] w = targets` over the active rows of each example, by preconditioned conjugate gradients.
    fn solve(&self, moments: &Moments, is_active: &Tensor<2>, targets: Tensor<2>) -> Tensor<2> {
        let Precision { damping, error, .. } = Precision::of(&targets);
        let diagonal = self.magnitudes.matmul(moments.variances.clone()) + 1e-10;
        let times = |vector: Tensor<2>| {
            let covaried = self.blocks.covary(moments, &self.rows.transposed().matmul(vector.clone()));
            (self.rows.matmul(covaried) + vector * diagonal.clone() * damping) * is_active.clone()
        };
        let dot = |a: &Tensor<2>, b: &Tensor<2>| (a.clone() * b.clone()).sum_dim(0);
        // Each example's targets are brought to a size of 1, since their squares could vanish.
        let size = (targets.clone() * is_active.clone()).abs().max_dim(0) + TINY;
        let (mut solution, mut rest) = (targets.zeros_like(), targets * is_active.clone() / size.clone());
        let mut direction = rest.clone() / diagonal.clone();
        let mut left = dot(&rest, &direction);
        let enough = left.clone() * error * error;
        for _ in 0..MOST_ROUNDS {
            for _ in 0..ITERATIONS_A_ROUND {
                let image = times(direction.clone());
                let is_done = left.clone().lower_equal(enough.clone());
                let length =
                    (left.clone() / dot(&direction, &image).clamp_min(TINY)).mask_fill(is_done.clone(), 0.0);
                solution = solution + direction.clone() * length.clone();
                rest = rest - image * length;
                let steepest = rest.clone() / diagonal.clone();
                let next = dot(&rest, &steepest);
                direction =
                    steepest + direction * (next.clone() / left.clamp_min(TINY)).mask_fill(is_done, 0.0);
                left = next;
            }
            if !numbers(left.clone() - enough.clone()).iter().any(|&excess| excess > 0.0) {
                break;
            }
        }
        solution * size
    }
}
