//! Exact cover, for set partitioning with so many columns that an LP's pivots and the making of a part are slow.

use super::{Partitioner, SearchResult, Table};
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::lp::Limit;
use crate::rng::Rng;
use crate::subsolver::{Outcome, Point, Subsolver, Task, Worker};

/// A model has at least so many bits for each row.
const LEAST_WIDTH: usize = 100;
/// A search recurs once for each row at worst.
const MOST_ROWS: usize = 2000;
/// The shares of a restart's work for a search with some columns free, and with all.
const EFFORTS: [f64; 2] = [0.05, 0.6];

pub(crate) struct Partitioning;

impl Subsolver for Partitioning {
    fn name(&self) -> &str {
        "partition"
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        model.presolved.rows.len() <= MOST_ROWS.min(model.variable_count() / LEAST_WIDTH)
            && Table::fits(model)
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(PartitionWorker { model, partitioner: None, frees_all: true })
    }
}

struct PartitionWorker<'a> {
    model: &'a ReducedModel<'a>,
    partitioner: Option<Partitioner<'a>>,
    /// Whether a restart begins with all columns free. That goes on until it fails to better a solution.
    frees_all: bool,
}

impl Worker for PartitionWorker<'_> {
    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let (model, stop, mut rng) = (self.model, task.stop(), Rng::new(task.seed));
        let before = self.partitioner.as_ref().map_or(0, |own| own.work);
        let own = self.partitioner.get_or_insert_with(|| Partitioner::new(Table::new(model)));
        let is_solved = task.state.as_ref().is_some_and(|best| best.broken == 0);
        own.start(
            &task.best().map_or_else(|| model.origin(), <[f64]>::to_vec),
            is_solved,
            task.guide().multipliers(),
        );
        let (end, mut found_at, mut last) = (own.work + task.work, None, SearchResult::Nothing);
        let mut all = self.frees_all;
        while own.work < end && last != SearchResult::Exhausted && !stop.is_due() {
            let work = (EFFORTS[usize::from(all)] * task.work as f64) as usize;
            last = own.search(all, Limit { work, stop }, &mut rng);
            if std::mem::take(&mut all) {
                self.frees_all = last == SearchResult::Better || !is_solved;
            }
            found_at = if last == SearchResult::Better { Some(own.work) } else { found_at };
        }
        let outcome = Outcome {
            record: found_at.map(|_| Point::new(model, &model.all_rows, &own.state()).record),
            idle: own.work - found_at.unwrap_or(before),
            ..Outcome::nothing(task).with_work(own.work - before)
        };
        Ok(if last == SearchResult::Exhausted { outcome.last() } else { outcome })
    }
}
