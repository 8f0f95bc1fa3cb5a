//! Looks at every state of a tiny model. Each is summed afresh, since a proof rests on it.

use crate::instance::Landscape;
use crate::presolve::{Reduced, Row};
use crate::sampler::moves::Record;
use crate::stop::Stop;

/// The most states, and the most terms in all of them, that are simply gone through.
const MOST_STATES: f64 = 65_536.0;
const MOST_WORK: f64 = 1e8;

/// The best state, or the closest to feasible. `None` if there are too many, or `stop` came first.
pub(super) fn enumerate(landscape: &Landscape, stop: &Stop) -> Option<Record> {
    let (reduced, columns) = (landscape.reduced, landscape.columns);
    let width = |i: usize| columns[i].upper - columns[i].lower + 1.0;
    let follower =
        (0..columns.len()).filter(|&i| follows(reduced, i)).max_by(|&a, &b| width(a).total_cmp(&width(b)));
    let counted: Vec<usize> = (0..columns.len()).filter(|&i| Some(i) != follower).collect();
    let states: f64 = counted.iter().map(|&i| width(i)).product();
    if states > MOST_STATES || states * landscape.size() as f64 > MOST_WORK {
        return None;
    }
    let hard: Vec<&Row> = reduced.rows.iter().filter(|row| row.cost.is_none()).collect();
    let mut x: Vec<f64> = columns.iter().map(|column| column.lower).collect();
    let mut best = Record { x: x.clone(), broken: usize::MAX, excess: 0.0, objective: f64::INFINITY };
    for visited in 0_usize.. {
        follower.into_iter().for_each(|i| settle(reduced, &mut x, i));
        let breaches = hard.iter().map(|row| row.excess(&x)).filter(|&excess| excess > 0.0);
        let (broken, excess) = breaches
            .take(best.broken.saturating_add(1))
            .fold((0, 0.0), |(count, sum), excess| (count + 1, sum + excess));
        let is_nearer = best.is_further_than(broken, excess);
        if broken == 0 || is_nearer {
            let objective = reduced.objective_at(&x);
            if is_nearer || objective < best.objective {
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

/// Whether the `best` of all states leaves nothing to search for. `is_feasible` is the user's model's word on it.
pub(super) fn is_final(reduced: &Reduced, best: &Record, is_feasible: bool) -> bool {
    reduced.error.is_some() && is_feasible == (best.broken == 0)
}

/// Whether the variable has a fixed cost and stands in no product and no soft row, so that its best value is at a limit.
fn follows(reduced: &Reduced, i: usize) -> bool {
    let mut products =
        reduced.rows.iter().flat_map(|row| &row.lhs.quadratic).chain(&reduced.objective.quadratic);
    !reduced.columns[i].is_bit()
        && reduced.columns.len() <= MOST_STATES.log2() as usize + 1
        && products.all(|term| term.0 != i && term.1 != i)
        && reduced.rows.iter().all(|row| row.cost.is_none() || row.lhs.coefficient(i) == 0.0)
}

/// Moves a follower to its cheapest value within its rows.
fn settle(reduced: &Reduced, x: &mut [f64], i: usize) {
    let column = reduced.columns[i];
    let (mut least, mut most) = (column.lower, column.upper);
    x[i] = 0.0;
    for (row, value) in
        reduced.rows.iter().map(|row| (row, row.lhs.coefficient(i))).filter(|pair| pair.1 != 0.0)
    {
        // Just short of the whole allowance, so that rounding here cannot take the row past it.
        let (others, play) = (row.lhs.value(x), 0.999 * row.allowance);
        let ends = [row.lower - others - play, row.upper - others + play].map(|room| room / value);
        (least, most) = (least.max(ends[0].min(ends[1]).ceil()), most.min(ends[0].max(ends[1]).floor()));
    }
    x[i] =
        if reduced.objective.coefficient(i) < 0.0 { most } else { least }.clamp(column.lower, column.upper);
}
