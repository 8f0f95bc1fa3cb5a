//! An LP and a propagator that follow the same choices, and the best solution that they have met.

use std::sync::Arc;

use super::pseudocosts::Pseudocosts;
use super::{Branch, WHOLE_WITHIN};
use crate::instance::ReducedModel;
use crate::lp::{Ending, Engine, Limit, state_of};
use crate::propagation::Propagator;
use crate::rng::Rng;
use crate::stop::Stop;
use crate::subsolver::{Point, Record};

/// A solve is not long before it has done the work of reading the model this often.
const LONG_SOLVE_READINGS: usize = 400;
/// Copying an LP is about the work of reading the model this often, which pays once its solves have taken the second.
const COPYING_READINGS: usize = 4;
const FAR_READINGS: usize = 60;

pub(crate) struct LpNode<'a> {
    pub(in crate::search) model: &'a ReducedModel<'a>,
    /// The LP at the optimum of the relaxation, and as it stands.
    pub(in crate::search) root: Arc<dyn Engine>,
    pub(in crate::search) engine: Box<dyn Engine>,
    /// The LP at a recent optimum, and the work at which it stood there.
    marked: Option<Box<dyn Engine>>,
    marked_at: usize,
    pub(in crate::search) propagator: Propagator,
    pub(in crate::search) pseudocosts: Pseudocosts,
    pub(in crate::search) rng: Rng,
    /// The variables that must be whole.
    pub(in crate::search) whole: Vec<usize>,
    /// After a solve to optimality, those that are not: the decisions or, if none is left, the others.
    pub(in crate::search) fractional: Vec<(usize, f64)>,
    /// What a solution must be under, and the last such value that the propagator was told.
    pub cutoff: f64,
    told: f64,
    /// The best solution that it has found, and the work at which it did.
    pub record: Option<Record>,
    pub found_at: usize,
    /// Whether the LP set that one's other variables before its decisions were rounded.
    pub is_rounded: bool,
    pub(in crate::search) own_work: usize,
}

impl<'a> LpNode<'a> {
    /// The rows have these `multipliers` at the `root`.
    pub fn new(
        model: &'a ReducedModel<'a>,
        root: Arc<dyn Engine>,
        multipliers: &[f64],
        (seed, stop): (u64, &Stop),
    ) -> Self {
        let whole: Vec<usize> = (0..model.columns.len()).filter(|&i| model.columns[i].is_whole()).collect();
        let mut propagator = Propagator::new(model, multipliers, stop);
        propagator.changed.extend(whole.iter().map(|&i| i as u32));
        Self {
            model,
            engine: root.fork(),
            root,
            marked: None,
            marked_at: 0,
            propagator,
            pseudocosts: Pseudocosts::new(model.columns.len()),
            rng: Rng::new(seed),
            whole,
            fractional: Vec::new(),
            cutoff: f64::INFINITY,
            told: f64::INFINITY,
            record: None,
            found_at: 0,
            is_rounded: false,
            own_work: 5 * model.size(),
        }
    }

    pub fn work(&self) -> usize {
        self.own_work + self.propagator.work() + self.engine.work() - self.root.work()
    }

    /// The work after which a solve is seldom on its way to anything.
    pub(in crate::search) fn long_solve(&self) -> usize {
        self.root.work() * 3 / 2 + LONG_SOLVE_READINGS * self.model.size()
    }

    /// Puts the LP back at the root, which is nearer to most choices than the end of a descent is.
    pub(in crate::search) fn rewind(&mut self) {
        self.marked = None;
        self.restore();
    }

    /// Keeps the LP as it stands, if it has come far enough since it was last kept.
    pub(in crate::search) fn mark(&mut self) {
        if self.has_come_far() {
            self.marked = Some(self.engine.fork());
            self.own_work += COPYING_READINGS * self.model.size();
            self.marked_at = self.work();
        }
    }

    /// Puts the LP back where it was last kept, if it has come far since.
    pub(in crate::search) fn recall(&mut self) {
        if self.has_come_far() {
            self.restore();
        }
    }

    fn has_come_far(&self) -> bool {
        self.work() > self.marked_at + FAR_READINGS * self.model.size()
    }

    fn restore(&mut self) {
        let kept = self.marked.as_deref().unwrap_or(&*self.root).fork();
        let worn = std::mem::replace(&mut self.engine, kept);
        self.own_work += worn.work() - self.engine.work() + COPYING_READINGS * self.model.size();
        self.propagator.changed.extend(self.whole.iter().map(|&i| i as u32));
        self.marked_at = self.work();
    }

