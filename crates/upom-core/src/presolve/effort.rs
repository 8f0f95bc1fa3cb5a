//! How many rounds of reductions a large model is worth.

use super::draft::{Draft, Halt, Progress};
use crate::stop::Stop;

/// The terms that all rounds may read: about a second's work.
const MOST_WORK: usize = 12_000_000;
/// A model of this size is read in a few milliseconds.
const SMALL: usize = 50_000;

pub(super) struct Effort {
    spent: usize,
    size: usize,
}

impl Effort {
    pub fn new() -> Self {
        Self { spent: 0, size: usize::MAX }
    }

    /// Counts one more round, and says whether it is affordable. One is if the last took a quarter
    /// off the model, since all such rounds together take linear time.
    pub fn affords_round(&mut self, draft: &Draft) -> bool {
        let size = draft.size();
        self.spent += size;
        size <= std::mem::replace(&mut self.size, size) / 4 * 3 || self.spent <= MOST_WORK
    }

    /// Whether a model that had this size at first is now much larger, or has been read far more than that.
    pub fn has_outgrown(&self, first_size: usize) -> bool {
        self.size > 2 * first_size + SMALL || self.spent > 6 * first_size + 20 * SMALL
    }
}

/// Halts a step that presolve cannot do without, if `stop` is due and the model is too large to hurry through.
pub(super) fn heed(stop: &Stop, draft: &Draft) -> Progress {
    if stop.is_due() && stop.forbids(draft.size()) { Err(Halt::Stopped) } else { Ok(()) }
}

/// `stop`, brought forward for a large model, so that optional rounds leave the time to reach a first solution.
pub(super) fn for_rounds(stop: &Stop, draft: &Draft) -> Stop {
    stop.for_search(2 * draft.size())
}
