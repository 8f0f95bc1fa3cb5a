//! A Markov chain on the states that keep a model's structure. Every other row is priced.
//!
//! At fixed prices it samples `exp(-H / temperature)`, where `H` is the objective plus each row's
//! [`Price`]. Every move but those of gates and continuous variables is reversible with respect to that distribution.

mod free;
mod gates;
mod groups;
mod permutations;
mod settings;
mod subsolver;
#[cfg(test)]
mod tests;

use groups::Choices;
use permutations::Arrangement;
pub(crate) use subsolver::Anneal;

use crate::instance::{Level, ReducedModel};
use crate::presolve::NONE;
use crate::rng::Rng;
use crate::subsolver::{Change, Point};

/// What a thermostat reads from a sweep.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SweepCounts {
    /// The choices that make up a state: a group's set bits, a permutation's places, an integer, and
    /// of the free bits those with the rarer value.
    pub sites: f64,
    /// The sites that it passed over, which are not among those.
    pub passed: f64,
    /// The moves that raised the energy.
    pub uphill: f64,
}

/// A row adds `multiplier * activity + penalty * excess + curvature * excess^2` to the energy.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Price {
    /// The paper's `-u`.
    pub multiplier: f64,
    pub penalty: f64,
    pub curvature: f64,
}

impl Price {
    #[inline(always)]
    fn of_moving(&self, level: &Level, effect: f64) -> f64 {
        let (before, after) = (level.excess(), level.excess_at(level.activity + effect));
        self.multiplier * effect + (after - before) * (self.penalty + self.curvature * (after + before))
    }
}

/// How often a sweep tries each kind of move, beside the one flip, step or shift of each choice.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct MoveMix {
    /// For each free variable, moves against another in one of its rows.
    pub exchanges: f64,
    /// For each group, moves together with a group that has the label it wants.
    pub swaps: f64,
    /// The share of those in which that group takes any label, and not the one that is left.
    pub ejections: f64,
    /// Such moves go to members whose reduced cost is within this many temperatures of their group's least.
    pub reach: f64,
    /// They go to at least this many of a group's members.
    pub contenders: usize,
    /// Where no term of the objective is negative, the chance that a sweep passes over a group whose
    /// choice costs nothing. Above 0 the chain dwells on conflicts, and is no longer reversible.
    pub focus: f64,
    /// For each gate, moves of its switch; and how much hotter those are, for their cost in typical moves.
    pub switches: f64,
    pub switch_heat: f64,
    /// The share of a tour's moves that reverse a stretch, and of the rest, that move one item.
    pub reversals: f64,
    pub insertions: f64,
}

pub(crate) struct Chain<'a> {
    pub point: Point<'a>,
    pub prices: Vec<Price>,
    pub temperature: f64,
    pub mix: MoveMix,
    rng: Rng,
    /// The variables that are in no group, and are no switch.
    free: Vec<u32>,
    choices: Choices,
    arrangements: Vec<Arrangement<'a>>,
    counts: SweepCounts,
    /// The activities that a trial has moved, as they were.
    displaced: Vec<(usize, f64)>,
}

impl<'a> Chain<'a> {
    /// Starts at `start`, which must keep the structure, or else with random choices.
    pub fn new(model: &'a ReducedModel<'a>, start: Option<&[f64]>, seed: u64) -> Self {
        let (structure, matrix, mut rng) = (model.structure, model.loose_rows(), Rng::new(seed));
        let x = start.map_or_else(|| random_start(model, &mut rng), <[f64]>::to_vec);
        let price = |row: usize| {
            let cost = matrix.soft_cost(row);
            cost.map_or_else(Price::default, |cost| Price {
                multiplier: 0.0,
                penalty: cost.linear,
                curvature: cost.square,
            })
        };
        Self {
            prices: (0..matrix.levels.len()).map(price).collect(),
            temperature: model.scale,
            mix: MoveMix::default(),
            rng,
            free: (0..x.len() as u32).filter(|&i| model.is_free(i as usize)).collect(),
            choices: Choices::new(model, &x),
            arrangements: structure
                .permutations
                .iter()
                .map(|matrix| Arrangement::new(model, matrix, &x))
                .collect(),
            counts: SweepCounts::default(),
            displaced: Vec::new(),
            point: Point::new(model, matrix, &x),
        }
    }

