//! A reduced model laid out for moves: by variable and by row, with the units that make it scale-free.

mod couplings;
mod matrix;
mod view;

pub(crate) use couplings::Couplings;
pub(crate) use matrix::{Level, Matrix};

pub use view::ReducedRow;

use crate::presolve::{Column, Gates, Gating, NONE, Presolved, ROUNDING, Structure, magnitude};
use crate::problem::{grain, is_exact_whole, leaves_no_room};

/// An LP's optimum and its bound may differ by this share, and by this share of a typical move.
const LP_ROUNDING: [f64; 2] = [2e-10, 1e-9];
/// A model of this size still fits the caches, and in none does a random access cost more than the second number.
const CACHED_SIZE: f64 = 2.2e5;
const DEAREST_ACCESS: f64 = 4.0;

/// What presolve leaves for every [`Subsolver`](crate::solver::Subsolver): an objective to minimise over bounded
/// variables, under rows. Its variables and rows are numbered anew, and are not the user's.
pub struct ReducedModel<'a> {
    pub(crate) presolved: &'a Presolved,
    pub(crate) columns: &'a [Column],
    pub(crate) structure: &'a Structure,
    pub(crate) gates: &'a Gates,
    /// The objective's coefficient of each variable, and of its square.
    pub(crate) costs: Vec<f64>,
    pub(crate) squares: Vec<f64>,
    pub(crate) couplings: Couplings,
    pub(crate) all_rows: Matrix,
    /// The rows that moves do not keep true, if they keep any.
    loose_rows: Option<Matrix>,
    /// What a typical move does to the objective. It is a median, so that a forbidding cost leaves it alone.
    pub(crate) scale: f64,
    /// The least difference between two objective values, or 0 if there is none.
    pub(crate) grain: f64,
    /// What the objective's terms can come to, if they are multiples of the grain only to within rounding.
    rounded_size: Option<f64>,
    /// A value that the objective is never under.
    pub(crate) floor: f64,
    pub(crate) has_continuous: bool,
    /// Whether an LP has variables to set once the decisions are made.
    pub(crate) is_mixed: bool,
    has_decisions: bool,
}

impl<'a> ReducedModel<'a> {
    pub(crate) fn new(presolved: &'a Presolved) -> Self {
        let Presolved { columns, objective, structure, rows, .. } = presolved;
        let (mut costs, mut squares) = (vec![0.0; columns.len()], vec![0.0; columns.len()]);
        objective.linear.iter().for_each(|&(i, value)| costs[i] = value);
        objective
            .quadratic
            .iter()
            .filter(|term| term.0 == term.1)
            .for_each(|&(i, _, value)| squares[i] = value);
        let soft =
            rows.iter().filter_map(|row| Some((row.cost?, row.allowance == 0.0 && row.is_whole(columns))));
        let prices = soft.clone().flat_map(|(cost, _)| [cost.linear, cost.square]);
        let in_steps =
            soft.clone().all(|(_, whole)| whole) && objective.variables().all(|i| columns[i].is_whole());
        let is_loose = |k: usize| !structure.kept[k] && presolved.gates.rows[k] != Gating::Only;
        let mut model = Self {
            presolved,
            columns,
            structure,
            gates: &presolved.gates,
            costs,
            squares,
            couplings: Couplings::new(&objective.quadratic, columns.len()),
            all_rows: Matrix::new(presolved, |_| true),
            loose_rows: (!(0..rows.len()).all(is_loose)).then(|| Matrix::new(presolved, is_loose)),
            scale: 1.0,
            rounded_size: (!objective.coefficients().chain(prices.clone()).all(is_exact_whole))
                .then(|| magnitude(objective, columns)),
            floor: presolved.floor().least().max(f64::NEG_INFINITY),
            has_continuous: presolved.reductions.continuous > 0,
            is_mixed: !presolved.has_only_decisions(),
            has_decisions: columns.iter().any(Column::is_decision),
            grain: grain(objective.coefficients().chain(prices)).filter(|_| in_steps).unwrap_or(0.0),
        };
        model.scale = model.typical_move();
        model
    }

    pub(crate) fn loose_rows(&self) -> &Matrix {
        self.loose_rows.as_ref().unwrap_or(&self.all_rows)
    }

