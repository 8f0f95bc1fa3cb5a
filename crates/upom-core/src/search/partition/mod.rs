//! Set partitioning by exact cover. It frees some columns of a state, and covers their rows again by a tree search that
//! needs no LP and no propagation: a node only strikes out the columns that overlap its choice.

mod subsolver;
mod table;
#[cfg(test)]
mod tests;
mod tree;

pub(crate) use subsolver::Partitioning;
pub(crate) use table::Table;
use tree::Tree;

use crate::lp::Limit;
use crate::presolve::NONE;
use crate::rng::Rng;

/// The factors on the number of columns that are freed, after a search that has ended, and after one that has not.
const GROWTH: [f64; 2] = [1.03, 0.85];
/// A column that leads to others is the cheapest of so many that are drawn.
const DRAWS: usize = 40;

pub(crate) struct Partitioner<'a> {
    table: Table<'a>,
    /// Columns that do not overlap, and whether they are a solution.
    chosen: Vec<u32>,
    is_solution: bool,
    /// How many of them the next search frees.
    freed: f64,
    pub work: usize,
}

/// What one search has come to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SearchResult {
    Better,
    Nothing,
    /// It had all columns free, and has ended.
    Exhausted,
}

impl<'a> Partitioner<'a> {
    pub fn new(table: Table<'a>) -> Self {
        Self {
            work: 6 * table.columns.non_zeros(),
            table,
            chosen: Vec::new(),
            is_solution: false,
            freed: 2.0,
        }
    }

    /// Takes up the rows' `multipliers`, and as much of the state `x` as does not overlap.
    pub fn start(&mut self, x: &[f64], is_solution: bool, multipliers: &[f64]) {
        self.table.reprice(multipliers);
        let (table, mut is_covered) = (&self.table, vec![false; self.table.rows.line_count()]);
        let set = (0..x.len()).filter(|&i| x[i] == 1.0);
        let slacks = (x.len()..table.prices.len()).filter(|_| is_solution);
        let mut fits = |&column: &u32| {
            let is_clear = table.rows_of(column).all(|k| !is_covered[k]);
            table.rows_of(column).for_each(|k| is_covered[k] |= is_clear);
            is_clear
        };
        self.chosen = set.chain(slacks).map(|i| i as u32).filter(&mut fits).collect();
        self.is_solution = is_solution;
        self.work += 4 * table.columns.non_zeros();
    }

    /// The model's variables at the chosen columns.
    pub fn state(&self) -> Vec<f64> {
        let mut x = vec![0.0; self.table.prices.len()];
        self.chosen.iter().for_each(|&column| x[column as usize] = 1.0);
        x.truncate(self.table.model.variable_count());
        x
    }

    /// Frees some columns that belong together, or `all`, and looks for better ones within this much `effort`.
    pub fn search(&mut self, all: bool, effort: Limit, rng: &mut Rng) -> SearchResult {
        let count = if all { usize::MAX } else { rng.about(self.freed) };
        let (kept, open) = self.free(count, rng);
        let (table, is_whole) = (&self.table, kept.is_empty());
        let cutoff =
            if self.is_solution { table.price_of(&self.chosen) - table.least_gain() } else { f64::INFINITY };
        let mut tree = Tree::new(table, kept, open, cutoff, effort);
        let has_ended = tree.search(rng);
        self.work += tree.work;
        if !all {
            self.freed =
                (self.freed * GROWTH[usize::from(!has_ended)]).clamp(2.0, 2.0 + self.chosen.len() as f64);
        }
        match tree.best {
            Some(best) => {
                (self.chosen, self.is_solution) = (best, true);
                SearchResult::Better
            }
            None if is_whole && has_ended => SearchResult::Exhausted,
            None => SearchResult::Nothing,
        }
    }

    /// The columns that are kept when so many are freed, and the rows that they leave open. A cheap column through an
    /// open row frees those that it overlaps.
    fn free(&mut self, count: usize, rng: &mut Rng) -> (Vec<u32>, Vec<u32>) {
        let (table, rows) = (&self.table, self.table.rows.line_count());
        if count >= self.chosen.len() {
            return (Vec::new(), (0..rows as u32).collect());
        }
        let mut owners = vec![NONE; rows];
        self.chosen.iter().for_each(|&column| table.rows_of(column).for_each(|k| owners[k] = column));
        let mut open: Vec<u32> = (0..rows as u32).filter(|&k| owners[k as usize] == NONE).collect();
        let (mut kept, mut is_stuck) = (self.chosen.clone(), open.is_empty());
        while kept.len() + count > self.chosen.len() {
            let row = if is_stuck { rng.below(rows) } else { open[rng.below(open.len())] as usize };
            let through = table.rows.slices(row).0;
            let draws = [(); DRAWS].map(|()| through[rng.below(through.len())]);
            let crosses = |&column: &u32| table.rows_of(column).any(|k| owners[k] != NONE);
            let price = |column: &u32| table.prices[*column as usize];
            let cheapest = draws.into_iter().filter(crosses).min_by(|a, b| price(a).total_cmp(&price(b)));
            is_stuck = cheapest.is_none();
            for k in cheapest.into_iter().flat_map(|column| table.rows_of(column)) {
                let owner = owners[k];
                if owner != NONE && kept.len() + count > self.chosen.len() {
                    kept.retain(|&column| column != owner);
                    table.rows_of(owner).for_each(|k| owners[k] = NONE);
                    open.extend(table.columns.slices(owner as usize).0);
                }
            }
            self.work += 20 * DRAWS + kept.len();
        }
        self.work += 4 * rows;
        (kept, open)
    }
}
