//! The backward pass, by the implicit function theorem at the fixed point.
//!
//! Over the active rows `F`, the means' Jacobian in the costs is
//! `-beta * (Cov[x] - Cov[x,F] Cov[F]^-1 Cov[F,x])`, and in the right sides `Cov[x,F] Cov[F]^-1`.

use rayon::prelude::*;

use super::forward::check_count;
use super::system::{Request, System, covary};
use super::{Relaxation, Relaxed, dot};
use crate::error::Result;

/// Makes the covariance of redundant rows invertible.
const DAMPING: f64 = 1e-10;
const PRECISION: f64 = 1e-8;
const MOST_ITERATIONS: usize = 2000;

/// The gradients of a loss in the outputs of a forward pass.
#[derive(Clone, Copy, Debug)]
pub struct Upstream<'a> {
    /// In the means.
    pub means: &'a [f64],
    /// In the multipliers, if the loss reads them.
    pub multipliers: Option<&'a [f64]>,
    /// In the value.
    pub value: f64,
}

impl<'a> Upstream<'a> {
    /// For a loss that reads only the means.
    pub fn of_means(means: &'a [f64]) -> Self {
        Self { means, multipliers: None, value: 0.0 }
    }
}

/// The gradients of a loss in the inputs of a forward pass.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Gradients {
    /// In the costs.
    pub costs: Vec<f64>,
    /// In the right sides. A row that a softmax keeps has only the value's.
    pub right_sides: Vec<f64>,
    /// Whether the linear system was solved. If not, they are rough.
    pub converged: bool,
}

impl Relaxation {
    /// Carries `upstream` back through the forward pass that gave `relaxed`.
    ///
    /// # Errors
    /// If `relaxed` or `upstream` has the sizes of another model.
    pub fn backward(&self, relaxed: &Relaxed, upstream: Upstream) -> Result<Gradients> {
        self.carry_back(relaxed, upstream, 0.0)
    }

    /// The same for a loss that also has the gradient `of_products` in the mean of the objective's products.
    pub(super) fn carry_back(
        &self,
        relaxed: &Relaxed,
        upstream: Upstream,
        of_products: f64,
    ) -> Result<Gradients> {
        let (variables, rows) = (self.variable_count(), self.row_count());
        let none = vec![0.0; rows];
        let of_multipliers = upstream.multipliers.unwrap_or(&none);
        [upstream.means, &relaxed.means]
            .iter()
            .try_for_each(|means| check_count("mean", means, variables))?;
        [of_multipliers, &relaxed.multipliers]
            .iter()
            .try_for_each(|all| check_count("multiplier", all, rows))?;
        let Relaxed { point, beta, scale, .. } = relaxed;
        let (sample, to_user) = (relaxed.sample.as_ref(), self.sense.sign() * scale);
        // The gradient in beta times a multiplier, as the dual has it.
        let pull = |k: usize| of_multipliers[k] * to_user / (self.facts[k].scale * beta);

        let mut of_fields = upstream.means.to_vec();
        covary(self, point, sample, &mut of_fields);
        let of_energy = of_products * to_user;
        if let Some(sample) = sample {
            of_fields.iter_mut().zip(&sample.with_energy).for_each(|(sum, with)| *sum += of_energy * with);
        }
        for group in &self.blocks.groups {
            group.members.iter().for_each(|&i| of_fields[i] -= pull(group.row) * point.means[i]);
        }
        let is_active = |k: usize| point.multipliers[k] != 0.0 || relaxed.sides[k][0] == relaxed.sides[k][1];
        let is_free: Vec<bool> = (0..rows).map(is_active).collect();
        let targets: Vec<f64> = (0..rows).map(|k| self.rows.dot(k, &of_fields) + pull(k)).collect();
        let request = Request {
            is_free: &is_free,
            floors: &vec![0.0; variables],
            damping: DAMPING,
            precision: PRECISION,
            most_iterations: MOST_ITERATIONS,
        };
        let mut of_sides = none.clone();
        let converged = System::new(self).solve(point, sample, &request, &targets, &mut of_sides);

        let mut response = vec![0.0; variables];
        self.rows.add(&of_sides, &mut response);
        // The gradient in the logarithm of the scale, through the couplings and the outputs' units.
        let mut of_scale = dot(of_multipliers, &relaxed.multipliers) + upstream.value * relaxed.value;
        if let Some(sample) = sample {
            let with_energy = dot(upstream.means, &sample.with_energy) - dot(&response, &sample.with_energy);
            of_scale += beta * (with_energy + of_energy * sample.energy_variance);
            of_scale -= upstream.value * to_user * sample.energy;
        }
        covary(self, point, sample, &mut response);
        let of_cost =
            |i: usize| beta * (response[i] - of_fields[i]) / to_user + upstream.value * point.means[i];
        let mut costs: Vec<f64> = (0..variables).map(of_cost).collect();
        self.masks(&relaxed.costs).for_each(|i| costs[i] = 0.0);
        if !relaxed.is_scale_given {
            let factor = (of_scale - dot(&costs, &self.unmasked(&relaxed.costs))) / scale;
            self.add_scale_gradient(&relaxed.costs, factor, &mut costs);
        }
        let of_side = |k: usize| of_sides[k] / self.facts[k].scale + upstream.value * relaxed.multipliers[k];
        Ok(Gradients { costs, right_sides: (0..rows).map(of_side).collect(), converged })
    }

    /// As [`Self::backward`] for each example, on the current rayon pool.
    ///
    /// # Errors
    /// If the sizes do not fit.
    pub fn backward_batch<'a>(
        &self,
        batch: &[Relaxed],
        upstream: impl Fn(usize) -> Upstream<'a> + Sync,
    ) -> Result<Vec<Gradients>> {
        batch
            .par_iter()
            .enumerate()
            .map(|(example, relaxed)| self.backward(relaxed, upstream(example)))
            .collect()
    }
}
