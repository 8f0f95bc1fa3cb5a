//! The layers of ascent on the smoothed dual, on tensors, so that autodiff gives their steps a gradient.
//!
//! Every tensor here has the examples along its last axis. [`upom_core::relax`] is the compiled twin.

use burn::tensor::{Device, Tensor};
use upom_core::relax::Relaxation;
use upom_core::{Error, Result};

use super::blocks::Blocks;
use crate::unfold::{LONGEST_SUM, SparseMatrix, TensorStep, tensor, try_numbers};

/// The residual under which the steps' loss no longer falls.
pub(crate) const SETTLED: f64 = 1e-4;
/// Added to what may be 0 and is divided by. It is a normal number in single precision.
const TINY: f64 = 1e-30;
/// Steps that diverge are held within this.
const LARGEST_MULTIPLIER: f64 = 1e15;

/// A model's constants on one device. A model without rows has an empty one.
pub(super) struct Tables {
    blocks: Blocks,
    /// `[slots, variables]`, with the sign that makes the costs a minimisation's.
    placing: SparseMatrix,
    /// `[rows, slots]`: the rows, and their magnitudes times those of their columns.
    rows: SparseMatrix,
    magnitudes: SparseMatrix,
    /// The rest are `[rows, 1]`. This is the product of `magnitudes` with the variables' squared widths.
    ceilings: Tensor<2>,
    /// The lower and the upper side, or 0; and 1 for each that is there.
    sides: [Tensor<2>; 2],
    has_sides: [Tensor<2>; 2],
}

/// What follows from multipliers at one beta.
struct Point {
    multipliers: Tensor<2>,
    variances: Tensor<2>,
    activities: Tensor<2>,
}

impl Tables {
    pub fn new(relaxation: &Relaxation, device: &Device) -> Self {
        let parts = relaxation.parts();
        let blocks = Blocks::new(&parts, device);
        let count = parts.columns.len();
        let rows = parts.sides.len().max(1);
        let filled =
            blocks.variables.iter().enumerate().filter_map(|(slot, &i)| Some((slot, i?, parts.sign)));
        let mut slots = vec![0; count];
        filled.clone().for_each(|(slot, i, _)| slots[i] = slot);
        let matrix = |of: &dyn Fn(usize, f64) -> f64| {
            let entries = parts.entries.iter().map(|&(k, i, value)| (k, slots[i], of(i, value)));
            SparseMatrix::within([rows, blocks.variables.len()], entries.collect())
        };
        let by_row = |of: &dyn Fn(usize) -> f64| {
            tensor(
                (0..rows).map(|k| if k < parts.sides.len() { of(k) } else { 0.0 }).collect(),
                [rows, 1],
                device,
            )
        };
        let has_side = |k: usize, end: usize| parts.sides[k][end].is_finite();
        Self {
            placing: SparseMatrix::within([blocks.variables.len(), count], filled.collect()),
            rows: matrix(&|_, value| value),
            magnitudes: matrix(&|i, value| value.abs() * parts.column_sums[i]),
            ceilings: by_row(&|k| parts.ceilings[k]),
            sides: [0, 1].map(|end| by_row(&|k| if has_side(k, end) { parts.sides[k][end] } else { 0.0 })),
            has_sides: [0, 1].map(|end| by_row(&|k| f64::from(has_side(k, end)))),
            blocks,
        }
    }

    /// The mean logarithm of the residuals' norm at `beta`, after these layers from multipliers of 0. The `costs`
    /// are of unit scale, and hold one example after another.
    pub fn residual_loss(
        &self,
        costs: Vec<f64>,
        steps: impl Iterator<Item = TensorStep>,
        beta: f64,
    ) -> Result<Tensor<1>> {
        let device = &self.ceilings.device();
        let [slots, variables] = self.placing.shape();
        let [rows, _] = self.rows.shape();
        let examples = costs.len() / variables;
        check_sums(slots.max(rows).max(examples), device)?;
        let costs = &self.placing.matmul(tensor(costs, [examples, variables], device).transpose());

        let layer = |(now, before): (Tensor<2>, Tensor<2>), step: TensorStep| {
            let ahead = now.clone() + (now.clone() - before) * step.momentum.clone();
            (self.ascend(self.evaluate(costs, ahead, step.beta.clone()), step), now)
        };
        let origin = Tensor::zeros([rows, examples], device);
        let (multipliers, _) = steps.fold((origin.clone(), origin), layer);

        // The dual's slopes, but no more than beta times a multiplier that should go to 0. So they have no jump there.
        let beta = Tensor::full([1, 1], beta, device);
        let point = self.evaluate(costs, multipliers, beta.clone());
        let slopes = (self.moved(&point, beta.clone().recip()) - point.multipliers) * beta;
        Ok((slopes.square().sum_dim(0) + SETTLED * SETTLED).log().mean() * 0.5)
    }

    fn evaluate(&self, costs: &Tensor<2>, multipliers: Tensor<2>, beta: Tensor<2>) -> Point {
        let fields = (self.rows.transposed().matmul(multipliers.clone()) - costs.clone()) * beta;
        let moments = self.blocks.moments(&fields);
        Point { multipliers, variances: moments.variances, activities: self.rows.matmul(moments.means) }
    }

    /// One step of ascent, each row by a rate of its own.
    fn ascend(&self, point: Point, step: TensorStep) -> Tensor<2> {
        let is_idle = self.ceilings.clone().equal_elem(0.0);
        let least = (self.ceilings.clone() * step.floor + TINY).mask_fill(is_idle.clone(), 1.0);
        let size = (self.ceilings.ones_like() * (step.size / step.beta)).mask_fill(is_idle, 0.0);
        let rates = size / (self.magnitudes.matmul(point.variances.clone()) + least);
        self.moved(&point, rates).clamp(-LARGEST_MULTIPLIER, LARGEST_MULTIPLIER)
    }

    /// The multipliers after a step at `rates`, each with the sign that its row allows.
    fn moved(&self, point: &Point, rates: Tensor<2>) -> Tensor<2> {
        let [lower, upper] = [0, 1].map(|end| {
            let moved = point.multipliers.clone()
                + rates.clone() * (self.sides[end].clone() - point.activities.clone());
            moved * self.has_sides[end].clone()
        });
        lower.clamp_min(0.0) + upper.clamp_max(0.0)
    }
}

/// Autodiff gives each of its sums to one thread, whose loop a software driver silently ends early. So a long one is tried first.
fn check_sums(terms: usize, device: &Device) -> Result<()> {
    // Three lines, since the device would take two or four terms at a time from an even number.
    let is_right = || Ok(try_numbers(Tensor::<2>::ones([terms, 3], device).sum_dim(0))? == [terms as f64; 3]);
    if terms <= LONGEST_SUM || is_right()? {
        return Ok(());
    }
    Err(Error::Device(format!(
        "the device cannot add up {terms} numbers in one thread, as training the steps of this model needs: use `--backend ndarray`"
    )))
}
