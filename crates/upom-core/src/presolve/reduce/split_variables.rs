//! Bounds the two parts of a split variable, which undo each other in every row as stock and backlog do. Lowering
//! both costs nothing, so one of them is at its least and the other is their difference.

use std::collections::HashMap;

use super::implied_bounds;
use crate::presolve::draft::{Draft, Progress};
use crate::presolve::rounded::Rounded;
use crate::presolve::row::Column;
use crate::presolve::row::LARGEST_WHOLE;
use crate::problem::Expression;

pub(super) fn bound_split_variables(draft: &mut Draft) -> Progress {
    let pairs = split_variables(draft);
    if pairs.is_empty() {
        return Ok(());
    }
    // A copy in which the first of each pair stands for the difference.
    let mut merged = Draft::new(draft.columns.clone(), Expression::default(), draft.tolerance);
    merged.rows.clone_from(&draft.rows);
    for &(first, second) in &pairs {
        let [a, b] = [first, second].map(|i| draft.columns[i]);
        merged.columns[first] = Column { lower: a.lower - b.upper, upper: a.upper - b.lower, ..a };
        merged.columns[second] = Column { lower: 0.0, upper: 0.0, ..b };
    }
    let (differences, usage) = (implied_bounds(&merged)?, draft.usage());
    for (first, second) in pairs {
        let (difference, [a, b]) = (differences[first], [first, second].map(|i| draft.columns[i]));
        let or_none = |upper: f64| if upper <= LARGEST_WHOLE { upper } else { f64::INFINITY };
        draft.columns[first].upper = or_none(b.lower + difference.upper).clamp(a.lower, a.upper);
        draft.columns[second].upper = or_none(a.lower - difference.lower).clamp(b.lower, b.upper);
        // Coefficients that were rounded may only seem to undo each other.
        draft.is_sound &= usage.rows(first).all(|k| draft.rows[k].rounding.terms == 0.0);
        draft.reductions.inferred_bounds +=
            [first, second].iter().filter(|&&i| draft.columns[i].is_bounded()).count();
    }
    Ok(())
}

/// The pairs among the whole variables that lack only an upper bound.
fn split_variables(draft: &Draft) -> Vec<(usize, usize)> {
    let (usage, slopes) = (draft.usage(), draft.slopes());
    let suits = |&i: &usize| {
        let (column @ Column { lower, upper, .. }, slope) = (draft.columns[i], slopes[i]);
        column.is_whole()
            && lower.is_finite()
            && upper.is_infinite()
            && slope.square >= 0.0
            && !slope.coupled
            && !usage.multiplied[i]
    };
    let least_slope = |i: usize| {
        let [own, square] =
            [slopes[i].least, slopes[i].square].map(|value| Rounded::within(value, draft.objective_rounding));
        own + square * (2.0 * draft.columns[i].lower)
    };
    let entries = |i: usize, sign: f64| -> Vec<(usize, u64)> {
        usage.rows(i).map(|k| (k, (sign * draft.rows[k].lhs.coefficient(i)).to_bits())).collect()
    };
    let (mut single, mut pairs) = (HashMap::new(), Vec::new());
    for i in draft.live().filter(suits) {
        match single.remove(&entries(i, -1.0)) {
            Some(other) if (least_slope(i) + least_slope(other)).least() >= 0.0 => pairs.push((other, i)),
            _ => _ = single.insert(entries(i, 1.0), i),
        }
    }
    pairs
}