    pub(crate) fn is_switch(&self, variable: usize) -> bool {
        self.gates.is_switch.get(variable) == Some(&true)
    }

    /// Whether a variable can move alone and keep the structure.
    #[inline]
    pub(crate) fn is_free(&self, variable: usize) -> bool {
        self.structure.group_of[variable] == NONE && !self.is_switch(variable)
    }

    /// The number of variables.
    pub fn variable_count(&self) -> usize {
        self.columns.len()
    }

    /// Whether the objective has no products. Soft rows are not counted.
    pub(crate) fn is_linear(&self) -> bool {
        self.presolved.objective.quadratic.is_empty()
    }

    /// Whether its continuous relaxation is a linear program, once any quadratic rows are left out.
    pub(crate) fn has_linear_relaxation(&self) -> bool {
        self.is_linear()
            && self.presolved.rows.iter().filter_map(|row| row.cost).all(|cost| cost.square == 0.0)
    }

    /// Whether an LP engine is of use to it. One with a quadratic objective is slow, so it serves only where it must.
    pub(crate) fn suits_an_engine(&self) -> bool {
        self.all_rows.is_linear()
            && (self.has_continuous || (self.has_linear_relaxation() && self.all_rows.non_zeros() > 0))
    }

    /// Whether it is a linear program, with no decision to search for.
    pub(crate) fn is_pure_lp(&self) -> bool {
        !self.has_decisions && self.suits_an_engine() && self.has_linear_relaxation()
    }

    /// Whether one feasible state can be better than another.
    pub(crate) fn has_objective(&self) -> bool {
        self.presolved.objective.coefficients().next().is_some()
            || self.all_rows.hard < self.all_rows.levels.len()
    }

    /// About the work of reading the whole model once.
    pub fn size(&self) -> usize {
        let rows = &self.all_rows;
        1 + self.variable_count() + rows.levels.len() + rows.non_zeros() + self.couplings.work()
    }

    /// The work that it is to touch one coefficient at a random place. It is over 1 once the model outgrows the caches.
    pub(crate) fn work_of_access(&self) -> f64 {
        (self.size() as f64 / CACHED_SIZE).powf(0.75).clamp(1.0, DEAREST_ACCESS)
    }

    /// Each variable at its value nearest zero.
    pub fn origin(&self) -> Vec<f64> {
        self.columns.iter().map(|column| 0f64.clamp(column.lower, column.upper)).collect()
    }

    /// The optimum, to within rounding, if no objective is under `bound` and none fits between that and the objective `value`.
    pub(crate) fn optimum_between(&self, bound: f64, value: f64) -> Option<f64> {
        let step = self.grain - self.rounded_size.map_or(0.0, |size| 16.0 * ROUNDING * (size + value.abs()));
        let rounding = LP_ROUNDING[0] * value.abs() + LP_ROUNDING[1] * self.scale.min(1.0);
        let play = if self.presolved.is_countable { 0.0 } else { rounding };
        let is_closed = value <= bound + play || leaves_no_room(value, bound, step);
        is_closed.then_some(if step > 0.0 { value } else { bound.min(value) })
    }

    fn typical_move(&self) -> f64 {
        let rows = &self.all_rows;
        let mut spreads = vec![0.0; self.variable_count()];
        for &(i, j, value) in &self.presolved.objective.quadratic {
            for (own, other) in [(i, j), (j, i)] {
                let swing = value * (self.columns[other].upper - self.columns[other].lower);
                spreads[own] += 0.25 * swing * swing;
            }
        }
        let size = |(i, spread): (usize, f64)| {
            let entries = rows.columns.line(i);
            let stride = entries.clone().map(|(k, value)| rows.units[k] / value.abs()).reduce(f64::min);
            let width = self.columns[i].upper - self.columns[i].lower;
            let stride = stride.unwrap_or(1.0).min(width).max(f64::from(self.columns[i].is_whole()));
            let soft = entries.filter_map(|(k, value)| Some(rows.soft_cost(k)?.of(value.abs())));
            stride * (self.costs[i].abs() + spread.sqrt()) + soft.sum::<f64>()
        };
        let mut sizes: Vec<f64> =
            spreads.into_iter().enumerate().map(size).filter(|size| size.is_normal()).collect();
        let middle = sizes.len() / 2;
        if sizes.is_empty() { 1.0 } else { *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 }
    }
}
