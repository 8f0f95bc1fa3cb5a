//! Given some variables, mostly the whole ones, finds the best values of the others.

use super::bound::nearest_allowed;
use super::{Ending, Engine, Lagrangian, Limit, Program, engine};
use crate::presolve::{Column, Presolved};

/// A continuous value this close to a bound or a whole number, as a share, differs from it by rounding alone.
const NOISE: f64 = 1e-13;

pub(crate) struct Completion<'a> {
    model: &'a Presolved,
    engine: Box<dyn Engine>,
    /// The variables that are given.
    given: Vec<usize>,
    own_work: usize,
    work_before: usize,
    is_warm: bool,
}

impl<'a> Completion<'a> {
    /// It starts from the `root`, if the relaxation has been solved.
    pub fn new(
        model: &'a Presolved,
        is_given: impl Fn(&Column) -> bool,
        root: Option<&dyn Engine>,
        seed: u64,
    ) -> Self {
        let given = (0..model.columns.len()).filter(|&i| is_given(&model.columns[i])).collect();
        let engine = root.map_or_else(|| engine(&Program::relaxing(model), seed), Engine::fork);
        Self {
            model,
            work_before: root.map_or(0, Engine::work),
            engine,
            given,
            own_work: 0,
            is_warm: root.is_some(),
        }
    }

    pub fn work(&self) -> usize {
        self.own_work + self.engine.work() - self.work_before
    }

    /// Whether it stands at or near an optimum.
    pub fn is_warm(&self) -> bool {
        self.is_warm
    }

    fn on_engine<'s>(&self, limit: Limit<'s>) -> Limit<'s> {
        Limit { work: self.engine.work() + limit.work.saturating_sub(self.work()), ..limit }
    }

    /// Solves for the others, with the given variables as in `x`. The limit is on [`Self::work`].
    pub fn solve(&mut self, x: &[f64], cutoff: f64, limit: Limit) -> Ending {
        self.given.iter().for_each(|&i| self.engine.set_bounds(i, [x[i]; 2]));
        self.own_work += 2 * self.given.len();
        let ending = self.engine.solve(cutoff, self.on_engine(limit));
        self.is_warm |= ending == Ending::Optimal;
        ending
    }

    /// The state at the optimum that was just found, in full precision.
    pub fn state(&mut self, limit: Limit) -> Vec<f64> {
        let least = self.work() + 20 * (self.model.reductions.row_non_zeros + 5 * self.model.columns.len());
        self.engine.polish(self.on_engine(Limit { work: limit.work.max(least), ..limit }));
        state_of(self.model, &*self.engine)
    }

    /// The best state with the given variables as in `x`, if that is found to be under the `cutoff`.
    pub fn complete(&mut self, x: &[f64], cutoff: f64, limit: Limit) -> Option<Vec<f64>> {
        let ending = self.solve(x, cutoff, limit);
        // An unbounded program, and a quadratic one that is cut short, may still stand at a solution.
        let is_curved = !self.model.objective.quadratic.is_empty();
        (matches!(ending, Ending::Optimal | Ending::Unbounded) || (is_curved && ending == Ending::Unfinished))
            .then(|| self.state(limit))
    }

    /// Benders' cut from the last solve at `x`: slopes along the given variables, and by how much their sum must
    /// fall for there to be a solution, or one under the `cutoff` if that is finite.
    pub fn cut(&mut self, x: &[f64], cutoff: f64) -> (Vec<(usize, f64)>, f64) {
        self.own_work += 10 * (x.len() + self.model.rows.len());
        if cutoff.is_finite() {
            let slopes = self.given.iter().map(|&i| (i, self.engine.reduced_cost(i)));
            return (slopes.collect(), self.engine.objective() - cutoff);
        }
        let weights = nearest_allowed(self.model, &self.engine.multipliers(), false);
        let sum = Lagrangian::of(self.model, weights.into_iter().map(Into::into), false);
        let mut ranges: Vec<_> =
            self.model.columns.iter().map(|column| [column.lower, column.upper]).collect();
        self.given.iter().for_each(|&i| ranges[i] = [x[i]; 2]);
        (self.given.iter().map(|&i| (i, sum.costs[i].value)).collect(), sum.least(ranges.into_iter()))
    }
}

/// The engine's point as a state of the model: within its ranges, and rounded where that must be whole.
pub(crate) fn state_of(model: &Presolved, engine: &dyn Engine) -> Vec<f64> {
    state_at(model, |i| (engine.value(i), engine.unit(i)))
}

/// The same from each variable's value and [unit](Engine::unit).
pub(crate) fn state_at(model: &Presolved, value_of: impl Fn(usize) -> (f64, f64)) -> Vec<f64> {
    let value = |(i, (column, range)): (usize, (&Column, &[f64; 2]))| {
        let (value, unit) = value_of(i);
        let noise = NOISE * value.abs().max(0.01 * unit.min(1.0));
        let is_whole = column.is_whole() || (value - value.round()).abs() <= noise;
        (if is_whole { value.round() } else { value }).max(range[0]).min(range[1]) + 0.0
    };
    model.columns.iter().zip(&model.ranges).enumerate().map(value).collect()
}
