//! The revised simplex method: its state, and what both of its directions do to that.
//!
//! The dual method does nearly all the work. It needs no first phase, since a variable that lacks the bound which its
//! reduced cost asks for is put far out instead. The primal method finishes, and minimises a quadratic objective.

mod dormant;
mod dual;
mod pricing;
mod primal;
mod ratio;
mod sifting;
mod start;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use dormant::DormantRows;
use pricing::Pricing;
use ratio::Breakpoint;
use sifting::Sifting;
use start::Start;

use super::factor::{Factors, MOST_UPDATES};
use super::scaled::{Scaled, median_magnitude};
use super::vector::Vector;
use super::{Ending, Engine, Limit, Program};
use crate::presolve::NONE;
use crate::problem::Sum;
use crate::seed::split_seed;

/// How far a reduced cost may have the wrong sign, in units of a typical cost.
const OPTIMALITY: f64 = 1e-7;
/// Costs are moved by about this share, so that the dual method meets no ties.
const PERTURBATION: f64 = 1e-6;
/// A wrong reduced cost under this is mended by moving the cost, and not the variable.
const LARGEST_SHIFT: f64 = 1e-4;
/// How far out a variable is put at first.
const FIRST_REACH: f64 = 1e4;
/// Updates slow the solves, so the basis is factored again once those have cost this many times as much.
const PATIENCE: usize = 5;
/// The work between two readings of the clock.
const WORK_BETWEEN_CLOCKS: usize = 1 << 17;

#[derive(Clone)]
pub(super) struct Simplex {
    model: Arc<Scaled>,
    seed: u64,
    start: Start,
    /// For each variable and slack.
    bounds: Vec<[f64; 2]>,
    x: Vec<f64>,
    /// The costs as they were given, and as they are perturbed and shifted.
    given_costs: Vec<f64>,
    costs: Vec<f64>,
    reduced_costs: Vec<f64>,
    /// The way in which each may move: 1 from its lower bound, -1 from its upper, and 0 if it is basic or fixed.
    ways: Vec<f64>,
    positions: Vec<u32>,
    /// The user's cost in one of these, and whether the objective's products count.
    cost_unit: f64,
    is_curved: bool,
    /// The objective under `costs`, less what the perturbation added to it when that was made.
    objective: f64,
    perturbation: Option<f64>,
    /// The variable in each position.
    basis: Vec<u32>,
    pricing: Pricing,
    lacks_weights: bool,
    factors: Factors,
    dormant: DormantRows,
    sifting: Sifting,
    /// The variables outside the basis that are at no bound, and how far out the dual method puts one.
    loose: Vec<u32>,
    reach: f64,
    /// Whether a variable may be past its bound by only a small share of its tolerance.
    is_strict: bool,
    /// The variables whose bounds have changed since the last solve.
    changed: Vec<u32>,
    /// Whether the values and the reduced costs must be worked out afresh.
    is_stale: bool,
    /// After a proof of infeasibility, the sign with which `inverse_row` gives it.
    refuted: Option<f64>,
    /// The pivot's row of the inverse, its row and its column of the tableau, and room for other solves.
    inverse_row: Vector,
    pivot_row: Vector,
    pivot_column: Vector,
    moved: Vector,
    solved: Vector,
    edge_change: Vector,
    breakpoints: Vec<Breakpoint>,
    own_work: usize,
    /// The factors' work when they were made and when they are made anew, and all work when the clock is next read.
    factored_at: usize,
    refresh_at: usize,
    next_clock: usize,
}

