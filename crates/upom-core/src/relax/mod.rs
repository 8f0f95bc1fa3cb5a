//! The unfolded relaxation: costs in, the mean of `x` and the multipliers out, and gradients back.
//!
//! It moves the multipliers `u` until the means under `exp(-beta * (f0 - u.F))` keep the rows. Layers
//! with learnable [`Step`]s do that first, and Newton's method settles what they leave. The backward
//! pass differentiates the fixed point, so it keeps nothing of the layers.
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
mod blocks;
mod bound;
mod boxes;
mod dual;
mod example;
mod exponential;
mod forward;
mod guiding;
mod layers;
mod lines;
mod loss;
mod model;
mod newton;
mod path;
mod range;
mod sampled;
mod scale;
mod settings;
mod system;
#[cfg(test)]
mod tests;
mod units;

pub use backward::{Gradients, Upstream};
use blocks::Blocks;
pub use blocks::Group;
pub use forward::Relaxed;
use lines::{Lines, dot};
pub use loss::{ExampleLoss, Examples, Loss};
pub use model::{Column, SparseModel, SparseRow};
use sampled::Couplings;
pub use settings::{Settings, Step};
use system::Envelope;

use crate::error::Result;
use crate::instance::Sparse;
use crate::problem::Sense;

/// A [`SparseModel`], prepared for any number of costs.
#[derive(Clone, Debug)]
pub struct Relaxation {
    sense: Sense,
    /// Its columns are the variables' first boxes.
    blocks: Blocks,
    /// The variables' own bounds.
    bounds: Vec<Column>,
    /// The move by which each variable's cost is weighed against the others'.
    units: Vec<f64>,
    /// Each row over its scale. A group's is empty, since its moments keep it.
    rows: Lines,
    /// The magnitudes of its coefficients.
    magnitudes: Lines,
    /// The matrix by variables.
    columns: Sparse,
    facts: Vec<RowFacts>,
    /// The sum of the magnitudes in each column.
    column_sums: Vec<f64>,
    /// Each row's curvature if every variable's variance were its squared width. A step's floor is a share of that.
    ceilings: Vec<f64>,
    /// How to factor the rows' covariance, if that takes time linear in the non-zeros.
    envelope: Option<Envelope>,
    couplings: Option<Couplings>,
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
}

/// A [`Relaxation`] as its layers see it, for their twin on tensors.
#[doc(hidden)]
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
}

impl Relaxation {
    /// Prepares `model`, in time linear in its non-zeros.
    ///
    /// # Errors
    /// If a coefficient is not finite, an index is past the last variable, or a lower bound or side is above its upper.
    pub fn new(model: &SparseModel) -> Result<Self> {
        model.validate()?;
        let units = units::units(model);
        let mut relaxation = Self::in_boxes(model, boxes::first_boxes(model, &units), units);
        relaxation.envelope = Envelope::new(&relaxation.blocks, &relaxation.columns, relaxation.facts.len());
        relaxation.couplings = Couplings::new(model, &relaxation);
        Ok(relaxation)
    }

    /// Prepares a valid `model` for the layers alone, in its own finite bounds and units. Its couplings are left out.
    pub(crate) fn for_layers(model: &SparseModel) -> Self {
        Self::in_boxes(model, model.columns.clone(), vec![1.0; model.columns.len()])
    }

    fn in_boxes(model: &SparseModel, boxes: Vec<Column>, units: Vec<f64>) -> Self {
        let blocks = Blocks::new(model, boxes);
        let mut facts: Vec<_> = model.rows.iter().map(|row| RowFacts::new(row, &units)).collect();
        let mut is_priced = vec![true; facts.len()];
        for &Group { row, .. } in &blocks.groups {
            is_priced[row] = false;
            facts[row].scale = model.rows[row].terms[0].1;
            facts[row].sides = [f64::NEG_INFINITY, f64::INFINITY];
        }
        let scaled = |k: usize| {
            let scale = facts[k].scale;
            model.rows[k].terms.iter().map(move |&(i, value)| (k, i, value / scale))
        };
        let rows = Sparse::new(facts.len(), (0..facts.len()).filter(|&k| is_priced[k]).flat_map(scaled));
        let columns = rows.transposed(model.columns.len());
        let column_sum = |i: usize| columns.line(i).map(|(_, value)| value.abs()).sum();
        let (column_sums, rows): (Vec<f64>, _) =
            ((0..model.columns.len()).map(column_sum).collect(), Lines::new(rows));
        let widest: Vec<f64> =
            blocks.columns.iter().zip(&column_sums).map(|(own, sum)| own.width().powi(2) * sum).collect();
        let magnitudes = rows.map(f64::abs);
        Self {
            sense: model.sense,
            bounds: model.columns.clone(),
            units,
            ceilings: (0..facts.len()).map(|k| magnitudes.dot(k, &widest)).collect(),
            column_sums,
            envelope: None,
            couplings: None,
            magnitudes,
            blocks,
            rows,
            columns,
            facts,
        }
    }

    /// The number of variables, and so of costs and of means.
    pub fn variable_count(&self) -> usize {
        self.blocks.columns.len()
    }

    /// The number of rows, and so of right sides and of multipliers.
    pub fn row_count(&self) -> usize {
        self.facts.len()
    }

    /// The model's own right sides; see [`SparseRow::right_side`].
    pub fn right_sides(&self) -> Vec<f64> {
        self.facts.iter().map(|row| row.own.right_side()).collect()
    }

    /// Whether the moments come from samples, as they do when the objective is quadratic.
    pub fn is_sampled(&self) -> bool {
        self.couplings.is_some()
    }

    #[doc(hidden)]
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
        }
    }
}

impl RowFacts {
    fn new(row: &SparseRow, units: &[f64]) -> Self {
        let moving = row.terms.iter().filter(|term| units[term.0] > 0.0);
        let total: f64 = moving.clone().map(|&(i, value)| value.abs() * units[i]).sum();
        let scale = if total > 0.0 { total / moving.count() as f64 } else { 1.0 };
        Self {
            own: SparseRow { name: row.name.clone(), terms: Vec::new(), ..*row },
            scale,
            sides: [row.lower / scale, row.upper / scale],
        }
    }
}
