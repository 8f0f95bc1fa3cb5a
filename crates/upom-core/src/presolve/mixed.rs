//! The rounds of reductions for a model that keeps continuous variables, or variables with no bounds.

use super::draft::{Draft, Progress};
use super::effort::{self, Effort, heed};
use super::{MOST_ROUNDS, reduce};
use crate::stop::Stop;

/// Makes at most so many `rounds`. With none, it only finds what a search cannot do without.
pub(super) fn reduce_mixed(draft: &mut Draft, rounds: usize, stop: &Stop) -> Progress {
    let (last_round, mut effort) = (effort::for_rounds(stop, draft), Effort::new());
    reduce::check_each_row(draft)?;
    for round in 0..rounds.min(MOST_ROUNDS) {
        if last_round.is_due() || !effort.affords_round(draft) {
            break;
        }
        let (before, mut changed) = (draft.size(), false);
        if draft.has_continuous() {
            reduce::force_rows(draft);
            changed |= reduce::settle_continuous(draft)? | reduce::find_implied_integers(draft);
        }
        changed |= reduce::propagate(draft)? | reduce::remove_fixed(draft);
        heed(stop, draft)?;
        changed |= reduce::simplify_whole(draft, stop)?;
        if draft.has_continuous() {
            changed |= reduce::substitute_short(draft)?;
        }
        // A round that takes out next to nothing is seldom followed by one that does.
        if !changed || (round > 1 && draft.size() > before - before / 200) {
            break;
        }
    }
    heed(stop, draft)?;
    reduce::bound_what_is_missing(draft)?;
    reduce::remove_fixed(draft);
    if draft.has_continuous() && reduce::adopt_implied_bounds(draft, rounds > 0)? && rounds > 0 {
        reduce::simplify_each_row(draft)?;
    }
    reduce::finish_reducing(draft)?;
    heed(stop, draft)
}