impl Simplex {
    pub fn new(program: &Program, seed: u64) -> Self {
        let (model, count, rows) = (Scaled::new(program), program.costs.len(), program.sides.len());
        let (by_variable, by_row) = (vec![0.0; count + rows], Vector::new(rows));
        let mut simplex = Self {
            start: if model.is_linear() {
                Start::Waiting(model.own_bounds(program).take(count).collect())
            } else {
                Start::Done
            },
            bounds: model.bounds(program),
            own_work: 30 * model.size(),
            model: Arc::new(model),
            seed,
            x: by_variable.clone(),
            given_costs: by_variable.clone(),
            costs: by_variable.clone(),
            reduced_costs: by_variable.clone(),
            ways: by_variable,
            positions: std::iter::repeat_n(NONE, count).chain(0..rows as u32).collect(),
            cost_unit: 1.0,
            is_curved: false,
            objective: 0.0,
            perturbation: None,
            basis: (count as u32..).take(rows).collect(),
            pricing: Pricing::new(rows),
            lacks_weights: false,
            dormant: DormantRows::new(rows),
            sifting: Sifting::default(),
            factors: Factors::default(),
            loose: Vec::new(),
            reach: FIRST_REACH,
            is_strict: false,
            changed: Vec::new(),
            is_stale: true,
            refuted: None,
            inverse_row: by_row.clone(),
            pivot_row: Vector::new(count + rows),
            pivot_column: by_row.clone(),
            moved: by_row.clone(),
            solved: by_row.clone(),
            edge_change: by_row,
            factored_at: 0,
            breakpoints: Vec::new(),
            refresh_at: 0,
            next_clock: 0,
        };
        simplex.set_costs(None);
        simplex
    }

    fn is_over(&mut self, limit: Limit) -> bool {
        let work = self.work();
        if work >= self.next_clock {
            if limit.stop.is_due() {
                return true;
            }
            self.next_clock = work + WORK_BETWEEN_CLOCKS;
        }
        work >= limit.work
    }

    /// A number from 1 to 2 that depends on the seed and on `key` alone.
    fn draw(&self, key: usize) -> f64 {
        1.0 + (split_seed(self.seed, key as u64) >> 40) as f64 / f64::from(1 << 24)
    }

    /// Makes each variable outside the basis a little dearer to move. So an optimum stays one.
    fn perturb(&mut self) {
        let mut added = 0.0;
        for j in 0..self.x.len() {
            if self.positions[j] == NONE && !self.is_loose(j) {
                let is_slack = j >= self.model.variable_count();
                let way = if self.ways[j] != 0.0 || is_slack { self.ways[j] } else { 1.0 };
                let change = way * PERTURBATION * self.draw(j) * (self.costs[j].abs() + 0.2);
                self.costs[j] += change;
                self.reduced_costs[j] += change;
                added += change * self.x[j];
            }
        }
        self.perturbation = Some(added);
        self.own_work += 6 * self.costs.len();
    }

    fn needs_refresh(&self) -> bool {
        let updates = self.factors.update_count();
        let is_worn = self.factors.work >= self.refresh_at || self.factors.is_bloated();
        self.is_stale || updates >= MOST_UPDATES || (updates >= 30 && is_worn)
    }

    fn factor(&mut self) {
        let before = self.factors.work;
        for variable in self.factors.factor(&self.model.columns, &mut self.basis, &self.dormant.is_dormant) {
            self.positions[variable as usize] = NONE;
            self.leave_at(variable as usize, self.x[variable as usize]);
        }
        for (position, &variable) in (0..).zip(&self.basis) {
            (self.positions[variable as usize], self.ways[variable as usize]) = (position, 0.0);
        }
        self.factored_at = self.factors.work;
        self.refresh_at = self.factored_at + PATIENCE * (self.factored_at - before + 2 * self.model.size());
    }

    fn compute_reduced_costs(&mut self) {
        let basic = self.basis.iter().map(|&j| self.costs[j as usize]).enumerate();
        self.factors.solve_transposed(basic.filter(|entry| entry.1 != 0.0), &mut self.solved);
        self.reduced_costs.clone_from(&self.costs);
        for (k, multiplier) in self.solved.entries() {
            self.model.rows.line(k).for_each(|(j, value)| self.reduced_costs[j] -= multiplier * value);
            self.reduced_costs[self.model.variable_count() + k] -= multiplier;
            self.own_work += self.model.rows.span(k).len();
        }
        self.basis.iter().for_each(|&j| self.reduced_costs[j as usize] = 0.0);
        self.own_work += self.costs.len();
    }

