//! The backward pass, by the implicit function theorem at the fixed point.
//!
//! Over the active rows `F`, the means' Jacobian in the costs is
//! `-beta * (Cov[x] - Cov[x,F] Cov[F]^-1 Cov[F,x])`, and in the right sides `Cov[x,F] Cov[F]^-1`.

use super::checks::check_count;
use super::dual::Dual;
use super::lines::add_scaled;
use super::system::{Request, System, covary};
use super::{Relaxation, Relaxed, dot};
use crate::error::Result;

/// Makes the covariance of redundant rows invertible.
const DAMPING: f64 = 1e-10;
const PRECISION: f64 = 1e-8;
const MOST_ITERATIONS: usize = 2000;
/// The variances of convex variables may be of any size beside the damping, so their solution is refined.
const REFINEMENTS: usize = 1;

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
    /// `None` for an example that has a conflict.
    pub(super) adjoint: Option<Adjoint>,
}

/// What the gradients in the coefficients, the bounds and the products follow from.
#[derive(Clone, Debug)]
pub(super) struct Adjoint {
    /// The gradients in the costs and in every row's side, under a fixed scale and without the value's.
    pub of_costs: Vec<f64>,
    pub of_sides: Vec<f64>,
    /// That in a push on each mean, to which the multipliers then answer.
    pub of_pushes: Vec<f64>,
    pub of_value: f64,
    /// That in the scale, if it follows the costs.
    pub of_scale: f64,
}

impl Relaxation {
    /// Carries `upstream` back through the forward pass that gave `relaxed`.
    ///
    /// # Errors
    /// If `relaxed` or `upstream` has the sizes of another model.
    pub fn backward(&self, relaxed: &Relaxed, upstream: Upstream) -> Result<Gradients> {
        self.carry_back(relaxed, upstream, 0.0)
    }

    /// The same for a loss that also has the gradient `of_products` in [`Self::mean_products`].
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
        if relaxed.conflict.is_some() {
            return Ok(Gradients {
                costs: vec![0.0; variables],
                right_sides: none,
                converged: true,
                adjoint: None,
            });
        }
        let all_rows = self.facts.len();
        let Relaxed { point, beta, scale, .. } = relaxed;
        let (sample, to_user) = (relaxed.sample.as_ref(), self.sense.sign() * scale);
        // The gradient in beta times a multiplier, as the dual has it.
        let pull =
            |k: usize| of_multipliers.get(k).map_or(0.0, |of| of * to_user / (self.facts[k].scale * beta));

        let mut of_pushes = upstream.means.to_vec();
        if of_products != 0.0 && !self.is_linear() {
            add_scaled(&mut of_pushes, of_products, &self.convex_slopes(relaxed));
        }
        let mut of_fields = of_pushes.clone();
        covary(self, point, sample, &mut of_fields);
        let of_energy = of_products * to_user;
        if let Some(sample) = sample {
            of_fields.iter_mut().zip(&sample.with_energy).for_each(|(sum, with)| *sum += of_energy * with);
        }
        for group in &self.blocks.groups {
            group.members.iter().for_each(|&i| of_fields[i] -= pull(group.row) * point.means[i]);
        }
        let dual = self.dual_of(relaxed);
        let is_free: Vec<bool> = (0..all_rows).map(|k| dual.is_held(k, point.multipliers[k])).collect();
        let targets: Vec<f64> = (0..all_rows).map(|k| self.rows.dot(k, &of_fields) + pull(k)).collect();
        let request = Request {
            is_free: &is_free,
            floors: &vec![0.0; variables],
            damping: DAMPING,
            precision: PRECISION,
            most_iterations: MOST_ITERATIONS,
            refinements: if self.blocks.convex.is_empty() { 0 } else { REFINEMENTS },
        };
        let mut of_sides = vec![0.0; all_rows];
        let converged = System::new(self).solve(point, sample, &request, &targets, &mut of_sides);

