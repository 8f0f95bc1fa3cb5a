//! Goes on with the LP of the continuous relaxation where the opening has left it, and gives a guide at its end.

use crate::error::Result;
use crate::instance::ReducedModel;
use crate::lp::{self, Ending, Engine, Program};
use crate::subsolver::{Outcome, Standing, Subsolver, Task, Worker};

pub(crate) struct Simplex;

impl Subsolver for Simplex {
    fn name(&self) -> &str {
        "simplex"
    }

    fn suits(&self, model: &ReducedModel) -> bool {
        model.suits_an_engine()
    }

    fn worker<'a>(&'a self, _: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a> {
        Box::new(SimplexWorker { engine: None })
    }

    fn is_ready(&self, standing: &Standing) -> bool {
        !standing.is_running && standing.guide.solved_root().is_none()
    }

    fn helpers(&self) -> &[&str] {
        &["plunge", "branch"]
    }

    fn is_exact(&self) -> bool {
        true
    }
}

struct SimplexWorker {
    engine: Option<Box<dyn Engine>>,
}

impl Worker for SimplexWorker {
    fn run(&mut self, task: &Task) -> Result<Outcome> {
        let (model, guide) = (task.model(), task.guide());
        let begun = self.engine.take().or_else(|| Some(guide.root.as_ref()?.engine.fork()));
        let before = begun.as_ref().map_or(0, |engine| engine.work());
        let mut engine = begun.unwrap_or_else(|| lp::engine(&Program::relaxing(model.presolved), 0));
        let ending = engine.solve(f64::INFINITY, task.limit(engine.work()));
        if ending == Ending::Unfinished {
            let (guide, work) =
                (guide.on_the_way(model, &*engine), engine.work() - before + 10 * model.size());
            self.engine = Some(engine);
            return Ok(Outcome { guide, ..Outcome::nothing(task).with_work(work) });
        }
        let (guide, work) = guide.rooted(model, engine, ending, task.stop());
        Ok(Outcome { guide: Some(guide), ..Outcome::nothing(task).with_work(work - before).last() })
    }
}
