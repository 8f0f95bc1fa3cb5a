//! Each variable's unit: the move by which its cost is weighed against the others'.
//!
//! A whole variable's is its step. A continuous one has no step, and its bounds may be far from any value that it
//! takes. So its unit is the amount that makes it a typical term of its rows, or its width if that is less. That
//! changes with the variable's own units, and with nothing else that leaves the model as it is.

use super::model::{Column, SparseModel, SparseRow};
use crate::instance::Sparse;

/// A side that differs from the rest of its row by under this share differs by rounding.
const CANCELLED: f64 = 1e-9;
const UNIT_RANGE: [f64; 2] = [1e-100, 1e100];

/// The units of a valid `model`. A fixed variable's is 0.
pub(super) fn units(model: &SparseModel) -> Vec<f64> {
    let step = |column: &Column| column.spacing.min(column.width());
    if !model.columns.iter().any(Column::is_continuous) {
        return model.columns.iter().map(step).collect();
    }
    let columns = with_single_rows(model);
    let terms = |(k, row): (usize, &SparseRow)| {
        let moving = row.terms.iter().filter(|term| term.1 != 0.0 && columns[term.0].width() > 0.0);
        moving.map(|&(i, value)| (k, i, value.abs())).collect::<Vec<_>>()
    };
    let entries: Vec<_> =
        model.rows.iter().enumerate().filter(|pair| pair.1.has_side()).flat_map(terms).collect();
    let rows = Sparse::new(model.rows.len(), entries.into_iter());
    let mut walk = Walk {
        rows_of: rows.transposed(columns.len()),
        units: columns.iter().map(|column| (!column.is_continuous()).then(|| step(column))).collect(),
        is_read: (0..model.rows.len()).map(|k| rows.span(k).len() < 2).collect(),
        columns: &columns,
        rows,
    };
    // Sides come first, since a whole variable's coefficient may be no more than a large number.
    let by_sides = walk.sized(|k| amount(&model.rows[k], &columns) / walk.rows.span(k).len() as f64);
    walk.spread(by_sides, Column::width);
    let by_wholes = walk.sized(|k| walk.whole_term(k));
    walk.spread(by_wholes, Column::width);
    (0..columns.len()).for_each(|i| walk.spread_from(i, model));
    walk.units.into_iter().flatten().collect()
}

/// What the terms of `row` must add to their [anchors](Column::anchor) to reach its nearest side, or else 0.
pub(super) fn amount(row: &SparseRow, columns: &[Column]) -> f64 {
    let rest: f64 = row.terms.iter().map(|&(i, value)| value * columns[i].anchor()).sum();
    let distances = [row.lower, row.upper].map(|side| (side - rest).abs());
    let stated =
        distances.into_iter().filter(|distance| distance.is_finite() && *distance > CANCELLED * rest.abs());
    stated.reduce(f64::min).unwrap_or(0.0)
}

/// The columns, where a row of one term counts as a bound.
fn with_single_rows(model: &SparseModel) -> Vec<Column> {
    let mut columns = model.columns.clone();
    for row in &model.rows {
        if let [(i, value)] = row.terms[..]
            && value != 0.0
        {
            let ends = [row.lower / value, row.upper / value];
            let lower = columns[i].lower.max(ends[0].min(ends[1]));
            let upper = columns[i].upper.min(ends[0].max(ends[1]));
            if columns[i].is_continuous() && lower < upper {
                columns[i] = Column::new(lower, upper, 0.0);
            }
        }
    }
    columns
}

/// A breadth-first walk from the rows whose typical term is known.
struct Walk<'a> {
    columns: &'a [Column],
    /// The magnitudes of the coefficients of the variables that can move.
    rows: Sparse,
    rows_of: Sparse,
    units: Vec<Option<f64>>,
    is_read: Vec<bool>,
}

impl Walk<'_> {
    /// The rows that are not read yet and have a typical term, with that.
    fn sized(&self, term: impl Fn(usize) -> f64) -> Vec<(usize, f64)> {
        let unread = (0..self.is_read.len()).filter(|&k| !self.is_read[k]);
        unread.map(|k| (k, term(k))).filter(|pair| pair.1 > 0.0).collect()
    }

    /// The sum and the number of the known terms of a row, among its continuous or its whole variables.
    fn known_terms(&self, row: usize, is_continuous: bool) -> (f64, usize) {
        let terms = self.rows.line(row).filter(|term| self.columns[term.0].is_continuous() == is_continuous);
        let known = terms.filter_map(|(i, value)| Some(value * self.units[i]?));
        known.fold((0.0, 0), |(sum, count), term| (sum + term, count + 1))
    }

    /// The mean whole term of a row, or less if its continuous variables are more and share them.
    fn whole_term(&self, row: usize) -> f64 {
        let (sum, count) = self.known_terms(row, false);
        sum / count.max(self.rows.span(row).len() - count) as f64
    }

    /// Gives units to the variables of the `front` rows, and goes on through the rows of those. Gives all that got one.
    fn spread(&mut self, mut front: Vec<(usize, f64)>, most: impl Fn(&Column) -> f64) -> Vec<usize> {
        let mut reached = Vec::new();
        while !front.is_empty() {
            let mut offers = Vec::new();
            for (k, term) in front {
                self.is_read[k] = true;
                let open = self.rows.line(k).filter(|entry| self.units[entry.0].is_none());
                offers.extend(open.map(|(i, value)| (i, (term / value).clamp(UNIT_RANGE[0], UNIT_RANGE[1]))));
            }
            let first = reached.len();
            for (i, offer) in offers {
                reached.extend(self.units[i].is_none().then_some(i));
                self.units[i] = Some(self.units[i].unwrap_or_else(|| most(&self.columns[i])).min(offer));
            }
            front = self.rows_beside(&reached[first..]);
        }
        reached
    }

    /// The unread rows of these variables, each with its mean known continuous term.
    fn rows_beside(&mut self, variables: &[usize]) -> Vec<(usize, f64)> {
        let mut front = Vec::new();
        for (k, _) in variables.iter().flat_map(|&i| self.rows_of.line(i)) {
            if !std::mem::replace(&mut self.is_read[k], true) {
                let (sum, count) = self.known_terms(k, true);
                front.push((k, sum / count as f64));
            }
        }
        front
    }

    /// Where neither a side nor a whole variable gives a size, the rows give the units' ratios, and the narrowest
    /// variable their size. Under rows that move, the sides to come may be far within the bounds.
    fn spread_from(&mut self, first: usize, model: &SparseModel) {
        if self.units[first].is_some() {
            return;
        }
        self.units[first] = Some(1.0);
        let front = self.rows_beside(&[first]);
        let most = if front.iter().any(|&(k, _)| model.rows[k].movable) { 1.0 } else { f64::INFINITY };
        let mut reached = self.spread(front, |_| f64::INFINITY);
        reached.push(first);
        let rooms = reached.iter().filter_map(|&i| Some(self.columns[i].width() / self.units[i]?));
        let factor = rooms.fold(most, f64::min);
        if factor.is_finite() {
            reached.iter().for_each(|&i| self.units[i] = self.units[i].map(|unit| factor * unit));
        }
    }
}
