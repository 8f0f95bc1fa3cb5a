//! One example of a batch, and the search for its fixed point: in boxes that grow, and under sides that may be rounded.

use super::dual::{Dual, Point};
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

/// What a [`Dual`] borrows.
pub(super) struct Example<'a> {
    relaxation: &'a Relaxation,
    costs: Vec<f64>,
    pub sides: Vec<[f64; 2]>,
    boxes: Vec<Column>,
}

/// Where the search ended.
pub(super) struct Settled {
    pub point: Point,
    pub sample: Option<Sample>,
    pub residual: f64,
    pub newton_steps: usize,
}

impl<'a> Example<'a> {
    /// `costs` are those of a minimisation, at unit scale, and `sides` are over the rows' scales.
    pub fn new(relaxation: &'a Relaxation, costs: Vec<f64>, sides: Vec<[f64; 2]>) -> Self {
        Self { relaxation, costs, sides, boxes: relaxation.blocks.columns.clone() }
    }

    /// Holds these variables at their lower bounds.
    ///
    /// # Errors
    /// If one has none, or they are all that a group can choose from.
    pub fn mask(&mut self, masks: &[usize]) -> Result<()> {
        let Relaxation { blocks, bounds, facts, .. } = self.relaxation;
        for &i in masks {
            self.boxes[i] = bounds[i].masked();
            if bounds[i].lower.is_infinite() {
                return Err(Error::invalid(format!(
                    "cost {i} is a mask, but its variable has no lower bound"
                )));
            }
            self.costs[i] = if bounds[i] == Column::BIT { MASKED } else { 0.0 };
        }
        let mut needed = blocks.groups.iter().filter(|group| !group.optional);
        match needed.find(|group| group.members.iter().all(|&i| self.boxes[i].upper == 0.0)) {
            Some(group) => {
                let name = &facts[group.row].own.name;
                Err(Error::invalid(format!("infeasible: every variable of row '{name}' is masked")))
            }
            None => Ok(()),
        }
    }

    /// Finds the fixed point. `scale` is what the costs were divided by.
    ///
    /// # Errors
    /// If the rows cannot hold together, or a mean has no end.
    pub fn settle(&mut self, scale: f64, settings: &Settings, stop: &Stop) -> Result<Settled> {
        let mut has_moved_sides = false;
        loop {
            match self.attempt(scale, settings, stop) {
                Ok(settled) => {
                    let is_telling = settled.residual <= TELLING.max(settings.tolerance) && !stop.is_due();
                    if !(is_telling && self.relaxation.grow_pressed(&mut self.boxes, &settled.point.means)?) {
                        return Ok(settled);
                    }
                }
                Err(conflict) if has_moved_sides => return Err(conflict),
                Err(conflict) => {
                    let boxes = self.boxes.clone();
                    let point = self.find_room(stop)?.ok_or(conflict)?;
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
        let sides: Vec<_> =
            self.sides.iter().map(|&[lower, upper]| [lower - slack(lower), upper + slack(upper)]).collect();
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
        Dual { relaxation: self.relaxation, costs: &self.costs, sides: &self.sides, columns: &self.boxes }
    }

    /// Costs that only hold the masked bits.
    fn without_costs(&self) -> Vec<f64> {
        let held =
            |(&cost, own): (&f64, &Column)| if own.width() == 0.0 && cost == MASKED { cost } else { 0.0 };
        self.costs.iter().zip(&self.boxes).map(held).collect()
    }

    /// Its only error is a proof that the rows cannot hold within the boxes.
    fn attempt(&self, scale: f64, settings: &Settings, stop: &Stop) -> Result<Settled> {
        let dual = self.dual();
        let Settings { beta, tolerance, newton_steps: most_steps, .. } = *settings;
        let (point, sample, newton_steps) = match &self.relaxation.couplings {
            Some(couplings) => {
                let (point, sample, steps) = couplings.relax(dual, scale, settings, stop)?;
                (point, Some(sample), steps)
            }
            None => {
                let mut point = dual.unfold(&settings.steps, stop, |point, beta| dual.evaluate(point, beta));
                let steps = dual.converge(&mut point, beta, tolerance, most_steps, stop)?;
                (point, None, steps)
            }
        };
        let residual = dual.residual(&point);
        if residual > tolerance && most_steps > 0 {
            // Without costs in the way, a proof comes sooner.
            let free = Dual { costs: &self.without_costs(), ..dual };
            free.settle(&mut free.origin(), 1.0, tolerance, most_steps, stop)?;
        }
        Ok(Settled { point, sample, residual, newton_steps })
    }

    /// Moves each side that is broken to its row's activity. An equation stays one.
    fn move_sides(&mut self, activities: &[f64]) {
        for (sides, &activity) in self.sides.iter_mut().zip(activities) {
            let [lower, upper] = *sides;
            *sides = if lower == upper { [activity; 2] } else { [lower.min(activity), upper.max(activity)] };
        }
    }
}
