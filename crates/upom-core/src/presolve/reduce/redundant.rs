//! Drops the sides, and the rows, that no state can break.

use crate::presolve::draft::{Draft, Halt, Progress};
use crate::presolve::rounded::Rounded;
use crate::presolve::row::{Column, Row};

impl Row {
    /// Whether no state within the bounds in `columns` is past this side.
    pub fn is_idle(&self, side: f64, columns: &[Column]) -> bool {
        self.side(side).value.is_infinite()
            || self.least_slack(side, columns).without(0.0) >= -0.5 * self.allowance
    }
}

pub(in crate::presolve) fn drop_redundant_sides(draft: &mut Draft) -> Progress<bool> {
    drop_redundant_sides_then(draft, |_, _| Ok(()))
}

/// The same, and hands each row that stays to `then`, while its columns are still in the cache.
pub(super) fn drop_redundant_sides_then(
    draft: &mut Draft,
    mut then: impl FnMut(&mut Row, &[Column]) -> Progress,
) -> Progress<bool> {
    let (before, rounding) = (draft.rows.len(), draft.cost_rounding());
    for row in &mut draft.rows {
        let (lower_idle, upper_idle) = (row.is_idle(-1.0, &draft.columns), row.is_idle(1.0, &draft.columns));
        if row.size() == 0 {
            draft.offset += constant_cost(row)? * Rounded::within(1.0, rounding);
        }
        // An equation stays one: its idle side costs nothing, and tells a sampler its structure.
        if row.size() == 0 || (lower_idle && (upper_idle || !row.is_equation())) {
            row.lower = f64::NEG_INFINITY;
        }
        if row.size() == 0 || (upper_idle && !row.is_equation()) {
            row.upper = f64::INFINITY;
        }
        if row.sides().next().is_some() {
            then(row, &draft.columns)?;
        }
    }
    draft.rows.retain(|row| row.sides().next().is_some());
    draft.reductions.redundant_rows += before - draft.rows.len();
    Ok(draft.rows.len() < before)
}

/// What a row with no terms adds to the objective.
fn constant_cost(row: &Row) -> Progress<Rounded> {
    let side = if row.lower > -row.upper { -1.0 } else { 1.0 };
    let excess = row.side(side) * -side;
    match row.cost {
        _ if excess.least() <= row.allowance => Ok(Rounded::default()),
        Some(cost) => Ok(excess * (excess * cost.square + cost.linear)),
        None => Err(Halt::Impossible(row.origin(side).constraint)),
    }
}
