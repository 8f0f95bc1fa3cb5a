//! A model of bits as a table of sets.

use crate::instance::{ReducedModel, Sparse};
use crate::presolve::Row;

/// A table has a column for each bit, and after those a slack for each row that may stay uncovered.
pub(crate) struct Table<'a> {
    pub(super) model: &'a ReducedModel<'a>,
    pub(super) columns: Sparse,
    pub(super) rows: Sparse,
    /// For each row, the columns that begin there.
    pub(super) openers: Sparse,
    /// For each row its index in the model, and the model's other rows.
    sources: Vec<usize>,
    others: Vec<usize>,
    /// Each column's cost less what any cover pays for its rows. None is negative.
    pub(super) prices: Vec<f64>,
}

impl<'a> Table<'a> {
    /// Whether most rows of a model are exclusive, every bit stands in one, and a typical bit in several.
    pub fn fits(model: &ReducedModel) -> bool {
        if !(model.is_linear() && model.presolved.is_plain()) {
            return false;
        }
        let (rows, exclusive) = (&model.presolved.rows, Self::exclusive_rows(model));
        let mut lengths = vec![0; model.variable_count()];
        exclusive.iter().flat_map(|&k| rows[k].lhs.variables()).for_each(|i| lengths[i] += 1);
        let terms: usize = lengths.iter().sum();
        2 * exclusive.len() > rows.len() && !lengths.contains(&0) && terms > 2 * lengths.len()
    }

    /// The rows that at most one bit may cover.
    fn exclusive_rows(model: &ReducedModel) -> Vec<usize> {
        let is_exclusive = |row: &Row| row.upper == 1.0 && row.size() > 0 && row.is_count();
        (0..model.presolved.rows.len()).filter(|&k| is_exclusive(&model.presolved.rows[k])).collect()
    }

    /// The model must [fit](Self::fits).
    pub fn new(model: &'a ReducedModel<'a>) -> Self {
        let (all, sources, mut count) =
            (&model.presolved.rows, Self::exclusive_rows(model), model.variable_count());
        let mut entries = Vec::new();
        for (k, row) in sources.iter().map(|&source| &all[source]).enumerate() {
            entries
                .extend(row.lhs.variables().chain((row.lower <= 0.0).then_some(count)).map(|i| (k, i, 1.0)));
            count += usize::from(row.lower <= 0.0);
        }
        let rows = Sparse::new(sources.len(), entries.iter().copied());
        let columns = rows.transposed(count);
        let openers =
            Sparse::new(sources.len(), (0..count).map(|i| (columns.slices(i).0[0] as usize, i, 1.0)));
        let others = (0..all.len()).filter(|k| sources.binary_search(k).is_err()).collect();
        Self { model, columns, rows, openers, sources, others, prices: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn rows_of(&self, column: u32) -> impl Iterator<Item = usize> {
        self.columns.slices(column as usize).0.iter().map(|&k| k as usize)
    }

    /// Any `multipliers` leave the covers in their order. Good ones show early which cannot be cheap.
    pub(super) fn reprice(&mut self, multipliers: &[f64]) {
        let own: Vec<f64> = self.sources.iter().map(|&source| multipliers[source]).collect();
        let price = |i: usize| self.model.costs.get(i).unwrap_or(&0.0) + self.columns.dot(i, &own);
        self.prices = (0..self.columns.line_count()).map(price).collect();
        let share = |(i, _): (usize, f64)| self.prices[i] / self.columns.span(i).len() as f64;
        let least: Vec<f64> =
            (0..own.len()).map(|k| self.rows.line(k).map(share).fold(f64::INFINITY, f64::min)).collect();
        self.prices.iter_mut().enumerate().for_each(|(i, price)| *price -= self.columns.dot(i, &least));
    }

    /// By how much a cover must be cheaper than another, to count as better.
    pub(super) fn least_gain(&self) -> f64 {
        (0.9 * self.model.grain).max(1e-9 * self.model.scale)
    }

    pub(super) fn price_of(&self, columns: &[u32]) -> f64 {
        columns.iter().map(|&column| self.prices[column as usize]).sum()
    }

    /// Whether the model's other rows hold at a cover.
    pub(super) fn allows(&self, cover: &[u32], work: &mut usize) -> bool {
        *work += 20 * cover.len() * self.others.len();
        self.others.iter().map(|&k| &self.model.presolved.rows[k]).all(|row| {
            let activity: f64 = cover.iter().map(|&i| row.coefficient(i as usize).value).sum();
            row.lower - row.allowance <= activity && activity <= row.upper + row.allowance
        })
    }
}
