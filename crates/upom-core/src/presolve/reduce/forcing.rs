//! Fixes the continuous variables of a row that holds only with each of its terms at one end, as when a site is closed.

use crate::presolve::draft::Draft;
use crate::presolve::reach;

pub(in crate::presolve) fn force_rows(draft: &mut Draft) {
    for row in draft.rows.iter().filter(|row| row.is_hard_and_linear()) {
        if row.lhs.variables().all(|i| draft.columns[i].is_whole()) {
            continue;
        }
        let mut sides = row.sides().map(|side| side.0);
        let Some(side) = sides.find(|&side| row.least_excess(side, &draft.columns).without(0.0) >= 0.0)
        else {
            continue;
        };
        for &(i, value) in &row.lhs.linear {
            let (way, column) = ((side * value).signum(), &mut draft.columns[i]);
            column.lower = way * reach::of_term(way, *column)[0] + 0.0;
            column.upper = column.lower;
        }
    }
}
