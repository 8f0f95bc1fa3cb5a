//! One restart of a subsolver, from when it is planned until its outcome is taken in.

use std::time::Instant;

use super::shares::{LEAST_READINGS, Line};
use crate::lp::{Completion, Limit};
use crate::presolve::Column;
use crate::subsolver::{Outcome, Point, Task};

/// The LP that completes a state gets this share of the restart's work: for a solution, and for any other state.
const COMPLETION_SHARES: [f64; 2] = [2.0, 0.3];
/// In a model over this size, one that cannot start from the root is not begun with less work than reading the model so often.
/// Nor is it kept if that was too little.
const LARGE: usize = 500_000;
const COLD_READINGS: usize = 400;
/// Under products, where an LP finds only a local minimum, the most of its objective that a state is taken to owe to the tolerance.
const LEAN: f64 = 1e-4;

pub(super) struct Restart<'a> {
    pub share: usize,
    pub line: Line<'a>,
    pub completion: Option<Completion<'a>>,
    pub length: f64,
    pub task: Task<'a>,
}

/// With the seconds that it took.
pub(super) type Ended<'a> = (Restart<'a>, Outcome, f64);

impl<'a> Restart<'a> {
    pub fn run(mut self) -> Ended<'a> {
        let (started, outcome) = (Instant::now(), self.line.worker.run(&self.task));
        let mut outcome =
            outcome.unwrap_or_else(|error| Outcome { failure: Some(error), ..Outcome::nothing(&self.task) });
        if self.task.model().is_mixed && !self.task.model().is_pure_lp() && !outcome.is_complete {
            self.complete(&mut outcome);
        }
        (self, outcome, started.elapsed().as_secs_f64())
    }

    /// Has an LP set the record's other variables, given its decisions. That may also make it a solution.
    fn complete(&mut self, outcome: &mut Outcome) {
        let (task, model) = (&self.task, self.task.model());
        let Some(record) = outcome.record.as_mut().filter(|_| model.suits_an_engine()) else { return };
        let is_best = record.broken == 0 && record.objective < task.cutoff;
        // A worker that has found nothing new offers its old record, which is still the best only if it has given way before.
        if outcome.idle >= outcome.work && !is_best {
            return;
        }
        let root = task.guide().solved_root();
        // One that has yet to solve anything is further behind than the root.
        self.completion.take_if(|own| root.is_some() && !own.is_warm());
        let wanted = (COMPLETION_SHARES[usize::from(record.broken > 0)] * self.length) as usize;
        let wanted = wanted.min(task.room.saturating_sub(outcome.work)) + LEAST_READINGS * model.size();
        let is_doubtful = root.is_none() && self.completion.is_none() && model.size() > LARGE;
        if is_doubtful && wanted < COLD_READINGS * model.size() {
            return;
        }
        let before = self.completion.as_ref().map_or(0, Completion::work);
        let completion = self
            .completion
            .get_or_insert_with(|| Completion::new(model.presolved, Column::is_decision, root, task.seed()));
        let work = before + wanted;
        let cutoff = if is_best { f64::INFINITY } else { task.cutoff };
        let x = completion.complete(&record.x, cutoff, Limit { work, stop: task.stop() });
        if let Some(x) = &x {
            let Point { record: completed, work, .. } = Point::new(model, &model.all_rows, x);
            // Only by leaning on the tolerance can a state beat an LP's optimum, so it gives way.
            let lean =
                if model.is_linear() { f64::INFINITY } else { LEAN * (record.objective.abs() + model.scale) };
            if completed.broken == 0 && (record.broken > 0 || completed.objective < record.objective + lean) {
                *record = completed;
            }
            outcome.work += work;
        }
        outcome.work += completion.work() - before;
        self.completion.take_if(|own| is_doubtful && x.is_none() && own.work() >= work);
    }
}
