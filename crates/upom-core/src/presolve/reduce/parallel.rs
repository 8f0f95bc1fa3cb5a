//! Merges hard rows with the same left side: duplicates, and the two halves of a range or an equation.

use crate::presolve::draft::{Draft, Halt, Progress};
use crate::presolve::row::{Column, Row};
use crate::seed::split_seed;

pub(in crate::presolve) fn merge_parallel_rows(draft: &mut Draft) -> Progress<bool> {
    let mut prints = Vec::with_capacity(draft.rows.len());
    for (k, row) in draft.rows.iter_mut().enumerate() {
        if row.lhs.coefficients().next().is_some_and(|first| first < 0.0) {
            row.negate();
        }
        prints.extend(row.cost.is_none().then(|| (fingerprint(row), k)));
    }
    prints.sort_unstable();
    let mut dropped = vec![false; draft.rows.len()];
    for alike in prints.chunk_by(|a, b| a.0 == b.0) {
        for &(_, k) in &alike[1..] {
            let (earlier, later) = draft.rows.split_at_mut(k);
            dropped[k] = merge(&mut earlier[alike[0].1], &later[0], &draft.columns)?;
        }
    }
    let merged = dropped.iter().filter(|&&dropped| dropped).count();
    draft.drop_rows(&dropped);
    draft.reductions.merged_rows += merged;
    Ok(merged > 0)
}

fn fingerprint(row: &Row) -> u64 {
    let words = row.lhs.variables().map(|i| i as u64).chain(row.lhs.coefficients().map(f64::to_bits));
    words.fold(row.allowance.to_bits(), split_seed)
}

/// Gives `kept` the tighter sides of the two, if they are the same row otherwise.
fn merge(kept: &mut Row, other: &Row, columns: &[Column]) -> Progress<bool> {
    let (lower, upper) = (kept.lower.max(other.lower), kept.upper.min(other.upper));
    if kept.lhs != other.lhs || kept.allowance != other.allowance {
        return Ok(false);
    }
    if lower > upper {
        // Sides that cross by less than their tolerances still leave room between them.
        let apart = lower - upper > 2.0 * kept.allowance + kept.doubt(columns) + other.doubt(columns);
        return if apart { Err(Halt::Impossible(other.origins[1].constraint)) } else { Ok(false) };
    }
    for (side, tighter) in [lower > kept.lower, upper < kept.upper].into_iter().enumerate() {
        if tighter {
            (kept.origins[side], kept.rounding.sides[side]) =
                (other.origins[side], other.rounding.sides[side]);
        }
    }
    (kept.lower, kept.upper, kept.rounding.terms) =
        (lower, upper, kept.rounding.terms.max(other.rounding.terms));
    Ok(true)
}