    /// A limit on this work, as one on the engine's.
    pub(in crate::search) fn on_engine<'s>(&self, limit: Limit<'s>) -> Limit<'s> {
        Limit { work: self.engine.work() + limit.work.saturating_sub(self.work()), ..limit }
    }

    pub fn is_over(&self, limit: Limit) -> bool {
        self.work() >= limit.work || limit.stop.is_due()
    }

    /// Takes back all but the first `depth` choices, or all if the cutoff has fallen. Says whether a better solution may be left.
    pub(in crate::search) fn backtrack(&mut self, depth: usize) -> bool {
        self.propagator.backtrack(depth);
        let is_news = self.cutoff < std::mem::replace(&mut self.told, self.cutoff);
        !is_news || self.propagator.set_cutoff(self.cutoff)
    }

    pub(in crate::search) fn choose(&mut self, branch: Branch) -> bool {
        self.own_work += 20;
        self.propagator.choose(branch.variable, branch.range())
    }

    /// Solves the LP within the present bounds, and lists the fractional variables of an optimum.
    pub(in crate::search) fn solve(&mut self, limit: Limit) -> Ending {
        self.solve_under(f64::INFINITY, limit)
    }

    /// The same, but cut off at the `bar` too.
    pub(in crate::search) fn solve_under(&mut self, bar: f64, limit: Limit) -> Ending {
        let cutoff = self.cutoff;
        self.cutoff = cutoff.min(bar);
        let ending = self.solve_unlisted(limit);
        self.cutoff = cutoff;
        if ending == Ending::Optimal {
            let values = self.whole.iter().map(|&i| (i, self.engine.value(i)));
            self.fractional.clear();
            self.fractional.extend(values.filter(|&(_, value)| !is_whole(value)));
            let is_decision = |entry: &(usize, f64)| self.model.columns[entry.0].is_decision();
            if self.fractional.iter().any(is_decision) {
                self.fractional.retain(is_decision);
            }
            self.own_work += 2 * self.whole.len();
        }
        ending
    }

    pub(in crate::search) fn solve_unlisted(&mut self, limit: Limit) -> Ending {
        self.own_work += 100 + 5 * self.propagator.changed.len();
        while let Some(i) = self.propagator.changed.pop() {
            self.engine.set_bounds(i as usize, self.propagator.bounds(i as usize));
        }
        match self.engine.solve(self.cutoff, self.on_engine(limit)) {
            Ending::Optimal if self.engine.objective() > self.cutoff => Ending::CutOff,
            // The point far out is as good a guide as any.
            Ending::Unbounded => Ending::Optimal,
            ending => ending,
        }
    }

    /// Takes the LP's optimum, which has no fraction, for a solution if it is one once it is rounded. If a big-M
    /// turns its last digits into a breach, it gives a branch that would end that.
    pub(in crate::search) fn take_solution(&mut self, limit: Limit) -> Option<Branch> {
        let values = self.whole.iter().map(|&variable| Branch {
            variable,
            value: self.engine.value(variable),
            rises: true,
        });
        let is_inside = |branch: &Branch| {
            let [lower, upper] = self.propagator.bounds(branch.variable);
            lower < branch.value && branch.value < upper && branch.value != branch.value.round()
        };
        let off = |branch: &Branch| (branch.value - branch.value.round()).abs();
        let furthest = values.filter(is_inside).max_by(|a, b| off(a).total_cmp(&off(b)));
        let mut x = state_of(self.model.presolved, &*self.engine);
        if self.whole.len() < x.len() {
            self.whole.iter().for_each(|&i| self.engine.set_bounds(i, [x[i]; 2]));
            self.propagator.changed.extend(self.whole.iter().map(|&i| i as u32));
            let limit = Limit { work: self.engine.work() + 100_000 + self.long_solve(), ..limit };
            if self.engine.solve(f64::INFINITY, limit) == Ending::Optimal {
                self.engine.polish(limit);
                x = state_of(self.model.presolved, &*self.engine);
            }
        }
        if self.offer(&x).is_finite() { None } else { furthest }
    }

    /// Keeps `x` if it is a solution that beats its record, and gives its [value](Record::value).
    pub(in crate::search) fn offer(&mut self, x: &[f64]) -> f64 {
        let Point { record, work, .. } = Point::new(self.model, &self.model.all_rows, x);
        let value = record.value(self.model);
        self.own_work += work;
        if record.broken == 0 && self.record.as_ref().is_none_or(|held| record.objective < held.objective) {
            (self.cutoff, self.found_at) = (self.cutoff.min(record.cutoff(self.model)), self.work());
            (self.record, self.is_rounded) = (Some(record), false);
        }
        value
    }
}

#[inline]
pub(in crate::search) fn is_whole(value: f64) -> bool {
    // Adding and taking away this much rounds without a call.
    const ROUNDER: f64 = 1.5 / f64::EPSILON;
    (value - ((value + ROUNDER) - ROUNDER)).abs() <= WHOLE_WITHIN
}
