//! The forward pass, from the user's costs to the user's means and multipliers.

use rayon::prelude::*;

use super::dual::Point;
use super::example::{Example, Settled};
use super::sampled::Sample;
use super::{Relaxation, RowFacts, Settings};
use crate::error::{Error, Result};
use crate::problem::LARGEST_COEFFICIENT;
use crate::stop::Stop;

/// A bit's chance under this is the exponential's floor. It counts as 0, since it may meet a cost of any size.
const FAINT: f64 = 1e-40;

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
    /// unit is the row's mean term, at a unit of each variable.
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
    /// A cost that is infinitely bad is a [mask](crate::problem::Sense::is_mask). Sides that can hold together only
    /// within [their rounding](super::SparseRow::SINGLE_ROUNDING) are moved by that much.
    ///
    /// # Errors
    /// If a count or a number does not fit, the rows cannot hold together even for fractions, nothing holds a
    /// variable that lacks a bound, or the objective has a product with a continuous variable.
    pub fn forward(
        &self,
        costs: &[f64],
        right_sides: Option<&[f64]>,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Relaxed> {
        settings.validate()?;
        self.couplings.as_ref().map_or(Ok(()), |couplings| couplings.check_whole(&self.bounds))?;
        self.check_costs("cost", costs)?;
        let beta = settings.beta;
        let scale = settings.scale.unwrap_or_else(|| self.cost_scale(costs));
        let scaled =
            |cost: &f64| (self.sense.sign() * cost / scale).clamp(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT);
        let mut example = Example::new(self, costs.iter().map(scaled).collect(), self.sides(right_sides)?);
        example.mask(&self.masks(costs).collect::<Vec<_>>())?;
        let Settled { mut point, sample, residual, newton_steps } = example.settle(scale, settings, stop)?;
        for &i in self.blocks.bits.iter().chain(self.blocks.groups.iter().flat_map(|group| &group.members)) {
            for moment in [&mut point.means[i], &mut point.variances[i]] {
                *moment = if *moment < FAINT { 0.0 } else { *moment };
            }
        }
        let mut multipliers = point.multipliers.clone();
        for group in &self.blocks.groups {
            multipliers[group.row] = -group.log_partition(&point.fields, &point.means) / beta;
        }
        multipliers
            .iter_mut()
            .zip(&self.facts)
            .for_each(|(u, row)| *u *= self.sense.sign() * scale / row.scale);
        let value = self.sense.sign() * scale * point.value;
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
            sides: example.sides,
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

    /// Looks for a proof that the model's own rows cannot hold together even for fractions.
    ///
    /// # Errors
    /// If it finds one. The error names its rows.
    pub fn check_rows(&self, stop: &Stop) -> Result<()> {
        Example::new(self, vec![0.0; self.variable_count()], self.sides(None)?).find_room(stop).map(drop)
    }

    /// The variables whose costs are masks.
    pub(super) fn masks(&self, costs: &[f64]) -> impl Iterator<Item = usize> {
        (0..costs.len()).filter(move |&i| self.sense.is_mask(costs[i]))
    }

    /// `costs` with 0 for each mask, as they count in the value.
    pub(super) fn unmasked(&self, costs: &[f64]) -> Vec<f64> {
        costs.iter().map(|&cost| if self.sense.is_mask(cost) { 0.0 } else { cost }).collect()
    }

    pub(super) fn check_costs(&self, what: &str, costs: &[f64]) -> Result<()> {
        check_count(what, costs, self.variable_count())?;
        self.sense.check_costs(what, costs)
    }

    /// The mean of the objective's products.
    pub(super) fn mean_products(&self, relaxed: &Relaxed) -> f64 {
        relaxed.sample.as_ref().map_or(0.0, |sample| self.sense.sign() * relaxed.scale * sample.energy)
    }

    fn sides(&self, right_sides: Option<&[f64]>) -> Result<Vec<[f64; 2]>> {
        let Some(right_sides) = right_sides else {
            return Ok(self.facts.iter().map(|row| row.sides).collect());
        };
        check_count("right side", right_sides, self.row_count())?;
        let moved = |(row, &side): (&RowFacts, &f64)| {
            let sides = row.own.sides_under(side)?;
            Ok(if row.own.movable { sides.map(|side| side / row.scale) } else { row.sides })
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
