//! A layer's model. A row with two sides is two constraints of its formulation, and one with none is none.

use std::sync::OnceLock;

use upom::problem::{Condition, Expression, Formulation, FormulationBuilder, Sense};
use upom::relax::{SparseModel, SparseRow};
use upom::solver::Decider;
use upom::{Error, Result};

pub struct Model {
    /// It has no linear costs.
    pub formulation: Formulation,
    /// How many constraints in turn state each row.
    pub counts: Vec<usize>,
    /// The name and the right side of each row.
    pub rows: Vec<(String, f64)>,
    /// Made for the first decision under the model's own right sides.
    pub decider: OnceLock<Decider>,
}

impl Model {
    pub fn new(source: &Formulation, counts: Option<Vec<usize>>, sense: Option<Sense>) -> Result<Self> {
        if source.variables().is_empty() {
            return Err(Error::invalid("the model has no variables"));
        }
        let counts = counts.unwrap_or_else(|| vec![1; source.constraints().len()]);
        let rows = joined(SparseModel::new(source, false)?.rows, &counts, false);
        let rows = rows.iter().map(|row| (row.name.clone(), row.right_side())).collect();
        let formulation = restated(source, sense.unwrap_or(source.sense()), &[], std::iter::empty())?;
        Ok(Self { formulation, counts, rows, decider: OnceLock::new() })
    }

    pub fn sparse(&self, movable: bool) -> Result<SparseModel> {
        let mut model = SparseModel::new(&self.formulation, movable)?;
        model.rows = joined(model.rows, &self.counts, movable);
        Ok(model)
    }

    /// The formulation of one example.
    pub fn with(&self, costs: &[f64], right_sides: &[f64]) -> Result<Formulation> {
        let moves = self.rows.iter().zip(right_sides).map(|(&(_, own), &given)| [own, given]);
        let moves = moves.zip(&self.counts).flat_map(|(pair, &count)| std::iter::repeat_n(pair, count));
        restated(&self.formulation, self.formulation.sense(), costs, moves)
    }
}

fn joined(constraints: Vec<SparseRow>, counts: &[usize], movable: bool) -> Vec<SparseRow> {
    let mut constraints = constraints.into_iter();
    let row = |(k, &count): (usize, &usize)| {
        let mut row = SparseRow::new(k.to_string(), Vec::new(), f64::NEG_INFINITY, f64::INFINITY);
        for SparseRow { name, terms, lower, upper, .. } in constraints.by_ref().take(count) {
            row = SparseRow::new(name, terms, lower.max(row.lower), upper.min(row.upper));
        }
        row.movable = movable;
        row
    };
    counts.iter().enumerate().map(row).collect()
}

/// `source` under other linear costs. Each constraint's side moves as from the first of its pair to the second.
fn restated(
    source: &Formulation,
    sense: Sense,
    costs: &[f64],
    mut moves: impl Iterator<Item = [f64; 2]>,
) -> Result<Formulation> {
    let mut builder = FormulationBuilder::new(sense);
    source.variables().iter().for_each(|variable| _ = builder.variable(variable.clone()));
    let products = source.objective().quadratic.iter().copied();
    builder.objective(Expression::new(costs.iter().copied().enumerate()).with_products(products));
    for mut constraint in source.constraints().iter().cloned() {
        if let (Condition::Hard(row), Some([from, to])) = (&mut constraint.condition, moves.next()) {
            row.rhs = row.rhs - from + to;
        }
        builder.constraint(constraint);
    }
    builder.build()
}
