//! A state with its running objective, slopes and activities, and the best state that it has passed.

use std::borrow::Cow;

use crate::index_set::IndexSet;
use crate::instance::{Level, Matrix, ReducedModel};

/// Without a grain, an objective must fall by this share to count as better: with whole variables, and with continuous ones.
const NOTABLE: [f64; 2] = [1e-11, 1e-7];
/// The share of its objective by which an LP's may be off during a search.
const LP_NOISE: f64 = 4e-6;
/// A running excess drifts, so it counts as smaller only under this share of another.
const NEARER: f64 = 1.0 - 1e-6;

/// A variable, and what is added to it.
pub(crate) type Change = (usize, f64);

/// The best state so far: the feasible one of least objective, or else the one that breaks the fewest
/// rows, and those by the least.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    pub x: Vec<f64>,
    pub broken: usize,
    /// The sum of the amounts by which those are broken.
    pub excess: f64,
    pub objective: f64,
}

impl Record {
    /// The value that a feasible state must stay under to beat it.
    pub fn threshold(&self, model: &ReducedModel) -> f64 {
        let least_gain = (0.5 * model.grain)
            .max(NOTABLE[usize::from(model.has_continuous)] * (self.objective.abs() + model.scale));
        if self.broken > 0 { f64::INFINITY } else { self.objective - least_gain }
    }

    /// The value that an LP must stay under to lead to a state that beats it.
    pub fn cutoff(&self, model: &ReducedModel) -> f64 {
        let noise = LP_NOISE * (self.objective.abs() + model.scale);
        self.threshold(model) - (0.5 * model.grain - noise).max(0.0)
    }

    /// Its objective, summed afresh. It is infinite for a state that is no solution.
    pub fn value(&self, model: &ReducedModel) -> f64 {
        if self.broken == 0 { model.objective_at(&self.x) } else { f64::INFINITY }
    }

    pub fn beats(&self, other: &Self, model: &ReducedModel) -> bool {
        other.is_further_than(self.broken, self.excess)
            || (self.broken == 0 && self.objective < other.threshold(model))
    }

    /// Whether it is further from feasible than a state with so many `broken` rows, and their `excess`.
    #[inline(always)]
    pub fn is_further_than(&self, broken: usize, excess: f64) -> bool {
        broken < self.broken || (broken == self.broken && broken > 0 && excess < NEARER * self.excess)
    }
}

pub(crate) struct Point<'a> {
    pub model: &'a ReducedModel<'a>,
    pub matrix: &'a Matrix,
    pub x: Vec<f64>,
    /// The objective's slope along each variable, soft rows aside.
    pub fields: Vec<f64>,
    /// With the cost of the soft rows.
    pub objective: f64,
    pub levels: Vec<Level>,
    /// The slope of each entry's row along its variable. Those of a quadratic row move with the state.
    pub slopes: Cow<'a, [f64]>,
    /// The hard rows that do not hold, and the soft ones.
    pub broken: IndexSet,
    pub strained: IndexSet,
    /// The sum of the amounts by which the hard rows are broken.
    excess: f64,
    pub work: usize,
    /// The changes of one variable that were made.
    pub moves: usize,
    pub record: Record,
    pub threshold: f64,
    /// The work at which the record was set.
    pub saved_at: usize,
    /// The variables that may differ from the record's.
    unsaved: IndexSet,
}

impl<'a> Point<'a> {
    pub fn new(model: &'a ReducedModel<'a>, matrix: &'a Matrix, x: &[f64]) -> Self {
        let rows = matrix.levels.len();
        let mut point = Self {
            model,
            matrix,
            x: vec![0.0; x.len()],
            fields: model.costs.clone(),
            objective: 0.0,
            levels: matrix.levels.clone(),
            slopes: Cow::Borrowed(matrix.columns.values()),
            broken: IndexSet::new(rows),
            strained: IndexSet::new(rows),
            excess: 0.0,
            work: 4 * (x.len() + rows),
            record: Record { x: vec![0.0; x.len()], broken: usize::MAX, excess: 0.0, objective: 0.0 },
            threshold: f64::INFINITY,
            saved_at: 0,
            moves: 0,
            unsaved: IndexSet::new(x.len()),
        };
        (0..rows).for_each(|row| point.file(row, 0.0));
        x.iter().enumerate().filter(|pair| *pair.1 != 0.0).for_each(|(i, &value)| point.shift((i, value)));
        point.note();
        point
    }

