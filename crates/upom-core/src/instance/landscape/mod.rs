//! A reduced model laid out for moves: by variable and by row, with the units that make it scale-free.

mod couplings;
mod matrix;

pub(crate) use couplings::Couplings;
pub(crate) use matrix::{Level, Matrix};

use crate::presolve::{Column, Gates, Gating, NONE, Reduced, Structure};
use crate::problem::grain;

pub(crate) struct Landscape<'a> {
    pub reduced: &'a Reduced,
    pub columns: &'a [Column],
    pub structure: &'a Structure,
    pub gates: &'a Gates,
    /// The objective's coefficient of each variable, and of its square.
    pub costs: Vec<f64>,
    pub squares: Vec<f64>,
    pub couplings: Couplings,
    pub all_rows: Matrix,
    /// The rows that moves do not keep true, if they keep any.
    loose_rows: Option<Matrix>,
    /// What a typical move does to the objective. It is a median, so that a forbidding cost leaves it alone.
    pub scale: f64,
    /// The least difference between two objective values, or 0 if there is none.
    pub grain: f64,
    /// A value that the objective is never under.
    pub floor: f64,
}

impl<'a> Landscape<'a> {
    pub fn new(reduced: &'a Reduced) -> Self {
        let Reduced { columns, objective, structure, rows, .. } = reduced;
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
        let in_steps = soft.clone().all(|(_, whole)| whole);
        let is_loose = |k: usize| !structure.kept[k] && reduced.gates.rows[k] != Gating::Only;
        let mut landscape = Self {
            reduced,
            columns,
            structure,
            gates: &reduced.gates,
            costs,
            squares,
            couplings: Couplings::new(&objective.quadratic, columns.len()),
            all_rows: Matrix::new(reduced, |_| true),
            loose_rows: (!(0..rows.len()).all(is_loose)).then(|| Matrix::new(reduced, is_loose)),
            scale: 1.0,
            floor: reduced.floor().least(),
            grain: grain(objective.coefficients().chain(prices)).filter(|_| in_steps).unwrap_or(0.0),
        };
        landscape.scale = landscape.typical_move();
        landscape
    }

    pub fn loose_rows(&self) -> &Matrix {
        self.loose_rows.as_ref().unwrap_or(&self.all_rows)
    }

    pub fn is_switch(&self, variable: usize) -> bool {
        self.gates.is_switch.get(variable) == Some(&true)
    }

    /// Whether a variable can move alone and keep the structure.
    #[inline]
    pub fn is_free(&self, variable: usize) -> bool {
        self.structure.group_of[variable] == NONE && !self.is_switch(variable)
    }

    pub fn variable_count(&self) -> usize {
        self.columns.len()
    }

    /// Whether the objective has no products. Soft rows are not counted.
    pub fn is_linear(&self) -> bool {
        self.reduced.objective.quadratic.is_empty()
    }

    /// About the work of reading the whole model once.
    pub fn size(&self) -> usize {
        let rows = &self.all_rows;
        1 + self.variable_count() + rows.levels.len() + rows.non_zeros() + self.couplings.work()
    }

    /// Each variable at its value nearest zero.
    pub fn origin(&self) -> Vec<f64> {
        self.columns.iter().map(|column| 0f64.clamp(column.lower, column.upper)).collect()
    }

    fn typical_move(&self) -> f64 {
        let rows = &self.all_rows;
        let mut spreads = vec![0.0; self.variable_count()];
        for &(i, j, value) in &self.reduced.objective.quadratic {
            for (own, other) in [(i, j), (j, i)] {
                let swing = value * (self.columns[other].upper - self.columns[other].lower);
                spreads[own] += 0.25 * swing * swing;
            }
        }
        let size = |(i, spread): (usize, f64)| {
            let entries = rows.columns.line(i);
            let stride = entries.clone().map(|(k, value)| rows.units[k] / value.abs()).reduce(f64::min);
            let stride =
                stride.unwrap_or(1.0).clamp(1.0, (self.columns[i].upper - self.columns[i].lower).max(1.0));
            let soft = entries.filter_map(|(k, value)| Some(rows.soft_cost(k)?.of(value.abs())));
            stride * (self.costs[i].abs() + spread.sqrt()) + soft.sum::<f64>()
        };
        let mut sizes: Vec<f64> =
            spreads.into_iter().enumerate().map(size).filter(|size| size.is_normal()).collect();
        let middle = sizes.len() / 2;
        if sizes.is_empty() { 1.0 } else { *sizes.select_nth_unstable_by(middle, f64::total_cmp).1 }
    }
}
