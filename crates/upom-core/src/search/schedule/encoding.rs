//! A reduced model as bits, and one pass of sampler calls over them.

use std::sync::Arc;

use super::priced::PricedRows;
use crate::instance::{Incumbent, Instance};
use crate::presolve::Bits;
use crate::problem::Problem;
use crate::sampler::Controls;
use crate::schedule::{Rule, Search};
use crate::subsolver::{Outcome, Point, Task};

pub(crate) struct Encoding {
    pub bits: Bits,
    /// A soft or quadratic row has only a linear likeness here, which gives a rule its units.
    pub instance: Arc<Instance>,
}

impl Encoding {
    pub fn new(bits: Bits, prepare: impl FnOnce(Arc<Problem>) -> Instance) -> Self {
        Self { instance: Arc::new(prepare(Arc::new(bits.problem(&bits.objective, &bits.rows)))), bits }
    }

    /// Runs `search` under `rule`. Gives the outcome, whose work is that of the repairs alone, and the multipliers of each call.
    pub fn run(&self, task: &Task, mut search: Search, rule: &mut dyn Rule) -> (Outcome, Vec<Vec<f64>>) {
        let (model, mut incumbent, mut path, mut offered) =
            (task.model(), Incumbent::default(), Vec::new(), None);
        search.seed = task.seed();
        let observe = |controls: &Controls, incumbent: &Incumbent| {
            path.push(controls.multipliers.clone());
            let is_new = std::mem::replace(&mut offered, incumbent.objective()) != offered;
            incumbent.best().filter(|_| is_new).inspect(|best| task.offer(&self.bits.decode(best)));
        };
        let (ended, record) = if self.bits.is_plain() {
            let ended = search.run_rule(rule, &mut incumbent, task.stop(), observe);
            let x = incumbent.closest().map(|closest| self.bits.decode(closest));
            (ended, x.map(|x| Point::new(model, &model.all_rows, &x).record))
        } else {
            let mut priced = PricedRows { bits: &self.bits, instance: &self.instance, task, best: None };
            (priced.run(&search, rule, observe), priced.best)
        };
        let work = *ended.as_ref().unwrap_or(&0);
        (Outcome { record, work, failure: ended.err(), ..Outcome::nothing(task) }, path)
    }
}
