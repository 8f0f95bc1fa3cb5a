//! The inequalities that are propagated: the hard rows, and two that say "better than the best so far".

use super::sides::Inequality;
use crate::instance::ReducedModel;
use crate::lp::{Lagrangian, nearest_allowed};
use crate::presolve::{Row, magnitude};

/// A running sum of fractions drifts by less than this share of its terms, within so many additions.
const DRIFT: f64 = 1e-10;
pub(crate) const ADDITIONS_WITHIN_DRIFT: usize = (DRIFT / f64::EPSILON) as usize;

/// One cut is the objective. The other is the objective less the rows at their multipliers, which
/// rules out at once each variable whose reduced cost is more than there is left to gain.
pub(crate) struct Cuts {
    /// What each cut's limit is above the objective's.
    offsets: Vec<f64>,
    /// By how much the objective must fall.
    least_gain: f64,
    /// Whether a dive that runs out of places to go has proved something.
    pub are_exact: bool,
}

impl Cuts {
    /// Gives the cuts' inequalities too, with no limit yet. There are none unless the objective is linear.
    pub(super) fn new(model: &ReducedModel, multipliers: &[f64]) -> (Self, Vec<Inequality>) {
        let (rows, columns) = (&model.presolved.rows, model.columns);
        let size_of = |row: &Row| magnitude(&row.lhs, columns);
        let drift = DRIFT * magnitude(&model.presolved.objective, columns);
        let mut cuts = Self {
            offsets: Vec::new(),
            least_gain: (0.5 * model.grain).max(2.0 * drift).max(f64::MIN_POSITIVE),
            are_exact: model.presolved.is_countable
                && (drift == 0.0 || 4.0 * drift < model.grain)
                && rows.iter().all(|row| row.is_whole(columns) && size_of(row) < 1e15 && row.allowance < 0.5),
        };
        if !(model.is_linear() && rows.iter().all(Row::is_hard_and_linear)) {
            return (Self { are_exact: false, ..cuts }, Vec::new());
        }
        let multipliers = nearest_allowed(model.presolved, multipliers, true);
        let sum = Lagrangian::of(model.presolved, multipliers.iter().map(|&own| own.into()), true);
        // A dive's states may use the rows' allowances, and its sums drift.
        let play = |(row, multiplier): (&Row, &f64)| {
            let side = if *multiplier == 0.0 { 0.0 } else { row.side(*multiplier).value.abs() };
            multiplier.abs() * (row.allowance + DRIFT * (size_of(row) + side))
        };
        let offset = drift - sum.constant().least() + rows.iter().zip(&multipliers).map(play).sum::<f64>();
        let reduced_costs: Vec<f64> = sum.costs.iter().map(|cost| cost.value).collect();
        let relaxed = (reduced_costs != model.costs).then_some((reduced_costs, offset));
        let inequality = |(costs, offset): (Vec<f64>, f64)| {
            cuts.offsets.push(offset);
            Inequality { terms: costs.into_iter().enumerate().collect(), limit: f64::INFINITY }
        };
        let inequalities = [(model.costs.clone(), 0.0)].into_iter().chain(relaxed).map(inequality).collect();
        (cuts, inequalities)
    }

    /// Whether they can ask for a better solution.
    pub fn can_improve(&self) -> bool {
        !self.offsets.is_empty()
    }

    /// The value that a state must stay under to beat one with this `objective`.
    pub fn bar_under(&self, objective: f64) -> f64 {
        objective - self.least_gain
    }

    /// Each one's limit for states under `cutoff`.
    pub fn limits(&self, cutoff: f64) -> impl Iterator<Item = f64> {
        self.offsets.iter().map(move |offset| cutoff + offset)
    }
}

/// Each side of each hard linear row.
pub(super) fn hard_sides<'a>(model: &'a ReducedModel) -> impl Iterator<Item = Inequality> + 'a {
    model.presolved.rows.iter().filter(|row| row.is_hard_and_linear()).flat_map(|row| {
        row.sides().map(|(sign, side)| Inequality {
            terms: row.lhs.linear.iter().map(|&(i, value)| (i, sign * value)).collect(),
            limit: sign * side + row.allowance,
        })
    })
}
