//! One example's model, stated for the solver and for the check.

use std::borrow::Cow;

use super::Model;
use crate::error::Result;
use crate::problem::{
    Condition, Constraint, Expression, Formulation, FormulationBuilder, Relation, Requirement,
};
use crate::relax::{Column, Fault, Inputs, SparseModel, SparseRow};

#[derive(Clone, Debug)]
pub(super) struct Stated {
    /// With the example's own sides, and whole bounds for its whole variables.
    pub sparse: SparseModel,
    /// A row with two sides is two of its constraints. Its linear costs are the squares of its bits.
    pub formulation: Formulation,
}

impl Model {
    /// The model under an example's `inputs`, where each row may miss its side by the share `rounding` of that.
    pub(super) fn stated(&self, inputs: Inputs<&[f64]>, rounding: f64) -> Result<Cow<'_, Stated>> {
        let is_own = is_own(&inputs);
        if let Some(stated) = self.stated.get().filter(|_| is_own) {
            return Ok(Cow::Borrowed(stated));
        }
        let mut sparse = self.sparse.varied(inputs).map_err(Fault::into_error)?;
        if let Some(right_sides) = inputs.right_sides {
            sparse.set_right_sides(right_sides, rounding)?;
        }
        let stated = self.state(sparse)?;
        Ok(if is_own { Cow::Borrowed(self.stated.get_or_init(|| stated)) } else { Cow::Owned(stated) })
    }

    pub(super) fn state(&self, mut sparse: SparseModel) -> Result<Stated> {
        let mut builder = FormulationBuilder::new(sparse.sense);
        for ((variable, column), own) in self.variables.iter().zip(&sparse.columns).zip(&self.sparse.columns)
        {
            let mut variable = variable.clone();
            if column != own {
                variable.set_bounds(column.lower, column.upper);
            }
            builder.variable(variable);
        }
        builder.objective(Expression::default().with_products(sparse.couplings.iter().copied()));
        sparse.rows.iter().flat_map(constraints).for_each(|constraint| _ = builder.constraint(constraint));
        let mut formulation = builder.build()?;
        formulation.set_tolerance(self.tolerance)?;
        sparse.columns = formulation.variables().iter().map(Column::of).collect();
        Ok(Stated { sparse, formulation })
    }
}

impl Stated {
    /// The formulation's linear objective under `costs`.
    pub fn linear_costs(&self, costs: &[f64]) -> Vec<f64> {
        let mut costs = costs.to_vec();
        self.formulation.objective().linear.iter().for_each(|&(i, square)| costs[i] += square);
        costs
    }

    /// The variables' values, where those that `costs` mask have only their least.
    pub fn columns_under(&self, costs: &[f64]) -> Vec<Column> {
        let own = |(column, &cost): (&Column, &f64)| {
            if self.sparse.sense.is_mask(cost) { column.masked() } else { *column }
        };
        self.sparse.columns.iter().zip(costs).map(own).collect()
    }
}

/// Whether the `inputs` leave the model as it is.
pub(super) fn is_own<T>(inputs: &Inputs<T>) -> bool {
    !inputs.move_rows() && inputs.quadratic.is_none()
}

fn constraints(row: &SparseRow) -> impl Iterator<Item = Constraint> {
    let sides = match row.lower == row.upper {
        true => vec![(Relation::Equal, row.upper)],
        false => vec![(Relation::AtLeast, row.lower), (Relation::AtMost, row.upper)],
    };
    sides.into_iter().filter(|pair| pair.1.is_finite()).map(|(relation, side)| {
        let requirement = Requirement::new(row.terms.iter().copied(), relation, side);
        let condition = match row.softness {
            Some((weight, penalty)) => Condition::Soft { requirement, weight, penalty },
            None => Condition::Hard(requirement),
        };
        Constraint::new(&row.name, condition)
    })
}
