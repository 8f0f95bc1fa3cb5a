//! Searches the model in which no amount is split, whose choices the annealer can keep. An LP then splits what it pays to.

use crate::error::Result;
use crate::instance::ReducedModel;
use crate::presolve::Restriction;
use crate::search::neighbourhood::sub_mip::SubMip;
use crate::subsolver::{Nesting, Outcome, Subsolver, Task, Worker};

/// The factor on the claims of an LP's searches within it, since those of the whole model are no slower.
const EXACTNESS: f64 = 0.01;
/// It gives up after so many searches in a row that found no solution.
const MOST_FAILURES: usize = 3;

pub(crate) struct Unsplit;

impl Subsolver for Unsplit {
    fn name(&self) -> &str {
        "unsplit"
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        model.is_mixed && model.suits_an_engine() && !model.presolved.splits().is_empty()
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(UnsplitWorker { splits: model.presolved.splits(), failures: 0 })
    }

    fn adopts(&self) -> bool {
        false
    }
}

struct UnsplitWorker {
    splits: Vec<(usize, f64)>,
    failures: usize,
}

impl Worker for UnsplitWorker {
    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let fixed = vec![None; task.model().variable_count()];
        let restriction = Restriction { fixed: &fixed, excused: &[], unsplit: &self.splits };
        let nesting = Nesting { cutoff: f64::INFINITY, exactness: EXACTNESS };
        // The rest of the work is left for the LP.
        let effort = 0.8 * task.work as f64;
        let searched = SubMip { restriction, from: None, nesting, effort, seed: task.seed }.search(task);
        self.failures = if searched.record.is_some() { 0 } else { self.failures + 1 };
        let outcome = Outcome { record: searched.record, ..Outcome::nothing(task).with_work(searched.work) };
        Ok(if searched.is_exhausted || self.failures >= MOST_FAILURES { outcome.last() } else { outcome })
    }
}
