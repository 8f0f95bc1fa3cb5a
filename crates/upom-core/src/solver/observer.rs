//! Tells a caller's observer of each better solution, once it has passed the check.

use std::ops::ControlFlow;
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use crate::problem::Formulation;
use crate::stop::Stop;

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
}

/// Hears of each [`Improvement`], and ends the solve by returning `Break`. Calls come from the
/// solve's threads, one at a time, and the search waits for each.
pub type Observer = dyn Fn(&Improvement) -> ControlFlow<()> + Send + Sync;

pub(super) struct Watch<'a> {
    formulation: &'a Formulation,
    observer: &'a Observer,
    stop: &'a Stop,
    started: Instant,
    /// The merit of the last improvement, or minus infinity once the observer has had enough.
    best: Mutex<f64>,
}

impl<'a> Watch<'a> {
    pub fn new(formulation: &'a Formulation, observer: &'a Observer, stop: &'a Stop) -> Self {
        Self { formulation, observer, stop, started: Instant::now(), best: Mutex::new(f64::INFINITY) }
    }

    pub fn show(&self, x: &[f64]) {
        let mut best = self.best.lock().unwrap_or_else(PoisonError::into_inner);
        let may_improve = self.formulation.merit(x) < *best;
        if let Some(merit) = may_improve.then(|| self.formulation.merit_of_solution(x)).flatten() {
            let (seconds, objective) =
                (self.started.elapsed().as_secs_f64(), self.formulation.objective_at(x));
            *best = merit;
            if (self.observer)(&Improvement { seconds, objective, x }).is_break() {
                *best = f64::NEG_INFINITY;
                self.stop.dismiss();
            }
        }
    }
}
