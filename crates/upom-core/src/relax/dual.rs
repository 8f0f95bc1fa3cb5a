//! The smoothed dual of one example, which is concave in the multipliers, and a point of it.

use super::{Column, Relaxation};

/// One example: a minimisation, with costs of unit scale and each row over its scale.
#[derive(Clone, Copy)]
pub(super) struct Dual<'a> {
    pub relaxation: &'a Relaxation,
    pub costs: &'a [f64],
    pub sides: &'a [[f64; 2]],
    /// The variables' boxes. A masked one's is a point.
    pub columns: &'a [Column],
}

/// Multipliers, and what follows from them. A positive one holds its row's lower side.
#[derive(Clone, Debug)]
pub(super) struct Point {
    pub multipliers: Vec<f64>,
    pub fields: Vec<f64>,
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
    pub activities: Vec<f64>,
    pub value: f64,
    /// How far rounding may have moved the value.
    pub rounding: f64,
}

impl Dual<'_> {
    /// Multipliers of 0, not yet evaluated.
    pub fn origin(&self) -> Point {
        let (by_row, by_variable) = (vec![0.0; self.sides.len()], vec![0.0; self.costs.len()]);
        Point {
            multipliers: by_row.clone(),
            fields: by_variable.clone(),
            means: by_variable.clone(),
            variances: by_variable,
            activities: by_row,
            value: 0.0,
            rounding: 0.0,
        }
    }

    /// Sets all that follows from the point's multipliers, in closed form.
    pub fn evaluate(&self, point: &mut Point, beta: f64) {
        self.set_fields(point, beta);
        self.set_moments(point, beta);
    }

    /// Sets all that follows from the point's fields.
    pub fn set_moments(&self, point: &mut Point, beta: f64) {
        let log_partition = self.relaxation.blocks.moments(
            self.columns,
            &point.fields,
            &mut point.means,
            &mut point.variances,
        );
        self.set_activities(point);
        let (mut value, mut magnitude) = (-log_partition / beta, (log_partition / beta).abs());
        for price in self.prices(&point.multipliers) {
            value += price;
            magnitude += price.abs();
        }
        let terms = (self.costs.len() + self.sides.len()) as f64;
        (point.value, point.rounding) = (value, 8.0 * f64::EPSILON * (magnitude + terms) * terms.sqrt());
    }

    pub fn set_fields(&self, point: &mut Point, beta: f64) {
        point.fields.iter_mut().zip(self.costs).for_each(|(field, cost)| *field = -cost);
        self.relaxation.rows.add(&point.multipliers, &mut point.fields);
        point.fields.iter_mut().for_each(|field| *field *= beta);
    }

    pub fn set_activities(&self, point: &mut Point) {
        for (k, activity) in point.activities.iter_mut().enumerate() {
            *activity = self.relaxation.rows.dot(k, &point.means);
        }
    }

    /// Each multiplier that is not 0, times the side that it holds.
    pub fn prices(&self, multipliers: &[f64]) -> impl Iterator<Item = f64> {
        let active = multipliers.iter().zip(self.sides).filter(|pair| *pair.0 != 0.0);
        active.map(|(&multiplier, &sides)| multiplier * held_side(sides, multiplier))
    }

    /// The dual's slope in a row's multiplier: from its activity to the side that it holds, or breaks.
    pub fn slope(&self, point: &Point, row: usize) -> f64 {
        let (sides, multiplier, activity) = (self.sides[row], point.multipliers[row], point.activities[row]);
        let side = if multiplier == 0.0 {
            activity.max(sides[0]).min(sides[1])
        } else {
            held_side(sides, multiplier)
        };
        side - activity
    }

    /// The steepest slope.
    pub fn residual(&self, point: &Point) -> f64 {
        (0..self.sides.len()).map(|row| self.slope(point, row).abs()).fold(0.0, f64::max)
    }

    pub fn is_equation(&self, row: usize) -> bool {
        self.sides[row][0] == self.sides[row][1]
    }
}

pub(super) fn held_side([lower, upper]: [f64; 2], multiplier: f64) -> f64 {
    if multiplier > 0.0 { lower } else { upper }
}
