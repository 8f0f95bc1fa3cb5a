//! A model as a layer holds it: its relaxations, and checked solutions for a batch, either the best or drawn at random.
//!
//! ```
//! use upom_core::decision::{Limits, Model};
//! use upom_core::problem::{FormulationBuilder, Relation, Sense, Variable};
//! use upom_core::relax::{Batch, Inputs};
//! use upom_core::solver::Stop;
//!
//! let mut builder = FormulationBuilder::new(Sense::Max);
//! let [a, b] = ["a", "b"].map(|name| builder.variable(Variable::binary(name)));
//! builder.row("one", [(a, 1.0), (b, 1.0)], Relation::AtMost, 1.0);
//! let model = Model::new(&builder.build()?)?;
//! let batch = Batch::new(&[3.0, 1.0, 1.0, 2.0], Inputs::default());
//! assert_eq!(model.decide(&batch, &Limits::default(), &Stop::default())?, [1.0, 0.0, 0.0, 1.0]);
//! # Ok::<(), upom_core::Error>(())
//! ```

mod decide;
mod sample;
mod stated;
mod vertex;

use std::sync::{Arc, OnceLock};

pub use decide::Limits;
use stated::Stated;

use crate::error::{Error, Result};
use crate::problem::{Formulation, FormulationBuilder, Sense, Variable};
use crate::relax::{Column, Relaxation, SparseModel};
use crate::solver::Decider;

/// Variables, linear rows and products, for any linear costs. Each form of it is made when it is first needed.
#[derive(Debug)]
pub struct Model {
    /// No row of it is movable.
    sparse: SparseModel,
    variables: Vec<Variable>,
    tolerance: f64,
    /// Under the model's own rows, and under any.
    relaxations: [OnceLock<Arc<Relaxation>>; 2],
    projection: OnceLock<Arc<Relaxation>>,
    stated: OnceLock<Stated>,
    decider: OnceLock<Decider>,
}

impl Model {
    /// The variables, rows and products of `formulation`. Its linear costs are not read.
    ///
    /// # Errors
    /// If it has no variable, or a constraint that is not a linear row.
    pub fn new(formulation: &Formulation) -> Result<Self> {
        let sparse = SparseModel::new(formulation, false)?;
        Self::from_parts(formulation.variables().to_vec(), sparse, Some(formulation.tolerance()))
    }

    /// The sense, rows and products of `sparse` over these `variables`. Its solutions are checked to the `tolerance`.
    ///
    /// # Errors
    /// If there is no variable, or as [`FormulationBuilder::build`] and [`Relaxation::new`].
    pub fn from_parts(
        variables: Vec<Variable>,
        mut sparse: SparseModel,
        tolerance: Option<f64>,
    ) -> Result<Self> {
        if variables.is_empty() {
            return Err(Error::invalid(
                "the model has no variables, and a layer needs at least one variable",
            ));
        }
        let mut builder = FormulationBuilder::new(sparse.sense);
        variables.into_iter().for_each(|variable| _ = builder.variable(variable));
        let mut tidy = builder.build()?;
        tolerance.map_or(Ok(()), |tolerance| tidy.set_tolerance(tolerance))?;
        sparse.columns = tidy.variables().iter().map(Column::of).collect();
        sparse.rows.iter_mut().for_each(|row| row.movable = false);
        sparse.validate()?;
        Ok(Self {
            sparse,
            variables: tidy.variables().to_vec(),
            tolerance: tidy.tolerance(),
            relaxations: Default::default(),
            projection: OnceLock::new(),
            stated: OnceLock::new(),
            decider: OnceLock::new(),
        })
    }

    /// Its rows and products.
    pub fn sparse(&self) -> &SparseModel {
        &self.sparse
    }

    /// Its variables.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The largest magnitude that a variable can have.
    pub fn largest_value(&self) -> f64 {
        self.variables.iter().fold(0.0, |largest, x| x.upper.max(-x.lower).max(largest))
    }

    /// Whether every variable is whole.
    pub fn is_whole(&self) -> bool {
        self.variables.iter().all(Variable::is_whole)
    }

    /// Its relaxation. A `movable` one takes any [inputs](crate::relax::Inputs), and so has no groups.
    pub fn relaxation(&self, movable: bool) -> &Arc<Relaxation> {
        self.relaxations[usize::from(movable)].get_or_init(|| prepared(&self.with_rows(movable)))
    }

    /// The movable relaxation whose means are the nearest points to its costs that keep the rows and bounds, as
    /// fractions. Soft rows are weighed against the squared distance.
    pub fn projection(&self) -> &Arc<Relaxation> {
        self.projection.get_or_init(|| {
            // The greatest `p.x - x.x / 2` is at the least `|x - p|^2 / 2`.
            let mut model = self.with_rows(true);
            model.sense = Sense::Max;
            model.couplings = (0..model.columns.len()).map(|i| (i, i, -0.5)).collect();
            model.columns.iter_mut().for_each(|column| column.spacing = 0.0);
            model.rows.iter_mut().flat_map(|row| &mut row.softness).for_each(|softness| softness.0 /= 2.0);
            prepared(&model)
        })
    }

    fn with_rows(&self, movable: bool) -> SparseModel {
        let mut model = self.sparse.clone();
        model.rows.iter_mut().for_each(|row| row.movable = movable);
        model
    }
}

fn prepared(model: &SparseModel) -> Arc<Relaxation> {
    Arc::new(Relaxation::of_valid(model))
}
