//! The reductions, one a file. Each keeps an optimum, takes time linear in the non-zeros, and says
//! whether it changed anything. It concludes only what holds despite the rounding on record, and records its own.

mod aggregate;
mod deviations;
mod dominance;
mod equations;
mod fixed;
mod dependents;
mod missing_bounds;
mod split_variables;
mod parallel;
mod propagate;
mod redundant;
mod slacks;
mod tighten;
mod whole_rows;

pub(super) use aggregate::bound_by_row_sums;
pub(super) use deviations::split_deviations;
pub(super) use dominance::{bound_by_dominance, cap_distant_bounds};
pub(super) use equations::{substitute_continuous, substitute_whole};
pub(super) use fixed::{remove_fixed, settle_continuous, shift_two_valued};
pub(super) use dependents::{are_all_dependent, put_dependents_on_grids};
pub(super) use missing_bounds::bound_what_is_missing;
pub(super) use parallel::merge_parallel_rows;
pub(super) use propagate::{implied_bounds, propagate};
pub(super) use redundant::drop_redundant_sides;
pub(super) use slacks::absorb_slacks;
pub(super) use tighten::tighten_coefficients;
pub(super) use whole_rows::make_rows_whole;
