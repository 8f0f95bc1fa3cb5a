//! The layers as the solver runs them: many, towards a low temperature, and with no Newton's method after them.

use super::dual::{Dual, Point};
use super::{Relaxation, Step};
use crate::stop::Stop;

/// The first beta, over the mean cost; and the last, for each layer.
const FIRST_BETA: f64 = 5.0;
const BETA_A_LAYER: f64 = 15.0;
/// A move is carried on over a tenth of the layers, within this range.
const MEMORY: [f64; 2] = [3.0, 20.0];
/// Most variables of a large model hardly vary, so the floor is low. In its place no multiplier moves by more than
/// so many temperatures in a layer.
const STEP: Step = Step { beta: 1.0, size: 1.3, momentum: 0.0, floor: 0.006 };
const LONGEST_MOVE: f64 = 1.6;
/// The floor counts for at most this many variables of a row. Summed over a long one, it would hold the multiplier still.
const MOST_FLOORED: f64 = 25.0;

impl Relaxation {
    /// About the work of one layer.
    pub(crate) fn layer_work(variables: usize, rows: usize, non_zeros: usize) -> usize {
        100 + 10 * variables + 12 * rows + 3 * non_zeros / 2
    }

    /// The means and the multipliers after so many `layers`, for `costs` that are minimised and whose typical one is 1.
    /// No row's multiplier passes its limit, and a group's is 0.
    pub(crate) fn cool(
        mut self,
        costs: &[f64],
        limits: &[f64],
        layers: usize,
        stop: &Stop,
    ) -> (Vec<f64>, Vec<f64>) {
        for (k, ceiling) in self.ceilings.iter_mut().enumerate() {
            *ceiling *= (MOST_FLOORED / self.rows.sparse.span(k).len() as f64).min(1.0);
        }
        let sides: Vec<_> = self.facts.iter().map(|row| row.sides).collect();
        let limits: Vec<f64> =
            limits.iter().zip(&self.facts).map(|(limit, row)| limit * row.scale.abs()).collect();
        let dual =
            Dual { relaxation: &self, costs, sides: &sides, columns: &self.blocks.columns, scale: 1.0 };
        let mut before = vec![0.0; sides.len()];
        let mut evaluate = |point: &mut Point, beta: f64| {
            for ((own, before), &limit) in point.multipliers.iter_mut().zip(&mut before).zip(&limits) {
                *before = own
                    .max(*before - LONGEST_MOVE / beta)
                    .min(*before + LONGEST_MOVE / beta)
                    .max(-limit)
                    .min(limit);
                *own = *before;
            }
            dual.evaluate(point, beta);
        };
        let mut point = dual.unfold(&steps(costs, layers), stop, &mut evaluate);
        evaluate(&mut point, BETA_A_LAYER * layers as f64);
        let multipliers = point.multipliers.iter().zip(&self.facts).map(|(own, row)| own / row.scale);
        (point.means, multipliers.collect())
    }
}

fn steps(costs: &[f64], layers: usize) -> Vec<Step> {
    let priced = costs.iter().filter(|&&cost| cost != 0.0).count().max(1) as f64;
    let first = FIRST_BETA / (costs.iter().map(|cost| cost.abs()).sum::<f64>() / priced).max(1.0);
    let (count, momentum) = (layers as f64, 1.0 - 1.0 / (0.1 * layers as f64).clamp(MEMORY[0], MEMORY[1]));
    let beta = |layer: usize| first * (BETA_A_LAYER * count / first).powf(layer as f64 / count);
    (1..=layers).map(|layer| Step { beta: beta(layer), momentum, ..STEP }).collect()
}
