//! The one holder of a solve's best states and its bound. Every state is checked here, and the log, the observer, the
//! goals and the answer all read what it holds.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::bound::{Bound, stated_bound};
use super::observer::Improvement;
use super::options::SolveOptions;
use super::solution::{Solution, Status, StoppedBy, gap_between};
use crate::error::Result;
use crate::problem::Formulation;
use crate::stop::Stop;
use crate::subsolver::{Finder, SolutionSink};

/// How many distinct states a solve keeps.
const KEPT_STATES: usize = 16;

pub(super) struct Incumbent<'a> {
    formulation: &'a Formulation,
    options: &'a SolveOptions,
    stop: &'a Stop,
    started: Instant,
    held: Mutex<Held>,
}

#[derive(Default)]
struct Held {
    /// Best first.
    states: Vec<State>,
    /// Whether a feasible state was passed over because its objective overflows.
    has_overflowed: bool,
    /// A value that no solution's merit is under.
    least: Option<f64>,
    goal: Option<StoppedBy>,
    has_observer_left: bool,
}

struct State {
    rank: Rank,
    restart: usize,
    x: Vec<f64>,
}

/// Smaller is better.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rank {
    Solution { merit: f64 },
    Broken { rows: usize, excess: f64 },
}

impl<'a> Incumbent<'a> {
    pub fn new(formulation: &'a Formulation, options: &'a SolveOptions, stop: &'a Stop) -> Self {
        Self { formulation, options, stop, started: Instant::now(), held: Mutex::default() }
    }

    /// The best solution.
    pub fn best(&self) -> Option<Vec<f64>> {
        self.held().best().map(<[f64]>::to_vec)
    }

    /// The caller's gap or target, if that is met.
    pub fn goal(&self) -> Option<StoppedBy> {
        self.held().goal
    }

    /// How the solve stands under what a search has proved.
    pub fn status(&self, bound: Bound) -> Status {
        bound.status(self.formulation, self.held().best())
    }

    /// The status, the states and the bound of an answer.
    ///
    /// # Errors
    /// If every feasible state had an objective that overflows.
    pub fn into_solution(self, bound: Bound) -> Result<Solution<f64>> {
        let status = self.status(bound);
        let Held { mut states, has_overflowed, least, .. } =
            self.held.into_inner().unwrap_or_else(PoisonError::into_inner);
        let best = states.first().map(|best| best.rank);
        let is_solved = best.is_some_and(Rank::is_solution);
        if has_overflowed && !is_solved {
            return Err(self.formulation.overflow(None));
        }
        if status == Status::Unbounded {
            return Ok(Solution { status, ..Solution::empty() });
        }
        // Callers sort samples by their objective, so without a solution all must be equally close.
        states.retain(|state| state.rank.is_solution() || Some(state.rank) == best);
        let samples: Vec<_> = states.into_iter().map(|state| state.x).collect();
        let x = samples.first().filter(|_| is_solved).cloned();
        let objective = x.as_ref().map(|x| self.formulation.objective_at(x));
        let least = least.into_iter().fold(bound.merit, f64::max);
        let bound = match status {
            Status::Optimal => objective,
            _ => least.is_finite().then(|| stated_bound(self.formulation, least, objective)),
        };
        Ok(Solution { status, x, objective, bound, samples, ..Solution::empty() })
    }

    fn check(&self, x: &[f64]) -> Rank {
        if let Some(merit) = self.formulation.merit_of_solution(x) {
            return Rank::Solution { merit };
        }
        let broken = self.formulation.verdicts(x).filter(|verdict| !verdict.holds && verdict.cost.is_none());
        let (rows, excess) =
            broken.fold((0, 0.0), |(rows, excess), verdict| (rows + 1, excess - verdict.slack));
        Rank::Broken { rows, excess }
    }

    /// Tells the log and the observer of a new best solution.
    fn announce(&self, held: &mut Held, found_by: &str) {
        self.stop.note_solution();
        let x = &held.states[0].x;
        let objective = self.formulation.objective_at(x);
        let seconds = self.started.elapsed().as_secs_f64();
        self.options.log.iter().for_each(|log| log.record_solution(objective, found_by));
        if let Some(observer) = self.options.observer.as_ref().filter(|_| !held.has_observer_left)
            && observer(&Improvement { seconds, objective, x, found_by }).is_break()
        {
            held.has_observer_left = true;
            self.stop.dismiss();
        }
        self.judge(held);
    }

