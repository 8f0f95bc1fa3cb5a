//! What comes before a portfolio's first restart.

use std::sync::Arc;

use super::Portfolio;
use super::shares::LEAST_READINGS;
use crate::presolve::Presolved;
use crate::search::enumeration::enumerate;
use crate::search::{barrier, rounding, simplex};
use crate::solver::budget::WORK_A_SECOND;
use crate::solver::options::SolveOptions;
use crate::stop::Stop;
use crate::subsolver::{Context, Finder, Origin, Record, Task};

/// Where even the shortest restart takes more work than this, a greedy repair goes first, for the sake of an early answer.
const PROMPT_WORK: f64 = 0.05 * WORK_A_SECOND;
/// In a larger model a search takes long to catch up with a greedy pass by reduced costs.
const LARGEST_WITHOUT_GREED: usize = 50_000;
/// The barrier method may take this share of the time, or with no limit so many seconds' work.
const BARRIER_SHARE: f64 = 0.8;
const BARRIER_SECONDS: f64 = 100.0;

/// What the log calls these steps.
const ROUNDING: &str = "rounding";
const BARRIER: &str = "barrier";
const GREEDY: &str = "greedy";
const ENUMERATION: &str = "enumeration";

impl Portfolio<'_> {
    /// Runs a greedy repair, the barrier method or the relaxation, enumeration, and the rounding of the caller's guide.
    /// The repair may be the only answer, so it goes on until `answer_by`.
    pub fn open(&mut self, options: &SolveOptions, answer_by: &Stop) {
        let (Context { model, stop, .. }, guide) = (self.context, self.summary.guide.clone());
        let is_slow = (LEAST_READINGS * model.size()) as f64 > PROMPT_WORK;
        if is_slow && options.repair && !answer_by.is_due() {
            let repaired = rounding::repair_greedily(rounding::round(model, &guide), None, answer_by);
            repaired.into_iter().for_each(|record| _ = self.start_from(record, GREEDY));
        }
        if stop.forbids(model.size()) {
            return;
        }
        let horizon = self.budget.horizon(false, 0.0);
        if barrier::suits(model) && self.minimise() {
            return;
        }
        if self.guided_for < horizon || guide.multipliers().len() != model.presolved.rows.len() {
            self.set_guide(Arc::new(guide.relaxed(model, horizon, stop)), horizon);
        }
        if let Some(record) = simplex::root_solution(model, &self.summary.guide) {
            self.start_or_end_at(record, simplex::NAME);
        } else if let Some(costs) = self.summary.guide.reduced_costs()
            && model.size() > LARGEST_WITHOUT_GREED
            && options.repair
            && let Some(record) = rounding::repair_greedily(rounding::round(model, &guide), Some(costs), stop)
        {
            self.start_or_end_at(record, GREEDY);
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

    /// Solves a convex quadratic program, and says whether that has given a solution.
    fn minimise(&mut self) -> bool {
        let Context { model, stop, .. } = self.context;
        let time = stop.remaining().map(|left| left.mul_f64(BARRIER_SHARE));
        let most_work = WORK_A_SECOND * time.map_or(BARRIER_SECONDS, |time| time.as_secs_f64());
        let stop = &time.map_or_else(|| stop.clone(), |time| stop.with_limit(time));
        let Some(minimum) = barrier::minimise(model, most_work as usize, stop) else { return false };
        let barrier::Minimum { record, multipliers, bound, work } = minimum;
        self.set_guide(
            Arc::new(self.summary.guide.at_minimum(&record.x, multipliers, bound, work)),
            f64::INFINITY,
        );
        self.start_or_end_at(record, BARRIER);
        true
    }

    /// Starts from a solution, unless the guide's bound proves it optimal.
    pub fn start_or_end_at(&mut self, record: Record, found_by: &str) {
        let optimum = self.summary.guide.proved_optimum(&record, self.context.model);
        if self.start_from(record, found_by) {
            self.prove(optimum);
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
