//! The boxes that stand in for bounds that are missing, or far beyond any value that the rows call for.
//!
//! Within such bounds a variance could outweigh the others by more than an `f64` has digits. The end of a box hardly
//! changes a mean that keeps well away from it, and a box grows until its mean does.

use super::Relaxation;
use super::convex::Convex;
use super::model::{Column, SparseModel};
use super::units::amount;
use crate::error::{Error, Result};

/// A first box reaches this many times as far as its variable's tightest row calls for, and grows by as much.
const GROWTH: f64 = 64.0;
/// A mean keeps away from an end if that is this many times as far from the anchor.
const CLEARANCE: f64 = 16.0;
/// An end that has grown so often gives way to the bound.
const MOST_GROWTHS: i32 = 5;

/// The first box of each variable of a valid `model`. A `convex` one needs none.
pub(super) fn first_boxes(model: &SparseModel, units: &[f64], convex: &Convex) -> Vec<Column> {
    if convex.variables().count() == units.len() {
        return model.columns.clone();
    }
    let mut extents = vec![f64::INFINITY; units.len()];
    for row in model.rows.iter().filter(|row| row.has_side()) {
        let terms: f64 = row.terms.iter().map(|&(i, value)| value.abs() * units[i]).sum();
        let size = amount(row, &model.columns) + terms;
        row.terms.iter().for_each(|&(i, value)| extents[i] = extents[i].min(size / value.abs()));
    }
    let first = |(i, column): (usize, &Column)| {
        let extent = if extents[i].is_finite() { extents[i] } else { units[i] };
        let extent =
            if column.spacing > 0.0 { (extent / column.spacing).ceil() * column.spacing } else { extent };
        let lower = column.lower.max(column.anchor() - GROWTH * extent);
        Column::new(lower, column.upper.min(column.anchor() + GROWTH * extent), column.spacing)
    };
    let mut boxes: Vec<Column> = model.columns.iter().enumerate().map(first).collect();
    convex.variables().for_each(|i| boxes[i] = model.columns[i]);
    boxes
}

impl Relaxation {
    /// The least and the greatest mean for which the box `own` stands in for the bounds of variable `i`.
    pub(super) fn clearance(&self, i: usize, own: Column) -> [f64; 2] {
        let bounds = self.bounds[i];
        let limit = |end: f64, bound: f64, none: f64| match end == bound || own.width() == 0.0 {
            true => none,
            false => bounds.anchor() + (end - bounds.anchor()) / CLEARANCE,
        };
        [limit(own.lower, bounds.lower, f64::NEG_INFINITY), limit(own.upper, bounds.upper, f64::INFINITY)]
    }

    /// Grows the ends that the `means` come near. Whether there were any.
    ///
    /// # Errors
    /// If a mean runs on towards a bound that is missing.
    pub(super) fn grow_pressed(&self, boxes: &mut [Column], means: &[f64]) -> Result<bool> {
        let mut has_grown = false;
        for &i in &self.blocks.ranges {
            let [least, most] = self.clearance(i, boxes[i]);
            if means[i] < least || means[i] > most {
                let side = usize::from(means[i] > most);
                if !self.grow(i, side, &mut boxes[i]) {
                    let side = ["a lower", "an upper"][side];
                    return Err(Error::invalid(format!(
                        "unbounded: neither a row nor its cost holds variable {i}, so give it {side} bound"
                    )));
                }
                has_grown = true;
            }
        }
        Ok(has_grown)
    }

    /// Grows every end that can. Whether there were any.
    pub(super) fn grow_all(&self, boxes: &mut [Column]) -> bool {
        let mut has_grown = false;
        for &i in &self.blocks.ranges {
            for (side, limit) in self.clearance(i, boxes[i]).into_iter().enumerate() {
                has_grown |= limit.is_finite() && self.grow(i, side, &mut boxes[i]);
            }
        }
        has_grown
    }

    /// Moves the lower or the upper end of a box outwards, unless that would make it infinite.
    fn grow(&self, i: usize, side: usize, own: &mut Column) -> bool {
        let anchor = self.bounds[i].anchor();
        let reach = |column: Column| [column.lower, column.upper][side] - anchor;
        let is_last = reach(*own) / reach(self.blocks.columns[i]) > GROWTH.powi(MOST_GROWTHS) / 2.0;
        let is_short = !is_last && GROWTH * reach(*own).abs() < reach(self.bounds[i]).abs();
        let end = if is_short {
            anchor + GROWTH * reach(*own)
        } else {
            [self.bounds[i].lower, self.bounds[i].upper][side]
        };
        if end.is_finite() {
            *[&mut own.lower, &mut own.upper][side] = end;
        }
        end.is_finite()
    }
}
