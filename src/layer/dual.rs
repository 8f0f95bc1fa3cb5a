//! The smoothed dual of a batch on tensors, and one layer of ascent on it.
//!
//! Every tensor here has the examples along its last axis. [`upom_core::relax`] is the compiled twin.

use burn::tensor::{Device, Tensor};
use upom_core::relax::{Relaxation, Step};

use super::blocks::{Blocks, Moments};
use crate::unfold::{SparseMatrix, TensorStep, tensor};

/// Added to what may be 0 and is divided by. It is a normal number in single precision.
pub(super) const TINY: f64 = 1e-30;
/// The share of the mean's square that counts in the costs' scale.
const SHARE_OF_THE_MEAN: f64 = 1e-4;
/// Steps that diverge are held within this.
const LARGEST_MULTIPLIER: f64 = 1e15;

/// A model's constants on one device. A model without rows has an empty one.
pub(super) struct Tables {
    pub blocks: Blocks,
    /// 1 to minimise, and -1 to maximise.
    pub sign: f64,
    /// `[slots, variables]`.
    placing: SparseMatrix,
    /// `[rows, slots]`: the rows, and their magnitudes times those of their columns.
    pub rows: SparseMatrix,
    pub magnitudes: SparseMatrix,
    /// `[rows, single variables + groups]`.
    grouping: SparseMatrix,
    /// The rest are `[rows, 1]`. This is the product of `magnitudes` with the variables' squared widths.
    floors: Tensor<2>,
    /// The lower and the upper side, or 0; and 1 for each that is there, in a row that has terms.
    sides: [Tensor<2>; 2],
    has_sides: [Tensor<2>; 2],
    pub is_equation: Tensor<2>,
    row_scales: Tensor<2>,
    right_sides: Tensor<2>,
    /// `[variables, 1]`: what a cost is weighed by in the scale, and the share of each in a mean over the costs.
    units: Tensor<2>,
    shares: Tensor<2>,
}

impl Tables {
    pub fn new(relaxation: &Relaxation, device: &Device) -> Self {
        let parts = relaxation.parts();
        let (blocks, count, rows) =
            (Blocks::new(&parts, device), parts.columns.len(), parts.sides.len().max(1));
        let filled = blocks.variables.iter().enumerate().filter_map(|(slot, &i)| Some((slot, i?, 1.0)));
        let (mut slots, mut column_sums, mut floors) = (vec![0; count], vec![0.0; count], vec![0.0; rows]);
        filled.clone().for_each(|(slot, i, _)| slots[i] = slot);
        let widths: Vec<f64> = parts.columns.iter().map(|column| column.upper - column.lower).collect();
        parts.entries.iter().for_each(|&(_, i, value)| column_sums[i] += value.abs());
        parts
            .entries
            .iter()
            .for_each(|&(k, i, value)| floors[k] += value.abs() * column_sums[i] * widths[i].powi(2));
        let matrix = |of: &dyn Fn(usize, f64) -> f64| {
            let entries = parts.entries.iter().map(|&(k, i, value)| (k, slots[i], of(i, value)));
            SparseMatrix::within([rows, blocks.variables.len()], entries.collect())
        };
        let by_row = |of: &dyn Fn(usize) -> f64, empty: f64| {
            tensor(
                (0..rows).map(|k| if k < parts.sides.len() { of(k) } else { empty }).collect(),
                [rows, 1],
                device,
            )
        };
        let has_side = |k: usize, end: usize| parts.sides[k][end].is_finite();
        let singles = count - parts.groups.iter().map(|group| group.members.len()).sum::<usize>();
        let grouping =
            blocks.group_rows.iter().zip(singles..).map(|(&row, block)| (row, block, 1.0)).collect();
        let (right_sides, moving) =
            (relaxation.right_sides(), widths.iter().filter(|&&width| width > 0.0).count());
        Self {
            sign: parts.sign,
            placing: SparseMatrix::within([blocks.variables.len(), count], filled.collect()),
            rows: matrix(&|_, value| value),
            magnitudes: matrix(&|i, value| value.abs() * column_sums[i]),
            grouping: SparseMatrix::within([rows, singles + parts.groups.len()], grouping),
            sides: [0, 1]
                .map(|end| by_row(&|k| if has_side(k, end) { parts.sides[k][end] } else { 0.0 }, 0.0)),
            has_sides: [0, 1].map(|end| by_row(&|k| f64::from(has_side(k, end)), 0.0)),
            is_equation: by_row(
                &|k| f64::from(parts.sides[k][0] == parts.sides[k][1] && floors[k] > 0.0),
                0.0,
            ),
            row_scales: by_row(&|k| parts.row_scales[k], 1.0),
            right_sides: by_row(&|k| right_sides[k], 0.0),
            floors: tensor(floors, [rows, 1], device),
            units: tensor(widths.iter().map(|width| width.min(1.0)).collect(), [count, 1], device),
            shares: tensor(
                widths.iter().map(|&width| f64::from(width > 0.0) / moving.max(1) as f64).collect(),
                [count, 1],
                device,
            ),
            blocks,
        }
    }