    /// What `change` does to the objective, soft rows aside.
    #[inline(always)]
    pub fn own_cost(&self, (i, step): Change) -> f64 {
        step * (self.fields[i] + step * self.model.squares[i])
    }

    /// Calls `visit` with each row of a variable, and what `change` adds to its activity.
    #[inline(always)]
    pub fn for_each_effect(&self, (i, step): Change, mut visit: impl FnMut(usize, f64)) {
        let (span, rows) = (self.matrix.columns.span(i), self.matrix.columns.slices(i).0);
        let entries = rows.iter().zip(&self.slopes[span.clone()]);
        if self.matrix.is_linear() {
            entries.for_each(|(&row, slope)| visit(row as usize, step * slope));
        } else {
            let curves = &self.matrix.curves[span];
            entries
                .zip(curves)
                .for_each(|((&row, slope), curve)| visit(row as usize, step * (slope + step * curve)));
        }
    }

    #[inline(always)]
    pub fn effect(&self, entry: usize, step: f64) -> f64 {
        step * (self.slopes[entry] + step * self.matrix.curves.get(entry).unwrap_or(&0.0))
    }

    #[inline]
    pub fn shift(&mut self, change @ (i, step): Change) {
        let (model, columns) = (self.model, &self.matrix.columns);
        self.objective += self.own_cost(change);
        self.x[i] += step;
        self.moves += 1;
        self.unsaved.set(i, true);
        for (entry, &row) in columns.span(i).zip(columns.slices(i).0) {
            let (row, effect) = (row as usize, self.effect(entry, step));
            let before = self.levels[row].excess();
            self.levels[row].activity += effect;
            self.file(row, before);
        }
        self.tilt(change);
        self.work += 10 + 4 * columns.span(i).len();
        if !model.is_linear() {
            self.fields[i] += 2.0 * step * model.squares[i];
            self.work += model.couplings.spread(i, step, &mut self.fields);
        }
    }

    /// Moves the slopes of the quadratic rows with a variable.
    #[inline(always)]
    pub fn tilt(&mut self, (i, step): Change) {
        if !self.matrix.is_linear() {
            let (slopes, tilts) = (self.slopes.to_mut(), self.matrix.tilts.line(i));
            self.work += tilts.len();
            tilts.for_each(|(entry, value)| slopes[entry] += step * value);
        }
    }

    /// Takes the state for the record if it beats it. Call it when a whole move is done.
    #[inline(always)]
    pub fn note(&mut self) {
        if self.record.is_further_than(self.broken.len(), self.excess)
            || (self.broken.is_empty() && self.objective < self.threshold)
        {
            self.save();
        }
    }

    #[cold]
    fn save(&mut self) {
        self.unsaved.iter().for_each(|&i| self.record.x[i as usize] = self.x[i as usize]);
        self.unsaved.clear();
        (self.record.broken, self.record.objective) = (self.broken.len(), self.objective);
        self.record.excess = self.excess;
        (self.threshold, self.saved_at) = (self.record.threshold(self.model), self.work);
    }

    /// Lists a row by whether it holds, after its excess was `before`.
    #[inline(always)]
    fn file(&mut self, row: usize, before: f64) {
        let excess = self.levels[row].excess();
        if excess == before {
            return;
        }
        match self.matrix.soft_cost(row) {
            None => {
                self.broken.set(row, excess > 0.0);
                self.excess += excess - before;
            }
            Some(cost) => {
                self.objective += cost.of(excess) - cost.of(before);
                self.strained.set(row, excess > 0.0);
            }
        }
    }
}
