//! One example of a batch, and the search for its fixed point: in boxes that grow, and under sides that may be rounded.

use super::dual::{Dual, Point};
use super::inputs::Fault;
use super::layers::LARGEST_MULTIPLIER;
use super::model::{Column, SparseRow};
use super::sampled::Sample;
use super::{Relaxation, Settings};
use crate::error::{Error, Result};
use crate::stop::Stop;

/// What a masked bit costs, at unit scale. No multiplier outweighs it.
const MASKED: f64 = 1e30;
/// Rows that can be kept to this share of a typical term are not refuted.
const LEEWAY: f64 = 1e-6;
/// Above this residual the means do not tell whether a box is too small.
const TELLING: f64 = 0.01;
/// An exact minimiser keeps its rows to this under any tolerance, since that takes about one more step.
const EXACT: f64 = 1e-10;

/// What a [`Dual`] borrows.
pub(super) struct Example<'a> {
    relaxation: &'a Relaxation,
    costs: Vec<f64>,
    pub sides: Vec<[f64; 2]>,
    pub boxes: Vec<Column>,
    scale: f64,
    /// The multipliers to start from, in place of the layers'.
    start: Option<Vec<f64>>,
}

/// Where the search ended.
pub(super) struct Settled {
    pub point: Point,
    pub sample: Option<Sample>,
    pub residual: f64,
    pub converged: bool,
    pub newton_steps: usize,
}

impl<'a> Example<'a> {
    /// `costs` are those of a minimisation, over `scale`, and `sides` are over the rows' scales.
    pub fn new(relaxation: &'a Relaxation, costs: Vec<f64>, scale: f64, sides: Vec<[f64; 2]>) -> Self {
        Self { relaxation, costs, sides, boxes: relaxation.blocks.columns.clone(), scale, start: None }
    }

    /// Starts from the nearest that it can have to these `multipliers` of the model's rows, unless all are 0.
    pub fn start_from(&mut self, multipliers: &[f64]) {
        let Relaxation { sense, facts, .. } = self.relaxation;
        let dual = self.dual();
        let own = |k: usize| {
            let [most, least] = self.sides[k].map(|side| if side.is_finite() { dual.limit(k) } else { 0.0 });
            let given =
                multipliers.get(k).map_or(0.0, |given| sense.sign() * given * facts[k].scale / self.scale);
            given.clamp(-least.min(LARGEST_MULTIPLIER), most.min(LARGEST_MULTIPLIER))
        };
        self.start =
            multipliers.iter().any(|&given| given != 0.0).then(|| (0..facts.len()).map(own).collect());
    }

    /// Holds these variables at their lower bounds.
    ///
    /// # Errors
    /// If one has none, or they are all that a group can choose from.
    pub fn mask(&mut self, masks: &[usize]) -> Result<(), Fault> {
        let Relaxation { blocks, bounds, facts, .. } = self.relaxation;
        for &i in masks {
            self.boxes[i] = bounds[i].masked();
            if bounds[i].lower.is_infinite() {
                return Err(Error::invalid(format!(
                    "cost {i} is a mask, but its variable has no lower bound"
                ))
                .into());
            }
            self.costs[i] = if bounds[i] == Column::BIT { MASKED } else { 0.0 };
        }
        for (k, _) in self.relaxation.bound_rows().filter(|&(_, i)| self.boxes[i].width() == 0.0) {
            self.sides[k][1] = self.sides[k][0];
        }
        let mut needed = blocks.groups.iter().filter(|group| !group.optional);
        match needed.find(|group| group.members.iter().all(|&i| self.boxes[i].upper == 0.0)) {
            Some(group) => {
                let name = &facts[group.row].own.name;
                Err(Fault::Infeasible(Error::invalid(format!(
                    "infeasible: every variable of row '{name}' is masked"
                ))))
            }
            None => Ok(()),
        }
    }

    /// Finds the fixed point.
    ///
    /// # Errors
    /// If the rows cannot hold together, or a mean has no end.
    pub fn settle(&mut self, settings: &Settings, stop: &Stop) -> Result<Settled, Fault> {
        let mut has_moved_sides = false;
        loop {
            match self.attempt(settings, stop) {
                Ok(settled) => {
                    let is_telling = settled.residual <= TELLING.max(settings.tolerance) && !stop.is_due();
                    if !(is_telling && self.relaxation.grow_pressed(&mut self.boxes, &settled.point.means)?) {
                        return Ok(settled);
                    }
                }
                Err(conflict) if has_moved_sides => return Err(Fault::Infeasible(conflict)),
                Err(conflict) => {
                    let boxes = self.boxes.clone();
                    let point = self
                        .find_room(stop)
                        .and_then(|room| room.ok_or(conflict))
                        .map_err(Fault::Infeasible)?;
                    if boxes == self.boxes {
                        self.move_sides(&point.activities);
                        has_moved_sides = true;
                    }
                }
            }
        }
    }

