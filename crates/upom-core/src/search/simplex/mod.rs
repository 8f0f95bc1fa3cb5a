//! Goes on with the LP of the continuous relaxation where the opening has left it, and gives a guide at its end.
//!
//! The dual simplex method has no solution before its end. So late in the solve of a linear program, its point is repaired.

use crate::error::Result;
use crate::instance::ReducedModel;
use crate::lp::{self, Ending, Engine, Limit, Program, state_of};
use crate::search::branch::is_whole;
use crate::search::rounding::{repair_greedily, repair_in_order};
use crate::subsolver::{Guide, Outcome, Point, Record, Standing, Subsolver, Task, Worker};

pub(crate) const NAME: &str = "simplex";
/// The LP's share of the work until a solve is late: with variables that it must set, with no solution, and otherwise.
/// The first holds for as long as there is no solution.
const DUE_SHARES: [f64; 3] = [0.7, 0.5, 0.25];
/// A restart of a linear program takes at most this share of the time that is left, so that one begins late.
const LONGEST: f64 = 0.35;
/// A repair is about the work of reading the model this often, and follows the last after so many times that.
const REPAIR_READINGS: usize = 80;
const PAUSE: usize = 4;

pub(crate) struct Simplex;

impl Subsolver for Simplex {
    fn name(&self) -> &str {
        NAME
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        model.suits_an_engine()
    }

    fn worker<'a>(&'a self, _: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(SimplexWorker { engine: None, next_repair: 0 })
    }

    fn is_ready(&self, standing: &Standing) -> bool {
        !standing.is_running && standing.guide.solved_root().is_none()
    }

    fn due_work(&self, standing: &Standing) -> f64 {
        standing.spent
            * match standing.model {
                model if model.is_mixed && !standing.is_solved() => DUE_SHARES[0],
                model if standing.is_late() && !model.is_pure_lp() => 0.0,
                model if model.is_mixed => DUE_SHARES[0],
                model if !model.has_objective() => 0.0,
                _ => DUE_SHARES[1 + usize::from(standing.is_solved())],
            }
    }

    fn helpers(&self) -> &[&str] {
        &["plunge", "branch"]
    }

    fn is_exact(&self) -> bool {
        true
    }
}

/// The optimum of the guide's LP, if that is a solution. Where a rounded variable leaves others to be set again,
/// that is for a plunge.
pub(crate) fn root_solution(model: &ReducedModel, guide: &Guide) -> Option<Record> {
    let engine = &*guide.root.as_ref().filter(|root| root.ending == Ending::Optimal)?.engine;
    let is_settled = model.is_pure_lp()
        || (!model.is_mixed && (0..model.columns.len()).all(|i| is_whole(engine.value(i))));
    let point = is_settled.then(|| Point::new(model, &model.all_rows, &state_of(model.presolved, engine)))?;
    Some(point.record).filter(|record| record.broken == 0)
}

struct SimplexWorker {
    engine: Option<Box<dyn Engine>>,
    /// The engine's work from which its point is repaired again.
    next_repair: usize,
}

impl Worker for SimplexWorker {
    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let (model, guide) = (task.model(), task.guide());
        let begun = self.engine.take().or_else(|| Some(guide.root.as_ref()?.engine.fork()));
        let before = begun.as_ref().map_or(0, |engine| engine.work());
        let mut engine = begun.unwrap_or_else(|| lp::engine(&Program::relaxing(model.presolved), 0));
        let repairs = model.is_pure_lp() && task.is_late() && engine.work() >= self.next_repair;
        let (record, aside) =
            if repairs { (repaired(&*engine, task), REPAIR_READINGS * model.size()) } else { (None, 0) };
        self.next_repair = self.next_repair.max(engine.work() + PAUSE * aside);
        let pause = task.stop().remaining().filter(|_| model.is_pure_lp()).map(|left| left.mul_f64(LONGEST));
        let stop = &pause.map_or_else(|| task.stop().clone(), |pause| task.stop().with_limit(pause));
        let ending = engine.solve(f64::INFINITY, Limit { work: engine.work() + task.work, stop });
        let outcome = Outcome { record, is_complete: true, ..Outcome::nothing(task) };
        if ending == Ending::Unfinished {
            let guide = guide.on_the_way(model, &*engine);
            let work = aside + engine.work() - before + 10 * model.size();
            self.engine = Some(engine);
            return Ok(Outcome { guide, work, ..outcome });
        }
        let (guide, work) = guide.rooted(model, engine, ending, task.stop());
        let record = root_solution(model, &guide).or(outcome.record);
        Ok(Outcome { guide: Some(guide), record, work: aside + work - before, ..outcome }.last())
    }
}

/// A solution from the point of an unfinished `engine` or, while there is none, from the origin.
fn repaired(engine: &dyn Engine, task: &Task) -> Option<Record> {
    let model = task.model();
    let mut x = state_of(model.presolved, &*engine.snapshot());
    x.iter_mut()
        .zip(model.columns)
        .for_each(|(value, column)| *value = value.clamp(column.lower, column.upper));
    [x].into_iter().chain(task.cutoff.is_infinite().then(|| model.origin())).find_map(|x| {
        let point = || Point::new(model, &model.all_rows, &x);
        repair_greedily(point(), None, task.stop()).or_else(|| repair_in_order(point(), task.stop()))
    })
}
