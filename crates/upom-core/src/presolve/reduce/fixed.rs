//! Variables with one value or two, and continuous ones that no other variable touches.

use std::collections::BTreeMap;

use crate::presolve::definition::Definition;
use crate::presolve::draft::{Draft, Halt, Progress};
use crate::presolve::rounded::Rounded;
use crate::presolve::row::Column;
use crate::presolve::terms::LARGEST_SHARE;

pub(in crate::presolve) fn remove_fixed(draft: &mut Draft) -> bool {
    let fixed = draft.live().filter(|&i| draft.columns[i].lower == draft.columns[i].upper);
    let definitions: Vec<_> = fixed.map(|i| Definition::constant(i, draft.columns[i].lower)).collect();
    draft.reductions.fixed_variables += definitions.len();
    draft.substitute(definitions)
}

/// Makes a bit of each whole variable that has two values.
pub(in crate::presolve) fn shift_two_valued(draft: &mut Draft) -> bool {
    let shifted = |&i: &usize| {
        let column @ Column { lower, upper, .. } = draft.columns[i];
        column.is_whole() && upper - lower == 1.0 && lower != 0.0
    };
    let columns: Vec<usize> = draft.live().filter(shifted).collect();
    let as_bit = |i: usize| {
        let bit = draft.add_column(Column { kind: draft.columns[i].kind, ..Column::BIT }, draft.owners[i]);
        Definition::affine(i, [(bit, 1.0)], draft.columns[i].lower)
    };
    let definitions = columns.into_iter().map(as_bit).collect();
    draft.substitute(definitions)
}

/// Turns a row on one continuous variable into its bound, and fixes one in no row where it costs least.
pub(in crate::presolve) fn settle_continuous(draft: &mut Draft) -> Progress<bool> {
    let (mut dropped, mut moved) = (vec![false; draft.rows.len()], BTreeMap::new());
    for (row, dropped) in draft.rows.iter().zip(&mut dropped).filter(|pair| pair.0.is_hard_and_linear()) {
        let [(i, value)] = row.lhs.linear[..] else { continue };
        let column = &mut draft.columns[i];
        if column.is_whole() {
            continue;
        }
        let [lower, upper] = [-value, value].map(|side| row.side(side) / row.coefficient(i));
        if (lower.least() - column.upper).max(column.lower - upper.most())
            > row.allowance / value.abs() + draft.tolerance.value()
        {
            return Err(Halt::Impossible(row.origins[1].constraint));
        }
        [column.lower, column.upper] =
            [column.lower, column.upper].map(|end| end.clamp(lower.value, upper.value));
        for end in [lower, upper].into_iter().filter(|end| end.error > 0.0) {
            allow_for(end, moved.entry(i).or_insert_with(|| Definition::affine(i, [(i, 1.0)], 0.0)));
        }
        *dropped = true;
    }
    draft.drop_rows(&dropped);
    draft.rewrite(&moved.into_values().collect::<Vec<_>>());
    let (usage, slopes) = (draft.usage(), draft.slopes());
    for (i, slope) in slopes.into_iter().enumerate() {
        if draft.gone[i] || draft.columns[i].is_whole() || usage.rows(i).len() > 0 {
            continue;
        }
        match slope.rest(draft.columns[i]) {
            Some(rest) if rest.is_finite() => (draft.columns[i].lower, draft.columns[i].upper) = (rest, rest),
            Some(_) if !draft.is_mixed() => return draft.refuse(i, super::equations::UNBOUNDED),
            _ => {}
        }
    }
    Ok(remove_fixed(draft) | dropped.contains(&true))
}

/// Lets a variable, which `itself` defines, be off by as much as its rounded `bound` may have moved it.
fn allow_for(bound: Rounded, itself: &mut Definition) {
    match bound.error / bound.value.abs() {
        share @ ..LARGEST_SHARE => itself.rounding = itself.rounding.max(share),
        _ => itself.constant.error = itself.constant.error.max(bound.error),
    }
}
