//! Adds up the rows' covariance: a square of each variable's column, less one of each group's mean column.

use std::ops::Range;

use crate::instance::Sparse;
use crate::relax::blocks::Blocks;
use crate::relax::dual::Point;
use crate::relax::lines::{Lines, add_scaled};

/// A column of up to this many entries keeps their products, which are a few times as many.
const LONGEST_LISTED: usize = 4;

/// Rows go by their places here. The entry for places `other <= place` is at `origins[place] + other`.
#[derive(Clone, Debug)]
pub(super) struct Assembly {
    origins: Vec<usize>,
    /// The entries that short columns add to, and for each a line of those columns' products.
    entries: Vec<usize>,
    products: Lines,
    /// The matrix by variables, and the variables whose columns are long.
    columns: Lines,
    long: Vec<usize>,
    /// A line for each group and each place that it meets, with the members' coefficients there.
    meetings: Sparse,
    places: Vec<usize>,
    spans: Vec<Range<usize>>,
}

impl Assembly {
    /// Each of the `columns` has its places in rising order.
    pub fn new(blocks: &Blocks, columns: Sparse, origins: Vec<usize>) -> Self {
        let (short, long): (Vec<_>, _) =
            (0..blocks.columns.len()).partition(|&i| columns.span(i).len() <= LONGEST_LISTED);
        let mut products = Vec::new();
        for i in short {
            for (at, (place, value)) in columns.line(i).enumerate() {
                let product =
                    |(other, coefficient): (usize, f64)| (origins[place] + other, i, value * coefficient);
                products.extend(columns.line(i).take(at + 1).map(product));
            }
        }
        let mut entries = Vec::new();
        let products = by_first(products, &mut entries);
        let products = Lines::new(Sparse::new(entries.len(), products.into_iter()));
        let (mut meetings, mut places, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        for group in &blocks.groups {
            let own = group
                .members
                .iter()
                .flat_map(|&i| columns.line(i).map(move |(place, value)| (place, i, value)));
            let start = places.len();
            meetings.extend(by_first(own.collect(), &mut places));
            spans.push(start..places.len());
        }
        let meetings = Sparse::new(places.len(), meetings.into_iter());
        Self { origins, entries, products, columns: Lines::new(columns), long, meetings, places, spans }
    }

    /// Adds to `matrix` the covariance, with `floors` on the variances. Only entries between free places are whole.
    pub fn add(
        &self,
        blocks: &Blocks,
        point: &Point,
        floors: &[f64],
        is_free: impl Fn(usize) -> bool,
        matrix: &mut [f64],
    ) {
        let mut weights: Vec<f64> =
            point.variances.iter().zip(floors).map(|(variance, floor)| variance + floor).collect();
        blocks
            .groups
            .iter()
            .flat_map(|group| &group.members)
            .for_each(|&i| weights[i] = point.means[i] + floors[i]);
        self.entries
            .iter()
            .enumerate()
            .for_each(|(line, &at)| matrix[at] += self.products.dot(line, &weights));
        let mut entries = Vec::new();
        for &i in &self.long {
            let column = self.columns.sparse.line(i).enumerate().filter(|(_, entry)| is_free(entry.0));
            if let Some((first, values)) = self.columns.dense(i) {
                for (at, (place, value)) in column {
                    add_scaled(
                        &mut matrix[self.origins[place] + first..],
                        weights[i] * value,
                        &values[..=at],
                    );
                }
            } else {
                entries.clear();
                entries.extend(column.map(|(_, entry)| entry));
                self.add_square(&entries, weights[i], matrix);
            }
        }
        for span in &self.spans {
            entries.clear();
            let free = span.clone().filter(|&meeting| is_free(self.places[meeting]));
            entries
                .extend(free.map(|meeting| (self.places[meeting], self.meetings.dot(meeting, &point.means))));
            self.add_square(&entries, -1.0, matrix);
        }
    }

    fn add_square(&self, entries: &[(usize, f64)], weight: f64, matrix: &mut [f64]) {
        for (at, &(place, value)) in entries.iter().enumerate() {
            let (line, value) = (&mut matrix[self.origins[place]..], weight * value);
            entries[..=at].iter().for_each(|&(other, coefficient)| line[other] += value * coefficient);
        }
    }
}

/// Adds the distinct first numbers of `terms` to `keys`, in rising order, and puts their places there in their stead.
fn by_first(mut terms: Vec<(usize, usize, f64)>, keys: &mut Vec<usize>) -> Vec<(usize, usize, f64)> {
    terms.sort_by_key(|term| term.0);
    for same in terms.chunk_by_mut(|a, b| a.0 == b.0) {
        keys.push(same[0].0);
        same.iter_mut().for_each(|term| term.0 = keys.len() - 1);
    }
    terms
}
