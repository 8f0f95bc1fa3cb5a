//! The first solve: that of a presolved copy, from whose last basis the method goes on.

use std::sync::Arc;

use super::{Simplex, primal};
use crate::lp::presolve::{Postsolve, Status, presolve};
use crate::lp::{Ending, Engine, Limit, Program};
use crate::presolve::NONE;

/// A program with fewer rows is solved before it is presolved.
const FEWEST_ROWS: usize = 200;

#[derive(Clone)]
pub(super) enum Start {
    /// Nothing is solved yet. These are the variables' bounds without those that the rows imply.
    Waiting(Vec<[f64; 2]>),
    Reduced(Box<Reduced>),
    Done,
}

#[derive(Clone)]
pub(super) struct Reduced {
    pub simplex: Simplex,
    postsolve: Arc<Postsolve>,
    is_optimal: bool,
}

impl Reduced {
    /// The status and the reduced cost of each variable and row of the whole program, in its scaled units.
    pub fn restored(&self) -> Vec<(Status, f64)> {
        let own = &self.simplex;
        self.postsolve.restore((0..own.x.len()).map(|j| {
            let [lower, upper] = own.bounds[j];
            let status = match own.x[j] {
                _ if own.positions[j] != NONE => Status::Basic,
                _ if lower >= upper => Status::Fixed,
                value if value - lower <= upper - value => Status::Lower,
                _ => Status::Upper,
            };
            let sign = own.sign_of(j);
            (status.times(sign), sign * own.reduced_cost(j))
        }))
    }

    pub fn objective(&self) -> f64 {
        self.simplex.objective() + self.postsolve.offset
    }
}

impl Simplex {
    /// A slack is minus its row's activity.
    fn sign_of(&self, j: usize) -> f64 {
        if j < self.model.variable_count() { 1.0 } else { -1.0 }
    }

    /// Solves the reduced program, and says whether that has come to an end.
    pub(super) fn solve_reduced(&mut self, cutoff: f64, limit: Limit) -> bool {
        if let Start::Waiting(bounds) = &mut self.start {
            let bounds = std::mem::take(bounds);
            self.start = self.presolved(bounds).map_or(Start::Done, |own| Start::Reduced(Box::new(own)));
        }
        let spent = self.own_work + self.factors.work;
        let Start::Reduced(reduced) = &mut self.start else { return true };
        let limit = Limit { work: limit.work.saturating_sub(spent), ..limit };
        let mut ending = Ending::Optimal;
        if !reduced.is_optimal {
            ending = reduced.simplex.solve(cutoff - reduced.postsolve.offset, limit);
            reduced.is_optimal = ending == Ending::Optimal;
        }
        if reduced.is_optimal {
            ending = reduced.simplex.primal(primal::FINE, limit);
        }
        if ending != Ending::Unfinished {
            self.leave_reduced();
        }
        ending != Ending::Unfinished
    }

    fn presolved(&mut self, bounds: Vec<[f64; 2]>) -> Option<Reduced> {
        let count = self.model.variable_count();
        if self.basis.len() < FEWEST_ROWS {
            return None;
        }
        let program = Program {
            rows: self.model.rows.clone(),
            sides: self.bounds[count..].iter().map(|range| [-range[1], -range[0]]).collect(),
            bounds,
            implied: self.bounds[..count].to_vec(),
            costs: self.given_costs[..count].to_vec(),
            products: Vec::new(),
            is_whole: Vec::new(),
        };
        let (reduced, postsolve) = presolve(&program, &mut self.own_work)?;
        drop(program);
        let simplex = Self { start: Start::Done, ..Self::new(&reduced, self.seed) };
        Some(Reduced { simplex, postsolve: Arc::new(postsolve), is_optimal: false })
    }

    /// Takes up the reduced program's basis, if that is being solved.
    pub(super) fn leave_reduced(&mut self) {
        let Start::Reduced(reduced) = &self.start else { return };
        let restored = reduced.restored();
        self.own_work += reduced.simplex.work() + reduced.postsolve.work();
        self.start = Start::Done;
        self.basis.clear();
        self.positions.fill(NONE);
        for (j, (status, _)) in restored.into_iter().enumerate() {
            let bound = status.times(self.sign_of(j)).value_in(self.bounds[j]);
            self.x[j] =
                if bound.is_finite() { bound } else { 0f64.max(self.bounds[j][0]).min(self.bounds[j][1]) };
            self.basis.extend((status == Status::Basic).then_some(j as u32));
        }
        (0..).zip(&self.basis).for_each(|(position, &j)| self.positions[j as usize] = position);
        (self.is_stale, self.lacks_weights) = (true, true);
    }
}
