//! Writes the tables of some examples.

use upom_core::guide::{Example, Graph};

use super::layout::*;
use crate::gpu::workgroup::HUGE;

/// A line of up to this many entries is one piece. A longer one has about as many pieces as each has entries.
const SHORTEST_PIECE: usize = 16;

pub(super) struct Tables {
    /// With no layers.
    pub layout: Layout,
    pub words: Vec<i32>,
}

/// The entries of rows or of columns, line after line.
#[derive(Default)]
struct Lines {
    entries: Vec<[i32; 2]>,
    /// The first entry of each piece.
    pieces: Vec<usize>,
    /// The first piece of each line, and the one after its last.
    spans: Vec<[usize; 2]>,
}

impl Tables {
    /// Each example counts for this `share` of the loss.
    pub fn new(examples: &[Example], share: f64) -> Self {
        let mut columns = Lines::default();
        let mut rows = Lines::default();
        for Example { graph, .. } in examples {
            let [first_variable, first_row] = [&columns, &rows].map(|lines| lines.spans.len());
            columns.add(graph.fields.len(), graph.entries().map(|(k, i, value)| (i, first_row + k, value)));
            rows.add(graph.sides.len(), graph.entries().map(|(k, i, value)| (k, first_variable + i, value)));
        }
        let layout = Layout {
            variables: columns.spans.len(),
            rows: rows.spans.len(),
            column_pieces: columns.pieces.len(),
            row_pieces: rows.pieces.len(),
            layers: 0,
        };

        let first_entry = layout.of_piece(layout.column_pieces + layout.row_pieces + 1);
        let mut words = Vec::with_capacity(first_entry + 4 * rows.entries.len());
        let variables =
            examples.iter().flat_map(|example| (0..example.labels.len()).map(move |i| (example, i)));
        for ((Example { graph, labels, weights }, i), span) in variables.zip(&columns.spans) {
            words.extend(span.map(|piece| piece as i32));
            words.extend([graph.fields[i], labels[i], share * weights[i], graph.column_sums[i]].map(word));
            words.extend(graph.features[i].map(word));
        }
        for (sides, span) in examples.iter().flat_map(|example| &example.graph.sides).zip(&rows.spans) {
            words.extend(span.map(|piece| (layout.column_pieces + piece) as i32));
            words.extend(sides.map(word));
        }
        let of_rows = rows.pieces.iter().copied().chain([rows.entries.len()]);
        let starts = columns.pieces.iter().copied().chain(of_rows.map(|entry| columns.entries.len() + entry));
        words.extend(starts.map(|entry| (first_entry + 2 * entry) as i32));
        [columns, rows].iter().for_each(|lines| words.extend(lines.entries.as_flattened()));
        Self { layout, words }
    }

    /// No fewer words than `graph` adds to the tables, or to the work of so many `layers`.
    pub fn most_words(graph: &Graph, layers: usize) -> usize {
        let entries = graph.entries().count();
        let [variables, rows] = [graph.fields.len(), graph.sides.len()];
        let layout = Layout { variables, rows, column_pieces: entries, row_pieces: entries, layers };
        layout.work_words().max(layout.of_piece(2 * entries + 1) + 4 * entries)
    }
}

impl Lines {
    /// Adds so many lines, of `entries` that are each a line, an index and a coefficient.
    fn add(&mut self, count: usize, entries: impl Iterator<Item = (usize, usize, f64)> + Clone) {
        let mut next = vec![0; count];
        entries.clone().for_each(|(line, ..)| next[line] += 1);
        let mut end = self.entries.len();
        for place in &mut next {
            let length: usize = std::mem::replace(place, end);
            let first = self.pieces.len();
            self.pieces.extend((end..end + length).step_by(SHORTEST_PIECE.max(length.isqrt())));
            self.spans.push([first, self.pieces.len()]);
            end += length;
        }
        self.entries.resize(end, [0; 2]);
        for (line, index, value) in entries {
            self.entries[next[line]] = [index as i32, word(value)];
            next[line] += 1;
        }
    }
}

fn word(value: f64) -> i32 {
    (value as f32).clamp(-HUGE, HUGE).to_bits().cast_signed()
}
