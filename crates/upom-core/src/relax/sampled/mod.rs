//! Moments from samples, for an objective with products.
//!
//! The layers anneal a few chains, and move the multipliers after every sweep. Then the chains'
//! marginals become the costs of independent variables, whose multipliers Newton's method settles.
//! So the means keep the rows
//! exactly, however few the samples are.

mod chain;
mod permutations;
mod sample;

use chain::{Chain, Energy};
use permutations::Permutation;
pub(super) use sample::Sample;

use super::blocks::Blocks;
use super::dual::{Dual, Point, held_side};
use super::{Column, Relaxation, Settings, SparseModel, Step, dot};
use crate::error::Result;
use crate::instance::Sparse;
use crate::seed::split_seed;
use crate::stop::Stop;

const CHAINS: usize = 16;
/// What each chain runs in all the layers together, at least.
const ANNEALING_SWEEPS: usize = 24;
/// The sweeps over which the size of the steps that follow falls to a half.
const HALVING_SWEEPS: f64 = 8.0;
/// A marginal is taken to be at least this far from certain.
const LEAST_CHANCE: f64 = 1e-12;

#[derive(Clone, Debug)]
pub(super) struct Couplings {
    /// The products of two variables, of a minimisation, in both orders.
    matrix: Sparse,
    squares: Vec<f64>,
    /// For each row, the penalty on the square of its residual while it has a multiplier. Products
    /// that attract would make the samples of a knapsack all empty or all full; this outweighs them.
    stiffness: Vec<f64>,
    permutations: Vec<Permutation>,
    /// The groups that are no line of a permutation.
    free_groups: Vec<usize>,
    /// The deviation of the cost that the products put on a variable, when nothing has a field.
    pub scale: f64,
    /// What each variable's variance counts in that.
    spreads: Vec<f64>,
}

impl Couplings {
    /// The model's couplings, if it has any.
    pub fn new(model: &SparseModel, relaxation: &Relaxation) -> Option<Self> {
        let Relaxation { blocks, units, rows, .. } = relaxation;
        let count = model.columns.len();
        let products = model.couplings.iter().filter(|product| product.2 != 0.0);
        let products = products.map(|&(i, j, value)| (i, j, model.sense.sign() * value));
        products.clone().next()?;
        let mut squares = vec![0.0; count];
        products.clone().filter(|&(i, j, _)| i == j).for_each(|(i, _, value)| squares[i] += value);
        let pairs =
            products.filter(|&(i, j, _)| i != j).flat_map(|(i, j, value)| [(i, j, value), (j, i, value)]);
        let matrix = Sparse::new(count, pairs);

        let (mut means, mut variances) = (vec![0.0; count], vec![0.0; count]);
        blocks.moments(&blocks.columns, &vec![0.0; count], 1.0, &mut means, &mut variances);
        // A wide variable counts as a bit does, as in the scale of the costs.
        let spreads: Vec<f64> = (0..count).map(|j| variances[j].min(0.25 * units[j] * units[j])).collect();
        let entries =
            matrix.entries().chain(squares.iter().enumerate().map(|(i, &value)| (i, i, 2.0 * value)));
        let spread: f64 = entries.map(|(i, j, value)| (units[i] * value).powi(2) * spreads[j]).sum();

        let (permutations, free_groups) = permutations::find(model, blocks);
        let mut stiffness = stiffness(&matrix, &squares, &rows.sparse);
        relaxation.soft_rows.iter().for_each(|&k| stiffness[k] = 0.0);
        Some(Self {
            matrix,
            squares,
            stiffness,
            permutations,
            free_groups,
            scale: (spread / count as f64).sqrt(),
            spreads,
        })
    }

    /// Adds to the square matrix `sums` the gradient of half the square of [`Self::scale`] in the minimisation's
    /// products, times `factor`.
    pub fn add_scale_gradient(&self, units: &[f64], factor: f64, sums: &mut [f64]) {
        let count = units.len();
        let diagonal = self.squares.iter().enumerate().map(|(i, &value)| (i, i, 2.0 * value));
        for (i, j, value) in self.matrix.entries().chain(diagonal) {
            let weight = units[i].powi(2) * self.spreads[j] + units[j].powi(2) * self.spreads[i];
            sums[i * count + j] += factor * value * weight / count as f64;
        }
    }

    /// The products of the minimisation at `x`.
    pub fn products_at(&self, x: &[f64]) -> f64 {
        (0..x.len()).map(|i| x[i] * (self.matrix.dot(i, x) / 2.0 + self.squares[i] * x[i])).sum()
    }

