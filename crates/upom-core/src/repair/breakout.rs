//! The breakout method, for rows that greedy repair cannot mend, such as equalities.
//!
//! It picks a broken row and makes the best flip in it. A row that cannot be mended without
//! breaking others gains weight, until it outweighs them.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::{Flips, Prices};
use crate::instance::Instance;
use crate::stop::Stop;

/// At most this many variables of a long row are weighed in one step.
const MOST_CANDIDATES: usize = 256;
/// A flipped variable rests for this many steps, plus up to as many again at random.
const REST: usize = 2;
/// A row's least weight, as a share of a typical flip.
const FIRST_WEIGHT: f64 = 0.02;

pub(super) struct Breakout {
    weights: Vec<f64>,
    rests_until: Vec<usize>,
    step: usize,
    /// What a typical flip is worth.
    unit: f64,
    random: Xoshiro256PlusPlus,
}

impl Breakout {
    pub fn new(instance: &Instance, seed: u64) -> Self {
        let unit = instance.typical_flip();
        Self {
            unit,
            weights: vec![FIRST_WEIGHT * unit; instance.row_count()],
            rests_until: vec![0; instance.variable_count()],
            step: 0,
            random: Xoshiro256PlusPlus::seed_from_u64(seed),
        }
    }

    /// Walks until the state is feasible, or for `allowance` more work.
    pub fn run(&mut self, state: &mut Flips, prices: &Prices, allowance: usize, stop: &Stop) {
        let end = state.work.saturating_add(allowance);
        while !state.broken.is_empty() && state.work < end {
            self.step += 1;
            if self.step.is_multiple_of(64) && stop.is_due() {
                return;
            }
            let row = state.broken[self.random.random_range(0..state.broken.len())] as usize;
            let best = self.best_flip(state, prices, row);
            match best.filter(|&(change, _)| change < 0.0) {
                Some((_, variable)) => {
                    state.flip(variable);
                    self.rests_until[variable] = self.step + REST + self.random.random_range(0..=REST);
                }
                None => self.weights[row] += self.weights[row].min(self.unit),
            }
        }
        // Heavy weights drown the objective, so they are kept only until they have done their job.
        if state.broken.is_empty() {
            self.weights
                .iter_mut()
                .for_each(|weight| *weight = (0.5 * *weight).max(FIRST_WEIGHT * self.unit));
        }
    }

    /// The flip in `row` that lowers its excess at the least weighted cost, with that cost.
    fn best_flip(&mut self, state: &mut Flips, prices: &Prices, row: usize) -> Option<(f64, usize)> {
        let (variables, values) = state.instance.rows.slices(row);
        let start = self.random.random_range(0..variables.len().max(1));
        let (mut best, mut weighed) = (None, 0);
        state.work += 8 + variables.len();
        for place in (start..variables.len()).chain(0..start) {
            let variable = variables[place] as usize;
            let helps = state.sign(variable) * values[place] * state.residuals[row] < 0.0;
            if !helps || self.rests_until[variable] > self.step {
                continue;
            }
            let weigh =
                |(row, before, after): (usize, f64, f64)| self.weights[row] * (harm(after) - harm(before));
            let change =
                prices.reduced_cost(state, variable) + state.excesses(variable).map(weigh).sum::<f64>();
            state.work += 2 * state.instance.column(variable).len();
            if best.is_none_or(|(least, _)| change < least) {
                best = Some((change, variable));
            }
            weighed += 1;
            if weighed == MOST_CANDIDATES {
                break;
            }
        }
        best
    }
}

/// Any excess counts for something, or a row with large coefficients would never seem broken.
fn harm(excess: f64) -> f64 {
    if excess > 0.0 { 0.5 + 0.5 * excess } else { 0.0 }
}
