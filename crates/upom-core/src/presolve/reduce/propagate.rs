//! Narrows bounds to what the rows leave room for, and finds the rows that cannot hold.

use std::cell::LazyCell;
use std::collections::VecDeque;

use crate::presolve::draft::{Draft, Halt, Progress};
use crate::presolve::reach::{self, End};
use crate::presolve::row::{Column, Kind, LARGEST_WHOLE, Row};

/// Bounds can creep towards each other for ever, so the rows are read at most this often on average,
const READINGS: usize = 8;
/// or up to this many terms in a small model.
const LEAST_WORK: usize = 1 << 20;
/// The rounds of presolve get that much more work until they have used it all up this often.
const MOST_CREEPS: usize = 2;
/// A continuous bound is passed on when it moves by this share of its size.
const NOTABLE: f64 = 1e-3;

/// Narrows the bounds of the whole variables. Continuous ones keep the bounds that were declared,
/// because their reductions tell a bound from a row.
pub(in crate::presolve) fn propagate(draft: &mut Draft) -> Progress<bool> {
    let narrowed = narrow_for(if draft.creeps < MOST_CREEPS { LEAST_WORK } else { 0 }, draft);
    let (implied, creeps) = narrowed.or_else(|halt| check_each_row(draft).and(Err(halt)))?;
    let mut changed = false;
    draft.creeps += usize::from(creeps);
    for (column, implied) in draft.columns.iter_mut().zip(implied).filter(|pair| pair.0.is_whole()) {
        if (column.lower, column.upper) != (implied.lower, implied.upper) {
            draft.reductions.inferred_bounds += usize::from(!column.is_bounded() && implied.is_bounded());
            (*column, changed) = (implied, true);
        }
    }
    Ok(changed)
}

/// Gives continuous variables the bounds that the rows imply, where they lack one or, if it `narrows`, where that halves
/// their range. The rows stay tighter, by their tolerance. It comes last, as such a bound hides what the variable is.
pub(in crate::presolve) fn adopt_implied_bounds(draft: &mut Draft, narrows: bool) -> Progress<bool> {
    let implied = narrow_for(0, draft)?.0;
    for (i, (column, implied)) in draft.columns.iter_mut().zip(implied).enumerate() {
        let range = column.range();
        let halves = narrows && 2.0 * (implied.upper - implied.lower) < column.upper - column.lower;
        for (own, implied) in [(&mut column.lower, implied.lower), (&mut column.upper, implied.upper)] {
            if column.kind == Kind::Continuous && *own != implied && (own.is_infinite() || halves) {
                *own = implied;
                draft.own_ranges.insert(i, range);
            }
        }
    }
    Ok(!draft.own_ranges.is_empty())
}

/// Finds a row that cannot hold by itself. That is the one to name, ahead of any that fails once values are forced.
pub(in crate::presolve) fn check_each_row(draft: &Draft) -> Progress {
    let hard = draft.rows.iter().filter(|row| row.cost.is_none());
    let mut sides = hard.flat_map(|row| row.sides().map(move |(side, _)| (row, side)));
    sides.try_for_each(|(row, side)| least_excess(row, side, &draft.columns).map(drop))
}

fn least_excess(row: &Row, side: f64, columns: &[Column]) -> Progress<End> {
    let excess = row.least_excess(side, columns);
    if excess.without(0.0) > row.allowance {
        Err(Halt::Impossible(row.origin(side).constraint))
    } else {
        Ok(excess)
    }
}

/// Bounds that every feasible state keeps.
pub(in crate::presolve) fn implied_bounds(draft: &Draft) -> Progress<Vec<Column>> {
    narrow_for(LEAST_WORK, draft).map(|narrowed| narrowed.0)
}