    /// The settled point, the sample behind it, and the number of Newton's steps.
    pub fn relax(&self, dual: Dual, settings: &Settings, stop: &Stop) -> Result<(Point, Sample, usize)> {
        let Dual { relaxation, scale, .. } = dual;
        let beta = settings.beta;
        let start = |index: usize| Chain::new(dual, self, split_seed(settings.seed, index as u64));
        let mut chains: Vec<Chain> = (0..CHAINS.min(settings.samples)).map(start).collect();
        let fixed = || (0..dual.columns.len()).filter(|&i| dual.columns[i].width() == 0.0);
        let mut draw = |point: &mut Point, beta: f64, sweeps: usize, mut sample: Option<&mut Sample>| {
            dual.set_fields(point, beta);
            let centre = |(k, &multiplier): (usize, &f64)| {
                (multiplier != 0.0).then(|| held_side(dual.sides[k], multiplier))
            };
            let centres: Vec<_> = point.multipliers.iter().enumerate().map(centre).collect();
            let energy = Energy::new(dual, self, &point.fields, beta / scale, &centres);
            point.means.fill(0.0);
            let mut count = 0.0;
            for chain in &mut chains {
                let before = sample.is_some().then(|| (point.means.clone(), count));
                for _ in (0..sweeps).take_while(|&sweep| sweep == 0 || !stop.is_due()) {
                    chain.sweep(&energy, &mut point.means);
                    sample.iter_mut().for_each(|sample| sample.push(&chain.x, chain.products(self) / scale));
                    count += 1.0;
                }
                if let Some((sample, (sums, earlier))) = sample.as_mut().zip(before) {
                    sample.push_chain(
                        point.means.iter().zip(sums).map(|(now, sum)| (now - sum) / (count - earlier)),
                    );
                }
            }
            point.means.iter_mut().for_each(|mean| *mean /= count);
            // A permutation may not have found its way past the masks.
            fixed().for_each(|i| point.means[i] = dual.columns[i].lower);
            match_fields(&relaxation.blocks, dual.columns, point);
        };
        let mut point = dual.unfold(&sweep_steps(settings), stop, |point, beta| {
            draw(point, beta, 1, None);
            relaxation.blocks.moments(
                dual.columns,
                &point.fields,
                1.0,
                &mut point.means,
                &mut point.variances,
            );
            dual.set_activities(point);
        });
        let mut sample = Sample::default();
        draw(&mut point, beta, settings.samples.div_ceil(CHAINS), Some(&mut sample));
        let mut costs: Vec<f64> = point.fields.iter().map(|field| -field / beta).collect();
        relaxation.rows.add(&point.multipliers, &mut costs);
        fixed().for_each(|i| costs[i] = dual.costs[i]);
        let matched = Dual { costs: &costs, ..dual };
        let steps = matched.settle(&mut point, beta, settings.tolerance, settings.newton_steps, stop)?;
        let slope =
            |i: usize| (self.matrix.dot(i, &point.means) + 2.0 * self.squares[i] * point.means[i]) / scale;
        let slopes: Vec<f64> = (0..costs.len()).map(slope).collect();
        sample.finish(&slopes, |vector| relaxation.blocks.covary(&point, vector));
        // The entropy is that of the independent variables.
        point.value += dot(dual.costs, &point.means) - dot(&costs, &point.means) + sample.energy;
        Ok((point, sample, steps))
    }
}

/// A step for each sweep before the sample: the layers', and then as many ever shorter ones as the
/// sample has sweeps. The chains lag behind the multipliers, which is momentum enough.
fn sweep_steps(settings: &Settings) -> Vec<Step> {
    let repeats = ANNEALING_SWEEPS.div_ceil(settings.steps.len().max(1));
    let layers = settings.steps.iter().flat_map(|&step| std::iter::repeat_n(step, repeats));
    let last = Step::ramp(1, settings.beta)[0];
    let shorter = |sweep: usize| Step { size: last.size / (1.0 + sweep as f64 / HALVING_SWEEPS), ..last };
    let steps = layers.chain((0..settings.samples.div_ceil(CHAINS)).map(shorter));
    steps.map(|step| Step { momentum: 0.0, ..step }).collect()
}

/// Sets the fields under which independent blocks have the point's means.
fn match_fields(blocks: &Blocks, columns: &[Column], Point { fields, means, .. }: &mut Point) {
    let log = |chance: f64| chance.max(LEAST_CHANCE).ln();
    blocks.bits.iter().for_each(|&i| fields[i] = log(means[i]) - log(1.0 - means[i]));
    blocks.ranges.iter().for_each(|&i| fields[i] = columns[i].field_for(means[i]));
    for group in &blocks.groups {
        let members = || group.members.iter().copied();
        // A one-hot group's fields keep their level, which is what its multiplier is read from.
        let level = match group.optional {
            true => -log(1.0 - members().map(|i| means[i]).sum::<f64>()),
            false => members().map(|i| means[i] * (fields[i] - log(means[i]))).sum(),
        };
        members().for_each(|i| fields[i] = level + log(means[i]));
    }
}

/// Three times the curvature by which the products pull along each row.
fn stiffness(matrix: &Sparse, squares: &[f64], rows: &Sparse) -> Vec<f64> {
    // A variable's couplings are read once for each of its rows, so only its longest count.
    const MOST_ROWS_A_VARIABLE: usize = 16;
    let mut order: Vec<usize> = (0..rows.line_count()).collect();
    order.sort_by_key(|&k| usize::MAX - rows.span(k).len());
    let (mut row, mut uses) = (vec![0.0; squares.len()], vec![0; squares.len()]);
    let mut stiffness = vec![0.0; order.len()];
    for k in order {
        if rows.line(k).all(|(i, _)| uses[i] < MOST_ROWS_A_VARIABLE) {
            rows.line(k).for_each(|(i, value)| (row[i], uses[i]) = (value, uses[i] + 1));
            let pull: f64 = rows
                .line(k)
                .map(|(i, value)| -value * (matrix.dot(i, &row) + 2.0 * squares[i] * value))
                .sum();
            stiffness[k] = if pull > 0.0 { 3.0 * pull / rows.dot(k, &row).powi(2) } else { 0.0 };
            rows.line(k).for_each(|(i, _)| row[i] = 0.0);
        }
    }
    stiffness
}
