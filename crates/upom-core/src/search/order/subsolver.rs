//! Simulated annealing over the order of tasks, or of stops on routes. An LP sets what the order leaves open.

use std::time::Duration;

use super::{Ordering, Router, Sequencer};
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::lp::{Completion, Limit};
use crate::presolve::Column;
use crate::rng::Rng;
use crate::settings::Setting::{self, *};
use crate::settings::blend;
use crate::subsolver::{Choice, Origin, Outcome, Point, Subsolver, Task, Worker};

/// The temperature is set, and the clock read, this often in an anneal and at least once in so much work.
const STAGES: usize = 200;
const LONGEST_STAGE: usize = 1 << 17;
/// The LP may have the work of reading the model this often, and this long past the time limit.
const COMPLETION_READINGS: usize = 1500;
const GRACE: Duration = Duration::from_millis(100);
/// It gives up after so many orders in a row that were no solutions, since the model then has rows that it does not see.
const MOST_FAILURES: usize = 4;

#[derive(Clone, Copy)]
pub(crate) enum Reordering {
    Tasks,
    Stops,
}

impl Reordering {
    /// Its first and its last temperature, and its chance to adopt the best state.
    fn settings(self) -> [Setting; 3] {
        match self {
            Self::Tasks => [SequenceHot, SequenceCold, SequenceAdopt],
            Self::Stops => [RouteHot, RouteCold, RouteAdopt],
        }
    }

    fn ordering<'a>(self, model: &ReducedModel<'a>) -> Option<Box<dyn Ordering + 'a>> {
        match self {
            Self::Tasks => Some(Box::new(Sequencer::new(model.presolved.orders.as_ref()?))),
            Self::Stops => Some(Box::new(Router::new(model.presolved.routes.as_ref()?))),
        }
    }
}

impl Subsolver for Reordering {
    fn name(&self) -> &str {
        match self {
            Self::Tasks => "sequence",
            Self::Stops => "route",
        }
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        match self {
            Self::Tasks => model.presolved.orders.is_some(),
            Self::Stops => model.presolved.routes.is_some(),
        }
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(Reorderer { model, kind: *self, search: None, failures: 0 })
    }
}

struct Reorderer<'a> {
    model: &'a ReducedModel<'a>,
    kind: Reordering,
    search: Option<(Box<dyn Ordering + 'a>, Completion<'a>)>,
    failures: usize,
}

impl Worker for Reorderer<'_> {
    fn choose(&self, choice: &mut Choice) -> Origin {
        let adopts = choice.rng.chance(choice.settings.get(self.kind.settings()[2]));
        if adopts && choice.best.is_some_and(|best| best.broken == 0) { Origin::Best } else { Origin::Fresh }
    }

    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let (model, mut rng) = (self.model, Rng::new(task.seed));
        let before = self.search.as_ref().map_or(0, |search| search.0.work() + search.1.work());
        if self.search.is_none() {
            let completion = Completion::new(model.presolved, Column::is_bit, None, task.seed);
            self.search = self.kind.ordering(model).map(|ordering| (ordering, completion));
        }
        let Some((ordering, completion)) = &mut self.search else { return Ok(Outcome::nothing(task).last()) };
        let [hot, cold, _] = self.kind.settings().map(|setting| task.settings.get(setting));
        ordering.start(task.best(), &mut rng);
        let first = ordering.work();
        while ordering.work() < first + task.work && !task.stop().is_due() {
            let temperature = blend([hot, cold], (ordering.work() - first) as f64 / task.work as f64);
            let end = ordering.work() + (task.work / STAGES).clamp(1, LONGEST_STAGE);
            while ordering.work() < end {
                ordering.step(temperature, &mut rng);
            }
        }
        let mut x = model.origin();
        ordering.write_best(&mut x);
        let is_allowed = |(value, column): (&f64, &Column)| value.fract() == 0.0 || !column.is_whole();
        let mut point = Point::new(model, &model.all_rows, &x);
        let is_inside = x.iter().zip(&model.presolved.ranges).all(|(value, range)| *value <= range[1]);
        if point.record.broken > 0 || !is_inside || !x.iter().zip(model.columns).all(is_allowed) {
            let limit = Limit {
                work: completion.work() + COMPLETION_READINGS * model.size(),
                stop: &task.stop().with_grace(GRACE),
            };
            let completed = completion.complete(&x, f64::INFINITY, limit).unwrap_or_else(|| model.origin());
            point = Point::new(model, &model.all_rows, &completed);
        }
        self.failures = if point.record.broken > 0 { self.failures + 1 } else { 0 };
        let work = ordering.work() + completion.work() + point.work - before;
        let outcome =
            Outcome { record: Some(point.record), work, is_complete: true, ..Outcome::nothing(task) };
        Ok(if self.failures >= MOST_FAILURES { outcome.last() } else { outcome })
    }
}
