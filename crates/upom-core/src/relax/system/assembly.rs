//! Adds up the rows' covariance: a square of each variable's column, less one of each group's mean column.

use std::ops::Range;

use crate::instance::Sparse;
use crate::relax::blocks::Blocks;
use crate::relax::dual::Point;

/// A column of up to this many entries keeps their products, which are a few times as many.
const LONGEST_LISTED: usize = 4;

/// Rows go by their places here. The entry for places `other <= place` is at `origins[place] + other`.
#[derive(Clone, Debug)]
pub(super) struct Assembly {
    origins: Vec<usize>,
    /// For the short columns: where a product goes, its variable, and the product.
    products: Vec<(usize, usize, f64)>,
    /// The matrix by variables, and the variables whose columns are long.
    columns: Sparse,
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
        let (mut entries, mut places, mut spans) = (Vec::new(), Vec::new(), Vec::new());
        for group in &blocks.groups {
            let own = group
                .members
                .iter()
                .flat_map(|&i| columns.line(i).map(move |(place, value)| (place, i, value)));
            let (mut own, start): (Vec<_>, _) = (own.collect(), places.len());
            own.sort_by_key(|entry| entry.0);
            for meeting in own.chunk_by(|a, b| a.0 == b.0) {
                entries.extend(meeting.iter().map(|&(_, i, value)| (places.len(), i, value)));
                places.push(meeting[0].0);
            }
            spans.push(start..places.len());
        }
        let meetings = Sparse::new(places.len(), entries.into_iter());
        Self { origins, products, columns, long, meetings, places, spans }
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
        self.products.iter().for_each(|&(at, i, product)| matrix[at] += weights[i] * product);
        let mut add_square = |entries: &[(usize, f64)], weight: f64| {
            for (at, &(place, value)) in entries.iter().enumerate() {
                let (line, value) = (&mut matrix[self.origins[place]..], weight * value);
                entries[..=at].iter().for_each(|&(other, coefficient)| line[other] += value * coefficient);
            }
        };
        let mut entries = Vec::new();
        for &i in &self.long {
            entries.clear();
            entries.extend(self.columns.line(i).filter(|entry| is_free(entry.0)));
            add_square(&entries, weights[i]);
        }
        for span in &self.spans {
            entries.clear();
            let free = span.clone().filter(|&meeting| is_free(self.places[meeting]));
            entries
                .extend(free.map(|meeting| (self.places[meeting], self.meetings.dot(meeting, &point.means))));
            add_square(&entries, -1.0);
        }
    }
}
