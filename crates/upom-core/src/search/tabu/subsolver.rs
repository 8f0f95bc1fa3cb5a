//! The subsolvers of tabu search, one for each of its three kinds.

use super::settings::Weighting;
use super::{TabuKind, TabuSearch};
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::subsolver::{Choice, Mover, Origin, Outcome, Point, Standing, Subsolver, Task, Worker};

/// A linear program is searched once only this share of its budget is left.
const LAST_RESORT: f64 = 0.1;
/// Weights take long to tell which rows are hard to keep. So while there is no solution, the due of `descend` grows to this
/// share of the work.
const UNSOLVED_SHARE: f64 = 0.65;
/// A walk then keeps them for so many times the work that its record took, with that of reading the model so often.
const UNSOLVED_PATIENCE: usize = 3;
const PATIENT_READINGS: usize = 1000;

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
        Box::new(TabuWorker { model, kind: self.0, walk: None, has_shed: false, is_solved: false })
    }

    /// A linear program needs a search only when its LP may not end in time.
    fn is_ready(&self, standing: &Standing) -> bool {
        let Standing { model, guide, .. } = standing;
        !model.is_pure_lp()
            || (standing.left <= LAST_RESORT && !standing.is_solved() && guide.solved_root().is_none())
    }

    fn due_work(&self, standing: &Standing) -> f64 {
        if self.0 == TabuKind::Descend { UNSOLVED_SHARE * standing.spent_in_need() } else { 0.0 }
    }
}

struct TabuWorker<'a> {
    model: &'a ReducedModel<'a>,
    kind: TabuKind,
    walk: Option<(TabuSearch<'a>, Weighting)>,
    has_shed: bool,
    /// Whether it has heard of a solution.
    is_solved: bool,
}

impl Worker for TabuWorker<'_> {
    fn choose(&self, choice: &mut Choice) -> Origin {
        let [adopt, restart] = choice.settings.chances_after_stall(self.kind);
        let is_unsolved = choice.best.is_none_or(|best| best.broken > 0);
        let has_patience = |point: &Point| {
            point.work < UNSOLVED_PATIENCE * (point.saved_at + PATIENT_READINGS * self.model.size())
        };
        match &self.walk {
            Some((walk, _)) if is_unsolved && has_patience(&walk.point) => Origin::Resumed,
            None if self.has_shed && choice.best.is_some() => Origin::Best,
            None => Origin::Fresh,
            _ if choice.has_stalled && choice.best.is_some() && choice.rng.chance(adopt) => Origin::Best,
            _ if choice.has_stalled && choice.rng.chance(restart) => Origin::Fresh,
            _ => Origin::Resumed,
        }
    }

    fn can_shed(&self) -> bool {
        self.walk.is_some() && self.is_solved
    }

    fn shed(&mut self) {
        (self.walk, self.has_shed) = (None, true);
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
        self.is_solved = task.cutoff.is_finite() || walk.point.record.broken == 0;
        Ok(Outcome::of(task, &walk.point, past))
    }
}

impl Mover for TabuSearch<'_> {}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::Family;
    use crate::presolve::presolve;
    use crate::rng::Rng;
    use crate::settings::{Features, Policy, Situation};
    use crate::stop::Stop;
    use crate::subsolver::Record;

    #[test]
    fn with_no_solution_a_stalled_walk_keeps_its_weights_until_its_patience_ends() {
        let presolved = presolve(&Family::Covering.formulation(300, 0).unwrap(), &Stop::default()).unwrap();
        let model = &ReducedModel::new(&presolved);
        let (policy, features) = (Policy::default(), Features::new(model));
        let settings = &policy.settings(&features, Situation { solved: false, left: 0.5, horizon: 1e6 });
        let start = (TabuKind::Descend, &model.origin()[..], 0);
        for (broken, readings, is_kept) in [(1, 100, true), (1, 100_000, false), (0, 100, false)] {
            let (mut walk, weighting) =
                Weighting::start(settings, model, start, &vec![0.0; presolved.rows.len()]);
            walk.point.work = readings * model.size();
            let best = Some(&Record { broken, ..walk.point.record.clone() });
            let walk = Some((walk, weighting));
            let worker = TabuWorker { model, kind: start.0, walk, has_shed: false, is_solved: broken == 0 };
            let choose = |seed| {
                worker.choose(&mut Choice { settings, rng: &mut Rng::new(seed), best, has_stalled: true })
            };
            assert_eq!((0..100).map(choose).all(|origin| origin == Origin::Resumed), is_kept);
            assert_eq!(worker.can_shed(), broken == 0);
        }
    }
}