    /// Moves the basic variables by what the rows are off, so that each call also refines the last. A solve drops
    /// tiny entries, so the residuals go through it times `magnification`, a power of two.
    fn compute_values(&mut self, magnification: f64) {
        let (model, x) = (&self.model, &mut self.x);
        let residual = |k: usize| {
            let slack = x[model.variable_count() + k];
            if magnification == 1.0 {
                return model.rows.dot(k, x) + slack;
            }
            // The last digits need a sum that rounds nothing.
            let add = |sum: Sum, (j, value): (usize, f64)| sum.plus_product(value, x[j]);
            model.rows.line(k).fold(Sum::default().plus(slack), add).value()
        };
        let residuals = (0..self.basis.len()).map(|k| (k, magnification * residual(k)));
        self.factors.solve(residuals.filter(|entry| entry.1 != 0.0), false, &mut self.solved);
        self.solved
            .entries()
            .for_each(|(position, excess)| x[self.basis[position] as usize] -= excess / magnification);
        let terms = x.iter().zip(&self.costs).map(|(value, cost)| value * cost);
        self.objective = terms.sum::<f64>() - self.perturbation.unwrap_or(0.0);
        self.own_work += model.size();
    }

    /// Puts a variable outside the basis at the allowed value nearest `value`.
    fn leave_at(&mut self, j: usize, value: f64) {
        let [lower, upper] = self.bounds[j];
        self.x[j] = value.max(lower).min(upper);
        self.ways[j] = match self.x[j] {
            _ if lower >= upper => 0.0,
            value if value == lower => 1.0,
            value if value == upper => -1.0,
            _ => {
                self.loose.push(j as u32);
                1f64.copysign(self.reduced_costs[j])
            }
        };
    }

    fn is_loose(&self, j: usize) -> bool {
        self.positions[j] == NONE && self.bounds[j][0] < self.x[j] && self.x[j] < self.bounds[j][1]
    }

    /// Leaves in `loose` each variable that still is, once.
    fn tidy_loose(&mut self) {
        let mut loose = std::mem::take(&mut self.loose);
        loose.retain(|&j| self.is_loose(j as usize));
        loose.sort_unstable();
        loose.dedup();
        self.own_work += 4 * loose.len();
        self.loose = loose;
    }

    /// Works out the row of the inverse for `position`.
    fn compute_inverse_row(&mut self, position: usize) {
        self.factors.solve_transposed(std::iter::once((position, 1.0)), &mut self.inverse_row);
    }

    /// Works out the row of the tableau from that of the inverse.
    fn compute_pivot_row(&mut self) {
        self.pivot_row.clear();
        let (candidates, first_slack) = (self.sifting.candidates.as_deref(), self.model.variable_count());
        let (rows, count) =
            candidates.map_or((&self.model.rows, first_slack), |own| (&own.rows, own.variables.len()));
        let terms: usize = self.inverse_row.entries().map(|(k, _)| rows.span(k).len()).sum();
        let work = if 4 * terms > count {
            // Listing the places as they fill would cost more than looking for them afterwards.
            let Vector { values, places, .. } = &mut self.pivot_row;
            let values = &mut values[..];
            for (k, weight) in self.inverse_row.entries() {
                rows.line(k).for_each(|(j, value)| values[j] += weight * value);
            }
            places.resize(count, 0);
            let mut listed = 0;
            let list = |j: u32| {
                places[listed] = j;
                listed += usize::from(values[j as usize] != 0.0);
            };
            match candidates {
                Some(own) => own.variables.iter().copied().for_each(list),
                None => (0..count as u32).for_each(list),
            }
            places.truncate(listed);
            (terms + count) / 2
        } else {
            for (k, weight) in self.inverse_row.entries() {
                rows.line(k).for_each(|(j, value)| self.pivot_row.add(j, weight * value));
            }
            2 * terms
        };
        self.sifting.row_work += work + 2 * self.pivot_row.len();
        self.sifting.pivots += 1;
        self.inverse_row
            .entries()
            .for_each(|(k, weight)| self.pivot_row.insert((first_slack + k) as u32, weight));
        self.own_work += work + 8 * self.inverse_row.len();
    }

    /// Moves the reduced costs along the pivot's row, until that of `entering` is 0.
    fn update_reduced_costs(&mut self, entering: usize, leaving: usize) {
        let step = self.reduced_costs[entering] / self.pivot_row.values[entering];
        if step != 0.0 {
            let reduced_costs = &mut self.reduced_costs[..];
            self.pivot_row.entries().for_each(|(j, value)| reduced_costs[j] -= step * value);
        }
        (self.reduced_costs[entering], self.reduced_costs[leaving]) = (0.0, -step);
        self.sifting.is_priced = false;
        self.own_work += 100 + self.pivot_row.len();
    }

