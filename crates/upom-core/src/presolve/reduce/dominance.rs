//! Bounds a variable where going further helps no row and does not lower the objective.
//! That fixes the ones that nothing wants, and bounds those that only have to be large enough.

use crate::presolve::draft::Draft;
use crate::presolve::reach;
use crate::presolve::rounded::ROUNDING;
use crate::presolve::row::{Column, LARGEST_WHOLE};

const WAYS: [f64; 2] = [-1.0, 1.0];

pub(in crate::presolve) fn bound_by_dominance(draft: &mut Draft) -> bool {
    let enough = enough(draft);
    let (mut changed, fixes_continuous) = (false, draft.is_mixed());
    for ((column, enough), _) in draft.columns.iter_mut().zip(enough).zip(&draft.gone).filter(|pair| !pair.1)
    {
        if column.is_whole() {
            let was_bounded = column.is_bounded();
            changed |= narrow(column, enough);
            draft.reductions.inferred_bounds += usize::from(!was_bounded && column.is_bounded());
        } else if fixes_continuous {
            changed |= fix(column, enough);
        }
    }
    changed
}

/// Where what is enough lies past the whole numbers that an `f64` holds, ends a variable at the last of them. That backs no proof.
pub(in crate::presolve) fn cap_distant_bounds(draft: &mut Draft) {
    let enough = enough(draft);
    for (column, enough) in draft.columns.iter_mut().zip(enough).filter(|pair| !pair.0.is_bounded()) {
        let capped = enough.map(|value| if value.is_finite() { value.min(LARGEST_WHOLE) } else { value });
        draft.is_sound &= !narrow(column, capped) || capped == enough;
    }
}

/// For each variable and each way, the value of `way * x` that is enough for the objective and for every row.
fn enough(draft: &Draft) -> Vec<[f64; 2]> {
    let slopes = draft.slopes();
    let mut enough: Vec<[f64; 2]> = slopes
        .iter()
        .zip(&draft.columns)
        .map(|(slope, &column)| WAYS.map(|way| slope.useless_from(way, column)))
        .collect();
    for row in &draft.rows {
        row.lhs
            .quadratic
            .iter()
            .flat_map(|term| [term.0, term.1])
            .for_each(|i| enough[i] = [f64::INFINITY; 2]);
        // A quotient of whole numbers is not rounded onto a whole number that it lies above.
        let doubt = row.rounding.terms + if row.is_whole(&draft.columns) { 0.0 } else { 4.0 * ROUNDING };
        for (side, _) in row.sides() {
            let slack = row.least_slack(side, &draft.columns);
            for &(i, value) in &row.lhs.linear {
                let without = slack.without(reach::of_term(-side * value, draft.columns[i])[0]);
                let needed = (-without - 0.5 * draft.leeway() * row.allowance) / value.abs();
                let enough = &mut enough[i][usize::from(side * value < 0.0)];
                *enough = enough.max(needed * (1.0 + (2.0 * doubt).copysign(needed)));
            }
        }
    }
    enough
}

fn narrow(column: &mut Column, [low_enough, high_enough]: [f64; 2]) -> bool {
    let before = (column.lower, column.upper);
    if low_enough == f64::NEG_INFINITY && high_enough == f64::NEG_INFINITY {
        column.lower = 0f64.clamp(column.lower, column.upper);
    }
    let upper = high_enough.ceil().clamp(column.lower, column.upper);
    if upper.abs() <= LARGEST_WHOLE {
        column.upper = upper + 0.0;
    }
    let lower = (-low_enough.ceil()).clamp(column.lower, column.upper);
    if lower.abs() <= LARGEST_WHOLE {
        column.lower = lower + 0.0;
    }
    (column.lower, column.upper) != before
}

/// A continuous variable is only ever fixed, since a rounded bound would show in its value.
fn fix(column: &mut Column, [low_enough, high_enough]: [f64; 2]) -> bool {
    let ends = [(column.lower, high_enough <= column.lower), (column.upper, low_enough <= -column.upper)];
    let end = ends.into_iter().find(|end| end.1 && end.0.is_finite());
    end.map(|(end, _)| (column.lower, column.upper) = (end, end)).is_some()
}
