//! The lines that a solver prints while it runs.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::solution::gap_between;

/// The least and the most seconds between two lines. In between, a change waits for this share of the time so far.
const PAUSES: [f64; 2] = [0.1, 5.0];
const PAUSE_SHARE: f64 = 0.05;

/// A live log of one solve, shared by its clones. The solve only records how it stands, and another thread asks for the lines.
///
/// ```
/// use upom_core::policy::Policy;
/// use upom_core::problem::{ProblemBuilder, Sense};
/// use upom_core::solver::{Log, SolveOptions, Stop, solve};
///
/// let (log, mut options) = (Log::since(std::time::Instant::now()), SolveOptions::default());
/// options.log = Some(log.clone());
/// solve(ProblemBuilder::new(Sense::Max, [3.0, 4.0]).build()?, &Policy::default(), &options, &Stop::default())?;
/// let last = log.last_lines().pop().unwrap();
/// assert_eq!(last.split_whitespace().collect::<Vec<_>>()[1..4], ["7", "7", "0.00%"]);
/// # Ok::<(), upom_core::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Log {
    started: Instant,
    state: Arc<Mutex<State>>,
}

#[derive(Debug, Default)]
struct State {
    objective: Option<f64>,
    bound: Option<f64>,
    /// Who found the objective, until a line has said so.
    found_by: String,
    /// The seconds of the last change that no line has shown, and of the last line.
    changed_at: Option<f64>,
    shown_at: Option<f64>,
}

impl Log {
    /// A log whose seconds count from `started`.
    pub fn since(started: Instant) -> Self {
        Self { started, state: Arc::default() }
    }

    /// The lines that are due, with a heading before the first. A quick run of gains makes one line, and so do five seconds without any.
    pub fn lines(&self) -> Vec<String> {
        let (now, mut state) = (self.seconds(), self.state());
        let pause = match (state.changed_at, state.shown_at) {
            (None, _) => PAUSES[1],
            (_, None) => 0.0,
            _ => (PAUSE_SHARE * now).clamp(PAUSES[0], PAUSES[1]),
        };
        if now < state.shown_at.unwrap_or(0.0) + pause { Vec::new() } else { state.show(now) }
    }

    /// The lines that end the log, once the solve has returned.
    pub fn last_lines(&self) -> Vec<String> {
        self.state().show(self.seconds())
    }

    pub(super) fn record_solution(&self, objective: f64, found_by: &str) {
        let state = &mut *self.state();
        if shown(state.objective.replace(objective)) != shown(Some(objective)) {
            state.changed_at = Some(self.seconds());
            found_by.clone_into(&mut state.found_by);
        }
    }

    pub(super) fn record_bound(&self, bound: Option<f64>) {
        let state = &mut *self.state();
        if state.bound != bound {
            (state.bound, state.changed_at) = (bound, Some(self.seconds()));
        }
    }

    fn seconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn show(&mut self, now: f64) -> Vec<String> {
        let line = |[seconds, best, bound, gap, found_by]: [&str; 5]| {
            format!("{seconds:>8} {best:>16} {bound:>16} {gap:>8}  {found_by}").trim_end().to_owned()
        };
        let heading = self
            .shown_at
            .replace(now)
            .is_none()
            .then(|| line(["seconds", "best", "bound", "gap", "found by"]));
        let seconds = format!("{:.2}", self.changed_at.take().unwrap_or(now));
        let [best, bound] = [self.objective, self.bound].map(shown);
        let gap = self.objective.zip(self.bound).map(|(objective, bound)| gap_between(objective, bound));
        let gap = gap.map_or("-".into(), |gap| format!("{:.2}%", 100.0 * gap));
        heading
            .into_iter()
            .chain([line([&seconds, &best, &bound, &gap, &std::mem::take(&mut self.found_by)])])
            .collect()
    }
}

fn shown(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| significant(value, 9))
}

/// A number rounded to `digits`, without trailing zeros, and with an exponent only where it saves them.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.0$e}", digits - 1).parse().unwrap_or(value);
    let plain = rounded == 0.0 || (1e-4..10f64.powi(digits as i32 + 1)).contains(&rounded.abs());
    if plain { (rounded + 0.0).to_string() } else { format!("{rounded:e}") }
}
