//! Fixing and propagation, with nogoods learned from dead ends.

use super::Dive;
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::settings::Setting;
use crate::subsolver::{Choice, Mover, Origin, Outcome, Standing, Subsolver, Task, Worker};

/// Alone among the searches it learns from failing, so while there is no solution its due grows to this share of the work.
const UNSOLVED_SHARE: f64 = 0.2;

pub(crate) struct Diving;

impl Subsolver for Diving {
    fn name(&self) -> &str {
        "dive"
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        model.all_rows.hard > 0
            && model.presolved.rows.iter().all(|row| row.cost.is_some() || row.is_hard_and_linear())
    }

    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(Diver { model, dive: None })
    }

    fn due_work(&self, standing: &Standing) -> f64 {
        UNSOLVED_SHARE * standing.spent_in_need()
    }
}

struct Diver<'a> {
    model: &'a ReducedModel<'a>,
    /// It keeps its nogoods wherever a restart aims, and does not shed them before it has a solution.
    dive: Option<Dive<'a>>,
}

impl Worker for Diver<'_> {
    fn choose(&self, choice: &mut Choice) -> Origin {
        let adopts = choice.rng.chance(choice.settings.get(Setting::DiveAdopt));
        if choice.best.is_some_and(|best| best.broken == 0 || adopts) { Origin::Best } else { Origin::Fresh }
    }

    fn can_shed(&self) -> bool {
        self.dive.as_ref().is_some_and(|dive| dive.point.record.broken == 0)
    }

    fn shed(&mut self) {
        self.dive = None;
    }

    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let (past, settings) = (
            self.dive.as_ref().map_or((0, 0), |dive| (dive.point.work, dive.point.moves)),
            task.settings.for_dive(),
        );
        let dive = self.dive.get_or_insert_with(|| {
            let mut dive = Dive::new(self.model, task.guide().multipliers(), settings, task.seed);
            task.context.nesting.inspect(|nesting| dive.set_cutoff(nesting.cutoff));
            dive
        });
        dive.settings = settings;
        task.state.iter().filter(|_| task.origin == Origin::Best).for_each(|best| dive.aim_at(best));
        task.advance(dive, past.0 + task.accesses(), Dive::advance);
        Ok(Outcome { space: dive.space, is_complete: true, ..Outcome::of(task, &dive.point, past) })
    }
}

impl Mover for Dive<'_> {
    const BREAKS_ROWS: bool = false;
}
