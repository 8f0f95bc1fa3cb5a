//! A sparse matrix, stored line by line.

/// Compressed lines of a matrix: rows or columns, as its owner says.
#[derive(Clone, Debug)]
pub(crate) struct Sparse<T = f64> {
    starts: Vec<usize>,
    indices: Vec<u32>,
    values: Vec<T>,
}

impl Sparse {
    pub fn transposed(&self, lines: usize) -> Self {
        Self::new(lines, self.entries().map(|(line, index, value)| (index, line, value)))
    }

    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> + Clone {
        (0..self.line_count()).flat_map(|line| self.line(line).map(move |(i, value)| (line, i, value)))
    }

    pub fn values_mut(&mut self, line: usize) -> &mut [f64] {
        &mut self.values[self.starts[line]..self.starts[line + 1]]
    }

    pub fn scale_line(&mut self, line: usize, factor: f64) {
        self.values_mut(line).iter_mut().for_each(|value| *value *= factor);
    }

    /// The product of a line with a dense vector.
    #[inline]
    pub fn dot(&self, line: usize, vector: &[f64]) -> f64 {
        self.line(line).map(|(index, value)| value * vector[index]).sum()
    }

    /// The sum of a line's values where `x` is set.
    pub fn chosen_sum(&self, line: usize, x: &[bool]) -> f64 {
        self.line(line).map(|(index, value)| value * f64::from(x[index])).sum()
    }

    /// The mean magnitude of a line's values, 0 for an empty line.
    pub fn typical(&self, line: usize) -> f64 {
        let values = self.slices(line).1;
        values.iter().map(|value| value.abs()).sum::<f64>() / values.len().max(1) as f64
    }

    pub fn single_precision(&self) -> Sparse<f32> {
        let values = self.values.iter().map(|&value| value as f32).collect();
        Sparse { starts: self.starts.clone(), indices: self.indices.clone(), values }
    }
}

impl<T: Copy + Default> Sparse<T> {
    /// Builds `lines` lines from entries `(line, index, value)`, keeping their order within a line.
    pub fn new(lines: usize, entries: impl Iterator<Item = (usize, usize, T)> + Clone) -> Self {
        let mut starts = vec![0; lines + 1];
        entries.clone().for_each(|(line, ..)| starts[line + 1] += 1);
        (0..lines).for_each(|line| starts[line + 1] += starts[line]);
        let mut next = starts.clone();
        let (mut indices, mut values) = (vec![0; starts[lines]], vec![T::default(); starts[lines]]);
        entries.for_each(|(line, index, value)| {
            (indices[next[line]], values[next[line]]) = (index as u32, value);
            next[line] += 1;
        });
        Self { starts, indices, values }
    }

    /// No lines yet, and room for so many `entries`.
    pub fn with_capacity(entries: usize) -> Self {
        Self { starts: vec![0], indices: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    /// Adds a last line.
    pub fn push_line(&mut self, entries: impl IntoIterator<Item = (usize, T)>) {
        for (index, value) in entries {
            self.indices.push(index as u32);
            self.values.push(value);
        }
        self.starts.push(self.values.len());
    }

    /// Every value, line after line.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// The places of a line among [`Self::values`].
    #[inline(always)]
    pub fn span(&self, line: usize) -> std::ops::Range<usize> {
        self.starts[line]..self.starts[line + 1]
    }

    /// The index and the value at a place among [`Self::values`].
    #[inline(always)]
    pub fn entry(&self, place: usize) -> (usize, T) {
        (self.indices[place] as usize, self.values[place])
    }

    pub fn line_count(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn non_zeros(&self) -> usize {
        self.values.len()
    }

    #[inline(always)]
    pub fn slices(&self, line: usize) -> (&[u32], &[T]) {
        let span = self.span(line);
        (&self.indices[span.clone()], &self.values[span])
    }

    #[inline(always)]
    pub fn line(&self, line: usize) -> impl ExactSizeIterator<Item = (usize, T)> + Clone {
        let (indices, values) = self.slices(line);
        indices.iter().zip(values).map(|(&index, &value)| (index as usize, value))
    }
}

/// The product of a sparse matrix, given as lines of column and value, with `dense`, whose lines are `width` long.
/// It is in this crate because the crate of tensors is not optimised in a debug build.
pub fn sparse_product(lines: &[Vec<(usize, f64)>], dense: &[f64], width: usize) -> Vec<f64> {
    let mut sums = vec![0.0; lines.len() * width];
    for (line, sums) in lines.iter().zip(sums.chunks_mut(width.max(1))) {
        for &(column, value) in line {
            sums.iter_mut().zip(&dense[column * width..]).for_each(|(sum, term)| *sum += value * term);
        }
    }
    sums
}
