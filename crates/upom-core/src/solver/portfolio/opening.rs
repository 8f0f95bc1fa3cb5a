//! What comes before a portfolio's first restart.

use std::sync::Arc;

use super::Portfolio;
use super::shares::LEAST_READINGS;
use crate::presolve::Presolved;
use crate::search::enumeration::enumerate;
use crate::search::rounding;
use crate::solver::budget::WORK_A_SECOND;
use crate::solver::options::SolveOptions;
use crate::stop::Stop;
use crate::subsolver::{Context, Finder, Origin, Record, Task};

/// Where even the shortest restart takes more work than this, a greedy repair goes first, for the sake of an early answer.
const PROMPT_WORK: f64 = 0.05 * WORK_A_SECOND;

/// What the log calls these steps.
const ROUNDING: &str = "rounding";
const ENUMERATION: &str = "enumeration";

impl Portfolio<'_> {
    /// Runs a greedy repair, the relaxation, enumeration, and the rounding of the caller's guide.
    /// The repair may be the only answer, so it goes on until `answer_by`.
    pub fn open(&mut self, options: &SolveOptions, answer_by: &Stop) {
        let (Context { model, stop, .. }, guide) = (self.context, self.summary.guide.clone());
        let is_slow = (LEAST_READINGS * model.size()) as f64 > PROMPT_WORK;
        if is_slow && options.repair && !answer_by.is_due() {
            let repaired = rounding::repair_greedily(rounding::round(model, &guide), answer_by);
            repaired.into_iter().for_each(|record| _ = self.start_from(record, "greedy"));
        }
        if stop.forbids(model.size()) {
            return;
        }
        let horizon = self.budget.horizon(false, 0.0);
        if self.guided_for < horizon || guide.multipliers().len() != model.presolved.rows.len() {
            self.set_guide(Arc::new(guide.relaxed(model, horizon, stop)), horizon);
        }
        if options.presolve || model.columns.is_empty() {
            self.enumerate();
        }
        if !guide.given.is_empty() && self.summary.optimum.is_none() {
            let rounded = rounding::round(model, &guide).record;
            let work = (rounding::DIVE_SHARE * horizon).max(self.budget.overrun().unwrap_or(0.0)) as usize;
            let task = Task {
                work,
                seed: self.seed,
                ..self.task(ROUNDING, self.settings(false, 1.0, horizon), Origin::Fresh)
            };
            let dived = (rounded.broken > 0 && self.lineup.can_dive).then(|| rounding::dive(&task, &rounded));
            self.start_from(dived.flatten().unwrap_or(rounded), ROUNDING);
        }
    }

    /// Settles a tiny model. Should rounding have let in a best state that is no solution, the best that is one becomes the start.
    fn enumerate(&mut self) {
        let Context { model, monitor, stop, .. } = self.context;
        let finder = Finder { name: ENUMERATION, restart: 0 };
        let Some(best) = enumerate(model, stop, |_| true) else { return };
        let optimum = best.value(model);
        self.summary.restarts += self.run_owed(true);
        if self.start_from(best, ENUMERATION) {
            // Beyond a box there are more states, and beside an LP's bound a count of rounded rows would pass for a proof.
            let Presolved { is_countable, error, ranges, .. } = model.presolved;
            let is_whole = ranges.iter().flatten().all(|end| end.is_finite());
            self.prove(Some(optimum).filter(|_| is_whole && (*is_countable || error.is_none())));
        } else if let Some(checked) = enumerate(model, stop, |x| monitor.offer(x, finder)) {
            self.start_from(checked, ENUMERATION);
        }
    }

    /// Makes `record` the start if it is the best so far, and says whether it is sound.
    pub fn start_from(&mut self, record: Record, found_by: &str) -> bool {
        let is_sound = self.is_sound(&record, Finder { name: found_by, restart: 0 });
        if is_sound && self.is_beaten_by(&record) {
            let record = Arc::new(record);
            self.start = Some(record.clone());
            self.set_best(record, 0.0);
        }
        is_sound
    }
}
