//! Newton's equations at a point of a quadratic program, in which each variable and slack has a stiffness.
//!
//! A stiffness of 0 leaves it free, and [`HELD`] holds it where it is.

use crate::instance::{Pattern, SparseFactor};
use crate::lp::scaled::Scaled;

pub(super) const HELD: f64 = 1e40;
/// What is added to the diagonal, so that any order of pivots serves; and the least pivot.
const REGULARISATION: f64 = 1e-9;
const LEAST_PIVOT: f64 = 1e-20;
/// A solve is refined at most so often, and until its residual is this share of its right side.
const MOST_REFINEMENTS: usize = 6;
const REFINED: f64 = 1e-13;

pub(super) struct Newton {
    /// The costs and the curvature count times `weight`.
    pub model: Scaled,
    pub weight: f64,
    pattern: Pattern,
    factor: SparseFactor,
    stiffness: Vec<f64>,
    pub work: usize,
}

/// A value for each variable and slack, and one for each row.
#[derive(Clone)]
pub(super) struct Pair {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
}

impl Pair {
    pub fn advance(&mut self, step: &Self, length: f64) {
        let values = self.x.iter_mut().chain(&mut self.y);
        values.zip(step.x.iter().chain(&step.y)).for_each(|(value, rate)| *value += length * rate);
    }
}

pub(super) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

impl Newton {
    pub fn new(model: Scaled, weight: f64) -> Option<Self> {
        let size = model.units.len();
        let line = |at: usize| above_diagonal(&model, at).map(|entry| entry.0).chain([at]).collect();
        let pattern = Pattern::new((0..size).map(line))?;
        let work = 100 * model.size();
        Some(Self { model, weight, pattern, factor: SparseFactor::default(), stiffness: Vec::new(), work })
    }

    pub fn work_of_a_factor(&self) -> usize {
        self.pattern.work() as usize / 2 + 4 * self.model.size()
    }

    /// Says whether it could.
    pub fn factor(&mut self, stiffness: Vec<f64>) -> bool {
        let (model, count) = (&self.model, self.model.variable_count());
        let mut values = Vec::with_capacity(model.size());
        for (at, own) in stiffness.iter().enumerate() {
            let weight = if at < count { self.weight } else { 1.0 };
            values.extend(above_diagonal(model, at).map(|entry| weight * entry.1));
            values.push(match at < count {
                true => {
                    let square = weight * model.square(at);
                    square + own + REGULARISATION * if square > 0.0 { square } else { 1.0 }
                }
                false => -compliance(*own) - REGULARISATION,
            });
        }
        let signs: Vec<i8> = (0..stiffness.len()).map(|at| if at < count { 1 } else { -1 }).collect();
        self.stiffness = stiffness;
        self.work += self.work_of_a_factor();
        self.pattern.factor(&values, &signs, LEAST_PIVOT, &mut self.factor)
    }

    /// The slopes of the Lagrangian at `point`, and what each row is off there.
    pub fn residuals(&mut self, point: &Pair) -> Pair {
        let (model, count) = (&self.model, self.model.variable_count());
        let slope = |j: usize| {
            let own = model.costs[j] * model.units[j] + model.curvature.dot(j, &point.x);
            self.weight * own + model.columns.dot(j, &point.y)
        };
        self.work += 2 * model.size();
        Pair {
            x: (0..count).map(slope).chain(point.y.iter().copied()).collect(),
            y: (0..point.y.len()).map(|k| model.rows.dot(k, &point.x) + point.x[count + k]).collect(),
        }
    }

    /// The step that cancels these `residuals`.
    pub fn step(&mut self, residuals: &Pair) -> Pair {
        let count = self.model.variable_count();
        let slacks = || residuals.x[count..].iter().zip(&self.stiffness[count..]).zip(&residuals.y);
        let by_row = slacks().map(|((slope, &own), off)| slope * compliance(own) - off);
        let side: Vec<f64> = residuals.x[..count].iter().map(|slope| -slope).chain(by_row).collect();
        let (mut x, solves) = self.refined_solve(&side);
        let y = x.split_off(count);
        for (k, ((slope, &own), off)) in slacks().enumerate() {
            // Of its two equations, the one that does not divide by a small number.
            x.push(if own > 1.0 { -(slope + y[k]) / own } else { -off - self.model.rows.dot(k, &x) });
        }
        self.work += solves * (2 * self.pattern.factor_size() + 2 * self.model.size());
        Pair { x, y }
    }

    /// The solution without the regularisation, as nearly as refining gets it, and the count of its solves.
    fn refined_solve(&self, side: &[f64]) -> (Vec<f64>, usize) {
        let (model, count) = (&self.model, self.model.variable_count());
        let (mut best, mut left, mut least) = (vec![0.0; side.len()], side.to_vec(), f64::INFINITY);
        for round in 1..=MOST_REFINEMENTS {
            self.pattern.solve(&self.factor, &mut left);
            let next: Vec<f64> = best.iter().zip(&left).map(|(value, change)| value + change).collect();
            let product = |at: usize| match at.checked_sub(count) {
                None => {
                    let own = self.weight * model.curvature.dot(at, &next) + self.stiffness[at] * next[at];
                    own + model.columns.dot(at, &next[count..])
                }
                Some(k) => model.rows.dot(k, &next) - compliance(self.stiffness[at]) * next[at],
            };
            left = side.iter().enumerate().map(|(at, wanted)| wanted - product(at)).collect();
            let size = largest(&left);
            if size < least {
                best = next;
            }
            if size > 0.3 * least || size <= REFINED * largest(side) {
                return (best, round);
            }
            least = size;
        }
        (best, MOST_REFINEMENTS)
    }
}

fn compliance(stiffness: f64) -> f64 {
    1.0 / stiffness.max(1.0 / HELD)
}

/// The entries of a line before its own, where the rows follow the variables.
fn above_diagonal(model: &Scaled, at: usize) -> impl Iterator<Item = (usize, f64)> {
    let (lines, line) =
        at.checked_sub(model.variable_count()).map_or((&model.curvature, at), |k| (&model.rows, k));
    let mut entries: Vec<_> = lines.line(line).filter(|entry| entry.0 < at).collect();
    entries.sort_by_key(|entry| entry.0);
    entries.into_iter()
}
