//! The subsolvers of tabu search, one for each of its three kinds.

use super::settings::Weighting;
use super::{TabuKind, TabuSearch};
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::subsolver::{Choice, Mover, Origin, Outcome, Standing, Subsolver, Task, Worker};

/// A linear program is searched once only this share of its budget is left.
const LAST_RESORT: f64 = 0.1;

pub(crate) struct Tabu(pub TabuKind);

impl Subsolver for Tabu {
    fn name(&self) -> &str {
        match self.0 {
            TabuKind::Descend => "descend",
            TabuKind::Trade => "trade",
            TabuKind::Follow => "follow",
        }
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        !model.all_rows.levels.is_empty() && (self.0 != TabuKind::Trade || model.has_objective())
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(TabuWorker { model, kind: self.0, walk: None })
    }

    /// A linear program needs a search only when its LP may not end in time.
    fn is_ready(&self, standing: &Standing) -> bool {
        let Standing { model, guide, .. } = standing;
        !model.is_pure_lp()
            || (standing.left <= LAST_RESORT && !standing.is_solved() && guide.solved_root().is_none())
    }
}

struct TabuWorker<'a> {
    model: &'a ReducedModel<'a>,
    kind: TabuKind,
    walk: Option<(TabuSearch<'a>, Weighting)>,
}

impl Worker for TabuWorker<'_> {
    fn choose(&self, choice: &mut Choice) -> Origin {
        let [adopt, restart] = choice.settings.chances_after_stall(self.kind);
        match self.walk {
            None => Origin::Fresh,
            _ if choice.has_stalled && choice.best.is_some() && choice.rng.chance(adopt) => Origin::Best,
            _ if choice.has_stalled && choice.rng.chance(restart) => Origin::Fresh,
            _ => Origin::Resumed,
        }
    }

    fn shed(&mut self) {
        self.walk = None;
    }

    fn run(&mut self, task: &Task) -> Result<Outcome> {
        self.walk.take_if(|_| task.origin != Origin::Resumed);
        let past = self.walk.as_ref().map_or((0, 0), |(walk, _)| (walk.point.work, walk.point.moves));
        let (walk, weighting) = self.walk.get_or_insert_with(|| {
            let from = task.best().map_or_else(|| self.model.origin(), <[f64]>::to_vec);
            Weighting::start(
                &task.settings,
                self.model,
                (self.kind, &from, task.seed),
                task.guide().multipliers(),
            )
        });
        weighting.tune(&task.settings, self.kind, walk);
        task.advance(walk, past.0 + task.accesses(), |walk| {
            walk.step(|walk| weighting.unstick(walk));
            Some(&walk.point)
        });
        Ok(Outcome::of(task, &walk.point, past))
    }
}

impl Mover for TabuSearch<'_> {}
