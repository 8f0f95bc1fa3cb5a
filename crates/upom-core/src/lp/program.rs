//! What an engine solves: a linear or quadratic objective over ranges, under linear rows.

use crate::instance::Sparse;
use crate::presolve::{Presolved, Row};
use crate::problem::{Condition, Formulation, Relation};

const OPEN: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

#[derive(Clone)]
pub(crate) struct Program {
    pub rows: Sparse,
    pub sides: Vec<[f64; 2]>,
    pub bounds: Vec<[f64; 2]>,
    /// For the first variables, ranges that the rows keep them in anyway. An engine may start from them, but never ends on one.
    pub implied: Vec<[f64; 2]>,
    pub costs: Vec<f64>,
    pub products: Vec<(usize, usize, f64)>,
    /// The variables that must keep their units, since their distance to a whole number matters.
    pub is_whole: Vec<bool>,
}

impl Program {
    /// The continuous relaxation of a reduced model, with the same variables and rows. Each side of a soft row gets
    /// a variable after those, which pays for breaking it. A quadratic row is left empty and open.
    pub fn relaxing(model: &Presolved) -> Self {
        let (mut bounds, mut products) = (model.own_ranges.clone(), model.objective.quadratic.clone());
        let mut costs = vec![0.0; bounds.len()];
        model.objective.linear.iter().for_each(|&(i, cost)| costs[i] = cost);
        let is_linear = |row: &Row| row.lhs.quadratic.is_empty();
        let mut rows = Sparse::with_capacity(model.reductions.row_non_zeros);
        for row in &model.rows {
            let paid = row.sides().zip(row.cost.iter().cycle()).map(|((side, _), cost)| {
                products.extend((cost.square > 0.0).then_some((costs.len(), costs.len(), cost.square)));
                costs.push(cost.linear);
                bounds.push([0.0, f64::INFINITY]);
                (costs.len() - 1, -side)
            });
            let terms = is_linear(row).then(|| row.lhs.linear.iter().copied().chain(paid));
            rows.push_line(terms.into_iter().flatten());
        }
        let sides = model.rows.iter().map(|row| if is_linear(row) { [row.lower, row.upper] } else { OPEN });
        let mut is_whole: Vec<bool> = model.columns.iter().map(|column| column.is_decision()).collect();
        is_whole.resize(costs.len(), false);
        Self {
            rows,
            sides: sides.collect(),
            bounds,
            implied: model.ranges.clone(),
            costs,
            products,
            is_whole,
        }
    }

    /// The user's variables and hard linear rows, with no costs. Every other constraint is left empty and open.
    pub fn of_hard_rows(model: &Formulation) -> Self {
        let (mut sides, mut entries) = (vec![OPEN; model.constraints().len()], Vec::new());
        for (k, constraint) in model.constraints().iter().enumerate() {
            if let Condition::Hard(row) = &constraint.condition
                && row.lhs.quadratic.is_empty()
            {
                entries.extend(row.lhs.linear.iter().map(|&(i, value)| (k, i, value)));
                sides[k] = match row.relation {
                    Relation::AtMost => [OPEN[0], row.rhs],
                    Relation::AtLeast => [row.rhs, OPEN[1]],
                    Relation::Equal => [row.rhs; 2],
                };
            }
        }
        let bounds: Vec<_> =
            model.variables().iter().map(|variable| [variable.lower, variable.upper]).collect();
        let (rows, count) = (Sparse::new(sides.len(), entries.iter().copied()), bounds.len());
        Self {
            rows,
            sides,
            bounds,
            implied: Vec::new(),
            costs: vec![0.0; count],
            products: Vec::new(),
            is_whole: vec![false; count],
        }
    }
}
