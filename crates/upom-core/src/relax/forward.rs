//! The forward pass, from the user's costs to the user's means and multipliers.

use rayon::prelude::*;

use super::dual::{Dual, Point};
use super::sampled::Sample;
use super::{Relaxation, Settings};
use crate::error::{Error, Result};
use crate::problem::LARGEST_COEFFICIENT;
use crate::stop::Stop;

/// The relaxation of one example, in the model's own units and sense.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Relaxed {
    /// The mean of each variable.
    pub means: Vec<f64>,
    /// For each row, the rate at which `value` changes with its right side.
    pub multipliers: Vec<f64>,
    /// The smoothed optimum: the mean objective, bettered by the entropy over beta. Under a fixed
    /// scale its gradient in the costs is `means`. For a quadratic model it is an estimate.
    pub value: f64,
    /// How far the means break a row, or leave room in one that has a multiplier, at worst. The
    /// unit is the row's mean coefficient.
    pub residual: f64,
    /// Whether that is within the tolerance.
    pub converged: bool,
    /// The steps of Newton's method that it took.
    pub newton_steps: usize,
    /// What the costs were divided by.
    pub scale: f64,
    pub(super) is_scale_given: bool,
    pub(super) beta: f64,
    pub(super) costs: Vec<f64>,
    pub(super) sides: Vec<[f64; 2]>,
    pub(super) point: Point,
    pub(super) sample: Option<Sample>,
}

impl Relaxation {
    /// Relaxes the model under `costs`, and with other `right_sides` if they are given. Once `stop`
    /// is due it gives what it has.
    ///
    /// # Errors
    /// If a count or a number does not fit, or the rows cannot hold together even for fractions.
    pub fn forward(
        &self,
        costs: &[f64],
        right_sides: Option<&[f64]>,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Relaxed> {
        settings.validate()?;
        check_numbers("cost", costs, self.variable_count())?;
        let (sides, beta) = (self.sides(right_sides)?, settings.beta);
        let scale = settings.scale.unwrap_or_else(|| self.cost_scale(costs));
        let unit_costs: Vec<f64> = costs.iter().map(|cost| self.sign * cost / scale).collect();
        check_numbers("scaled cost", &unit_costs, costs.len())?;
        let dual = Dual { relaxation: self, costs: &unit_costs, sides: &sides };
        let (point, sample, newton_steps) = match &self.couplings {
            Some(couplings) => {
                let (point, sample, steps) = couplings.relax(dual, scale, settings, stop)?;
                (point, Some(sample), steps)
            }
            None => {
                let mut point = dual.unfold(&settings.steps, stop, |point, beta| dual.evaluate(point, beta));
                let steps =
                    dual.converge(&mut point, beta, settings.tolerance, settings.newton_steps, stop)?;
                (point, None, steps)
            }
        };
        let residual = dual.residual(&point);
        if residual > settings.tolerance && settings.newton_steps > 0 {
            // Without costs in the way, a proof comes sooner.
            let free = Dual { costs: &vec![0.0; costs.len()], ..dual };
            free.settle(&mut free.origin(), 1.0, settings.tolerance, settings.newton_steps, stop)?;
        }
        let mut multipliers = point.multipliers.clone();
        for group in &self.blocks.groups {
            multipliers[group.row] = -group.log_partition(&point.fields, &point.means) / beta;
        }
        multipliers.iter_mut().zip(&self.facts).for_each(|(u, row)| *u *= self.sign * scale / row.scale);
        let value = self.sign * scale * point.value;
        if !point.means.iter().chain(&multipliers).chain([&value]).all(|number| number.is_finite()) {
            return Err(Error::invalid(
                "the relaxation's sums overflow: rescale the model's largest and smallest numbers",
            ));
        }
        Ok(Relaxed {
            means: point.means.clone(),
            multipliers,
            value,
            residual,
            converged: residual <= settings.tolerance,
            newton_steps,
            scale,
            is_scale_given: settings.scale.is_some(),
            beta,
            costs: costs.to_vec(),
            sides,
            point,
            sample,
        })
    }

    /// As [`Self::forward`] for each example, on the current rayon pool. `costs` and `right_sides`
    /// hold one example after another.
    ///
    /// # Errors
    /// The first example's that has one, with its number.
    pub fn forward_batch(
        &self,
        costs: &[f64],
        right_sides: Option<&[f64]>,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Vec<Relaxed>> {
        let (variables, rows) = (self.variable_count(), self.row_count());
        let examples = costs.len() / variables.max(1);
        check_count("cost", costs, examples * variables)?;
        right_sides.map_or(Ok(()), |sides| check_count("right side", sides, examples * rows))?;
        let forward = |example: usize| {
            let sides = right_sides.map(|sides| &sides[example * rows..][..rows]);
            self.forward(&costs[example * variables..][..variables], sides, settings, stop)
                .map_err(|error| error.within(format!("example {example}")))
        };
        (0..examples).into_par_iter().map(forward).collect::<Vec<_>>().into_iter().collect()
    }

    /// The mean of the objective's products.
    pub(super) fn mean_products(&self, relaxed: &Relaxed) -> f64 {
        relaxed.sample.as_ref().map_or(0.0, |sample| self.sign * relaxed.scale * sample.energy)
    }

    fn sides(&self, right_sides: Option<&[f64]>) -> Result<Vec<[f64; 2]>> {
        let Some(right_sides) = right_sides else {
            return Ok(self.facts.iter().map(|row| row.sides).collect());
        };
        check_numbers("right side", right_sides, self.row_count())?;
        let moved = |(row, &side): (&super::RowFacts, &f64)| match row.movable || side == row.right_side {
            true => Ok(row.sides.map(|own| own - row.right_side / row.scale + side / row.scale)),
            false => Err(Error::invalid(format!(
                "row '{}' is not movable, so its right side must stay {}",
                row.name, row.right_side
            ))),
        };
        self.facts.iter().zip(right_sides).map(moved).collect()
    }
}

pub(super) fn check_count(what: &str, numbers: &[f64], count: usize) -> Result<()> {
    if numbers.len() == count {
        return Ok(());
    }
    Err(Error::invalid(format!("expected {count} {what}s, not {}", numbers.len())))
}

pub(super) fn check_numbers(what: &str, numbers: &[f64], count: usize) -> Result<()> {
    check_count(what, numbers, count)?;
    match numbers.iter().position(|number| number.is_nan() || number.abs() > LARGEST_COEFFICIENT) {
        Some(at) => Err(Error::invalid(format!(
            "{what} {at} is {:e}, not a finite number within {LARGEST_COEFFICIENT:e}",
            numbers[at]
        ))),
        None => Ok(()),
    }
}
