//! Simulated annealing by moves that keep the model's structure.

use super::Chain;
use super::settings::Annealing;
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::settings::Setting;
use crate::subsolver::{Choice, Mover, Origin, Outcome, Subsolver, Task, Worker};

pub(crate) struct Anneal;

impl Subsolver for Anneal {
    fn name(&self) -> &str {
        "anneal"
    }

    fn worker<'a>(&'a self, _: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(Annealer { last: None })
    }

    fn adopts(&self) -> bool {
        false
    }

    /// A walk sees few states and a dive no broken one, so they alone say little about how close a state can come.
    fn is_owed_a_restart(&self, is_answered: bool) -> bool {
        !is_answered
    }
}

struct Annealer {
    /// The best state of its last anneal.
    last: Option<Vec<f64>>,
}

impl Worker for Annealer {
    fn choose(&self, choice: &mut Choice) -> Origin {
        let reheats = self.last.is_some() && choice.rng.chance(choice.settings.get(Setting::Reheat));
        if reheats { Origin::Resumed } else { Origin::Fresh }
    }

    fn run(&mut self, task: &Task) -> Result<Outcome> {
        // Only a solution is sure to keep the structure.
        let given = task.state.as_ref().filter(|state| state.broken == 0).map(|state| &state.x[..]);
        let from = if task.origin == Origin::Resumed { self.last.as_deref() } else { given };
        let (guide, mut chain) = (task.guide(), Chain::new(task.model(), from, task.seed));
        let mut annealing =
            Annealing::start(&task.settings, &mut chain, guide.multipliers(), guide.reduced_costs());
        let skipped = if from.is_some() { task.settings.get(Setting::ReheatFrom) } else { 0.0 };
        if from.is_some() {
            Annealing::start_cold(&mut chain);
        }
        let (first, share) = (chain.point.work, (1.0 - skipped) / task.accesses() as f64);
        task.advance(&mut chain, first + task.accesses(), |chain| {
            let (before, counts) = (chain.point.work, chain.sweep());
            let (progress, pace) = (
                skipped + share * (chain.point.work - first) as f64,
                share * (chain.point.work - before) as f64,
            );
            annealing.update(chain, counts, progress.min(1.0), pace);
            Some(&chain.point)
        });
        self.last = Some(chain.point.record.x.clone());
        Ok(Outcome::of(task, &chain.point, (0, 0)))
    }
}

impl Mover for Chain<'_> {}
