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

pub(crate) struct Restricted {
    pub model: Presolved,
    /// The variables that are not fixed, and the values of those that are.
    free: Vec<usize>,
    fixed: Vec<f64>,
}

impl Restricted {
    /// The state of the whole model for one of this.
    pub fn restore(&self, state: &[f64]) -> Vec<f64> {
        let mut x = self.fixed.clone();
        self.free.iter().zip(self.model.postsolve.restore(state)).for_each(|(&i, value)| x[i] = value);
        x
    }

    /// What values of the whole model's variables say of this one's.
    pub fn project(&self, value: impl Fn(usize) -> Option<f64>) -> Vec<Option<f64>> {
        self.model.postsolve.project(&self.free.iter().map(|&i| value(i)).collect::<Vec<_>>())
    }
}

impl Presolved {
    /// The model with the `fixed` values put in; its offset then leads to this one's objective. With `excused` rows,
    /// each at a price, those are soft and all that it minimises. `None` if it has no solution. It proves nothing.
    pub fn restricted(
        &self,
        fixed: &[Option<f64>],
        excused: &[(usize, f64)],
        work: &mut usize,
        stop: &Stop,
    ) -> Option<Restricted> {
        let free: Vec<usize> = (0..fixed.len()).filter(|&i| fixed[i].is_none()).collect();
        let mut places = vec![0; fixed.len()];
        free.iter().enumerate().for_each(|(place, &i)| places[i] = place);
        let column = |&i: &usize| Column { lower: self.ranges[i][0], upper: self.ranges[i][1], ..self.columns[i] };
        let aim = if excused.is_empty() { &self.objective } else { &Expression::default() };
        let (objective, offset) = restrict(aim, fixed, &places);
        let mut draft = Draft::new(free.iter().map(column).collect(), objective, Tolerance::default());
        (draft.offset, draft.growth) = (offset.into(), Some(1.0));
        let mut prices = vec![None; self.rows.len()];
        excused.iter().for_each(|&(k, price)| prices[k] = Some(Cost { linear: price, square: 0.0 }));
        for (row, price) in self.rows.iter().zip(prices).filter(|pair| excused.is_empty() || pair.0.cost.is_none()) {
            let (lhs, constant) = restrict(&row.lhs, fixed, &places);
            let mut row = Row { lhs, cost: row.cost.or(price), ..*row };
            row.set_sides([row.lower, row.upper].map(|side| Rounded::from(side - constant)));
            if !(row.is_idle(-1.0, &draft.columns) && row.is_idle(1.0, &draft.columns)) {
                draft.rows.push(row);
            }
        }
        *work += 3 * self.reductions.row_non_zeros + 60 * self.rows.len() + 5 * fixed.len() + WORK_A_TERM * draft.size();
        reduce_mixed(&mut draft, ROUNDS, stop).ok()?;
        let (model, fixed) = (finish(draft, free.len()), fixed.iter().map(|value| value.unwrap_or(0.0)).collect());
        Some(Restricted { model, free, fixed })
    }
}

/// The terms that are left, by the variables' new `places`, and what the others come to.
fn restrict(sum: &Expression, fixed: &[Option<f64>], places: &[usize]) -> (Expression, f64) {
    let (mut left, mut constant) = (Expression::default(), 0.0);
    for &(i, value) in &sum.linear {
        match fixed[i] {
            Some(x) => constant += value * x,
            None => left.linear.push((places[i], value)),
        }
    }
    for &(i, j, value) in &sum.quadratic {
        match (fixed[i], fixed[j]) {
            (Some(a), Some(b)) => constant += value * a * b,
            (Some(x), None) => left.linear.push((places[j], value * x)),
            (None, Some(x)) => left.linear.push((places[i], value * x)),
            (None, None) => left.quadratic.push((places[i], places[j], value)),
        }
    }
    if !sum.quadratic.is_empty() {
        left.collect_terms(|_| false);
    }
    (left, constant)
}
