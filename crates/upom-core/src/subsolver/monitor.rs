//! Links the search of a reduced model to its solve: it hands states and bounds to the incumbent, and counts the rows that break.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::point::Point;
use crate::presolve::Presolved;

/// Who offers a state.
#[derive(Clone, Copy)]
pub(crate) struct Finder<'a> {
    /// What the log calls it.
    pub name: &'a str,
    /// The number of its restart. Of equally good states the earlier restart's leads, whichever thread came first.
    pub restart: usize,
}

/// What holds the best states and the bound of a solve, in the user's variables.
pub(crate) trait SolutionSink: Sync {
    /// Checks a value for each of the user's variables, keeps them if they are among the best, and says whether they are a solution.
    fn offer(&self, x: Vec<f64>, finder: Finder) -> bool;

    /// Takes note of a value that no solution's merit is under.
    fn offer_bound(&self, least: f64);

    /// Whether the caller's gap or target is met.
    fn is_content(&self) -> bool;
}

/// The default is for a search that has no user's model behind it. It takes every state at its word, and counts nothing.
#[derive(Default)]
pub(crate) struct Monitor<'a> {
    solve: Option<(&'a dyn SolutionSink, &'a Presolved)>,
    /// For each row of the reduced model, the looks that found it broken.
    violations: Vec<AtomicU64>,
    looks: AtomicU64,
}

impl<'a> Monitor<'a> {
    pub fn new(incumbent: &'a dyn SolutionSink, presolved: &'a Presolved) -> Self {
        let violations = presolved.rows.iter().map(|_| AtomicU64::new(0)).collect();
        Self { solve: Some((incumbent, presolved)), violations, looks: AtomicU64::new(0) }
    }

    pub fn has_incumbent(&self) -> bool {
        self.solve.is_some()
    }

    /// Offers a state of the reduced model, and says whether the user's model takes it for a solution.
    pub fn offer(&self, state: &[f64], finder: Finder) -> bool {
        self.solve
            .is_none_or(|(incumbent, presolved)| incumbent.offer(presolved.postsolve.restore(state), finder))
    }

    /// Offers a value that no feasible state of the reduced model is under.
    pub fn offer_bound(&self, least: Option<f64>) {
        if let Some((incumbent, presolved)) = self.solve
            && let Some(least) = least.and_then(|least| presolved.least_merit(least))
        {
            incumbent.offer_bound(least);
        }
    }

    /// Whether the caller's gap or target is met.
    pub fn is_content(&self) -> bool {
        self.solve.is_some_and(|(incumbent, _)| incumbent.is_content())
    }

    pub fn count_violations(&self, point: &Point) {
        if !self.violations.is_empty() {
            self.looks.fetch_add(1, Relaxed);
            for &row in point.broken.iter().chain(point.strained.iter()) {
                self.violations[point.matrix.sources[row as usize]].fetch_add(1, Relaxed);
            }
        }
    }

    /// For each row the share of the looks that found it broken, if there were any.
    pub fn shares(&self) -> Option<Vec<f64>> {
        let looks = self.looks.load(Relaxed) as f64;
        (looks > 0.0)
            .then(|| self.violations.iter().map(|count| count.load(Relaxed) as f64 / looks).collect())
    }
}
