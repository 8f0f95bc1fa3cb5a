//! A random formulation in the making: short ways to draw numbers and to add parts.

use rand::{RngExt, SeedableRng};

use crate::generate::Random;
use crate::problem::{Expression, FormulationBuilder, Relation, Sense, Variable};

/// Every family minimises.
pub(super) struct Sketch {
    pub builder: FormulationBuilder,
    /// About the number of non-zeros to make.
    pub size: f64,
    random: Random,
}

impl Sketch {
    pub fn new(size: usize, seed: u64) -> Self {
        Self {
            builder: FormulationBuilder::new(Sense::Min),
            size: size as f64,
            random: Random::seed_from_u64(seed),
        }
    }

    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.random.random::<f64>()
    }

    /// Uniform in its logarithm.
    pub fn spread(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low.ln(), high.max(low).ln()).exp()
    }

    /// With both ends included.
    pub fn whole(&mut self, low: f64, high: f64) -> f64 {
        self.uniform(low, high + 1.0).floor()
    }

    /// With two decimals.
    pub fn cents(&mut self, low: f64, high: f64) -> f64 {
        (100.0 * self.uniform(low, high)).round() / 100.0
    }

    pub fn wholes(&mut self, count: usize, low: f64, high: f64) -> Vec<f64> {
        (0..count).map(|_| self.whole(low, high)).collect()
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.random.random_range(0..count)
    }

    pub fn chance(&mut self, probability: f64) -> bool {
        self.random.random::<f64>() < probability
    }

    /// Up to `count` different numbers under `limit`, in random order.
    pub fn subset(&mut self, count: usize, limit: usize) -> Vec<usize> {
        rand::seq::index::sample(&mut self.random, limit, count.min(limit)).into_vec()
    }

    /// Points in a square of side 100.
    pub fn points(&mut self, count: usize) -> Vec<[f64; 2]> {
        (0..count).map(|_| [self.uniform(0.0, 100.0), self.uniform(0.0, 100.0)]).collect()
    }

    /// Adds an integer from 0 to `upper` at `cost`.
    pub fn integer(&mut self, upper: f64, cost: f64) -> usize {
        let index = self.builder.variable(Variable::integer("", 0.0, upper));
        self.builder.objective([(index, cost)]);
        index
    }

    /// Adds a continuous variable from 0 to `upper` at `cost`.
    pub fn amount(&mut self, upper: f64, cost: f64) -> usize {
        let index = self.builder.variable(Variable::continuous("", 0.0, upper));
        self.builder.objective([(index, cost)]);
        index
    }

    pub fn bits(&mut self, costs: impl IntoIterator<Item = f64>) -> Vec<usize> {
        costs.into_iter().map(|cost| self.integer(1.0, cost)).collect()
    }

    /// A line of free bits for each of `lines`, with one set in each.
    pub fn choices(&mut self, lines: usize, width: usize) -> Vec<Vec<usize>> {
        let line = |_| {
            let bits = self.bits(vec![0.0; width]);
            self.count(bits.iter().copied(), Relation::Equal, 1.0);
            bits
        };
        (0..lines).map(line).collect()
    }

    pub fn cost(&mut self, i: usize, value: f64) {
        self.builder.objective([(i, value)]);
    }

    pub fn product(&mut self, i: usize, j: usize, value: f64) {
        self.builder.objective(Expression::default().with_products([(i, j, value)]));
    }

    pub fn row(&mut self, terms: impl Into<Expression>, relation: Relation, rhs: f64) {
        self.builder.row("", terms, relation, rhs);
    }

    /// A row whose coefficients are all 1.
    pub fn count(&mut self, variables: impl IntoIterator<Item = usize>, relation: Relation, rhs: f64) {
        self.row(variables.into_iter().map(|i| (i, 1.0)), relation, rhs);
    }

    /// A row on all of `variables` with these `weights`, whose side is `share` of their sum.
    pub fn capacity(&mut self, variables: &[usize], weights: &[f64], relation: Relation, share: f64) {
        let rhs = (share * weights.iter().sum::<f64>()).round();
        self.row(variables.iter().copied().zip(weights.iter().copied()), relation, rhs);
    }
}

pub(super) fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    ((a[0] - b[0]).powi(2) + (a[1] - b[1]).powi(2)).sqrt().round()
}

/// Each pair of numbers under `count`, once.
pub(super) fn pairs(count: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..count).flat_map(|j| (0..j).map(move |i| (i, j)))
}

/// `value` as a count of at least `least`.
pub(super) fn at_least(least: usize, value: f64) -> usize {
    (value.round() as usize).max(least)
}
