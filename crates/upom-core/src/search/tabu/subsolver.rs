//! Local search under row weights, in its three kinds.

use super::settings::Weighting;
use super::{Walk, WalkKind};
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::subsolver::{Choice, Mover, Origin, Outcome, Subsolver, Task, Worker};

pub(crate) struct Walking(pub WalkKind);

impl Subsolver for Walking {
    fn name(&self) -> &str {
        match self.0 {
            WalkKind::Descend => "descend",
            WalkKind::Trade => "trade",
            WalkKind::Follow => "follow",
        }
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        !model.all_rows.levels.is_empty() && (self.0 != WalkKind::Trade || model.has_objective())
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(Walker { model, kind: self.0, walk: None })
    }
}

struct Walker<'a> {
    model: &'a ReducedModel<'a>,
    kind: WalkKind,
    walk: Option<(Walk<'a>, Weighting)>,
}

impl Worker for Walker<'_> {
    fn choose(&self, choice: &mut Choice) -> Origin {
        let [adopt, restart] = choice.settings.chances_after_stall(self.kind);
        match self.walk {
            None => Origin::Fresh,
            _ if choice.has_stalled && choice.best.is_some() && choice.dice.chance(adopt) => Origin::Best,
            _ if choice.has_stalled && choice.dice.chance(restart) => Origin::Fresh,
            _ => Origin::Resumed,
        }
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
        task.advance(walk, past.0 + task.work, |walk| {
            walk.step(|walk| weighting.unstick(walk));
            Some(&walk.point)
        });
        Ok(Outcome::of(task, &walk.point, past))
    }
}

impl Mover for Walk<'_> {}
