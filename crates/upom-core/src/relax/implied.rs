//! Gives a variable the bound that it lacks, where one row implies it.

use super::model::{Column, SparseModel, SparseRow};

/// Keeps rounding from cutting off a value.
const MARGIN: f64 = 1e-9;
/// A row is read at most this often, so that the time stays linear.
const MOST_READINGS: u8 = 8;

pub(super) fn fill_missing_bounds(model: &mut SparseModel) {
    let SparseModel { columns, rows, .. } = model;
    let mut rows_of = vec![Vec::new(); columns.len()];
    let mut queue = std::collections::VecDeque::new();
    let (mut is_queued, mut readings) = (vec![false; rows.len()], vec![0; rows.len()]);
    for (k, row) in rows.iter().enumerate().filter(|pair| !pair.1.movable) {
        for &(i, _) in row.terms.iter().filter(|term| !columns[term.0].width().is_finite()) {
            rows_of[i].push(k);
            queue.extend((!std::mem::replace(&mut is_queued[k], true)).then_some(k));
        }
    }
    while let Some(k) = queue.pop_front() {
        (is_queued[k], readings[k]) = (false, readings[k] + 1);
        for i in [1.0, -1.0].into_iter().flat_map(|sign| fill_from(&rows[k], sign, columns)) {
            for &next in rows_of[i].iter().filter(|&&next| readings[next] < MOST_READINGS) {
                queue.extend((!std::mem::replace(&mut is_queued[next], true)).then_some(next));
            }
        }
    }
}

/// Reads the upper side of `sign` times the row. Gives the variables that gained a bound.
fn fill_from(row: &SparseRow, sign: f64, columns: &mut [Column]) -> Vec<usize> {
    let side = if sign > 0.0 { row.upper } else { -row.lower };
    let terms = || row.terms.iter().map(|&(i, value)| (i, sign * value));
    let least = |column: Column, value: f64| value * if value > 0.0 { column.lower } else { column.upper };
    let leasts: Vec<f64> = terms().map(|(i, value)| least(columns[i], value)).collect();
    let finite = || leasts.iter().filter(|least| least.is_finite());
    let (total, open) = (finite().sum::<f64>(), leasts.len() - finite().count());
    let room = side - total + MARGIN * (side.abs() + finite().map(|least| least.abs()).sum::<f64>());
    let mut filled = Vec::new();
    for ((i, value), &own) in terms().zip(&leasts).filter(|pair| open == usize::from(!pair.1.is_finite())) {
        let (column, bound) = (&mut columns[i], (room + if own.is_finite() { own } else { 0.0 }) / value);
        let is_whole = column.spacing > 0.0;
        match value > 0.0 {
            _ if !bound.is_finite() => continue,
            true if column.upper.is_infinite() => {
                column.upper = if is_whole { bound.floor() } else { bound }.max(column.lower);
            }
            false if column.lower.is_infinite() => {
                column.lower = if is_whole { bound.ceil() } else { bound }.min(column.upper);
            }
            _ => continue,
        }
        filled.push(i);
    }
    filled
}