    /// Visits every choice once.
    pub fn sweep(&mut self) -> SweepCounts {
        self.sweep_free();
        self.sweep_groups();
        self.sweep_gates();
        self.sweep_permutations();
        self.point.work += 20;
        std::mem::take(&mut self.counts)
    }

    /// The most that the next move may cost.
    #[inline(always)]
    fn threshold(&mut self) -> f64 {
        self.temperature * self.rng.exponential()
    }

    /// What one change does to the prices of its rows.
    #[inline(always)]
    fn row_cost(&self, change: Change) -> f64 {
        let mut cost = 0.0;
        self.point.for_each_effect(change, |row, effect| {
            cost += self.prices[row].of_moving(&self.point.levels[row], effect)
        });
        cost
    }

    /// Moves the rows as if `change` were made, until [`Self::restore`], and gives what that costs.
    #[inline(always)]
    fn displace(&mut self, change @ (i, step): Change) -> f64 {
        let (columns, mut cost) = (&self.point.matrix.columns, 0.0);
        for (entry, &row) in columns.span(i).zip(columns.slices(i).0) {
            let (row, effect) = (row as usize, self.point.effect(entry, step));
            let level = &mut self.point.levels[row];
            cost += self.prices[row].of_moving(level, effect);
            self.displaced.push((row, level.activity));
            level.activity += effect;
        }
        self.point.tilt(change);
        self.point.work += 3 + 4 * columns.span(i).len();
        cost
    }

    #[inline(always)]
    fn restore(&mut self, changes: &[Change]) {
        while let Some((row, activity)) = self.displaced.pop() {
            self.point.levels[row].activity = activity;
        }
        changes.iter().for_each(|&(i, step)| self.point.tilt((i, -step)));
    }

    /// What changes of different variables, made together, do to the prices of their rows.
    #[inline(always)]
    fn joint_row_cost(&mut self, changes: &[Change]) -> f64 {
        if self.prices.is_empty() {
            return 0.0;
        }
        let mut cost = 0.0;
        changes.iter().for_each(|&change| cost += self.displace(change));
        self.restore(changes);
        cost
    }

    /// What two changes add to the objective by being made together.
    #[inline(always)]
    fn interplay(&self, a: Change, b: Change) -> f64 {
        let model = self.point.model;
        if model.is_linear() { 0.0 } else { a.1 * b.1 * model.couplings.between(a.0, b.0) }
    }

    /// Makes one change of a move that may yet be taken back, and gives its cost.
    #[inline]
    fn pay_for(&mut self, change: Change) -> f64 {
        let cost = self.point.own_cost(change) + self.row_cost(change);
        self.point.shift(change);
        cost
    }

    /// Makes a move that was found to cost `cost`.
    #[inline]
    fn make(&mut self, changes: &[Change], cost: f64) {
        changes.iter().for_each(|&change| self.point.shift(change));
        self.finish(cost);
    }

    #[inline(always)]
    fn finish(&mut self, cost: f64) {
        self.counts.uphill += f64::from(cost > 1e-6 * self.temperature);
        self.point.note();
    }
}

fn random_start(model: &ReducedModel, rng: &mut Rng) -> Vec<f64> {
    let mut x = model.origin();
    let (groups, gates) = (&model.structure.groups, model.gates);
    gates.list.iter().for_each(|gate| {
        x[gate.switch as usize] = f64::from(model.structure.group_of[gate.switch as usize] == NONE)
    });
    let (of_switches, others): (Vec<_>, Vec<_>) =
        groups.iter().partition(|group| model.is_switch(group.members[0] as usize));
    for group in
        of_switches.into_iter().chain(others).filter(|group| !group.optional && !group.in_permutation)
    {
        let mut members = group.members.clone();
        rng.shuffle(&mut members);
        members.sort_by_key(|&i| {
            gates.switch_of.get(i as usize).is_some_and(|&switch| switch != NONE && x[switch as usize] == 0.0)
        });
        members[..group.count].iter().for_each(|&i| x[i as usize] = 1.0);
    }
    for matrix in &model.structure.permutations {
        let mut items: Vec<usize> = (0..matrix.size).collect();
        rng.shuffle(&mut items);
        items.into_iter().enumerate().for_each(|(place, item)| x[matrix.cell(place, item)] = 1.0);
    }
    x
}
