//! The gradients in an example's coefficients, bounds and products.
//!
//! A change of any of these acts as one of the costs and the sides, or as a push on a mean. So all follow from the one
//! linear system of the backward pass.

use super::lines::{add_scaled, dot};
use super::{Column, Gradients, Relaxation, Relaxed};

impl Relaxation {
    /// `sums` has a number for each term, or the whole matrix. A coefficient changes its variable's cost by the row's
    /// multiplier, and the row's side by the variable's mean.
    pub(super) fn add_coefficient_gradient(
        &self,
        relaxed: &Relaxed,
        gradients: &Gradients,
        sums: &mut [f64],
    ) {
        let Some(adjoint) = &gradients.adjoint else { return };
        let count = self.variable_count();
        let is_whole = sums.len() == self.row_count() * count;
        let mut first = 0;
        for (k, row) in self.model.rows.iter().enumerate() {
            let (multiplier, of_side) = (relaxed.multipliers[k], gradients.right_sides[k]);
            let is_idle = multiplier == 0.0 && of_side == 0.0;
            for (at, &(i, _)) in row.terms.iter().enumerate().take_while(|_| !is_idle) {
                let place = if is_whole { k * count + i } else { first + at };
                sums[place] -= multiplier * adjoint.of_costs[i] + of_side * relaxed.means[i];
            }
            first += row.terms.len();
        }
    }

    /// The lower bounds are `SIDE` 0, and the upper 1. A whole variable's count as the ends of a relaxed range.
    pub(super) fn add_bound_gradient<const SIDE: usize>(
        &self,
        relaxed: &Relaxed,
        gradients: &Gradients,
        sums: &mut [f64],
    ) {
        let Some(adjoint) = &gradients.adjoint else { return };
        let Relaxed { point, boxes, .. } = relaxed;
        let of_logarithm = -adjoint.of_value * self.sense.sign() * point.temperature;
        // The slopes of a mean and of the partition function's logarithm in this end.
        let mut add = |i: usize, [of_mean, of_own]: [f64; 2]| {
            sums[i] += adjoint.of_pushes[i] * of_mean + of_logarithm * of_own
        };
        let is_masked = |i: usize| self.sense.is_mask(relaxed.costs[i]);
        let end = |column: Column| [column.lower, column.upper][SIDE];
        for &i in self.blocks.bits.iter().chain(&self.blocks.ranges) {
            if is_masked(i) && SIDE == 0 {
                add(i, [1.0, relaxed.beta * self.columns.dot(i, &point.multipliers)]);
            } else if !is_masked(i) && end(boxes[i]) == end(self.bounds[i]) {
                let upper = boxes[i].slopes_in_the_upper_end(point.fields[i]);
                add(i, [[1.0 - upper[0], point.fields[i] - upper[1]], upper][SIDE]);
            }
        }
        for &(i, compliance) in
            self.blocks.convex.squares.iter().filter(|square| point.variances[square.0] == 0.0)
        {
            let free = point.fields[i] * (point.temperature * compliance);
            if usize::from(free >= boxes[i].upper && !is_masked(i)) == SIDE {
                add(i, [1.0, point.fields[i] - point.means[i] / (point.temperature * compliance)]);
            }
        }
        for (k, i) in self.bound_rows() {
            if usize::from(point.multipliers[k] < 0.0 && !is_masked(i)) == SIDE {
                let multiplier =
                    self.sense.sign() * relaxed.scale * point.multipliers[k] / self.facts[k].scale;
                sums[i] += adjoint.of_sides[k] + adjoint.of_value * multiplier;
            }
        }
    }

    /// `sums` is a square matrix. A product changes each of its variables' costs by the other's mean. Where they are
    /// sampled, the samples' central moments add the rest.
    pub(super) fn add_product_gradient(&self, relaxed: &Relaxed, gradients: &Gradients, sums: &mut [f64]) {
        let Some(adjoint) = &gradients.adjoint else { return };
        let Relaxed { means, point, .. } = relaxed;
        let count = means.len();
        for (i, line) in sums.chunks_mut(count).enumerate() {
            add_scaled(line, adjoint.of_costs[i] + adjoint.of_value * means[i], means);
            add_scaled(line, means[i], &adjoint.of_costs);
        }
        // The square of a bit is the bit.
        let is_bit = |&i: &usize| self.bounds[i] == Column::BIT;
        let Some((sample, couplings)) = relaxed.sample.as_ref().zip(self.couplings.as_ref()) else {
            for i in (0..count).filter(is_bit) {
                sums[i * (count + 1)] +=
                    (1.0 - 2.0 * means[i]) * adjoint.of_costs[i] + adjoint.of_value * point.variances[i];
            }
            return;
        };
        let of_energy = -self.sense.sign() / point.temperature;
        for (weight, state) in sample.deviations() {
            let factor = weight * (of_energy * dot(&adjoint.of_pushes, state) + adjoint.of_value);
            sums.chunks_mut(count).zip(state).for_each(|(line, own)| add_scaled(line, factor * own, state));
        }
        couplings.add_scale_gradient(&self.units, self.sense.sign() * adjoint.of_scale / relaxed.scale, sums);
    }
}
