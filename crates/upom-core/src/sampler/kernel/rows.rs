//! Running residuals of the rows, and what the penalty on them makes a flip cost.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::lanes::{LANES, Lanes, add_exactly, less};
use super::{Call, Tables};
use crate::instance::Instance;

pub(super) struct Rows<'a> {
    tables: &'a Tables,
    pub residuals: Vec<Lanes>,
    /// The slope of each row's term at its residual. Empty with no penalty.
    slopes: Vec<Lanes>,
    /// For each row `-u` and the least value of the clipped residual.
    terms: Vec<(f32, f32)>,
    penalty: f32,
    /// With no penalty the rows, and any tilt, add a constant to each field.
    constant_pulls: Vec<f32>,
    /// With a penalty, what a tilt adds by itself. Empty without one.
    tilts: Vec<f32>,
}

impl<'a> Rows<'a> {
    pub fn new(call: &Call<'a>) -> Self {
        let (instance, controls) = (call.instance, call.controls);
        let penalised = controls.penalty > 0.0 && instance.row_count() > 0;
        let term = |k: usize| (-controls.multipliers[k] as f32, controls.floor(instance, k) as f32);
        let pull = |i: usize| (controls.field(i) - instance.columns.dot(i, &controls.multipliers)) as f32;
        let tilts = controls.fields().filter(|_| penalised).unwrap_or_default();
        Self {
            tilts: tilts.iter().map(|&field| field as f32).collect(),
            tables: instance.tables(),
            residuals: vec![Lanes::default(); instance.row_count()],
            slopes: vec![Lanes::default(); if penalised { instance.row_count() } else { 0 }],
            terms: (0..instance.row_count()).map(term).collect(),
            penalty: controls.penalty as f32,
            constant_pulls: (0..if penalised { 0 } else { instance.variable_count() }).map(pull).collect(),
        }
    }

    #[inline(always)]
    pub fn is_penalised(&self) -> bool {
        !self.slopes.is_empty()
    }

    /// What a tilt adds to the cost of `variable` beside [`Self::cost`].
    #[inline(always)]
    pub fn tilt(&self, variable: usize) -> f32 {
        self.tilts.get(variable).copied().unwrap_or(0.0)
    }

    /// The slope of the rows' terms along `variable`. They are convex, so a flip costs at least
    /// its sign times this; with no penalty, exactly that.
    #[inline(always)]
    pub fn pull<S: Simd>(&self, simd: S, variable: usize) -> f32x16<S> {
        if !self.is_penalised() {
            return f32x16::splat(simd, self.constant_pulls[variable]);
        }
        let (rows, values) = self.tables.columns.slices(variable);
        let mut sums = [f32x16::splat(simd, 0.0); 4];
        sums[0] = f32x16::splat(simd, self.tilt(variable));
        let mut done = 0;
        if rows.len() == self.slopes.len() {
            for (slopes, values) in self.slopes.as_chunks::<4>().0.iter().zip(values.as_chunks::<4>().0) {
                for k in 0..4 {
                    sums[k] = slopes[k].get(simd).mul_add(values[k], sums[k]);
                }
                done += 4;
            }
        }
        for (&row, &value) in rows[done..].iter().zip(&values[done..]) {
            sums[0] = self.slopes[row as usize].get(simd).mul_add(value, sums[0]);
        }
        (sums[0] + sums[1]) + (sums[2] + sums[3])
    }

    /// The exact change of the rows' terms when the residuals move by `sign` times `column`.
    #[inline(always)]
    pub fn cost<S: Simd>(&self, column: impl Iterator<Item = (usize, f32)>, sign: f32x16<S>) -> f32x16<S> {
        let mut cost = f32x16::splat(sign.simd, 0.0);
        for (row, value) in column {
            let (price, floor) = self.terms[row];
            let residual = self.residuals[row].get(sign.simd);
            let (before, after) = (residual.max(floor), sign.mul_add(value, residual).max(floor));
            cost += (after - before) * (after + before).mul_add(0.5 * self.penalty, price);
        }
        cost
    }

    #[inline(always)]
    pub fn flipped<S: Simd>(&mut self, column: impl Iterator<Item = (usize, f32)>, change: f32x16<S>) {
        for (row, value) in column {
            self.set(row, change.mul_add(value, self.residuals[row].get(change.simd)));
        }
    }

    /// Recomputes the residuals in double precision, which clears their rounding errors.
    #[inline(always)]
    pub fn refresh<S: Simd>(&mut self, simd: S, instance: &Instance, bits: &[u16]) {
        for (row, rhs) in instance.rhs.iter().enumerate() {
            let mut sums = [-rhs; LANES];
            for (variable, value) in instance.rows.line(row) {
                add_exactly(&mut sums, bits[variable], value, simd);
            }
            self.set(row, f32x16::load_array(simd, sums.map(|sum| sum as f32)));
        }
    }

    #[inline(always)]
    fn set<S: Simd>(&mut self, row: usize, residual: f32x16<S>) {
        self.residuals[row].set(residual);
        if let Some(slope) = self.slopes.get_mut(row) {
            let (price, floor) = self.terms[row];
            slope.set(residual.max(floor).mul_add(self.penalty, price));
        }
    }
}

/// Those of the lanes in `set` whose residuals may be feasible.
#[inline(always)]
pub(super) fn may_hold<S: Simd>(simd: S, tables: &Tables, residuals: &[Lanes], mut set: u16) -> u16 {
    for (residual, &(lower, upper)) in residuals.iter().zip(&tables.windows) {
        if set == 0 {
            break;
        }
        let residual = residual.get(simd);
        set &= less(residual, upper) & !less(residual, lower);
    }
    set
}
