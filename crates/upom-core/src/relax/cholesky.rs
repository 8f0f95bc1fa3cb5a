//! Factors of dense symmetric matrices, by faer.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{LltRegularization, cholesky_in_place, cholesky_in_place_scratch};
use faer::{Mat, Par};
use fearless_simd::{Level, dispatch};

use super::lines::{add_scaled, dot};
use crate::instance::BLOCKED_SPEED;

/// The lower triangle `L` of `L L'`.
#[derive(Clone, Debug)]
pub(super) struct DenseFactor(pub Mat<f64>);

impl DenseFactor {
    /// About the time of one of this `size`, in plain products.
    pub fn work(size: usize) -> f64 {
        let size = size as f64;
        size.powi(3) / (6.0 * BLOCKED_SPEED) + 2.0 * size * size
    }

    /// Factors the lower triangle of `matrix`. No pivot is under `least_pivot`; if that is 0, one that is gives `None`.
    pub fn new(mut matrix: Mat<f64>, least_pivot: f64) -> Option<Self> {
        let needs = cholesky_in_place_scratch::<f64>(matrix.nrows(), Par::Seq, Default::default());
        let floor = LltRegularization {
            dynamic_regularization_delta: least_pivot,
            dynamic_regularization_epsilon: least_pivot,
        };
        let memory = &mut MemBuffer::new(needs);
        cholesky_in_place(matrix.as_mut(), floor, Par::Seq, MemStack::new(memory), Default::default())
            .ok()?;
        Some(Self(matrix))
    }

    /// Multiplies `vector` by the matrix's inverse.
    pub fn solve(&self, vector: &mut [f64]) {
        dispatch!(Level::new(), _ => self.substitute(vector));
    }

    /// Each line's number and pivot.
    pub fn pivots(&self) -> Vec<(usize, f64)> {
        (0..self.0.nrows()).map(|line| (line, self.0[(line, line)].powi(2))).collect()
    }

    #[inline(always)]
    fn substitute(&self, vector: &mut [f64]) {
        for j in 0..vector.len() {
            let column = &self.0.col_as_slice(j)[j..];
            vector[j] /= column[0];
            let value = vector[j];
            add_scaled(&mut vector[j + 1..], -value, &column[1..]);
        }
        for j in (0..vector.len()).rev() {
            let column = &self.0.col_as_slice(j)[j..];
            vector[j] = (vector[j] - dot(&column[1..], &vector[j + 1..])) / column[0];
        }
    }
}