    /// A point that keeps the rows but for the rounding of their sides, if one is found. The boxes grow as it needs.
    ///
    /// # Errors
    /// If there is proved to be none.
    pub fn find_room(&mut self, stop: &Stop) -> Result<Option<Point>> {
        let slack = |side: f64| LEEWAY + SparseRow::SINGLE_ROUNDING * side.abs();
        let mut sides: Vec<_> =
            self.sides.iter().map(|&[lower, upper]| [lower - slack(lower), upper + slack(upper)]).collect();
        self.relaxation.soft_rows.iter().for_each(|&k| sides[k] = [f64::NEG_INFINITY, f64::INFINITY]);
        let costs = self.without_costs();
        let mut conflict = None;
        loop {
            let dual = Dual { costs: &costs, sides: &sides, ..self.dual() };
            let mut point = dual.origin();
            match dual.settle(&mut point, 1.0, LEEWAY / 10.0, Settings::NEWTON_STEPS, stop) {
                Ok(_) if dual.residual(&point) <= LEEWAY => return Ok(Some(point)),
                Ok(_) => return conflict.map_or(Ok(None), Err),
                Err(found) if self.relaxation.grow_all(&mut self.boxes) => conflict = Some(found),
                Err(found) => return Err(found),
            }
        }
    }

    fn dual(&self) -> Dual<'_> {
        Dual {
            relaxation: self.relaxation,
            costs: &self.costs,
            sides: &self.sides,
            columns: &self.boxes,
            scale: self.scale,
        }
    }

    /// Costs that only hold the masked bits.
    fn without_costs(&self) -> Vec<f64> {
        let held =
            |(&cost, own): (&f64, &Column)| if own.width() == 0.0 && cost == MASKED { cost } else { 0.0 };
        self.costs.iter().zip(&self.boxes).map(held).collect()
    }

    /// Its only error is a proof that the rows cannot hold within the boxes.
    fn attempt(&self, settings: &Settings, stop: &Stop) -> Result<Settled> {
        let dual = self.dual();
        let Settings { beta, newton_steps: most_steps, .. } = *settings;
        let tolerance = self.tolerance(settings);
        let (point, sample, newton_steps) = match &self.relaxation.couplings {
            Some(couplings) => {
                let (point, sample, steps) = couplings.relax(dual, settings, stop)?;
                (point, Some(sample), steps)
            }
            None => {
                // A convex variable's mean does not soften with beta, so the layers would not find their way.
                let layers = if self.relaxation.blocks.convex.is_empty() { &settings.steps[..] } else { &[] };
                let mut point = match &self.start {
                    Some(start) => Point { multipliers: start.clone(), ..dual.origin() },
                    None => dual.unfold(layers, stop, |point, beta| dual.evaluate(point, beta)),
                };
                let steps = dual.converge(&mut point, beta, tolerance, most_steps, stop)?;
                (point, None, steps)
            }
        };
        let residual = dual.residual(&point);
        let converged = residual <= dual.goal(&point, settings.tolerance);
        if !converged && most_steps > 0 {
            // Without costs in the way, a proof comes sooner.
            let free = Dual { costs: &self.without_costs(), ..dual };
            free.settle(&mut free.origin(), 1.0, tolerance, most_steps, stop)?;
        }
        Ok(Settled { point, sample, residual, converged, newton_steps })
    }

    /// An exact minimiser may be far smaller than the units, which know nothing of the costs. The tolerance then is too.
    fn tolerance(&self, settings: &Settings) -> f64 {
        if !self.relaxation.blocks.are_exact() {
            return settings.tolerance;
        }
        let dual = self.dual();
        let mut origin = dual.origin();
        dual.evaluate(&mut origin, settings.beta);
        settings.tolerance.min(EXACT) * dual.size(&origin).max(dual.residual(&origin)).min(1.0)
    }

    /// Moves each hard side that is broken to its row's activity. An equation stays one.
    fn move_sides(&mut self, activities: &[f64]) {
        let rows = self.sides.iter_mut().zip(activities).zip(&self.relaxation.facts);
        for ((sides, &activity), _) in rows.filter(|row| row.1.own.softness.is_none()) {
            let [lower, upper] = *sides;
            *sides = if lower == upper { [activity; 2] } else { [lower.min(activity), upper.max(activity)] };
        }
    }
}
