//! Solves linear systems in the rows' covariance, which is the dual's curvature.
//!
//! Conjugate gradients need only the non-zeros. Where a factor costs no more than a few hundred of
//! their iterations, it takes over once they have spent as much as it would.

mod assembly;
mod factor;
mod plan;

use factor::Factor;
pub(super) use plan::Plan;

use super::dual::Point;
use super::sampled::Sample;
use super::{Relaxation, dot};

/// Conjugate gradients are not worth starting for fewer iterations.
const FEWEST_ITERATIONS: usize = 8;

pub(super) struct Request<'a> {
    /// The rows to solve for.
    pub is_free: &'a [bool],
    /// What is added to the diagonal.
    pub damping: f64,
    /// What is added to each variable's variance.
    pub floors: &'a [f64],
    /// The share of the right side that an iterative solution may leave.
    pub precision: f64,
    pub most_iterations: usize,
    /// How often a factor's solution is corrected for the damping and for rounding.
    pub refinements: usize,
}

impl Request<'_> {
    /// What a row's diagonal has beside the covariance.
    fn diagonal(&self, relaxation: &Relaxation, point: &Point, row: usize) -> f64 {
        self.damping + point.temperature * relaxation.facts[row].give
    }

    fn least_diagonal(&self) -> f64 {
        self.damping.max(f64::MIN_POSITIVE.sqrt())
    }
}

pub(super) struct System<'a> {
    relaxation: &'a Relaxation,
    /// The iterations to try before factoring.
    patience: usize,
    factor: Factor,
    by_variable: Vec<f64>,
    floored: Vec<f64>,
    remainder: Vec<f64>,
}

/// Multiplies `vector` by the covariance of `x`: the sample's if there is one, or else the point's.
pub(super) fn covary(relaxation: &Relaxation, point: &Point, sample: Option<&Sample>, vector: &mut [f64]) {
    let independent = |vector: &mut [f64]| relaxation.blocks.covary(point, vector);
    match sample {
        Some(sample) => sample.covary(vector, independent),
        None => independent(vector),
    }
}

impl<'a> System<'a> {
    pub fn new(relaxation: &'a Relaxation) -> Self {
        let patience = relaxation.plan.as_ref().map_or(usize::MAX, |plan| plan.iterations);
        let (by_variable, remainder) =
            (vec![0.0; relaxation.variable_count()], vec![0.0; relaxation.facts.len()]);
        Self { relaxation, patience, factor: Factor::default(), by_variable, floored: Vec::new(), remainder }
    }

    /// Sets the free rows of `solution` so that the covariance times it is `targets` in those rows.
    /// Its other rows are given. Whether it reached the precision.
    pub fn solve(
        &mut self,
        point: &Point,
        sample: Option<&Sample>,
        request: &Request,
        targets: &[f64],
        solution: &mut [f64],
    ) -> bool {
        let (relaxation, is_free) = (self.relaxation, request.is_free);
        let mut remainder = std::mem::take(&mut self.remainder);
        (0..solution.len()).filter(|&k| is_free[k]).for_each(|k| solution[k] = 0.0);
        remainder.fill(0.0);
        if solution.iter().any(|&given| given != 0.0) {
            self.multiply(point, sample, request, solution, &mut remainder);
        }
        (0..solution.len()).filter(|&k| is_free[k]).for_each(|k| remainder[k] = targets[k] - remainder[k]);
        let plan = relaxation.plan.as_ref().filter(|_| sample.is_none());
        let iterations = match plan {
            Some(_) if request.refinements > 0 => 0,
            Some(_) => self.patience,
            None => request.most_iterations,
        };
        let mut is_solved = remainder.iter().all(|&target| target == 0.0)
            || (iterations >= FEWEST_ITERATIONS
                && self.iterate(point, sample, request, iterations, &mut remainder, solution));
        if let Some(plan) = plan.filter(|_| !is_solved) {
            self.patience = 0;
            is_solved = self.factor.update(relaxation, plan, point, request);
            for round in (0..=request.refinements).filter(|_| is_solved) {
                if round > 0 {
                    self.multiply(
                        point,
                        None,
                        &Request { damping: 0.0, ..*request },
                        solution,
                        &mut remainder,
                    );
                    (0..solution.len())
                        .filter(|&k| is_free[k])
                        .for_each(|k| remainder[k] = targets[k] - remainder[k]);
                }
                self.factor.add_solution(plan, &remainder, solution);
            }
        }
        self.remainder = remainder;
        is_solved
    }

    /// Conjugate gradients, scaled by the diagonal. They add to `solution` and take from `remainder`.
    fn iterate(
        &mut self,
        point: &Point,
        sample: Option<&Sample>,
        request: &Request,
        iterations: usize,
        remainder: &mut [f64],
        solution: &mut [f64],
    ) -> bool {
        let weight = |k: usize| {
            let variance = || {
                self.relaxation
                    .rows
                    .sparse
                    .line(k)
                    .map(|(i, value)| value * value * (point.variances[i] + request.floors[i]))
                    .sum::<f64>()
            };
            if request.is_free[k] {
                1.0 / (variance() + request.diagonal(self.relaxation, point, k))
            } else {
                0.0
            }
        };
        let weights: Vec<f64> = (0..remainder.len()).map(weight).collect();
        let (mut direction, mut product) = (vec![0.0; weights.len()], vec![0.0; weights.len()]);
        let (goal, mut last) = (request.precision.powi(2) * dot(remainder, remainder), f64::INFINITY);
        for _ in 0..iterations {
            let size: f64 = remainder.iter().zip(&weights).map(|(left, weight)| weight * left * left).sum();
            let kept = size / last;
            (0..weights.len()).for_each(|k| direction[k] = weights[k] * remainder[k] + kept * direction[k]);
            self.multiply(point, sample, request, &direction, &mut product);
            let length = size / dot(&direction, &product);
            if !(length.is_finite() && length > 0.0) {
                break;
            }
            for k in 0..weights.len() {
                solution[k] += length * direction[k];
                remainder[k] -= length * product[k];
            }
            if dot(remainder, remainder) <= goal {
                return true;
            }
            last = size;
        }
        false
    }

    /// The free rows of the damped covariance, times `vector`.
    fn multiply(
        &mut self,
        point: &Point,
        sample: Option<&Sample>,
        request: &Request,
        vector: &[f64],
        product: &mut [f64],
    ) {
        self.by_variable.fill(0.0);
        self.relaxation.rows.add(vector, &mut self.by_variable);
        self.floored.clear();
        self.floored.extend(self.by_variable.iter().zip(request.floors).map(|(value, floor)| value * floor));
        covary(self.relaxation, point, sample, &mut self.by_variable);
        self.by_variable.iter_mut().zip(&self.floored).for_each(|(value, floored)| *value += floored);
        for k in (0..vector.len()).filter(|&k| request.is_free[k]) {
            product[k] = self.relaxation.rows.dot(k, &self.by_variable)
                + request.diagonal(self.relaxation, point, k) * vector[k];
        }
    }
}
