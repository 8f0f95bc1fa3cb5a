//! States a reduced model over bits alone, for the samplers that take nothing else.

use super::definition::Definition;
use super::draft::Draft;
use super::row::{Column, Row};
use super::{Postsolve, Presolved};
use crate::problem::{Expression, Problem, ProblemBuilder, Relation, Sense, Tolerance};

/// An integer is its lower bound plus powers of two, and a last bit that takes what is left of its range.
pub(crate) struct Bits {
    pub objective: Expression,
    /// Each is an equation or has one side.
    pub rows: Vec<Row>,
    /// For each row its index in the reduced model, and its size over that one's.
    sources: Vec<(usize, f64)>,
    reduced_rows: usize,
    /// For each bit, its variable in the reduced model.
    pub owners: Vec<usize>,
    decoding: Postsolve,
}

impl Bits {
    pub fn new(presolved: &Presolved) -> Self {
        let count = presolved.columns.len();
        let mut draft =
            Draft::new(presolved.columns.clone(), presolved.objective.clone(), Tolerance::default());
        draft.rows.clone_from(&presolved.rows);
        let expand = |(i, column): (usize, &Column)| {
            let weights = binary_weights(column.upper - column.lower);
            Definition::affine(
                i,
                weights.map(|weight| (draft.add_column(Column::BIT, i), weight)),
                column.lower,
            )
        };
        let definitions =
            presolved.columns.iter().enumerate().filter(|pair| !pair.1.is_bit()).map(expand).collect();
        draft.substitute(definitions);
        let kept = draft.renumber();
        let halves = |(k, row): (usize, Row)| match row.is_equation() || row.sides().count() == 1 {
            true => vec![(k, row)],
            false => row.sides().map(|(side, _)| (k, row.one_sided(side, row.side(side)))).collect(),
        };
        let (sources, rows) =
            draft.rows.into_iter().enumerate().flat_map(halves).map(|(k, row)| ((k, 1.0), row)).unzip();
        Self {
            objective: draft.objective,
            rows,
            sources,
            reduced_rows: presolved.rows.len(),
            owners: kept.iter().map(|&i| draft.owners[i]).collect(),
            decoding: Postsolve { steps: draft.steps, kept, columns: draft.columns.len(), variables: count },
        }
    }

    /// The same with each row in the units that its user gave it, where presolve has counted it in whole numbers.
    pub fn in_stated_units(mut self) -> Self {
        for (row, source) in self.rows.iter_mut().zip(&mut self.sources) {
            let scale = Some(row.origins[1].scale.abs()).filter(|scale| scale.is_normal()).unwrap_or(1.0);
            let sides = [&mut row.lower, &mut row.upper, &mut row.allowance];
            row.lhs.coefficients_mut().chain(sides).for_each(|value| *value /= scale);
            row.cost = row.cost.map(|cost| cost.in_units_of(scale));
            source.1 = 1.0 / scale;
        }
        self
    }

    /// The reduced model's multipliers, from the rate at which the objective changes with each row's right side.
    pub fn multipliers(&self, shadow_prices: &[f64]) -> Vec<f64> {
        let mut multipliers = vec![0.0; self.reduced_rows];
        self.sources.iter().zip(shadow_prices).for_each(|(&(k, size), price)| multipliers[k] -= price * size);
        multipliers
    }

    /// The reverse of [`Self::multipliers`].
    pub fn shadow_prices(&self, multipliers: &[f64]) -> Vec<f64> {
        self.sources.iter().map(|&(k, size)| -multipliers[k] / size).collect()
    }

    /// Whether every row is hard and linear, so that [`Self::problem`] is the whole model.
    pub fn is_plain(&self) -> bool {
        self.rows.iter().all(Row::is_hard_and_linear)
    }

    /// The problem of minimising `objective` under the rows. A soft row counts as hard, and a
    /// product in a row as half of each of its bits.
    pub fn problem(&self, objective: &Expression, rows: &[Row]) -> Problem {
        let mut linear = vec![0.0; self.owners.len()];
        objective.linear.iter().for_each(|&(i, value)| linear[i] += value);
        let mut builder = ProblemBuilder::new(Sense::Min, linear);
        objective.quadratic.iter().for_each(|&(i, j, value)| _ = builder.quadratic(i, j, value));
        for row in rows {
            let halves =
                row.lhs.quadratic.iter().flat_map(|&(i, j, value)| [(i, 0.5 * value), (j, 0.5 * value)]);
            let relation = match (row.lower.is_finite(), row.upper.is_finite()) {
                (true, true) => Relation::Equal,
                (true, false) => Relation::AtLeast,
                (false, _) => Relation::AtMost,
            };
            builder.row("", row.lhs.linear.iter().copied().chain(halves), relation, row.rhs());
        }
        let mut problem = builder.build_allowing(rows.iter().map(|row| row.allowance));
        problem.is_surrogate = !self.is_plain();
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
