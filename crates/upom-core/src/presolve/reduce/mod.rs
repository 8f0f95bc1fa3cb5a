//! The reductions, one a file. Each keeps an optimum, takes time linear in the non-zeros, and says
//! whether it changed anything. It concludes only what holds despite the rounding on record, and records its own.

mod aggregate;
mod dependents;
mod deviations;
mod dominance;
mod equations;
mod fixed;
mod missing_bounds;
mod parallel;
mod propagate;
mod redundant;
mod slacks;
mod split_variables;
mod tighten;
mod whole_rows;

pub(super) use aggregate::bound_by_row_sums;
pub(super) use dependents::{are_all_dependent, put_dependents_on_grids};
pub(super) use deviations::split_deviations;
pub(super) use dominance::{bound_by_dominance, cap_distant_bounds};
pub(super) use equations::{substitute_continuous, substitute_whole};
pub(super) use fixed::{remove_fixed, settle_continuous, shift_two_valued};
pub(super) use missing_bounds::bound_what_is_missing;
pub(super) use parallel::merge_parallel_rows;
pub(super) use propagate::{check_each_row, implied_bounds, propagate};
pub(super) use redundant::drop_redundant_sides;
pub(super) use slacks::absorb_slacks;

use super::draft::{Draft, Progress};

/// The reductions that look at one row at a time, in one pass. Every variable must be whole.
pub(super) fn simplify_each_row(draft: &mut Draft) -> Progress<bool> {
    let mut tightened = 0;
    let dropped = redundant::drop_redundant_sides_then(draft, |row, columns| {
        tightened += row.tighten(columns);
        whole_rows::make_row_whole(row, columns)
    })?;
    draft.reductions.tightened_coefficients += tightened;
    Ok(dropped || tightened > 0)
}
