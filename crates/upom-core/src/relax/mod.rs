//! The unfolded relaxation: costs in, the mean of `x` and the multipliers out, and gradients back.
//!
//! It moves the multipliers `u` until the means under `exp(-beta * (f0 - u.F))` keep the rows. Layers
//! with learnable [`Step`]s do that first, and Newton's method settles what they leave. The backward
//! pass differentiates the fixed point, so it keeps nothing of the layers.
//!
//! ```
//! use upom_core::relax::{Relaxation, Settings, SparseModel, Upstream};
//! use upom_core::{FormulationBuilder, Relation, Sense, Stop, Variable};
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
mod dual;
mod exponential;
mod forward;
mod guiding;
mod implied;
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

/// A [`SparseModel`], prepared for any number of costs.
#[derive(Clone, Debug)]
pub struct Relaxation {
    /// 1 to minimise, and -1 to maximise.
    sign: f64,
    blocks: Blocks,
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
    name: String,
    /// The mean magnitude of its coefficients. A group's has their sign.
    scale: f64,
    /// Over that scale, and infinite for a group.
    sides: [f64; 2],
    right_side: f64,
    movable: bool,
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
    /// The variables.
    pub columns: Vec<Column>,
    /// The rows that a softmax keeps.
    pub groups: Vec<Group>,
}

impl Relaxation {
    /// Prepares `model`, in time linear in its non-zeros.
    ///
    /// # Errors
    /// If a number is not finite, an index is past the last variable, or a lower bound or side is above its upper.
    pub fn new(model: &SparseModel) -> Result<Self> {
        model.validate()?;
        let mut relaxation = Self::for_layers(model);
        let Self { blocks, columns, facts, rows, .. } = &relaxation;
        (relaxation.envelope, relaxation.couplings) =
            (Envelope::new(blocks, columns, facts.len()), Couplings::new(model, blocks, &rows.sparse));
        Ok(relaxation)
    }

    /// Prepares a valid `model` for the layers alone, and leaves out its couplings.
    pub(crate) fn for_layers(model: &SparseModel) -> Self {
        let blocks = Blocks::new(model);
        let mut facts: Vec<_> = model.rows.iter().map(RowFacts::new).collect();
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
            sign: model.sense.sign(),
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
        self.facts.iter().map(|row| row.right_side).collect()
    }

    /// Whether the moments come from samples, as they do when the objective is quadratic.
    pub fn is_sampled(&self) -> bool {
        self.couplings.is_some()
    }

    #[doc(hidden)]
    pub fn parts(&self) -> Parts {
        Parts {
            sign: self.sign,
            entries: self.rows.sparse.entries().collect(),
            sides: self.facts.iter().map(|row| row.sides).collect(),
            row_scales: self.facts.iter().map(|row| row.scale).collect(),
            columns: self.blocks.columns.clone(),
            groups: self.blocks.groups.clone(),
        }
    }
}

impl RowFacts {
    fn new(row: &SparseRow) -> Self {
        let total: f64 = row.terms.iter().map(|term| term.1.abs()).sum();
        let scale = if total > 0.0 { total / row.terms.len() as f64 } else { 1.0 };
        Self {
            name: row.name.clone(),
            scale,
            sides: [row.lower / scale, row.upper / scale],
            right_side: row.right_side(),
            movable: row.movable,
        }
    }
}
