//! Looks at a search now and then, for its caller: at its best states, and at the rows that it breaks.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::watch::Watch;
use crate::presolve::Presolved;
use crate::sampler::moves::Point;

/// Showing a state reads the whole model, so a subsolver does this many times that work between two showings.
const READINGS_BETWEEN_SHOWINGS: usize = 20;

/// The default shows and counts nothing.
#[derive(Default)]
pub(super) struct Monitor<'a> {
    watch: Option<(&'a Watch<'a>, &'a Presolved)>,
    /// For each row of the reduced model, the looks that found it broken.
    violations: Vec<AtomicU64>,
    looks: AtomicU64,
}

impl<'a> Monitor<'a> {
    pub fn new(watch: Option<&'a Watch<'a>>, presolved: &'a Presolved) -> Self {
        let violations = presolved.rows.iter().map(|_| AtomicU64::new(0)).collect();
        Self { watch: watch.map(|watch| (watch, presolved)), violations, looks: AtomicU64::new(0) }
    }

    /// Shows the watch, if there is one, a state of the reduced model.
    pub fn show<X: AsRef<[f64]>>(&self, found_by: &str, state: impl FnOnce() -> X) {
        if let Some((watch, presolved)) = self.watch {
            watch.show(&presolved.postsolve.restore(state().as_ref()), found_by);
        }
    }

    /// Shows the record of `point`, if it is newer than the work `shown_at`, and that was long enough ago.
    pub fn show_record(&self, found_by: &str, point: &Point, shown_at: &mut Option<usize>) {
        let wait = READINGS_BETWEEN_SHOWINGS * point.model.size();
        if point.record.broken == 0
            && shown_at.is_none_or(|then| point.saved_at > then && point.work > then + wait)
            && self.is_curious()
        {
            self.show(found_by, || &point.record.x);
            *shown_at = Some(point.work);
        }
    }

    /// Shows a value that no feasible state of the reduced model is under.
    pub fn show_bound(&self, least: Option<f64>) {
        if let Some((watch, presolved)) = self.watch {
            least
                .and_then(|least| presolved.least_merit(least))
                .into_iter()
                .for_each(|least| watch.show_bound(least));
        }
    }

    /// Whether a state is worth showing before its restart has ended.
    pub fn is_curious(&self) -> bool {
        self.watch.is_some_and(|(watch, _)| watch.is_curious())
    }

    /// Whether the caller's gap or target is met.
    pub fn is_content(&self) -> bool {
        self.watch.is_some_and(|(watch, _)| watch.is_content())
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
