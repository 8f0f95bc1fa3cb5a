//! The search for a cheap exact cover of some rows, by limited discrepancy.

use super::Table;
use crate::lp::Limit;
use crate::rng::Rng;

/// Under a node with fewer columns, every choice is tried.
const FEW_COLUMNS: usize = 100;

pub(super) struct Tree<'t> {
    table: &'t Table<'t>,
    limit: Limit<'t>,
    /// The columns and the rows that were left at the root. Those of a node come first.
    columns: Vec<u32>,
    open: Vec<u32>,
    is_open: Vec<bool>,
    /// For each open row of the last node, its columns, and the least of their prices for each row that they cover.
    counts: Vec<u32>,
    shares: Vec<f64>,
    path: Vec<u32>,
    /// The cheapest cover that was found, and the price that the next must be under.
    pub best: Option<Vec<u32>>,
    cutoff: f64,
    /// Whether this pass has left out a choice.
    has_skipped: bool,
    pub work: usize,
}

impl<'t> Tree<'t> {
    /// It covers the `open` rows, which the `kept` columns leave, for a price under `cutoff` with theirs.
    pub fn new(table: &'t Table<'t>, kept: Vec<u32>, open: Vec<u32>, cutoff: f64, limit: Limit<'t>) -> Self {
        let rows = table.rows.line_count();
        let mut is_open = vec![false; rows];
        open.iter().for_each(|&k| is_open[k as usize] = true);
        let columns = open.iter().flat_map(|&k| table.openers.slices(k as usize).0).copied().collect();
        let (counts, shares) = (vec![0; rows], vec![0.0; rows]);
        Self {
            table,
            limit,
            columns,
            open,
            is_open,
            counts,
            shares,
            path: kept,
            best: None,
            cutoff,
            has_skipped: true,
            work: 3 * rows,
        }
    }

    /// Allows ever more discrepancies, and says whether it has tried everything within its limit.
    pub fn search(&mut self, rng: &mut Rng) -> bool {
        let (price, mut discrepancies) = (self.table.price_of(&self.path), 0);
        let count = self.sift(self.columns.len(), price);
        rng.shuffle(&mut self.open);
        while std::mem::take(&mut self.has_skipped) && !self.is_over() {
            self.visit(count, price, discrepancies);
            discrepancies += 1;
        }
        !self.is_over()
    }

    fn is_over(&self) -> bool {
        self.work >= self.limit.work || self.limit.stop.is_due()
    }

    /// Of the first `count` columns, puts first those within the open rows that can follow this `price`, and counts them.
    fn sift(&mut self, count: usize, price: f64) -> usize {
        let (table, room, mut left) = (self.table, self.cutoff - price, 0);
        for at in 0..count {
            let column = self.columns[at];
            if table.prices[column as usize] < room && table.rows_of(column).all(|k| self.is_open[k]) {
                self.columns.swap(left, at);
                left += 1;
            }
        }
        self.work += 6 * count;
        left
    }

    /// Searches under a node that has the first `count` columns, and whose path has this `price`.
    fn visit(&mut self, count: usize, price: f64, discrepancies: u32) {
        let Some(row) = self.scarcest_row(count) else {
            if self.table.allows(&self.path, &mut self.work) {
                (self.best, self.cutoff) = (Some(self.path.clone()), price - self.table.least_gain());
            }
            return;
        };
        let (table, open) = (self.table, self.open.iter().map(|&k| k as usize).filter(|&k| self.is_open[k]));
        let bound = price + open.map(|k| self.shares[k]).sum::<f64>();
        if bound >= self.cutoff {
            return;
        }
        let (mut choices, mut left) = (Vec::new(), 0);
        for at in 0..count {
            let column = self.columns[at];
            let (paid, has_row) = table
                .rows_of(column)
                .fold((0.0, false), |(paid, has_row), k| (paid + self.shares[k], has_row | (k == row)));
            let least = bound + table.prices[column as usize] - paid;
            if least < self.cutoff && has_row {
                choices.push((least, column));
            } else if least < self.cutoff {
                self.columns.swap(left, at);
                left += 1;
            }
        }
        choices.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1)));
        self.work += 15 * choices.len();
        for (rank, (least, column)) in (0u32..).zip(choices) {
            let spent = if count < FEW_COLUMNS { 0 } else { u32::BITS - rank.leading_zeros() };
            if least >= self.cutoff || self.is_over() {
                break;
            }
            let Some(discrepancies) = discrepancies.checked_sub(spent) else {
                return self.has_skipped = true;
            };
            let price = price + table.prices[column as usize];
            table.rows_of(column).for_each(|k| self.is_open[k] = false);
            self.path.push(column);
            let count = self.sift(left, price);
            self.visit(count, price, discrepancies);
            self.path.pop();
            table.rows_of(column).for_each(|k| self.is_open[k] = true);
        }
    }

    /// Sets the counts and the shares, and gives the open row with the fewest columns.
    fn scarcest_row(&mut self, count: usize) -> Option<usize> {
        for k in self.open.iter().map(|&k| k as usize) {
            (self.counts[k], self.shares[k]) = (0, f64::INFINITY);
        }
        for &column in &self.columns[..count] {
            let length = self.table.columns.span(column as usize).len();
            let share = self.table.prices[column as usize] / length as f64;
            for k in self.table.rows_of(column) {
                self.counts[k] += 1;
                self.shares[k] = if share < self.shares[k] { share } else { self.shares[k] };
            }
            self.work += 8 + 2 * length;
        }
        self.work += 30 + 3 * self.open.len();
        self.open.iter().map(|&k| k as usize).filter(|&k| self.is_open[k]).min_by_key(|&k| self.counts[k])
    }
}
