//! States a reduced model over bits alone, for the samplers that take nothing else.

use super::definition::Definition;
use super::draft::Draft;
use super::row::{Column, Row};
use super::{Postsolve, Reduced};
use crate::problem::{Expression, Problem, ProblemBuilder, Relation, Sense, Tolerance};

/// An integer is its lower bound plus powers of two, and a last bit that takes what is left of its range.
pub(crate) struct Bits {
    pub objective: Expression,
    /// With this added, the objective is the reduced model's.
    pub offset: f64,
    /// Each is an equation or has one side, and stands with its index in the reduced model.
    pub rows: Vec<(usize, Row)>,
    /// For each bit, its variable in the reduced model.
    pub owners: Vec<usize>,
    decoding: Postsolve,
}

impl Bits {
    pub fn new(reduced: &Reduced) -> Self {
        let count = reduced.columns.len();
        let mut draft = Draft::new(reduced.columns.clone(), reduced.objective.clone(), Tolerance::default());
        draft.rows.clone_from(&reduced.rows);
        let expand = |(i, column): (usize, &Column)| {
            let weights = binary_weights(column.upper - column.lower);
            Definition::affine(
                i,
                weights.map(|weight| (draft.add_column(Column::BIT, i), weight)),
                column.lower,
            )
        };
        let definitions =
            reduced.columns.iter().enumerate().filter(|pair| !pair.1.is_bit()).map(expand).collect();
        draft.substitute(definitions);
        let kept = draft.renumber();
        let halves = |(k, row): (usize, Row)| match row.is_equation() || row.sides().count() == 1 {
            true => vec![(k, row)],
            false => row.sides().map(|(side, _)| (k, row.one_sided(side, row.side(side)))).collect(),
        };
        Self {
            objective: draft.objective,
            offset: draft.offset.value,
            rows: draft.rows.into_iter().enumerate().flat_map(halves).collect(),
            owners: kept.iter().map(|&i| draft.owners[i]).collect(),
            decoding: Postsolve { steps: draft.steps, kept, columns: draft.columns.len(), variables: count },
        }
    }

    /// Whether every row is hard and linear, so that [`Self::problem`] is the whole model.
    pub fn is_plain(&self) -> bool {
        self.rows.iter().all(|(_, row)| row.is_hard_and_linear())
    }

    /// The problem of minimising `objective` under the rows. A soft row counts as hard, and a
    /// product in a row as half of each of its bits.
    pub fn problem(&self, objective: &Expression, rows: &[(usize, Row)]) -> Problem {
        let mut linear = vec![0.0; self.owners.len()];
        objective.linear.iter().for_each(|&(i, value)| linear[i] += value);
        let mut builder = ProblemBuilder::new(Sense::Min, linear);
        objective.quadratic.iter().for_each(|&(i, j, value)| _ = builder.quadratic(i, j, value));
        for (_, row) in rows {
            let halves =
                row.lhs.quadratic.iter().flat_map(|&(i, j, value)| [(i, 0.5 * value), (j, 0.5 * value)]);
            let (relation, rhs) = match (row.lower.is_finite(), row.upper.is_finite()) {
                (true, true) => (Relation::Equal, row.upper),
                (true, false) => (Relation::AtLeast, row.lower),
                (false, _) => (Relation::AtMost, row.upper),
            };
            builder.row("", row.lhs.linear.iter().copied().chain(halves), relation, rhs);
        }
        let mut problem = builder.build_allowing(rows.iter().map(|(_, row)| row.allowance));
        problem.is_likeness = !self.is_plain();
        problem
    }

    /// The state of the reduced model for `bits`.
    pub fn decode(&self, bits: &[bool]) -> Vec<f64> {
        self.decoding.restore(&bits.iter().map(|&bit| f64::from(bit)).collect::<Vec<_>>())
    }
}

/// Weights whose subsets add up to exactly the whole numbers from 0 to `range`.
pub(crate) fn binary_weights(range: f64) -> impl Iterator<Item = f64> {
    let powers = std::iter::successors(Some(1.0_f64), |power| Some(2.0 * power));
    powers.map(move |power| power.min(range + 1.0 - power)).take_while(|&weight| weight > 0.0)
}
