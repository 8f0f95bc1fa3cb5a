//! The unfolded relaxation: costs in, the mean of `x` and the multipliers out, and gradients back.
//!
//! It moves the multipliers `u` until the means under `exp(-beta * (f0 - u.F))` keep the rows. Layers
//! with learnable [`Step`]s do that first, and Newton's method settles what they leave. The backward
//! pass differentiates the fixed point, so it keeps nothing of the layers. Continuous variables in which the objective is
//! strictly convex are not smoothed: their means are the minimiser.
//!
//! ```
//! use upom_core::relax::{Relaxation, Settings, SparseModel, Upstream};
//! use upom_core::problem::{FormulationBuilder, Relation, Sense, Variable};
//! use upom_core::solver::Stop;
//!
//! let mut builder = FormulationBuilder::new(Sense::Max);
//! let items = ["a", "b", "c"].map(|name| builder.variable(Variable::binary(name)));
//! builder.row("weight", items.into_iter().zip([2.0, 3.0, 4.0]), Relation::AtMost, 5.0);
//! let relaxation = Relaxation::new(&SparseModel::new(&builder.build()?, false)?)?;
//!
//! let relaxed = relaxation.forward(&[3.0, 4.0, 5.0], None, &Settings::default(), &Stop::default())?;
//! assert!(relaxed.converged && relaxed.means[0] > relaxed.means[2]);
//! let gradients = relaxation.backward(&relaxed, Upstream::of_means(&[0.0, 0.0, 1.0]))?;
//! assert!(gradients.costs[2] > 0.0 && gradients.right_sides[0] > 0.0);
//! # Ok::<(), upom_core::Error>(())
//! ```

mod backward;
mod batch;
mod blocks;
mod boxes;
mod checks;
mod cholesky;
mod convex;
mod dual;
mod example;
mod exponential;
mod forward;
mod guiding;
mod inputs;
mod layers;
mod lines;
mod loss;
mod model;
mod newton;
mod parameters;
mod path;
mod range;
mod refutation;
mod sampled;
mod scale;
mod settings;
mod system;
#[cfg(test)]
mod tests;
mod units;

use std::sync::Arc;

pub use backward::{Gradients, Upstream};
pub use batch::{Batch, BatchGradients, Pass};
use blocks::Blocks;
pub use blocks::Group;
use convex::Convex;
pub use forward::Relaxed;
pub(crate) use inputs::Fault;
pub use inputs::{Inputs, Table};
use lines::Lines;
pub(crate) use lines::{add_scaled, dot};
pub use loss::{ExampleLoss, Examples, Loss};
pub use model::{Column, SparseModel, SparseRow};
use sampled::Couplings;
pub use settings::{Settings, Step};
use system::Plan;

use crate::error::Result;
use crate::instance::Sparse;
use crate::problem::{Expression, Penalty, Sense};

/// A [`SparseModel`], prepared for any number of costs.
#[derive(Clone, Debug)]
pub struct Relaxation {
    /// What an example's own coefficients, bounds and products are put into.
    model: Arc<SparseModel>,
    sense: Sense,
    /// Its columns are the variables' first boxes.
    blocks: Blocks,
    /// The variables' own bounds.
    bounds: Vec<Column>,
    /// The move by which each variable's cost is weighed against the others'.
    units: Vec<f64>,
    /// Each row over its scale. A group's is empty, since its moments keep it. After the model's come the bounds of
    /// the coupled variables.
    rows: Lines,
    /// The magnitudes of its coefficients.
    magnitudes: Lines,
    /// The matrix by variables.
    columns: Lines,
    facts: Vec<RowFacts>,
    /// The number of the model's own rows.
    own_rows: usize,
    soft_rows: Vec<usize>,
    /// The sum of the magnitudes in each column.
    column_sums: Vec<f64>,
    /// Each row's curvature if every variable's variance were its squared width. A step's floor is a share of that.
    ceilings: Vec<f64>,
    /// How to factor the rows' covariance, if that is not too dear.
    plan: Option<Plan>,
    couplings: Option<Couplings>,
    /// Why the objective has no means, if it has none.
    refusal: Option<String>,
}

/// What is kept of a [`SparseRow`] beside its terms.
#[derive(Clone, Debug)]
struct RowFacts {
    /// The row without its terms.
    own: SparseRow,
    /// The mean magnitude of its terms, at a unit of each variable. A group's has their sign.
    scale: f64,
    /// Over that scale, and infinite for a group.
    sides: [f64; 2],
    /// Under a linear penalty the largest multiplier, and else infinity. This and the next are at a cost scale of 1.
    limit: f64,
    /// Under a quadratic penalty, how far the row is broken for each unit of its multiplier; and else 0.
    give: f64,
}

