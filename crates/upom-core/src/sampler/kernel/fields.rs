//! The couplings' share of each bit's local field, in the way that suits their shape.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::lanes::{Lanes, only};
use crate::instance::Sparse;

pub(super) trait Fields<S: Simd> {
    /// Whether a visit is so cheap that it pays to test for a frozen bit before drawing a threshold.
    const CHEAP: bool;
    /// Whether there are no couplings at all.
    const NONE: bool = false;

    /// `sum_j J_ij x_j` in each lane.
    fn local(&self, simd: S, variable: usize, bits: &[u16]) -> f32x16<S>;

    /// Notes that `variable` changed by `change`: 1, -1 or 0 in each lane.
    #[inline(always)]
    fn flipped(&mut self, _variable: usize, _change: f32x16<S>) {}

    /// Recomputes whatever is kept, which clears its rounding errors.
    #[inline(always)]
    fn refresh(&mut self, _simd: S, _bits: &[u16]) {}
}

pub(super) struct NoFields;

impl<S: Simd> Fields<S> for NoFields {
    const CHEAP: bool = true;
    const NONE: bool = true;

    #[inline(always)]
    fn local(&self, simd: S, _variable: usize, _bits: &[u16]) -> f32x16<S> {
        f32x16::splat(simd, 0.0)
    }
}

/// Sums over the neighbours at each visit. With 16 chains nearly every visit flips one of them, so
/// running fields would cost as much, take 32 times the memory, and drift.
pub(super) struct SparseFields<'a>(pub &'a Sparse<f32>);

impl<S: Simd> Fields<S> for SparseFields<'_> {
    const CHEAP: bool = false;

    #[inline(always)]
    fn local(&self, simd: S, variable: usize, bits: &[u16]) -> f32x16<S> {
        let mut field = f32x16::splat(simd, 0.0);
        for (neighbour, value) in self.0.line(variable) {
            field += only(bits[neighbour], f32x16::splat(simd, value));
        }
        field
    }
}

/// Flips that wait to be added to the running fields.
const DEFERRED: usize = 8;

/// Running fields with deferred updates: one pass over them applies several flips, so that the
/// pass is bound by arithmetic and not by memory. A visit adds the waiting flips by itself.
pub(super) struct DenseFields<'a> {
    matrix: &'a [f32],
    fields: Vec<Lanes>,
    waiting: usize,
    /// The matrix line and the change of each waiting flip. Unused places have no change.
    lines: [&'a [f32]; DEFERRED],
    changes: [Lanes; DEFERRED],
}

impl<'a> DenseFields<'a> {
    pub fn new(matrix: &'a [f32], count: usize) -> Self {
        let (fields, lines) = (vec![Lanes::default(); count], [&matrix[..count]; DEFERRED]);
        Self { matrix, fields, waiting: 0, lines, changes: Default::default() }
    }

    #[inline(always)]
    fn apply_waiting<S: Simd>(&mut self, simd: S) {
        let count = self.fields.len();
        let mut changes = [f32x16::splat(simd, 0.0); DEFERRED];
        let mut lines = self.lines;
        for k in 0..DEFERRED {
            changes[k] = std::mem::take(&mut self.changes[k]).get(simd);
            lines[k] = &lines[k][..count];
        }
        for (j, stored) in self.fields.iter_mut().enumerate() {
            let mut field = stored.get(simd);
            for k in 0..DEFERRED {
                field = changes[k].mul_add(lines[k][j], field);
            }
            stored.set(field);
        }
        self.waiting = 0;
    }
}

impl<S: Simd> Fields<S> for DenseFields<'_> {
    const CHEAP: bool = true;

    #[inline(always)]
    fn local(&self, simd: S, variable: usize, _bits: &[u16]) -> f32x16<S> {
        let mut field = self.fields[variable].get(simd);
        for (change, line) in self.changes.iter().zip(self.lines) {
            field = change.get(simd).mul_add(line[variable], field);
        }
        field
    }

    #[inline(always)]
    fn flipped(&mut self, variable: usize, change: f32x16<S>) {
        let count = self.fields.len();
        self.lines[self.waiting] = &self.matrix[variable * count..][..count];
        self.changes[self.waiting].set(change);
        self.waiting += 1;
        if self.waiting == DEFERRED {
            self.apply_waiting(change.simd);
        }
    }

    #[inline(always)]
    fn refresh(&mut self, simd: S, bits: &[u16]) {
        self.fields.fill(Lanes::default());
        (self.changes, self.waiting) = Default::default();
        for (variable, &on) in bits.iter().enumerate() {
            if on != 0 {
                self.flipped(variable, only(on, f32x16::splat(simd, 1.0)));
            }
        }
    }
}