        let mut response = vec![0.0; variables];
        self.rows.add(&of_sides, &mut response);
        add_scaled(&mut of_pushes, -1.0, &response);
        // The gradient in the logarithm of the scale, through the couplings and the outputs' units.
        let mut of_scale = dot(of_multipliers, &relaxed.multipliers) + upstream.value * relaxed.value;
        if let Some(sample) = sample {
            let with_energy = dot(&of_pushes, &sample.with_energy);
            of_scale += beta * (with_energy + of_energy * sample.energy_variance);
            of_scale -= upstream.value * to_user * sample.energy;
        }
        covary(self, point, sample, &mut response);
        let mut of_costs: Vec<f64> =
            (0..variables).map(|i| beta * (response[i] - of_fields[i]) / to_user).collect();
        self.masks(&relaxed.costs).for_each(|i| of_costs[i] = 0.0);
        of_sides.iter_mut().zip(&self.facts).for_each(|(of_side, row)| *of_side /= row.scale);
        let mut adjoint = Adjoint { of_costs, of_sides, of_pushes, of_value: upstream.value, of_scale: 0.0 };

        let mut costs = adjoint.of_costs.clone();
        add_scaled(&mut costs, upstream.value, &point.means);
        self.masks(&relaxed.costs).for_each(|i| costs[i] = 0.0);
        if !relaxed.is_scale_given {
            // The means stay if the scale grows with all else in the objective.
            let of_rest = dot(&costs, &self.unmasked(&relaxed.costs))
                + self.of_convex_part(relaxed, &adjoint, of_multipliers);
            adjoint.of_scale = (of_scale - of_rest) / scale;
            self.add_scale_gradient(&relaxed.costs, adjoint.of_scale, &mut costs);
        }
        let of_side = |k: usize| adjoint.of_sides[k] + upstream.value * relaxed.multipliers[k];
        Ok(Gradients {
            costs,
            right_sides: (0..rows).map(of_side).collect(),
            converged,
            adjoint: Some(adjoint),
        })
    }

    /// The dual of `relaxed`, without its costs.
    fn dual_of<'a>(&'a self, relaxed: &'a Relaxed) -> Dual<'a> {
        Dual {
            relaxation: self,
            costs: &[],
            sides: &relaxed.sides,
            columns: &relaxed.boxes,
            scale: relaxed.scale,
        }
    }

    /// The gradient of [`Self::convex_part`] at the means.
    fn convex_slopes(&self, relaxed: &Relaxed) -> Vec<f64> {
        let mut slopes = self.blocks.convex.slopes(&relaxed.means);
        for &k in &self.soft_rows {
            self.rows.add_line(k, -relaxed.scale * relaxed.point.multipliers[k], &mut slopes);
        }
        slopes.iter().map(|slope| self.sense.sign() * slope).collect()
    }

    /// The gradient in the logarithm of a factor on [`Self::convex_part`].
    fn of_convex_part(&self, relaxed: &Relaxed, adjoint: &Adjoint, of_multipliers: &[f64]) -> f64 {
        if self.is_linear() {
            return 0.0;
        }
        let dual = self.dual_of(relaxed);
        let of_row = |&k: &usize| {
            let (multiplier, row_scale) = (relaxed.point.multipliers[k], self.facts[k].scale);
            if dual.is_spent(k, multiplier) {
                relaxed.multipliers[k] * (of_multipliers[k] - row_scale * self.rows.dot(k, &adjoint.of_costs))
            } else {
                adjoint.of_sides[k] * row_scale * dual.give(k) * multiplier
            }
        };
        self.sense.sign() * dot(&adjoint.of_costs, &self.blocks.convex.slopes(&relaxed.means))
            + self.soft_rows.iter().map(of_row).sum::<f64>()
            + adjoint.of_value * self.convex_part(&relaxed.means, &relaxed.sides)
    }
}