    /// Tells the log of the bound, and sees whether a goal is met.
    fn judge(&self, held: &mut Held) {
        let options = self.options;
        let objective = held.best().map(|x| self.formulation.objective_at(x));
        let bound = held.least.map(|least| stated_bound(self.formulation, least, objective));
        options.log.iter().for_each(|log| log.record_bound(bound));
        let Some(objective) = objective else { return };
        let sign = self.formulation.sense().sign();
        let is_near = |bound: f64| {
            Some(gap_between(objective, bound)) <= options.gap
                || Some((objective - bound).abs()) <= options.absolute_gap
        };
        if options.target.is_some_and(|target| sign * objective <= sign * target) {
            held.goal = Some(StoppedBy::Target);
        } else if bound.is_some_and(is_near) {
            held.goal = Some(StoppedBy::Gap);
        }
        // Without a clock the restarts that are under way run to their end, so that the seed still fixes the result.
        if held.goal.is_some() && self.stop.remaining().is_some() {
            self.stop.dismiss();
        }
    }

    fn held(&self) -> MutexGuard<'_, Held> {
        self.held.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl SolutionSink for Incumbent<'_> {
    fn offer(&self, x: Vec<f64>, finder: Finder) -> bool {
        let known = self.held().states.iter().find(|state| state.x == x).map(|state| state.rank);
        let rank = known.unwrap_or_else(|| self.check(&x));
        let held = &mut *self.held();
        held.has_overflowed |=
            matches!(rank, Rank::Broken { rows: 0, .. }) && self.formulation.is_feasible(&x);
        let is_news = rank.is_solution() && held.states.first().is_none_or(|best| rank < best.rank);
        held.keep(State { rank, restart: finder.restart, x });
        if is_news {
            self.announce(held, finder.name);
        }
        rank.is_solution()
    }

    fn offer_bound(&self, least: f64) {
        let held = &mut *self.held();
        if least.is_finite() && Some(least) > held.least {
            held.least = Some(least);
            self.judge(held);
        }
    }

    fn is_content(&self) -> bool {
        self.goal().is_some()
    }
}

impl Held {
    fn best(&self) -> Option<&[f64]> {
        self.states.first().filter(|best| best.rank.is_solution()).map(|best| &best.x[..])
    }

    /// Leaves the same list in whatever order the restarts' states come.
    fn keep(&mut self, state: State) {
        let place =
            self.states.partition_point(|held| (held.rank, held.restart) <= (state.rank, state.restart));
        if self.states[..place].iter().all(|held| held.x != state.x) {
            self.states.retain(|held| held.x != state.x);
            self.states.insert(place, state);
            self.states.truncate(KEPT_STATES);
        }
    }
}

impl Rank {
    fn is_solution(self) -> bool {
        matches!(self, Self::Solution { .. })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::{FormulationBuilder, Relation, Sense, Variable};

    #[test]
    fn no_later_state_displaces_a_solution_and_the_order_of_restarts_changes_nothing() {
        let mut builder = FormulationBuilder::new(Sense::Max);
        let terms = ["x", "y"].map(|name| (builder.variable(Variable::continuous(name, 0.0, 9.0)), 1.0));
        builder.objective(terms).row("", terms, Relation::AtMost, 4.0);
        let model = builder.build().unwrap();
        let options = SolveOptions::default();
        let stop = Stop::default();
        let mut offers =
            [([0.0, 4.0], 2), ([4.0, 0.0], 1), ([0.0, 4.0], 0), ([1.0, 1.0], 3), ([4.0, 1e-5], 1)];
        for _ in 0..offers.len() {
            let incumbent = Incumbent::new(&model, &options, &stop);
            for (x, restart) in offers {
                assert_eq!(incumbent.offer(x.to_vec(), Finder { name: "", restart }), x[1] != 1e-5);
            }
            let solution = incumbent.into_solution(Bound::NONE).unwrap();
            assert_eq!(solution.samples, [[0.0, 4.0], [4.0, 0.0], [1.0, 1.0]]);
            offers.rotate_left(1);
        }
    }
}