    /// The `given` scale, or else [`Relaxation::cost_scale`], for `[variables, examples]`: `[1, examples]`.
    pub fn scale(&self, costs: Tensor<2>, given: Option<f64>) -> Tensor<2> {
        if let Some(scale) = given {
            return Tensor::full([1, costs.dims()[1]], scale, &self.units.device());
        }
        let values = costs * self.units.clone();
        let largest = values.clone().inner().abs().max_dim(0);
        let is_zero = largest.clone().equal_elem(0.0);
        let largest = largest.mask_fill(is_zero.clone(), 1.0);
        let average = |values: Tensor<2>| (values * self.shares.clone()).sum_dim(0);
        let values = values / largest.clone();
        let mean = average(values.clone());
        let square = average((values - mean.clone()).square()) + mean.square() * SHARE_OF_THE_MEAN;
        square.mask_fill(is_zero, 1.0).sqrt() * largest
    }

    /// The dual under `[examples, variables]` costs and `[examples, rows]` right sides.
    pub fn dual(&self, costs: Tensor<2>, right_sides: Option<Tensor<2>>, scale: Option<f64>) -> Dual<'_> {
        let costs = costs.transpose();
        let unit = self.scale(costs.clone(), scale) * self.sign;
        let moves =
            right_sides.map(|sides| (sides.transpose() - self.right_sides.clone()) / self.row_scales.clone());
        let sides =
            self.sides.clone().map(|side| moves.iter().fold(side, |side, moves| side + moves.clone()));
        Dual { tables: self, costs: self.placing.matmul(costs / unit.clone()), sides, unit }
    }
}

/// A batch of minimisations, with costs of unit scale and each row over its scale.
#[derive(Clone)]
pub(super) struct Dual<'a> {
    pub tables: &'a Tables,
    costs: Tensor<2>,
    sides: [Tensor<2>; 2],
    /// `[1, examples]`: the user's costs over these.
    unit: Tensor<2>,
}

/// Multipliers, and what follows from them at one beta.
pub(super) struct Point {
    pub multipliers: Tensor<2>,
    pub beta: Tensor<2>,
    pub fields: Tensor<2>,
    pub moments: Moments,
    pub activities: Tensor<2>,
}

