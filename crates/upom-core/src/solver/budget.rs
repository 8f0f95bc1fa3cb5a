//! How long a search goes on, and how much work it plans for.

use crate::instance::ReducedModel;
use crate::stop::Stop;

/// About what one core does. It turns a time limit into a budget that the policy can plan for.
pub(super) const WORK_A_SECOND: f64 = 5e8;
/// Until it has a solution, a search plans for no more work than this or than it has done. So a long limit does not delay the first.
const FIRST_HORIZON: f64 = 5.0 * WORK_A_SECOND;
/// With a number of restarts, each has at most the work of reading the model this often, times its own number.
const READINGS_A_RESTART: f64 = 200.0;
/// It has at least this much, about half a millisecond, so that one or two can solve a small model.
const LEAST_RESTART: f64 = 2e5;
/// With a number of restarts, this many are planned together whatever the threads, so that the seed fixes the result.
const WAVE: usize = 4;

#[derive(Clone, Copy)]
enum Limit {
    /// Until the stop, which was this many seconds away.
    Time(f64),
    Restarts(usize),
    /// One restart after the other, for the planned work.
    Work,
}

#[derive(Clone, Copy)]
pub(super) struct Budget {
    limit: Limit,
    /// About the work of one thread.
    planned: f64,
    size: f64,
}

/// What is left of a budget for the next restart.
#[derive(Clone, Copy)]
pub(super) struct Remainder {
    /// The share of the budget. There is no further restart unless it is above 0.
    pub share: f64,
    /// The least and the most work that the restart may have, and whether a part of that which is left over would be lost.
    pub least: f64,
    pub most: f64,
    pub is_last: bool,
    pub seconds: Option<f64>,
}

impl Budget {
    /// So many `restarts` if that is given, and in any case until `stop`.
    pub fn new(model: &ReducedModel, restarts: Option<usize>, stop: &Stop) -> Self {
        let (seconds, size) =
            (stop.remaining().map_or(f64::INFINITY, |left| left.as_secs_f64()), model.size() as f64);
        let counted = restarts.map_or(f64::INFINITY, |count| {
            let count = (count as f64 + 1.0).min(1e3);
            count * LEAST_RESTART.max(0.5 * READINGS_A_RESTART * size * count)
        });
        let limit = restarts.map_or(Limit::Time(seconds), Limit::Restarts);
        Self { limit, planned: counted.min(WORK_A_SECOND * seconds.min(1e6)), size }
    }

    /// This much work, whatever the clock says.
    pub fn of_work(model: &ReducedModel, work: f64) -> Self {
        Self { limit: Limit::Work, planned: work, size: model.size() as f64 }
    }

    /// For a region of the model, which plans for `work`. Only the clock, if that is the limit, lets it go on beyond that.
    pub fn for_region(&self, work: f64, stop: &Stop) -> Self {
        let seconds = stop.remaining().map_or(f64::INFINITY, |left| left.as_secs_f64());
        match self.limit {
            Limit::Time(_) => {
                Self { limit: Limit::Time(seconds), planned: work.min(WORK_A_SECOND * seconds), ..*self }
            }
            _ => Self { limit: Limit::Work, planned: work.min(self.planned), ..*self },
        }
    }

    /// Whether regions that have taken this `work` must leave the rest to the whole model, where no clock tells them so.
    pub fn is_spent_by(&self, work: f64) -> bool {
        !self.is_timed() && work >= self.planned
    }

    /// The work to plan for, after `spent` of it.
    pub fn horizon(&self, is_solved: bool, spent: f64) -> f64 {
        if is_solved { self.planned } else { self.planned.min(FIRST_HORIZON.max(spent)) }
    }

    /// Whether a guide that was made for the horizon `then` is worth making again for the horizon `now`.
    pub fn outgrows(&self, then: f64, now: f64) -> bool {
        now >= self.planned.min(2.0 * then) && now > then
    }

    /// Whether the clock alone ends it, so that no seed fixes the result.
    pub fn is_timed(&self) -> bool {
        matches!(self.limit, Limit::Time(_))
    }

    /// Whether a number of restarts ends it.
    pub fn is_counted(&self) -> bool {
        matches!(self.limit, Limit::Restarts(_))
    }

    /// How many restarts are planned together. `None` if each thread plans its next when its last ends.
    pub fn wave(&self) -> Option<usize> {
        match self.limit {
            Limit::Time(_) => None,
            Limit::Restarts(_) => Some(WAVE),
            Limit::Work => Some(1),
        }
    }

    /// The work of a restart beyond the budget. A budget of work has none, since training compares runs by it.
    pub fn overrun(&self) -> Option<f64> {
        (!matches!(self.limit, Limit::Work)).then(|| LEAST_RESTART.max(READINGS_A_RESTART * self.size))
    }

    /// What is left after so many `restarts`, and `spent` work.
    pub fn remainder(&self, restarts: usize, spent: f64, stop: &Stop) -> Remainder {
        let seconds = stop.remaining().map(|left| left.as_secs_f64());
        match self.limit {
            Limit::Time(all) => {
                let share = seconds.map_or(1.0, |left| left / all.max(f64::MIN_POSITIVE));
                Remainder { share, least: 0.0, most: f64::INFINITY, is_last: true, seconds }
            }
            Limit::Restarts(count) => Remainder {
                share: 1.0 - restarts as f64 / count as f64,
                least: LEAST_RESTART,
                most: READINGS_A_RESTART * self.size * (restarts + 1) as f64,
                is_last: false,
                seconds,
            },
            Limit::Work => {
                let left = self.planned - spent;
                Remainder {
                    share: left / self.planned - 0.01,
                    least: 0.0,
                    most: left,
                    is_last: true,
                    seconds: None,
                }
            }
        }
    }
}
