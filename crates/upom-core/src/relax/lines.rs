//! Products of vectors, and a sparse matrix that takes a line of consecutive indices as the dense vector that it is.

use crate::instance::Sparse;

/// A shorter line gains nothing.
const SHORTEST_DENSE: usize = 8;

#[derive(Clone, Debug)]
pub(super) struct Lines {
    pub sparse: Sparse,
    is_dense: Vec<bool>,
}

impl Lines {
    pub fn new(sparse: Sparse) -> Self {
        let is_dense = |line: usize| {
            let indices = sparse.slices(line).0;
            indices.len() >= SHORTEST_DENSE && indices.is_sorted_by(|a, b| a + 1 == *b)
        };
        Self { is_dense: (0..sparse.line_count()).map(is_dense).collect(), sparse }
    }

    /// The first index and the values of a line, if it is dense.
    #[inline]
    fn dense(&self, line: usize) -> Option<(usize, &[f64])> {
        let (indices, values) = self.sparse.slices(line);
        self.is_dense[line].then(|| (indices[0] as usize, values))
    }

    /// The product of a line with `vector`.
    #[inline]
    pub fn dot(&self, line: usize, vector: &[f64]) -> f64 {
        match self.dense(line) {
            Some((first, values)) => dot(values, &vector[first..][..values.len()]),
            None => self.sparse.line(line).map(|(i, value)| value * vector[i]).sum(),
        }
    }

    /// Adds to `sums` the lines, each times its weight.
    pub fn add(&self, weights: &[f64], sums: &mut [f64]) {
        for (line, &weight) in weights.iter().enumerate().filter(|pair| *pair.1 != 0.0) {
            self.add_line(line, weight, sums);
        }
    }

    /// Adds to `sums` one line times `weight`.
    #[inline]
    pub fn add_line(&self, line: usize, weight: f64, sums: &mut [f64]) {
        match self.dense(line) {
            Some((first, values)) => add_scaled(&mut sums[first..], weight, values),
            None => self.sparse.line(line).for_each(|(i, value)| sums[i] += weight * value),
        }
    }

    /// The matrix with `change` made to each value.
    pub fn map(&self, change: impl Fn(f64) -> f64) -> Self {
        let mut changed = self.clone();
        for line in 0..self.is_dense.len() {
            changed.sparse.values_mut(line).iter_mut().for_each(|value| *value = change(*value));
        }
        changed
    }
}

#[inline(always)]
pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    // Four sums, which do not wait for each other.
    let ((lefts, left_rest), (rights, right_rest)) = (left.as_chunks::<4>(), right.as_chunks::<4>());
    let mut sums = [0.0; 4];
    for (left, right) in lefts.iter().zip(rights) {
        (0..4).for_each(|lane| sums[lane] += left[lane] * right[lane]);
    }
    let rest: f64 = left_rest.iter().zip(right_rest).map(|(left, right)| left * right).sum();
    (sums[0] + sums[1]) + (sums[2] + sums[3]) + rest
}

#[inline(always)]
pub(crate) fn add_scaled(sums: &mut [f64], factor: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += factor * value);
}
