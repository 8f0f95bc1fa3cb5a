//! The Cholesky factor of the rows' covariance, with each line stored from its first non-zero.

use super::assembly::Assembly;
use super::{Request, order};
use crate::instance::Sparse;
use crate::relax::blocks::Blocks;
use crate::relax::dual::Point;
use crate::relax::{Relaxation, dot};

/// A factor may cost as much as this many iterations of conjugate gradients.
const MOST_ITERATIONS: usize = 400;
/// An iteration takes as long as this many of a factor's products, for each non-zero, row and variable.
const PRODUCTS_AN_ENTRY: f64 = 6.0;
/// A pivot is at least this share of its diagonal, under which it is the rounding of a redundant row.
const LEAST_PIVOT: f64 = 1e-13;

#[derive(Clone, Debug)]
pub(in crate::relax) struct Envelope {
    /// The row at each place.
    order: Vec<usize>,
    /// For each place the first that its line reaches, and where that line starts in a factor.
    firsts: Vec<usize>,
    starts: Vec<usize>,
    assembly: Assembly,
    /// The cost of a factor, in iterations of conjugate gradients.
    pub iterations: usize,
}

impl Envelope {
    /// The cheapest envelope, unless that too is dear.
    pub fn new(blocks: &Blocks, columns: &Sparse, rows: usize) -> Option<Self> {
        let mut entries = Vec::with_capacity(columns.non_zeros());
        let mut last_block = vec![usize::MAX; rows];
        for (block, members) in blocks.members().enumerate() {
            let met = members.iter().flat_map(|&i| columns.line(i)).map(|entry| entry.0);
            entries.extend(
                met.filter(|&k| std::mem::replace(&mut last_block[k], block) != block)
                    .map(|k| (block, k, 1.0)),
            );
        }
        let by_block = Sparse::new(blocks.members().count(), entries.into_iter());
        let lengths = (0..by_block.line_count()).map(|block| by_block.span(block).len() as f64);
        let assembly: f64 = lengths.map(|length| length * length).sum();
        let iteration = PRODUCTS_AN_ENTRY * (columns.non_zeros() + blocks.columns.len() + rows) as f64;
        let shape = |order: Vec<usize>| {
            let mut places = vec![0; rows];
            order.iter().enumerate().for_each(|(place, &k)| places[k] = place);
            let mut firsts: Vec<usize> = (0..order.len()).collect();
            for block in 0..by_block.line_count() {
                let met = by_block.line(block).map(|entry| places[entry.0]);
                let first = met.clone().min().unwrap_or(0);
                met.for_each(|place| firsts[place] = firsts[place].min(first));
            }
            let mut starts = vec![0];
            (0..order.len()).for_each(|place| starts.push(starts[place] + place - firsts[place] + 1));
            // A line costs at most half its own square, and at most the lines that it reaches.
            let work = |place: usize| {
                let (width, reached) =
                    ((place - firsts[place]) as f64, (starts[place] - starts[firsts[place]]) as f64);
                (width * width / 2.0).min(reached) + 8.0 * width
            };
            let iterations = ((assembly + (0..order.len()).map(work).sum::<f64>()) / iteration) as usize;
            (iterations, order, places, firsts, starts)
        };
        let shapes = order::candidates(&by_block, &by_block.transposed(rows), rows).map(shape);
        let cheapest = shapes.into_iter().min_by_key(|shape| shape.0);
        let (iterations, order, places, firsts, starts) =
            cheapest.filter(|shape| shape.0 <= MOST_ITERATIONS)?;
        let by_place = Sparse::new(order.len(), columns.entries().map(|(i, k, value)| (places[k], i, value)));
        let origins = starts.iter().zip(&firsts).map(|(start, first)| start - first).collect();
        let assembly = Assembly::new(blocks, by_place.transposed(blocks.columns.len()), origins);
        Some(Self { order, firsts, starts, assembly, iterations })
    }

    /// Writes the factor of the free rows. On its diagonal stand reciprocals, and 0 for the other rows.
    pub(super) fn factor(
        &self,
        relaxation: &Relaxation,
        point: &Point,
        request: &Request,
        factor: &mut Vec<f64>,
    ) {
        let is_free = |place: usize| request.is_free[self.order[place]];
        factor.clear();
        factor.resize(self.starts[self.order.len()], 0.0);
        self.assembly.add(&relaxation.blocks, point, request.floors, is_free, factor);
        for place in 0..self.order.len() {
            let (done, rest) = factor.split_at_mut(self.starts[place]);
            let (first, width) = (self.firsts[place], place - self.firsts[place]);
            let line = &mut rest[..=width];
            if !is_free(place) {
                line.fill(0.0);
                continue;
            }
            for other in first..place {
                let (above, from) = (&done[..self.starts[other + 1]], first.max(self.firsts[other]));
                let (reciprocal, shared) = (above[above.len() - 1], other - from);
                let taken =
                    || dot(&line[from - first..][..shared], &above[above.len() - 1 - shared..][..shared]);
                line[other - first] =
                    if reciprocal == 0.0 { 0.0 } else { (line[other - first] - taken()) * reciprocal };
            }
            let pivot = (line[width] - dot(&line[..width], &line[..width])).max(0.0) + request.damping;
            line[width] = 1.0 / pivot.max(LEAST_PIVOT * line[width]).max(f64::MIN_POSITIVE).sqrt();
        }
    }

    /// Adds to `solution` the inverse of the factored matrix times `targets`.
    pub(super) fn add_solution(&self, factor: &[f64], targets: &[f64], solution: &mut [f64]) {
        let line = |place: usize| {
            let line = &factor[self.starts[place]..self.starts[place + 1]];
            (&line[..line.len() - 1], line[line.len() - 1])
        };
        let mut values: Vec<f64> = self.order.iter().map(|&k| targets[k]).collect();
        for place in 0..values.len() {
            let (line, reciprocal) = line(place);
            values[place] = (values[place] - dot(line, &values[self.firsts[place]..place])) * reciprocal;
        }
        for place in (0..values.len()).rev() {
            let (line, reciprocal) = line(place);
            let value = values[place] * reciprocal;
            values[self.firsts[place]..place]
                .iter_mut()
                .zip(line)
                .for_each(|(other, entry)| *other -= value * entry);
            solution[self.order[place]] += value;
        }
    }
}
