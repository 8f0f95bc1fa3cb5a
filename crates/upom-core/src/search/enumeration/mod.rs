//! Looks at every state of a tiny model. Each is summed afresh, since a proof rests on it.

use crate::instance::ReducedModel;
use crate::presolve::{Presolved, ROUNDING, Rounded, Row};
use crate::problem::EXACT_WHOLES;
use crate::stop::Stop;
use crate::subsolver::Record;

/// The most states, and the most terms in all of them, that are simply gone through.
const MOST_STATES: f64 = 65_536.0;
const MOST_WORK: f64 = 1e8;

/// The best state that `accepts` takes, or the closest to feasible. `None` if there are too many or no end of them, rounding
/// leaves one in doubt, or `stop` came first.
pub(crate) fn enumerate(
    model: &ReducedModel,
    stop: &Stop,
    mut accepts: impl FnMut(&[f64]) -> bool,
) -> Option<Record> {
    let (presolved, columns) = (model.presolved, model.columns);
    if columns.len() > MOST_STATES.log2() as usize + 1 || model.has_continuous {
        return None;
    }
    let width = |i: usize| columns[i].upper - columns[i].lower + 1.0;
    let dependent = (0..columns.len())
        .filter(|&i| is_dependent(presolved, i))
        .max_by(|&a, &b| width(a).total_cmp(&width(b)));
    let counted: Vec<usize> = (0..columns.len()).filter(|&i| Some(i) != dependent).collect();
    let states: f64 = counted.iter().map(|&i| width(i)).product();
    if states > MOST_STATES || states * model.size() as f64 > MOST_WORK {
        return None;
    }
    let hard: Vec<&Row> = presolved.rows.iter().filter(|row| row.cost.is_none()).collect();
    let mut x: Vec<f64> = columns.iter().map(|column| column.lower).collect();
    let mut best = Record { x: x.clone(), broken: usize::MAX, excess: 0.0, objective: f64::INFINITY };
    for visited in 0_usize.. {
        dependent.into_iter().try_for_each(|i| settle(presolved, &mut x, i))?;
        let breaches = hard.iter().map(|row| row.excess(&x)).filter(|&excess| excess > 0.0);
        let (broken, excess) = breaches
            .take(best.broken.saturating_add(1))
            .fold((0, 0.0), |(count, sum), excess| (count + 1, sum + excess));
        let is_nearer = best.is_further_than(broken, excess);
        if broken == 0 || is_nearer {
            let objective = presolved.objective_at(&x);
            if (is_nearer || objective < best.objective) && (broken > 0 || accepts(&x)) {
                best = Record { x: x.clone(), broken, excess, objective };
            }
        }
        let Some(at) = counted.iter().position(|&i| x[i] < columns[i].upper) else { break };
        counted[..at].iter().for_each(|&i| x[i] = columns[i].lower);
        x[counted[at]] += 1.0;
        if visited % 1024 == 1023 && stop.is_due() {
            return None;
        }
    }
    Some(best)
}

/// Whether the variable has a fixed cost and stands in no product and no soft row, so that its best value is at a limit.
fn is_dependent(presolved: &Presolved, i: usize) -> bool {
    let mut products =
        presolved.rows.iter().flat_map(|row| &row.lhs.quadratic).chain(&presolved.objective.quadratic);
    !presolved.columns[i].is_bit()
        && products.all(|term| term.0 != i && term.1 != i)
        && presolved.rows.iter().all(|row| row.cost.is_none() || row.lhs.coefficient(i) == 0.0)
}

/// Moves a dependent variable to its cheapest value within its rows. `None` if rounding leaves that in doubt.
fn settle(presolved: &Presolved, x: &mut [f64], i: usize) -> Option<()> {
    // The least value and minus the greatest: each as it is at the least, and at the most.
    let column = presolved.columns[i];
    let mut ends = [[column.lower; 2], [-column.upper; 2]];
    x[i] = 0.0;
    for (row, value) in
        presolved.rows.iter().map(|row| (row, row.lhs.coefficient(i))).filter(|pair| pair.1 != 0.0)
    {
        let others = row.lhs.sum_at(x);
        for (side, bound) in row.sides() {
            let excess = side * others.plus(-bound).value();
            let excess = Rounded::within(
                excess,
                if excess.abs() < EXACT_WHOLES && excess.fract() == 0.0 { 0.0 } else { ROUNDING },
            );
            // Just short of the whole allowance, so that rounding here cannot take the row past it.
            let needed = (excess - 0.999 * row.allowance) / value.abs();
            let [least, most] = &mut ends[usize::from(side * value > 0.0)];
            (*least, *most) = (least.max(needed.least().ceil()), most.max(needed.most().ceil()));
        }
    }
    let (least, most) = (ends[0][0], -ends[1][0]);
    let is_certain = least > most || ends.iter().all(|end| end[0] == end[1]);
    x[i] =
        if presolved.objective.coefficient(i) < 0.0 { most } else { least }.clamp(column.lower, column.upper);
    is_certain.then_some(())
}
