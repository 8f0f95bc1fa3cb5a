//! Tabu search with constraint weighting: a walk that works on the broken rows, each under a weight of its own.
//! A step costs what it changes, not a sweep. It keeps no structure, and samples no distribution.

mod candidates;
mod scores;
mod settings;
mod subsolver;
#[cfg(test)]
mod tests;

use candidates::Candidate;
use scores::Scores;
pub(crate) use subsolver::Tabu;

use crate::index_set::IndexSet;
use crate::instance::ReducedModel;
use crate::rng::Rng;
use crate::subsolver::{Change, Point};

/// What a walk does at each step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum TabuKind {
    /// Takes the best move in a few broken rows, with the objective as one more weighted row.
    Descend,
    /// Holds the objective under the best so far, and pays for each repair by a move that lowers it.
    Trade,
    /// Follows a move with repairs of the rows that it breaks, and takes it all back unless it gains.
    Follow,
}

/// How widely a walk looks, and how long it remembers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TabuSettings {
    /// The broken rows that a step looks at, and the moves that it scores in each.
    pub rows: usize,
    pub candidates: usize,
    /// The moves that it scores among those that lower the objective.
    pub gainers: usize,
    /// About how many steps pass before a move may be undone.
    pub tenure: f64,
    /// The most moves that follow from one.
    pub depth: usize,
    /// The share of the way by which a trade takes the objective's weight to the rate that it paid.
    pub tracking: f64,
}

/// A variable's last move: when it was, which way it went, and from when it may be undone.
#[derive(Clone, Copy, Default)]
struct Memory {
    moved: usize,
    free_at: usize,
    rose: bool,
}

pub(crate) struct TabuSearch<'a> {
    pub point: Point<'a>,
    pub settings: TabuSettings,
    /// The objective's weight.
    pub objective_weight: f64,
    /// What the rows' multipliers add to the cost of each variable.
    pub pulls: Vec<f64>,
    pub rng: Rng,
    kind: TabuKind,
    scores: Scores,
    work_of_flip: usize,
    is_bit: Vec<bool>,
    /// The variables that may be able to lower the objective, and whether each one always may.
    gainers: IndexSet,
    is_restless: Vec<bool>,
    memory: Vec<Memory>,
    clock: usize,
    /// What the last repair of a trade cost.
    headroom: f64,
    /// The moves that follow from one, and the rows that they broke.
    trail: Vec<(Change, Memory)>,
    wake: Vec<u32>,
}

impl<'a> TabuSearch<'a> {
    /// `weights` are the hard rows', and `jump` is the share of a unit's breach that any breach costs.
    pub fn new(
        model: &'a ReducedModel<'a>,
        start: &[f64],
        (kind, settings): (TabuKind, TabuSettings),
        (weights, jump): (impl Iterator<Item = f64>, f64),
        seed: u64,
    ) -> Self {
        let (matrix, count) = (&model.all_rows, start.len());
        let mut point = Point::new(model, matrix, start);
        let scores = Scores::new(&mut point, weights, jump);
        let mut is_restless = vec![false; count];
        let in_soft_rows =
            (matrix.hard..matrix.levels.len()).flat_map(|k| matrix.rows.line(k).map(|term| term.0));
        let in_products = model.presolved.objective.quadratic.iter().flat_map(|term| [term.0, term.1]);
        in_soft_rows.chain(in_products).for_each(|i| is_restless[i] = true);
        let mut walk = Self {
            point,
            settings,
            objective_weight: 0.0,
            pulls: vec![0.0; count],
            rng: Rng::new(seed),
            kind,
            work_of_flip: scores.work_of_flip(),
            scores,
            is_bit: model.columns.iter().map(|column| column.is_bit()).collect(),
            gainers: IndexSet::new(count),
            is_restless,
            memory: vec![Memory::default(); count],
            clock: 1,
            headroom: 0.0,
            trail: Vec::new(),
            wake: Vec::new(),
        };
        (0..count).for_each(|i| walk.file_gainer(i));
        walk
    }

    /// Takes one step. Whenever the weights show no way down, it calls `stuck` to change them.
    #[inline]
    pub fn step(&mut self, stuck: impl FnOnce(&mut Self)) {
        self.clock += 1;
        self.point.work += 40;
        match self.kind {
            TabuKind::Descend => self.descend(stuck),
            TabuKind::Trade => self.trade(stuck),
            TabuKind::Follow => self.follow(stuck),
        }
    }

    /// Adds `amount` to the weight of the side that a hard row is past, and the share `spill` of it to the other.
    #[inline]
    pub fn raise(&mut self, row: usize, amount: f64, spill: f64) {
        let level = &self.point.levels[row];
        let amounts =
            if level.activity > level.upper { [spill * amount, amount] } else { [amount, spill * amount] };
        self.scores.raise(&mut self.point, row, amounts);
    }

    /// Gives every hard row a new weight from its present one.
    pub fn reweigh(&mut self, new_weight: impl Fn(usize, f64) -> f64) {
        self.scores.reweigh(&mut self.point, new_weight);
    }

