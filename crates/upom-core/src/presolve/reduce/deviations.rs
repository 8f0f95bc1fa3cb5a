//! Splits a variable that stands for `|F - target|`, by its two rows, into one slack for each of them.

use super::equations::solved_for;
use crate::presolve::definition::Definition;
use crate::presolve::draft::Draft;
use crate::presolve::postsolve::Step;
use crate::presolve::reach::Slope;
use crate::presolve::rounded::Rounded;
use crate::presolve::row::coefficient;
use crate::presolve::row::{Column, Row};
use crate::presolve::usage::Usage;

pub(in crate::presolve) fn split_deviations(draft: &mut Draft) -> bool {
    if draft.has_only_bits() {
        return false;
    }
    let (usage, slopes) = (draft.usage(), draft.slopes());
    let before = draft.steps.len();
    for i in candidates(draft, &usage, &slopes) {
        let (column, slope, rows): (_, _, Vec<usize>) =
            (draft.columns[i], slopes[i], usage.rows(i).collect());
        let floors = floor_of(draft, i, rows[0]).zip(floor_of(draft, i, rows[1]));
        let Some((Rounded { value: rest, error }, rounding)) = floors.and_then(|pair| crossing(pair, column))
        else {
            continue;
        };
        // At most one of the two is ever above the rest, so their sum is the greater.
        let part = Column { lower: rest, ..column };
        let parts = [(); 2].map(|()| draft.add_column(part, draft.owners[i]));
        for (k, part) in rows.into_iter().zip(parts) {
            let row = &mut draft.rows[k];
            let value = row.lhs.coefficient(i);
            row.lhs.linear.push((part, value));
            row.lhs.linear.retain(|term| term.0 != i);
            // The floors may mirror each other only to within their rounding.
            row.rounding.terms += rounding;
            row.add_error(2.0 * value.abs() * error);
            draft.objective.linear.push((part, slope.least));
        }
        draft.gone[i] = true;
        draft.offset += coefficient(slope.least, draft.objective_rounding) * -rest;
        draft.steps.push(Step::Define(Definition::affine(i, parts.map(|part| (part, 1.0)), -rest)));
    }
    let gone = &draft.gone;
    draft.objective.linear.retain(|term| !gone[term.0]);
    draft.steps.len() > before
}

/// The priced variables that stand in two rows, and are the only such one that each of those holds up.
fn candidates(draft: &Draft, usage: &Usage, slopes: &[Slope]) -> Vec<usize> {
    let holds_up = |row: &Row, i: usize| {
        row.is_hard_and_linear()
            && row.sides().count() == 1
            && row.sides().all(|side| side.0 * row.lhs.coefficient(i) < 0.0)
    };
    let suits = |&i: &usize| {
        let (slope, column, mut rows) = (slopes[i], draft.columns[i], usage.rows(i));
        let priced = slope.least > 0.0 && slope.square == 0.0 && !slope.coupled;
        let may_go = !column.is_whole() || (draft.may_soften && !column.is_bit());
        priced && may_go && rows.len() == 2 && rows.all(|k| holds_up(&draft.rows[k], i))
    };
    let (mut found, mut counts): (Vec<usize>, _) =
        (draft.live().filter(suits).collect(), vec![0; draft.rows.len()]);
    found.iter().flat_map(|&i| usage.rows(i)).for_each(|k| counts[k] += 1);
    found.retain(|&i| usage.rows(i).all(|k| counts[k] == 1));
    found
}

/// What row `k` holds `column` above, if the variable can come down to just that.
fn floor_of(draft: &Draft, column: usize, k: usize) -> Option<Definition> {
    let row = &draft.rows[k];
    let fits = !draft.columns[column].is_whole()
        || (row.lhs.coefficient(column).abs() == 1.0 && row.is_whole(&draft.columns));
    row.sides().next().filter(|_| fits).map(|(side, _)| solved_for(row, column, side))
}

/// The least value of a variable above two mirrored floors, if neither rises from it while the other does.
/// With it comes the rounding of their terms.
fn crossing((first, second): (Definition, Definition), column: Column) -> Option<(Rounded, f64)> {
    let mirrored =
        first.terms.linear.iter().copied().eq(second.terms.linear.iter().map(|&(i, value)| (i, -value)));
    let middle = (first.constant + second.constant) * 0.5;
    let rest = column.lower.max(middle.value);
    (mirrored && rest <= column.upper && (!column.is_whole() || rest.fract() == 0.0))
        .then_some((Rounded::new(rest, middle.error), first.rounding + second.rounding))
}