    /// Lets `entering` take `position`, whose row and column of the tableau are at hand. The other variable leaves at `value`.
    fn exchange(&mut self, position: usize, entering: usize, value: f64) {
        let leaving = std::mem::replace(&mut self.basis[position], entering as u32) as usize;
        (self.positions[leaving], self.positions[entering], self.ways[entering]) =
            (NONE, position as u32, 0.0);
        self.leave_at(leaving, value);
        self.factors.update(position, self.pivot_column.values[position]);
    }
}

impl Engine for Simplex {
    fn set_bounds(&mut self, variable: usize, bounds: [f64; 2]) {
        let bounds = bounds.map(|bound| bound / self.model.units[variable]);
        if std::mem::replace(&mut self.bounds[variable], bounds) != bounds {
            self.leave_reduced();
            match &mut self.start {
                Start::Waiting(own) => own[variable] = bounds,
                _ => self.changed.push(variable as u32),
            }
        }
    }

    fn set_costs(&mut self, costs: Option<&[f64]>) {
        self.leave_reduced();
        let model = &self.model;
        self.is_curved = costs.is_none() && !model.is_linear();
        let scaled = costs.unwrap_or(&model.costs).iter().zip(&model.units).map(|(cost, unit)| cost * unit);
        let curves = if self.is_curved { model.curvature.values() } else { &[] };
        let typical = median_magnitude(scaled.clone().chain(curves.iter().copied())).unwrap_or(1.0);
        self.cost_unit = typical.log2().round().exp2();
        self.given_costs.fill(0.0);
        self.given_costs.iter_mut().zip(scaled).for_each(|(own, cost)| *own = cost / self.cost_unit);
        self.costs.clone_from(&self.given_costs);
        (self.is_stale, self.perturbation, self.reach) = (true, None, FIRST_REACH);
    }

    fn solve(&mut self, cutoff: f64, limit: Limit) -> Ending {
        self.refuted = None;
        if !self.solve_reduced(cutoff / self.cost_unit, limit) {
            return Ending::Unfinished;
        }
        if !self.is_curved {
            return self.dual(cutoff / self.cost_unit, limit);
        }
        match self.regain_feasibility(limit) {
            Ending::Optimal => self.primal(primal::ROUGH, limit),
            ending => ending,
        }
    }

    fn polish(&mut self, limit: Limit) -> Ending {
        self.leave_reduced();
        self.start = Start::Done;
        if !self.is_curved {
            self.tighten(limit);
        }
        self.primal(primal::FINE, limit)
    }

    fn value(&self, variable: usize) -> f64 {
        self.x[variable] * self.model.units[variable]
    }

    fn unit(&self, variable: usize) -> f64 {
        self.model.units[variable]
    }

    fn objective(&self) -> f64 {
        self.cost_unit
            * if let Start::Reduced(reduced) = &self.start { reduced.objective() } else { self.objective }
    }

    fn multipliers(&self) -> Vec<f64> {
        let slacks = self.model.variable_count()..self.x.len();
        if let Start::Reduced(reduced) = &self.start {
            let restored = reduced.restored();
            return slacks.map(|j| -restored[j].1 * self.cost_unit / self.model.units[j]).collect();
        }
        let multiplier = |(k, slack): (usize, usize)| match self.refuted {
            Some(sign) => sign * self.inverse_row.values[k] / self.model.units[slack],
            None => {
                (self.reduced_costs[slack] - self.costs[slack]) * self.cost_unit / self.model.units[slack]
            }
        };
        slacks.enumerate().map(multiplier).collect()
    }

    fn reduced_cost(&self, variable: usize) -> f64 {
        let cost = match self.positions[variable] {
            NONE if !self.is_candidate(variable) => self.price(variable),
            _ => self.reduced_costs[variable],
        };
        cost * self.cost_unit / self.model.units[variable]
    }

    fn work(&self) -> usize {
        let reduced = if let Start::Reduced(reduced) = &self.start { reduced.simplex.work() } else { 0 };
        self.own_work + self.factors.work + reduced
    }

    fn snapshot(&self) -> Box<dyn Engine> {
        let mut copy = self.clone();
        copy.leave_reduced();
        copy.lacks_weights = false;
        copy.refresh();
        Box::new(copy)
    }

    fn fork(&self) -> Box<dyn Engine> {
        Box::new(self.clone())
    }
}