    /// Whether the objective is a broken row: there is a solution, and this state is no better.
    #[inline(always)]
    pub fn lags(&self) -> bool {
        self.point.objective >= self.point.threshold
    }

    fn descend(&mut self, stuck: impl FnOnce(&mut Self)) {
        let mut best = self.survey();
        if best.is_none_or(|best| best.score >= 0.0) {
            stuck(self);
            if let Some(row) = self.any_broken_row() {
                best = None;
                self.mend(row, &mut best);
            }
        }
        best.into_iter().for_each(|best| self.make(best.change));
    }

    /// The best move in a few broken rows and, if the objective lags, among those that lower it.
    fn survey(&mut self) -> Option<Candidate> {
        let (mut best, count, objective_weight) = (None, self.point.broken.len(), self.objective_weight);
        for at in 0..count.min(self.settings.rows) {
            let at = if count > self.settings.rows { self.rng.below(count) } else { at };
            self.mend(self.point.broken[at] as usize, &mut best);
        }
        if self.lags() {
            if !self.point.strained.is_empty() {
                let row = self.point.strained[self.rng.below(self.point.strained.len())];
                self.mend(row as usize, &mut best);
            }
            self.gain(&mut best, |breach, cost, pull| breach + objective_weight * (cost + pull));
        }
        best
    }

    fn trade(&mut self, stuck: impl FnOnce(&mut Self)) {
        if self.point.objective + self.headroom >= self.point.threshold {
            self.pay();
        }
        let (mut best, before) = (None, self.point.objective);
        self.any_broken_row().into_iter().for_each(|row| self.mend(row, &mut best));
        best.into_iter().for_each(|best| self.make(best.change));
        self.headroom = (self.point.objective - before).max(0.0);
        for _ in 0..self.settings.depth {
            if !(self.lags() && self.pay()) {
                break;
            }
        }
        stuck(self);
    }

    /// Lowers the objective where that breaks the least weight for what it gains.
    fn pay(&mut self) -> bool {
        let mut best = None;
        self.gain(&mut best, |breach, cost, _| breach / -cost);
        let Some(Candidate { change, score }) = best else { return false };
        self.objective_weight += self.settings.tracking * (score.max(0.0) - self.objective_weight);
        self.make(change);
        true
    }

    fn follow(&mut self, stuck: impl FnOnce(&mut Self)) {
        let (mut next, mut total) = (self.survey(), 0.0_f64);
        let mut stake = 0.0;
        self.wake.clear();
        while let Some(Candidate { change: change @ (i, _), score }) = next.take() {
            self.trail.push((change, self.memory[i]));
            let (levels, wake) = (&self.point.levels, &mut self.wake);
            self.point.for_each_effect(change, |k, effect| {
                if levels[k].excess_at(levels[k].activity + effect) > levels[k].excess() {
                    wake.push(k as u32);
                }
            });
            self.make(change);
            (total, stake) = (total + score, stake + score.abs());
            if total < -1e-9 * stake {
                // What was done together may be undone at once, if that gains: there is no cycle in it.
                self.trail.drain(..).for_each(|((i, _), _)| self.memory[i].free_at = 0);
                return;
            }
            while next.is_none() && self.trail.len() < self.settings.depth {
                let Some(&row) = self.wake.last() else { break };
                if self.point.broken.contains(row as usize) || self.point.strained.contains(row as usize) {
                    self.mend(row as usize, &mut next);
                }
                if next.is_none() {
                    self.wake.pop();
                }
            }
        }
        self.take_back();
        stuck(self);
    }

    /// Undoes the trail. Its first move then rests, so that the next step tries another.
    fn take_back(&mut self) {
        while let Some(((i, step), memory)) = self.trail.pop() {
            self.make((i, -step));
            if !self.trail.is_empty() {
                self.memory[i].free_at = memory.free_at;
                self.memory[i].rose = memory.rose;
            }
        }
    }

    #[inline(always)]
    fn any_broken_row(&mut self) -> Option<usize> {
        self.point.broken.get(self.rng.below(self.point.broken.len())).map(|&row| row as usize)
    }

    #[inline(always)]
    fn is_allowed(&self, (i, step): Change) -> bool {
        let memory = &self.memory[i];
        memory.free_at <= self.clock || memory.rose == (step > 0.0)
    }

    fn make(&mut self, change @ (i, step): Change) {
        self.scores.prepare(&mut self.point, change);
        self.point.shift(change);
        self.point.note();
        self.file_gainer(i);
        let rest = (self.settings.tenure * (0.5 + self.rng.uniform())) as usize;
        self.memory[i] = Memory { moved: self.clock, free_at: self.clock + 1 + rest, rose: step > 0.0 };
    }

    #[inline(always)]
    fn file_gainer(&mut self, i: usize) {
        let (model, value) = (self.point.model, self.point.x[i]);
        let (cost, column) = (model.costs[i], model.columns[i]);
        let can_gain = (cost > 0.0 && value > column.lower) || (cost < 0.0 && value < column.upper);
        self.gainers.set(i, can_gain || self.is_restless[i]);
    }
}
