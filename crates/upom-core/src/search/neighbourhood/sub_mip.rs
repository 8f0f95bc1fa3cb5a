//! A sub-MIP: a part of a model, which is searched with a portfolio of its own.

use crate::instance::ReducedModel;
use crate::presolve::Restriction;
use crate::search::rounding;
use crate::settings::Features;
use crate::subsolver::{Context, Guide, Monitor, Nesting, Point, Record, Subproblem, Summary, Task};

/// A part gets at least the work of reading it this often, or setting it up would be most of it.
const LEAST_READINGS: usize = 300;
/// It also gets so many times the work of making it and, if that is solved first, of its LP.
const LEAST_MAKINGS: usize = 2;
const LEAST_LPS: usize = 4;
/// With this many readings, it is worth a relaxation of its own.
const READINGS_FOR_A_GUIDE: usize = 1500;
/// One whose search ends within this share of the work of making it was far too small.
const TRIVIAL: f64 = 0.1;

pub(in crate::search) struct SubMip<'a> {
    pub restriction: Restriction<'a>,
    /// A state of the whole model to start from.
    pub from: Option<&'a [f64]>,
    /// Its cutoff is in the whole model's objective.
    pub nesting: Nesting,
    pub effort: f64,
    pub seed: u64,
}

#[derive(Default)]
pub(in crate::search) struct SubMipResult {
    /// The whole model's state at the part's best solution.
    pub record: Option<Record>,
    /// Whether it has made progress that the record does not show.
    pub has_gained: bool,
    pub is_exhausted: bool,
    /// Whether that took far less work than making it.
    pub was_trivial: bool,
    /// Whether it ended before the LP that its continuous variables need.
    pub was_hurried: bool,
    pub work: usize,
}

impl SubMip<'_> {
    pub fn search(&self, task: &Task) -> SubMipResult {
        let (whole, stop, mut work) = (task.model(), task.stop(), 0);
        let Some(part) = whole.presolved.restricted(self.restriction, &mut work, stop) else {
            return SubMipResult { is_exhausted: true, was_trivial: true, work, ..SubMipResult::default() };
        };
        let (model, cutoff) = (&ReducedModel::new(&part.model), self.nesting.cutoff - part.model.offset);
        if model.floor > cutoff || stop.is_due() {
            return SubMipResult { is_exhausted: true, was_trivial: true, work, ..SubMipResult::default() };
        }
        let context = Context {
            model,
            features: &Features::new(model),
            monitor: &Monitor::default(),
            nesting: Some(Nesting { cutoff, ..self.nesting }),
            ..task.context
        };
        let least = (LEAST_READINGS * model.size()).max(LEAST_MAKINGS * work);
        let (guide, effort) = guide_for(model, self.effort.max(least.min(task.room) as f64), task);
        work += guide.work;
        if guide.is_refuted || guide.bound() > Some(cutoff) {
            return SubMipResult { is_exhausted: true, work, ..SubMipResult::default() };
        }
        let known = self.from.map(|x| part.project(|i| Some(x[i]))).unwrap_or_default();
        let start = rounding::round(model, &Guide::from_values(known)).record;
        let subproblem = Subproblem { context, guide, start, work: effort, seed: self.seed };
        let Summary { best, optimum, guide, work: spent, .. } = (context.solve_part)(subproblem);
        let solution = best.filter(|best| best.broken == 0 && best.objective <= cutoff + 0.25 * whole.grain);
        let was_hurried = model.has_continuous
            && model.suits_an_engine()
            && guide.solved_root().is_none()
            && optimum.is_none();
        let point = solution.map(|best| Point::new(whole, &whole.all_rows, &part.restore(&best.x)));
        let was_trivial = optimum.is_some() && spent < TRIVIAL * work as f64;
        work += spent as usize + point.as_ref().map_or(0, |point| point.work);
        SubMipResult {
            record: point.map(|point| point.record),
            has_gained: false,
            is_exhausted: optimum.is_some(),
            was_trivial,
            was_hurried,
            work,
        }
    }
}

/// The guide of a part, and the `effort` for it once that is known. Where the whole model's LP has ended, a part with
/// variables that an LP must set begins with its own, without which its search is of little use.
fn guide_for(model: &ReducedModel, effort: f64, task: &Task) -> (Guide, f64) {
    match task.guide().solved_root().filter(|_| model.is_mixed && model.suits_an_engine()) {
        Some(root) => {
            let guide = Guide::by_lp(model, (root.work() + effort as usize).min(task.room), task.stop());
            let wanted = (effort as usize + guide.work).max(LEAST_LPS * guide.work);
            (guide, wanted.min(task.room) as f64)
        }
        None if effort > (READINGS_FOR_A_GUIDE * model.size()) as f64 => {
            (Guide::default().relaxed(model, effort, task.stop()), effort)
        }
        None => (Guide::unrelaxed(model), effort),
    }
}
