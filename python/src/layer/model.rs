//! A layer's model. A row with two sides is two constraints of its formulation, and one with none is none.

use std::sync::OnceLock;

use upom::problem::{
    Condition, Constraint, Domain, Expression, Formulation, FormulationBuilder, Relation, Sense,
};
use upom::relax::{SparseModel, SparseRow};
use upom::solver::Decider;
use upom::{Error, Result};

pub struct Model {
    /// It has no linear costs.
    pub formulation: Formulation,
    /// How many constraints in turn state each row.
    pub counts: Vec<usize>,
    /// The rows as a pass may move them, without their terms.
    pub rows: Vec<SparseRow>,
    /// Made for the first decision under the model's own right sides.
    pub decider: OnceLock<Decider>,
}

impl Model {
    pub fn new(source: &Formulation, counts: Option<Vec<usize>>, sense: Option<Sense>) -> Result<Self> {
        if source.variables().is_empty() {
            return Err(Error::invalid("the model has no variables"));
        }
        let counts = counts.unwrap_or_else(|| vec![1; source.constraints().len()]);
        let mut rows = joined(SparseModel::new(source, true)?.rows, &counts, true);
        rows.iter_mut().for_each(|row| row.terms = Vec::new());
        let formulation = restated(source, sense.unwrap_or(source.sense()), source.constraints().to_vec())?;
        Ok(Self { formulation, counts, rows, decider: OnceLock::new() })
    }

    pub fn sparse(&self, movable: bool) -> Result<SparseModel> {
        let mut model = SparseModel::new(&self.formulation, movable)?;
        model.rows = joined(model.rows, &self.counts, movable);
        Ok(model)
    }

    /// The largest magnitude that a variable can have, and whether all are whole.
    pub fn values(&self) -> (f64, bool) {
        let variables = self.formulation.variables();
        let largest = variables.iter().fold(0.0, |largest, x| x.upper.max(-x.lower).max(largest));
        (largest, variables.iter().all(|x| x.domain != Domain::Continuous))
    }

    /// The formulation of one example, where each row may miss its side by the share `rounding` of that.
    pub fn with(&self, costs: &[f64], right_sides: &[f64], rounding: f64) -> Result<Formulation> {
        let mut own = self.formulation.constraints().iter();
        let mut constraints = Vec::new();
        for ((row, &count), &side) in self.rows.iter().zip(&self.counts).zip(right_sides) {
            let [lower, upper] = row.sides_under(side)?;
            let Some(constraint) = own.by_ref().take(count).last() else { continue };
            let lower = if lower.is_finite() { lower - rounding * lower.abs() } else { lower };
            let upper = if upper.is_finite() { upper + rounding * upper.abs() } else { upper };
            let sides = match lower == upper {
                true => vec![(Relation::Equal, upper)],
                false => vec![(Relation::AtLeast, lower), (Relation::AtMost, upper)],
            };
            for (relation, side) in sides.into_iter().filter(|pair| pair.1.is_finite()) {
                let mut constraint = constraint.clone();
                if let Condition::Hard(stated) = &mut constraint.condition {
                    (stated.relation, stated.rhs) = (relation, side);
                }
                constraints.push(constraint);
            }
        }
        restated(&self.formulation, self.formulation.sense(), constraints)?.with_costs(costs)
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

/// The variables and the products of `source`, under these `constraints`.
fn restated(source: &Formulation, sense: Sense, constraints: Vec<Constraint>) -> Result<Formulation> {
    let mut builder = FormulationBuilder::new(sense);
    source.variables().iter().for_each(|variable| _ = builder.variable(variable.clone()));
    builder.objective(Expression::default().with_products(source.objective().quadratic.iter().copied()));
    constraints.into_iter().for_each(|constraint| _ = builder.constraint(constraint));
    builder.build()
}
