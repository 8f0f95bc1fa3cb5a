//! The layers as the solver runs them: many, towards a low temperature, and with no Newton's method after them.

use super::dual::Dual;
use super::{Relaxation, Step};
use crate::stop::Stop;

/// The last beta, for each layer; and the layers over which a move is carried on.
const BETA_A_LAYER: f64 = 0.5;
const MEMORY: [f64; 2] = [3.0, 20.0];

impl Relaxation {
    /// About the work of one layer.
    pub(crate) fn layer_work(variables: usize, rows: usize, non_zeros: usize) -> usize {
        100 + 12 * variables + 12 * rows + 2 * non_zeros
    }

    /// The means and the multipliers after so many `layers`, for `costs` of unit scale that are minimised. No row's
    /// multiplier passes its limit, and a group's is 0.
    pub(crate) fn cool(&self, costs: &[f64], limits: &[f64], layers: usize, stop: &Stop) -> (Vec<f64>, Vec<f64>) {
        let sides: Vec<_> = self.facts.iter().map(|row| row.sides).collect();
        let limits: Vec<f64> = limits.iter().zip(&self.facts).map(|(limit, row)| limit * row.scale.abs()).collect();
        let (dual, beta) = (Dual { relaxation: self, costs, sides: &sides }, 4.0 + BETA_A_LAYER * layers as f64);
        let momentum = 1.0 - 1.0 / (0.1 * layers as f64).clamp(MEMORY[0], MEMORY[1]);
        let steps: Vec<_> = Step::ramp(layers, beta).into_iter().map(|step| Step { momentum, ..step }).collect();
        let evaluate = |point: &mut super::dual::Point, beta: f64| {
            point.multipliers.iter_mut().zip(&limits).for_each(|(own, &limit)| *own = own.max(-limit).min(limit));
            dual.evaluate(point, beta);
        };
        let mut point = dual.unfold(&steps, stop, evaluate);
        evaluate(&mut point, beta);
        let multipliers = point.multipliers.iter().zip(&self.facts).map(|(own, row)| own / row.scale);
        (point.means, multipliers.collect())
    }
}