/// A [`Relaxation`] as its layers see it, for their twin on tensors.
#[derive(Clone, Debug)]
pub struct Parts {
    /// 1 to minimise, and -1 to maximise.
    pub sign: f64,
    /// Row, variable and coefficient over the row's scale. A group's row has none.
    pub entries: Vec<(usize, usize, f64)>,
    /// Each row's sides over its scale, infinite for a group.
    pub sides: Vec<[f64; 2]>,
    /// What each row was divided by.
    pub row_scales: Vec<f64>,
    /// The sum of the magnitudes in each column.
    pub column_sums: Vec<f64>,
    /// Each row's curvature if every variance were its variable's squared width.
    pub ceilings: Vec<f64>,
    /// The variables, each in a finite box that stands in for bounds that are missing or far away.
    pub columns: Vec<Column>,
    /// The least and the greatest mean for which each box serves. Beyond them it must grow.
    pub clearances: Vec<[f64; 2]>,
    /// The move by which each variable's cost is weighed against the others'; 0 if it is fixed.
    pub units: Vec<f64>,
    /// The rows that a softmax keeps.
    pub groups: Vec<Group>,
    /// The convex variables that have only a square, each with one over its curvature.
    pub squares: Vec<(usize, f64)>,
    /// Those that have products with each other, each with its curvature. Their bounds are rows, after the model's own.
    pub coupled: Vec<(usize, f64)>,
}

impl Relaxation {
    /// Prepares `model`, in time linear in its non-zeros.
    ///
    /// # Errors
    /// If a coefficient is not finite, an index is past the last variable, or a lower bound or side is above its upper.
    pub fn new(model: &SparseModel) -> Result<Self> {
        model.validate()?;
        Ok(Self::of_valid(model))
    }

    pub(crate) fn of_valid(model: &SparseModel) -> Self {
        let mut objective = Expression::default().with_products(model.couplings.iter().copied());
        objective.collect_terms(|_| false);
        Self::prepared(
            SparseModel { couplings: objective.quadratic, ..model.clone() },
            units::units(model),
            None,
        )
    }

    /// `like` is the relaxation of a model with the same groups, and entries in the same places.
    fn prepared(model: SparseModel, units: Vec<f64>, like: Option<&Self>) -> Self {
        let convex = Convex::new(&model);
        let refusal = convex.as_ref().err().cloned();
        let convex = convex.unwrap_or_default();
        let mut relaxation =
            Self::in_boxes(&model, boxes::first_boxes(&model, &units, &convex), units, convex);
        let is_uncoupled = |own: &Self| own.blocks.convex.coupled.is_none();
        relaxation.plan = match like.filter(|&like| is_uncoupled(like) && is_uncoupled(&relaxation)) {
            Some(like) => like.plan.clone(),
            None => Plan::new(&relaxation),
        };
        if refusal.is_none() && relaxation.blocks.convex.is_empty() {
            relaxation.couplings = Couplings::new(&model, &relaxation);
        }
        Self { model: Arc::new(model), refusal, ..relaxation }
    }

    /// Prepares a valid `model` for the layers alone, in its own finite bounds and units. Its couplings are left out.
    pub(crate) fn for_layers(model: &SparseModel) -> Self {
        Self::in_boxes(model, model.columns.clone(), vec![1.0; model.columns.len()], Convex::default())
    }

