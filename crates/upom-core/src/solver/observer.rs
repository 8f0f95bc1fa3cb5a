//! What a caller hears of each better solution.

use std::ops::ControlFlow;

/// A solution that is better than all before it in its solve.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Improvement<'a> {
    /// The time since the solve began.
    pub seconds: f64,
    /// The objective at `x`, with the cost of the soft rows that it breaks.
    pub objective: f64,
    /// A value for each variable.
    pub x: &'a [f64],
    /// The name of the subsolver that found it, or `start`, `greedy`, `rounding`, `enumeration` or `feasibility`.
    pub found_by: &'a str,
}

/// Hears of each [`Improvement`], and ends the solve by returning `Break`. Calls come from the
/// solve's threads, one at a time, and the search waits for each.
pub type Observer = dyn Fn(&Improvement) -> ControlFlow<()> + Send + Sync;
