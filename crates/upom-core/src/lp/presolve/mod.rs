//! Presolve for one linear program, and the postsolve of its basis and its duals.
//!
//! The simplex method goes on from that basis on the whole program. So nothing here needs to be exact, and no proof
//! rests on it: a reduction that rounding has spoilt costs a few more pivots.

mod columns;
mod draft;
mod parallel;
mod postsolve;
mod rows;

use draft::Draft;
pub(super) use postsolve::{Postsolve, Status};

use super::Program;

/// The rounds end once they have read the program this often.
const MOST_READINGS: usize = 60;
/// A smaller program is of use if it has at most this share of the rows, or of the variables.
const WORTHWHILE: f64 = 0.95;

/// A smaller program with the same optimum, unless there is none to speak of. It adds what it has done to `work`.
pub(super) fn presolve(program: &Program, work: &mut usize) -> Option<(Program, Postsolve)> {
    let mut draft = Draft::new(program);
    let most_work = MOST_READINGS * draft.work;
    let mut has_merged = false;
    while draft.work < most_work && !draft.is_infeasible {
        let before = draft.removed;
        draft.reduce_rows();
        draft.reduce_columns();
        if draft.removed == before {
            if std::mem::replace(&mut has_merged, true) {
                break;
            }
            draft.merge_parallel_rows();
            draft.review_columns();
        }
    }
    *work += draft.work;
    let is_worthwhile = [(&draft.rows, program.sides.len()), (&draft.columns, program.costs.len())]
        .iter()
        .any(|(lines, all)| (lines.live().count() as f64) < WORTHWHILE * *all as f64);
    (is_worthwhile && !draft.is_infeasible).then(|| draft.finish(program))
}
