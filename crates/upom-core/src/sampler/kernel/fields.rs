//! The couplings' share of each bit's local field, in the way that suits their shape.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::lanes::{LANES, Lanes, only};
use crate::instance::Sparse;

pub(super) trait Fields<S: Simd> {
    /// Whether a visit is so cheap that it pays to test for a frozen bit before drawing a threshold.
    const CHEAP: bool;
    /// Whether there are no couplings at all.
    const NONE: bool = false;

    /// `sum_j J_ij x_j` in each lane.
    fn local(&mut self, simd: S, variable: usize, bits: &[u16]) -> f32x16<S>;

    /// Notes that `variable` changed in the lanes `flips`, by `change`: 1, -1 or 0 in each lane.
    #[inline(always)]
    fn flipped(&mut self, _variable: usize, _flips: u16, _change: f32x16<S>) {}

    /// Recomputes whatever is kept, which clears its rounding errors.
    #[inline(always)]
    fn refresh(&mut self, _simd: S, _bits: &[u16]) {}
}

pub(super) struct NoFields;

impl<S: Simd> Fields<S> for NoFields {
    const CHEAP: bool = true;
    const NONE: bool = true;

    #[inline(always)]
    fn local(&mut self, simd: S, _variable: usize, _bits: &[u16]) -> f32x16<S> {
        f32x16::splat(simd, 0.0)
    }
}

/// Sums over the neighbours at each visit. With 16 chains nearly every visit flips one of them, so
/// running fields would cost as much, take 32 times the memory, and drift.
pub(super) struct SparseFields<'a>(pub &'a Sparse<f32>);

impl<S: Simd> Fields<S> for SparseFields<'_> {
    const CHEAP: bool = false;

    #[inline(always)]
    fn local(&mut self, simd: S, variable: usize, bits: &[u16]) -> f32x16<S> {
        let mut field = f32x16::splat(simd, 0.0);
        for (neighbour, value) in self.0.line(variable) {
            field += only(bits[neighbour], f32x16::splat(simd, value));
        }
        field
    }
}

/// Running fields, stored chain by chain, so that a flip costs one pass over its own chain's fields
/// and nothing for the other 15. Visits read from a tile of 16 variables that is turned the other way.
pub(super) struct DenseFields<'a> {
    matrix: &'a [Lanes],
    /// The vectors in one line of the matrix, and in one chain's fields.
    width: usize,
    fields: Vec<Lanes>,
    /// For each variable of the tile, its field in every chain.
    tile: [Lanes; LANES],
    /// Which 16 variables those are.
    tile_index: Option<usize>,
}

impl<'a> DenseFields<'a> {
    pub fn new(matrix: &'a [Lanes], count: usize) -> Self {
        let width = count.div_ceil(LANES);
        Self {
            matrix,
            width,
            fields: vec![Lanes::default(); LANES * width],
            tile: Default::default(),
            tile_index: None,
        }
    }

    /// Adds the variable's line, times each lane's `change`, to the fields of the chains in `lanes`.
    #[inline(always)]
    fn add_line<S: Simd>(&mut self, variable: usize, mut lanes: u16, change: f32x16<S>) {
        let (simd, changes) = (change.simd, change.to_array());
        let line = &self.matrix[variable * self.width..][..self.width];
        while lanes != 0 {
            let lane = lanes.trailing_zeros() as usize % LANES;
            for (field, values) in self.fields[lane * self.width..][..self.width].iter_mut().zip(line) {
                field.set(values.get(simd).mul_add(changes[lane], field.get(simd)));
            }
            lanes &= lanes - 1;
        }
    }

    #[inline(always)]
    fn turn_tile<S: Simd>(&mut self, simd: S, index: usize) {
        let mut vectors = [f32x16::splat(simd, 0.0); LANES];
        for (lane, vector) in vectors.iter_mut().enumerate() {
            *vector = self.fields[lane * self.width + index].get(simd);
        }
        // Four perfect shuffles transpose 16 by 16.
        for _ in 0..4 {
            let before = vectors;
            for k in 0..LANES / 2 {
                (vectors[2 * k], vectors[2 * k + 1]) = before[k].interleave(before[k + LANES / 2]);
            }
        }
        for (stored, vector) in self.tile.iter_mut().zip(vectors) {
            stored.set(vector);
        }
        self.tile_index = Some(index);
    }
}

impl<S: Simd> Fields<S> for DenseFields<'_> {
    const CHEAP: bool = true;

    #[inline(always)]
    fn local(&mut self, simd: S, variable: usize, _bits: &[u16]) -> f32x16<S> {
        if self.tile_index != Some(variable / LANES) {
            self.turn_tile(simd, variable / LANES);
        }
        self.tile[variable % LANES].get(simd)
    }

    /// `variable` is the one that was last visited, and so lies in the tile.
    #[inline(always)]
    fn flipped(&mut self, variable: usize, flips: u16, change: f32x16<S>) {
        for (field, &value) in
            self.tile.iter_mut().zip(&self.matrix[variable * self.width + variable / LANES].0)
        {
            field.set(change.mul_add(value, field.get(change.simd)));
        }
        self.add_line(variable, flips, change);
    }

    #[inline(always)]
    fn refresh(&mut self, simd: S, bits: &[u16]) {
        self.fields.fill(Lanes::default());
        self.tile_index = None;
        for (variable, &on) in bits.iter().enumerate() {
            self.add_line(variable, on, f32x16::splat(simd, 1.0));
        }
    }
}
