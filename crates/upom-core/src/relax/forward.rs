//! The forward pass, from the user's costs to the user's means and multipliers.

use super::checks::{check_count, check_numbers};
use super::dual::Point;
use super::example::{Example, Settled};
use super::inputs::Fault;
use super::sampled::Sample;
use super::{Column, Relaxation, Settings, dot};
use crate::error::{Error, Result};
use crate::problem::LARGEST_COEFFICIENT;
use crate::stop::Stop;

/// A bit's chance under this is the exponential's floor. It counts as 0, since it may meet a cost of any size.
const FAINT: f64 = 1e-40;
/// The beta of an exact model, which sets only the size of its fields.
const EXACT_BETA: f64 = 16.0;

/// The relaxation of one example, in the model's own units and sense.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Relaxed {
    /// The mean of each variable.
    pub means: Vec<f64>,
    /// For each row, the rate at which `value` changes with its right side.
    pub multipliers: Vec<f64>,
    /// The smoothed optimum: the mean objective, bettered by the entropy over beta. Under a fixed
    /// scale its gradient in the costs is `means`. For a sampled model it is an estimate.
    pub value: f64,
    /// How far the means break a row, or leave room in one that has a multiplier, at worst. The
    /// unit is the row's mean term, at a unit of each variable.
    pub residual: f64,
    /// Whether that is within the tolerance.
    pub converged: bool,
    /// Whether nothing was smoothed, so that the means are the minimiser.
    pub is_exact: bool,
    /// The steps of Newton's method that it took.
    pub newton_steps: usize,
    /// What the costs were divided by.
    pub scale: f64,
    /// If no point keeps its rows, which. Its residual is then infinite, and it has no gradient. Its means are the
    /// variables' values nearest to 0, and all else is 0.
    pub conflict: Option<String>,
    pub(super) boxes: Vec<Column>,
    pub(super) is_scale_given: bool,
    pub(super) beta: f64,
    pub(super) costs: Vec<f64>,
    pub(super) sides: Vec<[f64; 2]>,
    pub(super) point: Point,
    pub(super) sample: Option<Sample>,
}

