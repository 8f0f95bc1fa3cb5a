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
    /// What the costs were divided by, and so what the products and the soft rows' weights are to be.
    pub scale: f64,
}

/// Multipliers, and what follows from them. A positive one holds its row's lower side.
#[derive(Clone, Debug, Default)]
pub(super) struct Point {
    pub multipliers: Vec<f64>,
    pub fields: Vec<f64>,
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
    pub activities: Vec<f64>,
    pub value: f64,
    /// How far rounding may have moved the value.
    pub rounding: f64,
    /// The scale over beta.
    pub temperature: f64,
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
            temperature: 1.0,
        }
    }

    /// Sets all that follows from the point's multipliers, in closed form.
    pub fn evaluate(&self, point: &mut Point, beta: f64) {
        self.set_fields(point, beta);
        self.set_moments(point, beta);
    }

    /// Sets all that follows from the point's fields.
    pub fn set_moments(&self, point: &mut Point, beta: f64) {
        point.temperature = self.scale / beta;
        let log_partition = self.relaxation.blocks.moments(
            self.columns,
            &point.fields,
            point.temperature,
            &mut point.means,
            &mut point.variances,
        );
        self.set_activities(point);
        let (mut value, mut magnitude) = (-log_partition / beta, (log_partition / beta).abs());
        for price in self.prices(&point.multipliers) {
            value += price;
            magnitude += price.abs();
        }
        for &k in &self.relaxation.soft_rows {
            let strain = 0.5 * self.give(k) * point.multipliers[k].powi(2);
            value -= strain;
            magnitude += strain;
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
        if self.relaxation.soft_rows.is_empty() {
            return side - activity;
        }
        let slope = side - activity - self.give(row) * multiplier;
        if self.is_spent(row, multiplier) && slope * multiplier > 0.0 { 0.0 } else { slope }
    }

    /// The largest magnitude of a row's multiplier: the weight of a linear penalty.
    pub fn limit(&self, row: usize) -> f64 {
        self.relaxation.facts[row].limit / self.scale
    }

    /// Whether a row's `multiplier` is at its limit, so that the row may be broken by any amount.
    pub fn is_spent(&self, row: usize, multiplier: f64) -> bool {
        multiplier.abs() >= self.limit(row)
    }

    /// Whether a row is held at a side, so that its `multiplier` answers to any change.
    pub fn is_held(&self, row: usize, multiplier: f64) -> bool {
        (multiplier != 0.0 || self.is_equation(row)) && !self.is_spent(row, multiplier)
    }

    /// How far a row under a quadratic penalty is broken, for each unit of its multiplier.
    pub fn give(&self, row: usize) -> f64 {
        self.relaxation.facts[row].give * self.scale
    }

    /// The largest mean, in its variable's units.
    pub fn size(&self, point: &Point) -> f64 {
        let moving = point.means.iter().zip(&self.relaxation.units).filter(|pair| *pair.1 > 0.0);
        moving.fold(0.0, |largest, (mean, unit)| (mean.abs() / unit).max(largest))
    }

    /// The `tolerance`, or the rounding of an exact minimiser's rows if that is more.
    pub fn goal(&self, point: &Point, tolerance: f64) -> f64 {
        const ROUNDING: f64 = 1e-13;
        if self.relaxation.blocks.are_exact() {
            tolerance.max(ROUNDING * self.size(point))
        } else {
            tolerance
        }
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
