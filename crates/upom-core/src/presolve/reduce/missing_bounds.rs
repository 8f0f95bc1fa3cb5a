//! Finds bounds for the whole variables that lack them, along chains in which each bounds the next.

use super::split_variables::bound_split_variables;
use super::{bound_by_dominance, propagate};
use crate::presolve::draft::{Draft, Progress};
use crate::presolve::row::Column;

/// A pass may settle only one link of a chain, so the passes end after this many terms in all.
const MOST_WORK: usize = 1 << 24;

/// It leaves alone the variables that have both.
pub(in crate::presolve) fn bound_what_is_missing(draft: &mut Draft) -> Progress {
    let ends =
        |column: &Column| usize::from(column.lower.is_infinite()) + usize::from(column.upper.is_infinite());
    let missing = |draft: &Draft| {
        draft.live().map(|i| &draft.columns[i]).filter(|column| column.is_whole()).map(ends).sum::<usize>()
    };
    let mut left = missing(draft);
    for _ in 0..2 + MOST_WORK / (1 + draft.non_zeros() + draft.columns.len()) {
        if left == 0 {
            break;
        }
        keeping_bounds(draft, |draft| Ok(bound_by_dominance(draft)))?;
        if missing(draft) == left {
            keeping_bounds(draft, propagate)?;
        }
        if missing(draft) == left {
            bound_split_variables(draft)?;
        }
        if std::mem::replace(&mut left, missing(draft)) == left {
            break;
        }
    }
    Ok(())
}

fn keeping_bounds(draft: &mut Draft, narrow: impl Fn(&mut Draft) -> Progress<bool>) -> Progress {
    let before = draft.columns.clone();
    narrow(draft)?;
    draft
        .columns
        .iter_mut()
        .zip(before)
        .filter(|pair| pair.1.is_bounded())
        .for_each(|(column, before)| *column = before);
    Ok(())
}