impl Relaxed {
    /// The standard error of each mean, which is 0 unless the model [is sampled](Relaxation::is_sampled).
    pub fn standard_errors(&self) -> Vec<f64> {
        let error = |i: usize| self.sample.as_ref().map_or(0.0, |sample| sample.standard_error(i));
        (0..self.means.len()).map(error).collect()
    }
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
    /// variable that lacks a bound, or the objective is not convex in its continuous variables.
    pub fn forward(
        &self,
        costs: &[f64],
        right_sides: Option<&[f64]>,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Relaxed> {
        self.forward_from(costs, right_sides, None, settings, stop).map_err(Fault::into_error)
    }

    /// The same from the multipliers `start`, if they are given.
    pub(super) fn forward_from(
        &self,
        costs: &[f64],
        right_sides: Option<&[f64]>,
        start: Option<&[f64]>,
        settings: &Settings,
        stop: &Stop,
    ) -> Result<Relaxed, Fault> {
        settings.validate()?;
        if let Some(refusal) = &self.refusal {
            return Err(Error::Unsupported(refusal.clone()).into());
        }
        self.check_costs("cost", costs)?;
        let is_exact = self.is_exact();
        let settings = if is_exact { &settings.with_beta(EXACT_BETA) } else { settings };
        let beta = settings.beta;
        let scale = if is_exact {
            self.exact_scale(costs)
        } else {
            settings.scale.unwrap_or_else(|| self.cost_scale(costs))
        };
        let scaled =
            |cost: &f64| (self.sense.sign() * cost / scale).clamp(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT);
        let mut example =
            Example::new(self, costs.iter().map(scaled).collect(), scale, self.sides(right_sides)?);
        example.mask(&self.masks(costs).collect::<Vec<_>>())?;
        if let Some(start) = start {
            check_numbers("starting multiplier", start, self.row_count())?;
            example.start_from(start);
        }
        let Settled { mut point, sample, residual, converged, newton_steps } =
            example.settle(settings, stop)?;
        for &i in self.blocks.convex.members() {
            point.means[i] = point.means[i].max(example.boxes[i].lower).min(example.boxes[i].upper);
        }
        for &i in self.blocks.bits.iter().chain(self.blocks.groups.iter().flat_map(|group| &group.members)) {
            for moment in [&mut point.means[i], &mut point.variances[i]] {
                *moment = if *moment < FAINT { 0.0 } else { *moment };
            }
        }
        let mut multipliers = point.multipliers[..self.row_count()].to_vec();
        for group in &self.blocks.groups {
            multipliers[group.row] = -group.log_partition(&point.fields, &point.means) / beta;
        }
        multipliers
            .iter_mut()
            .zip(&self.facts)
            .for_each(|(u, row)| *u *= self.sense.sign() * scale / row.scale);
        let value = self.sense.sign() * scale * point.value;
        if !point.means.iter().chain(&multipliers).chain([&value]).all(|number| number.is_finite()) {
            let cause = "the relaxation's sums overflow: rescale the model's largest and smallest numbers";
            return Err(Error::invalid(cause).into());
        }
        Ok(Relaxed {
            means: point.means.clone(),
            multipliers,
            value,
            residual,
            converged,
            is_exact,
            newton_steps,
            scale,
            conflict: None,
            boxes: example.boxes,
            is_scale_given: is_exact || settings.scale.is_some(),
            beta,
            costs: costs.to_vec(),
            sides: example.sides,
            point,
            sample,
        })
    }

    /// What stands for an example that no point satisfies.
    pub(super) fn marked(&self, conflict: &Error) -> Relaxed {
        Relaxed {
            means: self.bounds.iter().map(Column::anchor).collect(),
            multipliers: vec![0.0; self.row_count()],
            value: 0.0,
            residual: f64::INFINITY,
            converged: false,
            is_exact: false,
            newton_steps: 0,
            scale: 1.0,
            conflict: Some(conflict.to_string()),
            boxes: Vec::new(),
            is_scale_given: true,
            beta: 1.0,
            costs: Vec::new(),
            sides: Vec::new(),
            point: Point::default(),
            sample: None,
        }
    }

    /// Looks for a proof that the model's own rows cannot hold together even for fractions.
    ///
    /// # Errors
    /// If it finds one. The error names its rows.
    pub fn check_rows(&self, stop: &Stop) -> Result<()> {
        let costs = vec![0.0; self.variable_count()];
        let scale = if self.is_exact() { self.exact_scale(&costs) } else { 1.0 };
        Example::new(self, costs, scale, self.sides(None)?).find_room(stop).map(drop)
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

    /// The mean of the objective's products, with what the soft rows cost.
    pub(super) fn mean_products(&self, relaxed: &Relaxed) -> f64 {
        let sampled =
            relaxed.sample.as_ref().map_or(0.0, |sample| self.sense.sign() * relaxed.scale * sample.energy);
        sampled + self.convex_part(&relaxed.means, &relaxed.sides)
    }

    /// What the convex products and the soft rows add to the objective at `x`.
    pub(super) fn convex_part(&self, x: &[f64], sides: &[[f64; 2]]) -> f64 {
        let penalty = |&k: &usize| {
            let (activity, row) = (self.rows.dot(k, x), &self.facts[k]);
            let broken = (sides[k][0] - activity).max(activity - sides[k][1]).max(0.0);
            if row.give > 0.0 { 0.5 * broken * broken / row.give } else { row.limit * broken }
        };
        let convex = &self.blocks.convex;
        let products = if convex.is_empty() { 0.0 } else { 0.5 * dot(x, &convex.slopes(x)) };
        self.sense.sign() * (products + self.soft_rows.iter().map(penalty).sum::<f64>())
    }

    /// The rows that are bounds, each with its variable.
    pub(super) fn bound_rows(&self) -> impl Iterator<Item = (usize, usize)> {
        (self.row_count()..self.facts.len()).map(|k| (k, self.rows.sparse.slices(k).0[0] as usize))
    }

    pub(super) fn sides(&self, right_sides: Option<&[f64]>) -> Result<Vec<[f64; 2]>> {
        let mut sides: Vec<_> = self.facts.iter().map(|row| row.sides).collect();
        let Some(right_sides) = right_sides else { return Ok(sides) };
        check_count("right side", right_sides, self.row_count())?;
        for ((sides, row), &side) in sides.iter_mut().zip(&self.facts).zip(right_sides) {
            let moved = row.own.sides_under(side)?;
            if row.own.movable {
                *sides = moved.map(|side| side / row.scale);
            }
        }
        Ok(sides)
    }
}
