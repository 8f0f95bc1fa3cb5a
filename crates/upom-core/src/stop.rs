//! When a search must end early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// The terms of a model that can be presolved, laid out and checked within about a fifth of a second.
const LARGEST_HURRIED: usize = 500_000;

/// For each term beyond those, about how long it takes to set up a restart, check its state and print the answer.
const WINDING_UP: Duration = Duration::from_nanos(200);

/// A request to stop, shared by its clones. The default never stops until it is interrupted.
#[derive(Clone, Debug, Default)]
pub struct Stop {
    interrupted: Arc<AtomicBool>,
    deadline: Option<Instant>,
    /// An interrupt of one solve alone, which leaves its caller's stop fit for the next.
    dismissed: Arc<AtomicBool>,
    /// Set when one part of the work has made the others needless.
    ended: Arc<AtomicBool>,
    /// An earlier deadline, which holds until there is a solution.
    patience: Option<(Instant, Arc<AtomicBool>)>,
}

impl Stop {
    /// Asks all work that watches this or a clone to end and return what it has.
    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    /// Whether [`Stop::interrupt`] was called.
    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed) || self.dismissed.load(Ordering::Relaxed)
    }

    pub(crate) fn is_late(&self) -> bool {
        let patience = self.patience.as_ref().filter(|(_, is_solved)| !is_solved.load(Ordering::Relaxed));
        self.deadline
            .into_iter()
            .chain(patience.map(|patience| patience.0))
            .min()
            .is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Whether the work should end now.
    pub fn is_due(&self) -> bool {
        self.is_interrupted() || self.ended.load(Ordering::Relaxed) || self.is_late()
    }

    /// A clone that is also due once `limit` has passed.
    pub fn with_limit(&self, limit: Duration) -> Self {
        self.after(Some(limit))
    }

    /// Whether to leave out a step that reads a model of this `size`, though there is no answer without it.
    /// A small model is always seen through, since that takes only a moment.
    pub(crate) fn forbids(&self, size: usize) -> bool {
        size > LARGEST_HURRIED && self.is_due()
    }

    /// A clone that is also due after `limit`, and once it is dismissed.
    pub(crate) fn after(&self, limit: Option<Duration>) -> Self {
        let deadline = limit.and_then(|limit| Instant::now().checked_add(limit));
        let dismissed = Arc::default();
        Self { deadline: deadline.into_iter().chain(self.deadline).min(), dismissed, ..self.clone() }
    }

    /// A clone that leaves this `share` of the time that remains.
    pub(crate) fn sooner_by(&self, share: f64) -> Self {
        let deadline =
            self.deadline.zip(self.remaining()).map(|(deadline, left)| deadline - left.mul_f64(share));
        Self { deadline, ..self.clone() }
    }

    /// A clone whose deadline is later by `grace`.
    pub(crate) fn with_grace(&self, grace: Duration) -> Self {
        Self { deadline: self.deadline.and_then(|deadline| deadline.checked_add(grace)), ..self.clone() }
    }

    /// A clone whose deadline is earlier by `reserve`, until [`Stop::note_solution`].
    pub(crate) fn earlier_while_unsolved(&self, reserve: Option<Duration>) -> Self {
        let earlier =
            self.deadline.zip(reserve).and_then(|(deadline, reserve)| deadline.checked_sub(reserve));
        Self { patience: earlier.map(|deadline| (deadline, Arc::default())), ..self.clone() }
    }

    pub(crate) fn note_solution(&self) {
        self.patience.iter().for_each(|(_, is_solved)| is_solved.store(true, Ordering::Relaxed));
    }

    pub(crate) fn dismiss(&self) {
        self.dismissed.store(true, Ordering::Relaxed);
    }

    /// A clone for the search of a model of this `size`. [`Stop::end`] can make it due while this one goes on,
    /// and its deadline leaves a large model the time to wind up.
    pub(crate) fn for_search(&self, size: usize) -> Self {
        let reserve = WINDING_UP.mul_f64(size.saturating_sub(LARGEST_HURRIED) as f64);
        let deadline = self.deadline.map(|deadline| deadline.checked_sub(reserve).unwrap_or(deadline));
        Self { ended: Arc::default(), deadline, ..self.clone() }
    }

    pub(crate) fn end(&self) {
        self.ended.store(true, Ordering::Relaxed);
    }

    pub(crate) fn remaining(&self) -> Option<Duration> {
        self.deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()))
    }
}