    fn in_boxes(model: &SparseModel, boxes: Vec<Column>, units: Vec<f64>, convex: Convex) -> Self {
        let bound_rows = convex.bound_rows(&model.columns);
        let all_rows: Vec<&SparseRow> = model.rows.iter().chain(&bound_rows).collect();
        let blocks = Blocks::new(model, boxes, convex);
        let mut facts: Vec<_> = all_rows.iter().map(|row| RowFacts::new(row, &units)).collect();
        let mut is_priced = vec![true; facts.len()];
        for &Group { row, .. } in &blocks.groups {
            is_priced[row] = false;
            facts[row].scale = model.rows[row].terms[0].1;
            facts[row].sides = [f64::NEG_INFINITY, f64::INFINITY];
        }
        let scaled = |k: usize| {
            let scale = facts[k].scale;
            all_rows[k].terms.iter().map(move |&(i, value)| (k, i, value / scale))
        };
        let rows = Sparse::new(facts.len(), (0..facts.len()).filter(|&k| is_priced[k]).flat_map(scaled));
        let columns = rows.transposed(model.columns.len());
        let column_sum = |i: usize| columns.line(i).map(|(_, value)| value.abs()).sum();
        let (column_sums, rows): (Vec<f64>, _) =
            ((0..model.columns.len()).map(column_sum).collect(), Lines::new(rows));
        let mut widest: Vec<f64> =
            blocks.columns.iter().zip(&column_sums).map(|(own, sum)| own.width().powi(2) * sum).collect();
        blocks.convex.variables().for_each(|i| widest[i] = 0.0);
        let magnitudes = rows.map(f64::abs);
        Self {
            model: Arc::default(),
            sense: model.sense,
            own_rows: model.rows.len(),
            soft_rows: (0..model.rows.len()).filter(|&k| model.rows[k].softness.is_some()).collect(),
            bounds: model.columns.clone(),
            units,
            ceilings: (0..facts.len()).map(|k| magnitudes.dot(k, &widest)).collect(),
            column_sums,
            plan: None,
            refusal: None,
            couplings: None,
            magnitudes,
            blocks,
            rows,
            columns: Lines::new(columns),
            facts,
        }
    }

    /// The number of variables, and so of costs and of means.
    pub fn variable_count(&self) -> usize {
        self.blocks.columns.len()
    }

    /// The number of rows, and so of right sides and of multipliers.
    pub fn row_count(&self) -> usize {
        self.own_rows
    }

    /// The model's own right sides; see [`SparseRow::right_side`].
    pub fn right_sides(&self) -> Vec<f64> {
        self.facts[..self.own_rows].iter().map(|row| row.own.right_side()).collect()
    }

    /// Whether the moments come from samples, as they do when whole variables have products.
    pub fn is_sampled(&self) -> bool {
        self.couplings.is_some()
    }

    /// Whether the objective is strictly convex in every variable, so that the means are its minimiser at any beta.
    pub fn is_exact(&self) -> bool {
        self.blocks.are_exact()
    }

    /// Whether the objective is linear and every row is hard.
    pub fn is_linear(&self) -> bool {
        !self.is_sampled()
            && self.refusal.is_none()
            && self.blocks.convex.is_empty()
            && self.soft_rows.is_empty()
    }

    /// The model that it was made of.
    pub fn model(&self) -> &SparseModel {
        &self.model
    }

    /// What its layers see of the model.
    pub fn parts(&self) -> Parts {
        Parts {
            sign: self.sense.sign(),
            entries: self.rows.sparse.entries().collect(),
            sides: self.facts.iter().map(|row| row.sides).collect(),
            row_scales: self.facts.iter().map(|row| row.scale).collect(),
            column_sums: self.column_sums.clone(),
            ceilings: self.ceilings.clone(),
            columns: self.blocks.columns.clone(),
            clearances: self
                .blocks
                .columns
                .iter()
                .enumerate()
                .map(|(i, &own)| self.clearance(i, own))
                .collect(),
            units: self.units.clone(),
            groups: self.blocks.groups.clone(),
            squares: self.blocks.convex.squares.clone(),
            coupled: self.blocks.convex.curvatures().skip(self.blocks.convex.squares.len()).collect(),
        }
    }

    /// The inverse of the minimisation's Hessian among the [coupled](Parts::coupled) variables, line after line.
    pub fn inverse_hessian(&self) -> Vec<f64> {
        let Some(coupled) = &self.blocks.convex.coupled else { return Vec::new() };
        let line = |&own: &usize| {
            let mut line = vec![0.0; self.variable_count()];
            line[own] = 1.0;
            coupled.covary(1.0, &mut line);
            coupled.members.iter().map(move |&i| line[i])
        };
        coupled.members.iter().flat_map(line).collect()
    }
}

impl RowFacts {
    fn new(row: &SparseRow, units: &[f64]) -> Self {
        let moving = row.terms.iter().filter(|term| units[term.0] > 0.0);
        let total: f64 = moving.clone().map(|&(i, value)| value.abs() * units[i]).sum();
        let scale = if total > 0.0 { total / moving.count() as f64 } else { 1.0 };
        let (limit, give) = match row.softness {
            Some((weight, Penalty::Linear)) => (weight * scale, 0.0),
            Some((weight, Penalty::Quadratic)) => (f64::INFINITY, 0.5 / (weight * scale * scale)),
            None => (f64::INFINITY, 0.0),
        };
        Self {
            limit,
            give,
            own: SparseRow { name: row.name.clone(), terms: Vec::new(), ..*row },
            scale,
            sides: [row.lower / scale, row.upper / scale],
        }
    }
}