impl Dual<'_> {
    /// The same, without autodiff.
    pub fn constant(&self) -> Self {
        let Self { tables, costs, sides, unit } = self.clone();
        Self { tables, costs: costs.inner(), sides: sides.map(Tensor::inner), unit: unit.inner() }
    }

    pub fn origin(&self) -> Tensor<2> {
        Tensor::zeros([self.tables.rows.shape()[0], self.costs.dims()[1]], &self.tables.units.device())
    }

    /// A number as a `[1, 1]` tensor.
    pub fn number(&self, value: f64) -> Tensor<2> {
        Tensor::full([1, 1], value, &self.tables.units.device())
    }

    pub fn step(&self, &Step { beta, size, momentum, floor }: &Step) -> TensorStep {
        let [beta, size, momentum, floor] = [beta, size, momentum, floor].map(|value| self.number(value));
        TensorStep { beta, size, momentum, floor }
    }

    pub fn evaluate(&self, multipliers: Tensor<2>, beta: Tensor<2>) -> Point {
        let Tables { rows, blocks, .. } = self.tables;
        let fields = (rows.transposed().matmul(multipliers.clone()) - self.costs.clone()) * beta.clone();
        let moments = blocks.moments(&fields);
        Point { activities: rows.matmul(moments.means.clone()), multipliers, beta, fields, moments }
    }

    /// The multipliers after these layers, from 0.
    pub fn unfold(&self, steps: impl Iterator<Item = TensorStep>) -> Tensor<2> {
        let layer = |(now, before): (Tensor<2>, Tensor<2>), step: TensorStep| {
            let ahead = now.clone() + (now.clone() - before) * step.momentum.clone();
            (self.ascend(ahead, &step), now)
        };
        steps.fold((self.origin(), self.origin()), layer).0
    }

    /// One step of ascent from `multipliers`, each row by a rate of its own.
    pub fn ascend(&self, multipliers: Tensor<2>, step: &TensorStep) -> Tensor<2> {
        let Tables { magnitudes, floors, .. } = self.tables;
        let point = self.evaluate(multipliers, step.beta.clone());
        let is_idle = floors.clone().equal_elem(0.0);
        let least = (floors.clone() * step.floor.clone() + TINY).mask_fill(is_idle.clone(), 1.0);
        let size = (floors.ones_like() * (step.size.clone() / point.beta.clone())).mask_fill(is_idle, 0.0);
        let rates = size / (magnitudes.matmul(point.moments.variances.clone()) + least);
        self.moved(&point, rates).clamp(-LARGEST_MULTIPLIER, LARGEST_MULTIPLIER)
    }

    /// The multipliers after a step at `rates`, each with the sign that its row allows.
    fn moved(&self, point: &Point, rates: Tensor<2>) -> Tensor<2> {
        let [lower, upper] = [0, 1].map(|end| {
            let moved = point.multipliers.clone()
                + rates.clone() * (self.sides[end].clone() - point.activities.clone());
            moved * self.tables.has_sides[end].clone()
        });
        lower.clamp_min(0.0) + upper.clamp_max(0.0)
    }

    /// The side that each multiplier holds. An equation's is either.
    pub fn held_sides(&self, multipliers: &Tensor<2>) -> Tensor<2> {
        let [lower, upper] = self.sides.clone();
        let is_lower = multipliers.clone().inner().greater_elem(0.0).float().cast(multipliers.dtype());
        lower * is_lower.clone() + upper * (-is_lower + 1.0)
    }

    /// The dual's slope in each multiplier: from the activity to the side that it holds, or breaks.
    pub fn slopes(&self, point: &Point) -> Tensor<2> {
        let is_zero = point.multipliers.clone().equal_elem(0.0);
        let held = self.held_sides(&point.multipliers) - point.activities.clone();
        held.mask_where(is_zero, self.moved(point, self.number(1.0)))
    }

    /// The slopes, but no more than beta times a multiplier that should go to 0. So they have no jump there.
    pub fn continuous_slopes(&self, point: &Point) -> Tensor<2> {
        (self.moved(point, point.beta.clone().recip()) - point.multipliers.clone()) * point.beta.clone()
    }

    /// The means, the multipliers and the value at `point`, in the user's units, each with the examples first.
    pub fn outputs(&self, point: &Point) -> [Tensor<2>; 3] {
        let Tables { blocks, placing, grouping, row_scales, .. } = self.tables;
        let free_energies = -blocks.log_partitions(&point.fields) / point.beta.clone();
        let multipliers = point.multipliers.clone() + grouping.matmul(free_energies.clone());
        let prices = point.multipliers.clone() * self.held_sides(&point.multipliers);
        [
            placing.transposed().matmul(point.moments.means.clone()),
            multipliers * self.unit.clone() / row_scales.clone(),
            (prices.sum_dim(0) + free_energies.sum_dim(0)) * self.unit.clone(),
        ]
        .map(Tensor::transpose)
    }
}
