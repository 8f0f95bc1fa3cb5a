//! Bounds the variables that no one row bounds, by a weighted sum of rows in which all of them weigh.

use super::propagate::read;
use crate::presolve::draft::{Draft, Progress};
use crate::presolve::rounded::Rounded;
use crate::presolve::row::Rounding;
use crate::presolve::row::Row;
use crate::presolve::terms::{Collected, Remainders, Terms};

/// The search for weights reads the rows at most this often, and this many terms in all.
const MOST_PASSES: usize = 2000;
const MOST_WORK: usize = 30_000_000;

pub(in crate::presolve) fn bound_by_row_sums(draft: &mut Draft) -> Progress<bool> {
    // The way in which each variable is open. One that is open both ways would have to cancel exactly.
    let ways: Vec<f64> = draft
        .columns
        .iter()
        .map(|column| f64::from(column.upper.is_infinite()) - f64::from(column.lower.is_infinite()))
        .collect();
    let is_usable = |row: &&Row| {
        row.is_hard_and_linear()
            && row.lhs.variables().all(|i| ways[i] != 0.0 || draft.columns[i].is_bounded())
    };
    let sides: Vec<(&Row, f64, f64)> = draft
        .rows
        .iter()
        .filter(is_usable)
        .flat_map(|row| row.sides().map(move |(side, bound)| (row, side, bound)))
        .collect();
    let mut lines = vec![Vec::new(); ways.len()];
    for (k, &(row, side, _)) in sides.iter().enumerate() {
        let size = row.lhs.coefficients().fold(0.0, |most, value| value.abs().max(most));
        let open = row.lhs.linear.iter().filter(|term| ways[term.0] != 0.0);
        open.for_each(|&(i, value)| lines[i].push((k, ways[i] * side * value / size)));
    }
    lines.retain(|line| !line.is_empty());
    let Some(weights) = weights_that_hold_all(&lines, sides.len()) else { return Ok(false) };
    let (mut lhs, mut upper, mut allowance) = (Terms::default(), Rounded::default(), 0.0);
    for (&(row, side, bound), weight) in sides.iter().zip(weights).filter(|pair| pair.1 > 0.0) {
        let weight = weight / row.lhs.coefficients().fold(0.0, |most, value| value.abs().max(most));
        lhs.add(weight * side, &row.lhs, row.rounding.terms);
        (upper, allowance) = (
            upper + row.side(side) * (weight * side),
            allowance + weight * (row.allowance + 1e-9 * (1.0 + bound.abs())),
        );
    }
    let Collected { expression: lhs, rounding, error } =
        lhs.collect(&draft.columns, 0.0, &mut Remainders::Kept);
    let rounding = Rounding { terms: rounding, sides: [0.0, upper.error + error] };
    let sum =
        Row { lhs, lower: f64::NEG_INFINITY, upper: upper.value, allowance, rounding, ..sides[0].0.clone() };
    let mut narrowed = Vec::new();
    read(&sum, &mut draft.columns, &mut narrowed)?;
    draft.reductions.inferred_bounds += narrowed.iter().filter(|&&i| ways[i] != 0.0).count();
    Ok(!narrowed.is_empty())
}

/// Weights from 0 up under which each line's sum is clearly positive, by projecting on one line after another.
fn weights_that_hold_all(lines: &[Vec<(usize, f64)>], count: usize) -> Option<Vec<f64>> {
    let terms = lines.iter().map(Vec::len).sum::<usize>();
    let mut weights = vec![0.0; count];
    for _ in 0..MOST_PASSES.min(MOST_WORK.checked_div(terms)?) {
        let mut all_held = true;
        for line in lines {
            let sum: f64 = line.iter().map(|&(k, value)| value * weights[k]).sum();
            if sum < 0.5 {
                let step = (1.0 - sum) / line.iter().map(|term| term.1 * term.1).sum::<f64>();
                line.iter().for_each(|&(k, value)| weights[k] = (weights[k] + step * value).max(0.0));
                all_held = false;
            }
        }
        if all_held {
            return Some(weights);
        }
    }
    None
}
