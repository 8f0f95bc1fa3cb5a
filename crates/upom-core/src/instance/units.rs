//! Rescales an instance, so that one schedule suits problems stated in any units.

use serde::{Deserialize, Serialize};

use super::Instance;
use super::margin::Margin;
use crate::problem::{Problem, Relation};

/// Coefficients within this factor of a schedule's own are left exactly as they are.
const CLOSE_ENOUGH: f64 = 1.25;

/// The units in which an update rule expects its problems.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Units {
    /// The problem's own.
    Original,
    /// Those of the problems that a schedule was trained on. See [`Units::measure`].
    Like {
        /// The typical change of the objective when one bit flips.
        objective: f64,
        /// The Euclidean length of a row. A stable step size goes with its inverse square, so
        /// matching it also makes up for a different number of variables.
        row: f64,
    },
    /// Free of scale: a row's typical coefficient is 1, and so is the worth of a marginal flip.
    Natural,
}

impl Units {
    /// The mean units of `problems`.
    pub fn measure<'a>(problems: impl IntoIterator<Item = &'a Problem>) -> Self {
        let (mut flips, mut lengths) = (Vec::new(), Vec::new());
        for problem in problems {
            let instance = Instance::new(problem.clone(), Self::Original);
            flips.push(instance.typical_flip());
            lengths.extend((0..instance.row_count()).map(|k| instance.row_length(k)));
        }
        let mean = |values: Vec<f64>| positive_or_one(values.iter().sum::<f64>() / values.len() as f64);
        Self::Like { objective: mean(flips), row: mean(lengths) }
    }
}

impl Instance {
    /// Turns the problem's own coefficients into the standard form's.
    pub(super) fn convert(&mut self, units: Units) {
        for k in 0..self.row_count() {
            let negated = self.problem.rows()[self.row_origins[k]].relation() == Relation::AtLeast;
            let size = match units {
                Units::Original => 1.0,
                Units::Like { row, .. } => unless_close(row / self.row_length(k)),
                Units::Natural => 1.0 / positive_or_one(self.rows.typical(k)),
            };
            self.row_scales[k] = if negated { -size } else { size };
            self.rows.scale_line(k, self.row_scales[k]);
            self.rhs[k] *= self.row_scales[k];
            self.leeway[k] *= size;
        }
        self.columns = self.rows.transposed(self.variable_count());
        self.scale_objective(self.problem.sense().sign());
        match units {
            Units::Original => {}
            Units::Like { objective, .. } => {
                self.scale_objective(unless_close(objective / self.typical_flip()))
            }
            Units::Natural => {
                let margin = Margin::of(self).unwrap_or_else(|| Margin::none(self));
                (self.price, self.contested) = (margin.price / margin.worth, margin.contested);
                self.scale_objective(1.0 / margin.worth);
            }
        }
    }

    fn scale_objective(&mut self, factor: f64) {
        self.objective_scale *= factor;
        for i in 0..self.variable_count() {
            self.linear[i] *= factor;
            self.couplings.scale_line(i, factor);
        }
    }

    fn row_length(&self, row: usize) -> f64 {
        positive_or_one(self.rows.line(row).map(|(_, value)| value * value).sum::<f64>().sqrt())
    }

    /// The mean over variables of the root-mean-square change of `f0` by a flip in a random state.
    pub(crate) fn typical_flip(&self) -> f64 {
        let flip = |i: usize| {
            let mean = self.linear[i] + 0.5 * self.couplings.line(i).map(|(_, value)| value).sum::<f64>();
            let variance: f64 = self.couplings.line(i).map(|(_, value)| 0.25 * value * value).sum();
            (mean * mean + variance).sqrt()
        };
        let flips = (0..self.variable_count()).map(flip).filter(|&flip| flip > 0.0);
        let (sum, count) = flips.fold((0.0, 0.0), |(sum, count), flip| (sum + flip, count + 1.0));
        positive_or_one(sum / count)
    }
}

fn positive_or_one(value: f64) -> f64 {
    if value.is_normal() && value > 0.0 { value } else { 1.0 }
}

fn unless_close(factor: f64) -> f64 {
    if (1.0 / CLOSE_ENOUGH..=CLOSE_ENOUGH).contains(&factor) { 1.0 } else { factor }
}