/// The same with `extra` work beyond the usual readings, and whether the bounds were still moving at its end.
fn narrow_for(extra: usize, draft: &Draft) -> Progress<(Vec<Column>, bool)> {
    let (rows, mut columns) = (&draft.rows, draft.columns.clone());
    let usage = LazyCell::new(|| draft.usage());
    let (mut queue, mut queued): (VecDeque<_>, _) = ((0..rows.len()).collect(), vec![true; rows.len()]);
    let (mut work, mut narrowed) = (READINGS * (draft.non_zeros() + rows.len()) + extra, Vec::new());
    while let Some(k) = queue.pop_front().filter(|_| work > 0) {
        queued[k] = false;
        if rows[k].cost.is_none() {
            read(&rows[k], &mut columns, &mut narrowed)?;
        }
        work = work.saturating_sub(1 + rows[k].size());
        for other in narrowed.drain(..).flat_map(|i| usage.rows(i)) {
            work = work.saturating_sub(1);
            if !std::mem::replace(&mut queued[other], true) {
                queue.push_back(other);
            }
        }
    }
    Ok((columns, work == 0))
}

pub(super) fn read(row: &Row, columns: &mut [Column], narrowed: &mut Vec<usize>) -> Progress {
    // What a quotient or a root may be off by.
    let margin = 1e-13 + 2.0 * row.rounding.terms;
    for (side, _) in row.sides() {
        let excess = least_excess(row, side, columns)?;
        // Each limit is `way * x <= limit`. All are found before any is applied, as `excess` must stay true.
        let mut limits = Vec::new();
        for &(i, value) in &row.lhs.linear {
            let [low, high] = reach::of_term(side * value, columns[i]);
            let room = row.allowance - excess.without(low);
            if room < high {
                limits.push((i, (side * value).signum(), room / value.abs()));
            }
        }
        for &(i, j, value) in row.lhs.quadratic.iter().filter(|term| side * term.2 > 0.0) {
            let room = (row.allowance - excess.without(reach::of_product((i, j, side * value), columns)[0]))
                / value.abs();
            if i == j {
                limits.extend([1.0, -1.0].map(|way| (i, way, room.max(0.0).sqrt())));
            }
            for (own, other) in [(i, j), (j, i)].into_iter().filter(|pair| columns[pair.1].lower > 0.0) {
                limits.push((own, 1.0, room.max(0.0) / columns[other].lower));
            }
        }
        for (i, way, limit) in limits {
            if narrow(&mut columns[i], way, limit + margin * limit.abs()) {
                narrowed.push(i);
            }
            if columns[i].lower > columns[i].upper {
                return Err(Halt::Impossible(row.origin(side).constraint));
            }
        }
    }
    Ok(())
}

fn narrow(column: &mut Column, way: f64, limit: f64) -> bool {
    let [low, high] = reach::of_term(way, *column);
    let (limit, notable) = match column.is_whole() {
        true => (limit.floor(), 0.0),
        false => (limit.max(low), NOTABLE * (1.0 + limit.abs())),
    };
    let narrower = limit.abs() <= LARGEST_WHOLE && limit + notable < high;
    if narrower {
        *(if way > 0.0 { &mut column.upper } else { &mut column.lower }) = way * limit + 0.0;
    }
    narrower
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::presolve::lower::lower;
    use crate::presolve::terms::Remainders;
    use crate::problem::{Domain, FormulationBuilder, Relation, Sense, Variable};

    #[test]
    fn bounds_that_creep_for_ever_soon_get_no_extra_work() {
        let mut builder = FormulationBuilder::new(Sense::Min);
        let [x, y] = [0; 2].map(|_| builder.variable(Variable::new("", Domain::Integer, 0.0, 1e9)));
        builder.row("", vec![(x, 1.0), (y, -1.0)], Relation::AtLeast, 1.0);
        builder.row("", vec![(x, -1.0), (y, 1.0)], Relation::AtLeast, 1.0);
        let Ok(mut draft) =
            lower(&builder.build().unwrap(), Remainders::NoneSoFar, crate::presolve::Plan::FULL)
        else {
            panic!("the model was refused")
        };
        let rises = [0; MOST_CREEPS + 1].map(|_| {
            let before = draft.columns[x].lower;
            assert!(matches!(propagate(&mut draft), Ok(true)));
            draft.columns[x].lower - before
        });
        assert!(rises[MOST_CREEPS - 1] > 1e4 && rises[MOST_CREEPS] < 100.0, "{rises:?}");
    }
}
