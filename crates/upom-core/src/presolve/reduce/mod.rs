//! The reductions, one a file. Each keeps an optimum, takes time linear in the non-zeros, and says
//! whether it changed anything. It concludes only what holds despite the rounding on record, and records its own.

mod aggregate;
mod dependents;
mod deviations;
mod dominance;
mod equations;
mod fixed;
mod forcing;
mod implied;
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
pub(super) use equations::{substitute_continuous, substitute_short};
pub(super) use fixed::{remove_fixed, settle_continuous};
pub(super) use forcing::force_rows;
pub(super) use implied::find_implied_integers;
pub(super) use missing_bounds::bound_what_is_missing;
pub(super) use parallel::merge_parallel_rows;
pub(super) use propagate::{adopt_implied_bounds, check_each_row, implied_bounds, propagate};
pub(super) use redundant::drop_redundant_sides;
pub(super) use slacks::absorb_slacks;

use super::draft::{Draft, Progress};
use super::effort::heed;
use crate::stop::Stop;

/// The part of a round that follows propagation.
pub(super) fn simplify_whole(draft: &mut Draft, stop: &Stop) -> Progress<bool> {
    let mut changed = simplify_each_row(draft)? | merge_parallel_rows(draft)? | bound_by_dominance(draft);
    heed(stop, draft)?;
    changed |= remove_fixed(draft) | fixed::shift_two_valued(draft);
    Ok(changed | split_deviations(draft) | absorb_slacks(draft) | equations::substitute_whole(draft))
}

/// What follows the last round.
pub(super) fn finish_reducing(draft: &mut Draft) -> Progress {
    remove_fixed(draft);
    fixed::shift_two_valued(draft);
    drop_redundant_sides(draft)?;
    draft.check_magnitudes()
}

/// The reductions that look at one row at a time, in one pass.
pub(super) fn simplify_each_row(draft: &mut Draft) -> Progress<bool> {
    let (mut tightened, has_continuous) = (0, draft.has_continuous());
    let dropped = redundant::drop_redundant_sides_then(draft, |row, columns| {
        tightened += row.tighten(columns);
        let is_whole = !has_continuous || row.lhs.variables().all(|i| columns[i].is_whole());
        if is_whole { whole_rows::make_row_whole(row, columns) } else { Ok(()) }
    })?;
    draft.reductions.tightened_coefficients += tightened;
    Ok(dropped || tightened > 0)
}
