//! Where each variable stands among the rows.

use super::row::Row;

/// The rows of each variable, as they were when this was made.
pub(super) struct Usage {
    starts: Vec<u32>,
    rows: Vec<u32>,
    /// Whether the variable is in a product within some row.
    pub multiplied: Vec<bool>,
}

impl Usage {
    pub fn new(rows: &[Row], columns: usize) -> Self {
        let mut starts = vec![0_u32; columns + 1];
        let mut multiplied = vec![false; columns];
        for_each_pair(rows, |i, _| starts[i + 1] += 1);
        (0..columns).for_each(|i| starts[i + 1] += starts[i]);
        let (mut next, mut listed) = (starts.clone(), vec![0; starts[columns] as usize]);
        for_each_pair(rows, |i, row| {
            listed[next[i] as usize] = row as u32;
            next[i] += 1;
        });
        for &(i, j, _) in rows.iter().flat_map(|row| &row.lhs.quadratic) {
            (multiplied[i], multiplied[j]) = (true, true);
        }
        Self { starts, rows: listed, multiplied }
    }

    pub fn rows(&self, column: usize) -> impl ExactSizeIterator<Item = usize> + Clone {
        self.rows[self.starts[column] as usize..self.starts[column + 1] as usize]
            .iter()
            .map(|&row| row as usize)
    }
}

/// Visits each variable once for each row that holds it.
#[inline(always)]
fn for_each_pair(rows: &[Row], mut visit: impl FnMut(usize, usize)) {
    for (k, row) in rows.iter().enumerate() {
        if row.lhs.quadratic.is_empty() {
            for &(i, _) in &row.lhs.linear {
                visit(i, k);
            }
        } else {
            let mut variables: Vec<usize> = row.lhs.variables().collect();
            variables.sort_unstable();
            variables.dedup();
            variables.into_iter().for_each(|i| visit(i, k));
        }
    }
}
