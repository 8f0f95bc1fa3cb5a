//! A neighbourhood of a reduced model as a reduced model of its own: some variables are fixed, and the rest reduced again.

use super::draft::Draft;
use super::mixed::reduce_mixed;
use super::rounded::Rounded;
use super::row::{Column, Cost, Row};
use super::{Presolved, finish};
use crate::problem::{Expression, Tolerance};
use crate::stop::Stop;

const ROUNDS: usize = 4;
/// The work of reducing a model and laying it out, for each of its terms.
const WORK_A_TERM: usize = 120;

/// What makes a part of a model.
#[derive(Clone, Copy)]
pub(crate) struct Restriction<'a> {
    pub fixed: &'a [Option<f64>],
    /// Rows that may be broken, each at a price. If there are any, they are all that is minimised.
    pub excused: &'a [(usize, f64)],
    /// [Splits](Presolved::splits) whose whole amount goes to one variable.
    pub unsplit: &'a [(usize, f64)],
}

pub(crate) struct Restricted {
    pub model: Presolved,
    /// The variables that are not fixed. For each of those its unit in the part, and for each other its value.
    free: Vec<usize>,
    values: Vec<f64>,
}

impl Restricted {
    /// The state of the whole model for one of this.
    pub fn restore(&self, state: &[f64]) -> Vec<f64> {
        self.with_fixed(self.model.postsolve.restore(state))
    }

    /// The same for values of the variables that are not fixed.
    pub fn with_fixed(&self, free: Vec<f64>) -> Vec<f64> {
        let mut x = self.values.clone();
        self.free.iter().zip(free).for_each(|(&i, value)| x[i] *= value);
        x
    }

    /// What values of the whole model's variables say of this one's.
    pub fn project(&self, value: impl Fn(usize) -> Option<f64>) -> Vec<Option<f64>> {
        self.model
            .postsolve
            .project(&self.free.iter().map(|&i| Some(value(i)? / self.values[i])).collect::<Vec<_>>())
    }
}

impl Presolved {
    /// A part of the model, whose offset leads to this one's objective. `None` if it has no solution. It proves nothing.
    pub fn restricted(&self, restriction: Restriction, work: &mut usize, stop: &Stop) -> Option<Restricted> {
        let Restriction { fixed, excused, unsplit } = restriction;
        let free: Vec<usize> = (0..fixed.len()).filter(|&i| fixed[i].is_none()).collect();
        let mut places = vec![0; fixed.len()];
        free.iter().enumerate().for_each(|(place, &i)| places[i] = place);
        let ranged = |&i: &usize| Column {
            lower: self.own_ranges[i][0],
            upper: self.own_ranges[i][1],
            ..self.columns[i]
        };
        let (mut columns, mut values): (Vec<_>, Vec<_>) =
            (free.iter().map(ranged).collect(), fixed.iter().map(|value| value.unwrap_or(1.0)).collect());
        let mut is_unsplit = vec![false; self.rows.len()];
        for &(k, amount) in unsplit {
            self.rows[k]
                .lhs
                .variables()
                .for_each(|i| (columns[places[i]], values[i]) = (Column::BIT, amount));
            is_unsplit[k] = true;
        }
        let aim = if excused.is_empty() { &self.objective } else { &Expression::default() };
        let (objective, offset) = restrict(aim, fixed, (&places, &values));
        let mut draft = Draft::new(columns, objective, Tolerance::default());
        (draft.offset, draft.growth) = (offset.into(), Some(1.0));
        let mut prices = vec![None; self.rows.len()];
        excused.iter().for_each(|&(k, price)| prices[k] = Some(Cost { linear: price, square: 0.0 }));
        for (k, row) in
            self.rows.iter().enumerate().filter(|pair| excused.is_empty() || pair.1.cost.is_none())
        {
            let (lhs, constant) = restrict(&row.lhs, fixed, (&places, &values));
            let mut row = Row { lhs, cost: row.cost.or(prices[k]), ..*row };
            row.set_sides([row.lower, row.upper].map(|side| Rounded::from(side - constant)));
            if is_unsplit[k] {
                row.lhs.coefficients_mut().for_each(|value| *value = 1.0);
                row.set_sides([1.0.into(); 2]);
            }
            if !(row.is_idle(-1.0, &draft.columns) && row.is_idle(1.0, &draft.columns)) {
                draft.rows.push(row);
            }
        }
        *work += 3 * self.reductions.row_non_zeros
            + 60 * self.rows.len()
            + 5 * fixed.len()
            + WORK_A_TERM * draft.size();
        reduce_mixed(&mut draft, ROUNDS, stop).ok()?;
        Some(Restricted { model: finish(draft, free.len()), free, values })
    }
}

/// The terms that are left, by the variables' new `places` and `units`, and what the others come to.
fn restrict(
    sum: &Expression,
    fixed: &[Option<f64>],
    (places, units): (&[usize], &[f64]),
) -> (Expression, f64) {
    let (mut left, mut constant) = (Expression::default(), 0.0);
    for &(i, value) in &sum.linear {
        match fixed[i] {
            Some(x) => constant += value * x,
            None => left.linear.push((places[i], value * units[i])),
        }
    }
    for &(i, j, value) in &sum.quadratic {
        let value = value * units[i] * units[j];
        match (fixed[i], fixed[j]) {
            (Some(_), Some(_)) => constant += value,
            (Some(_), None) => left.linear.push((places[j], value)),
            (None, Some(_)) => left.linear.push((places[i], value)),
            (None, None) => left.quadratic.push((places[i], places[j], value)),
        }
    }
    if !sum.quadratic.is_empty() {
        left.collect_terms(|_| false);
    }
    (left, constant)
}
