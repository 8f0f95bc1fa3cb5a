//! Finds amounts that may be split among several variables, as a customer's demand may among warehouses.
//!
//! At a vertex few amounts are split, so the model in which none is has nearly the same optimum, and only bits.

use super::{Column, Presolved, Row};

const FEWEST_SHARERS: usize = 3;
/// They must be this share of the variables that are no decisions.
const LEAST_SHARE: f64 = 0.9;

impl Presolved {
    /// Each row that states such an amount, with the value of a variable that takes all of it.
    pub fn splits(&self) -> Vec<(usize, f64)> {
        let mut is_taken = vec![false; self.columns.len()];
        let amount = |(k, row): (usize, &Row)| {
            let unit = row.lhs.linear.first()?.1;
            let amount = if unit > 0.0 { row.lower } else { row.upper } / unit;
            let shares = |&(i, value): &(usize, f64)| {
                let column: &Column = &self.columns[i];
                value == unit
                    && !column.is_decision()
                    && !is_taken[i]
                    && column.lower == 0.0
                    && column.upper >= amount
            };
            let is_split =
                row.is_hard_and_linear() && row.size() >= FEWEST_SHARERS && row.lhs.linear.iter().all(shares);
            (is_split && amount > 0.0).then(|| row.lhs.variables().for_each(|i| is_taken[i] = true))?;
            Some((k, amount))
        };
        let splits: Vec<_> = self.rows.iter().enumerate().filter_map(amount).collect();
        let others = self.columns.iter().filter(|column| !column.is_decision()).count();
        let sharers = is_taken.iter().filter(|&&is_taken| is_taken).count();
        if sharers as f64 >= LEAST_SHARE * others as f64 { splits } else { Vec::new() }
    }
}
