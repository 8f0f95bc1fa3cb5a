//! Substitutes a variable that an equation defines. The equation stays as that variable's bounds.

use crate::presolve::definition::Definition;
use crate::presolve::draft::{Draft, Progress};
use crate::presolve::reach::Slope;
use crate::presolve::rounded::Rounded;
use crate::presolve::rounded::stated_share;
use crate::presolve::row::{Kind, Row, coefficient};
use crate::presolve::usage::Usage;
use crate::problem::Expression;

pub(super) const UNBOUNDED: &str = "improves the objective without end: no bound and no row holds it";
/// Substituting continuous variables may bring a model up to this many terms. The others go on grids.
const MOST_FORCED_FILL: usize = 3_000_000;
/// A whole variable is substituted if that adds at most this many terms for each one that it had or saves.
const FILL_PER_TERM: usize = 3;

/// Solving for a variable with less than this share of its row's largest coefficient would magnify the others' errors.
const SOUND_PIVOT: f64 = 1e-3;

/// A row, and the variable to take from it.
type Pivot = (usize, usize);

pub(in crate::presolve) fn substitute_continuous(draft: &mut Draft) -> Progress<bool> {
    let (usage, slopes) = (draft.usage(), draft.slopes());
    close_pressed_rows(draft, &usage, &slopes)?;
    let mut pivots = Vec::new();
    for (k, row) in draft.rows.iter().enumerate().filter(|(_, row)| row.is_equation()) {
        let continuous = row.lhs.linear.iter().map(|term| term.0).filter(|&i| !draft.columns[i].is_whole());
        let in_product = |i: usize| usage.multiplied[i] || slopes[i].coupled || slopes[i].square != 0.0;
        let usable = continuous.clone().filter(|&i| row.lhs.quadratic.is_empty() || !in_product(i));
        // A variable with few bounds leaves a weak row behind, and one in many rows is no slack of this one.
        let choice = usable.max_by_key(|&i| (draft.columns[i].lower.is_infinite(), usage.rows(i).len()));
        pivots.extend(choice.map(|i| (continuous.count(), (k, i))));
    }
    pivots.sort_unstable();
    let mut fill = draft.non_zeros() + draft.objective.quadratic.len();
    let affordable = |&(k, i): &Pivot| {
        let size = draft.rows[k].size();
        let added = size.saturating_sub(2)
            * (usage.rows(i).len() - 1 + if slopes[i].square == 0.0 { 0 } else { size });
        let fits = added == 0 || fill + added <= MOST_FORCED_FILL;
        fill += if fits { added } else { 0 };
        fits
    };
    let pivots: Vec<Pivot> =
        independent(draft, pivots.into_iter().map(|pivot| pivot.1)).into_iter().filter(affordable).collect();
    draft.reductions.continuous_helpers += pivots.len();
    let changed = eliminate(draft, pivots);
    draft.check_magnitudes().map(|()| changed)
}

/// The same where continuous variables may stay: only equations of two terms, and variables that are in no other row.
pub(in crate::presolve) fn substitute_short(draft: &mut Draft) -> Progress<bool> {
    let (usage, slopes) = (draft.usage(), draft.slopes());
    let pivot_in = |(k, row): (usize, &Row)| {
        let least = SOUND_PIVOT * row.lhs.coefficients().fold(0.0, |most, value| value.abs().max(most));
        let suits = |&&(i, value): &&(usize, f64)| {
            let in_product = usage.multiplied[i] || slopes[i].coupled || slopes[i].square != 0.0;
            let is_cheap = row.size() == 2 || usage.rows(i).len() == 1;
            !draft.columns[i].is_whole() && !in_product && is_cheap && value.abs() >= least
        };
        let choice = row.lhs.linear.iter().filter(suits).min_by_key(|term| usage.rows(term.0).len());
        choice.map(|term| (k, term.0))
    };
    let equations =
        draft.rows.iter().enumerate().filter(|pair| pair.1.is_equation() && pair.1.is_hard_and_linear());
    let pivots = independent(draft, equations.filter_map(pivot_in));
    draft.reductions.continuous_helpers += pivots.len();
    let changed = eliminate(draft, pivots);
    draft.check_magnitudes().map(|()| changed)
}

/// A variable that the objective pushes on until its only row stops it makes that row an equation.
fn close_pressed_rows(draft: &mut Draft, usage: &Usage, slopes: &[Slope]) -> Progress {
    for (i, slope) in slopes.iter().enumerate() {
        let (column, mut rows) = (draft.columns[i], usage.rows(i));
        let alone = !draft.gone[i] && !column.is_whole() && rows.len() == 1 && !usage.multiplied[i];
        let Some((way, k)) = slope.rest(column).filter(|rest| alone && rest.is_infinite()).zip(rows.next())
        else {
            continue;
        };
        let row = &mut draft.rows[k];
        let side = row.side(way * row.lhs.coefficient(i));
        if side.value.is_infinite() {
            return draft.refuse(i, UNBOUNDED);
        }
        if row.cost.is_none() {
            row.set_sides([side; 2]);
        }
    }
    Ok(())
}

/// Takes out one of two variables that an equation ties together, and general integers that are sums.
pub(in crate::presolve) fn substitute_whole(draft: &mut Draft) -> bool {
    if !draft.rows.iter().any(Row::is_equation) {
        return false;
    }
    let (usage, slopes) = (draft.usage(), draft.slopes());
    let pivot_in = |(k, row): (usize, &Row)| {
        let size = row.size();
        let suits = |&&(i, value): &&(usize, f64)| {
            let (rows, in_product) =
                (usage.rows(i).len(), usage.multiplied[i] || slopes[i].coupled || slopes[i].square != 0.0);
            // A flow that is written out in other flows is of no use to an LP.
            let cheap = (rows - 1) * size.saturating_sub(2) <= FILL_PER_TERM * (rows + size)
                && (rows == 1 || draft.columns[i].is_decision());
            value.abs() == 1.0 && (size == 2 || (!draft.columns[i].is_bit() && !in_product && cheap))
        };
        let width = |i: usize| draft.columns[i].upper - draft.columns[i].lower;
        let by_merit = |&a: &usize, &b: &usize| {
            let is_implied = |i: usize| !draft.columns[i].is_decision();
            is_implied(a)
                .cmp(&is_implied(b))
                .then(width(a).total_cmp(&width(b)))
                .then(usage.rows(b).len().cmp(&usage.rows(a).len()))
        };
        row.lhs.linear.iter().filter(suits).map(|term| term.0).max_by(by_merit).map(|i| (k, i))
    };
    let usable = |(_, row): &(usize, &Row)| {
        row.is_equation() && row.is_hard_and_linear() && row.allowance == 0.0 && row.is_whole(&draft.columns)
    };
    let pivots = independent(draft, draft.rows.iter().enumerate().filter(usable).filter_map(pivot_in));
    draft.reductions.substituted_variables += pivots.len();
    // Those that a decision now follows from must be chosen in its place.
    for &(k, i) in &pivots {
        if draft.columns[i].is_decision() {
            draft.rows[k].lhs.variables().for_each(|j| draft.columns[j].kind = Kind::Whole);
        }
    }
    eliminate(draft, pivots)
}

/// Those of `pivots` that can be substituted at once: none defines a variable that another uses.
fn independent(draft: &Draft, pivots: impl Iterator<Item = Pivot>) -> Vec<Pivot> {
    let (mut defined, mut used) = (vec![false; draft.columns.len()], vec![false; draft.columns.len()]);
    let free = |&(k, i): &Pivot| {
        let variables = draft.rows[k].lhs.variables();
        let free = !used[i] && variables.clone().all(|j| !defined[j]);
        if free {
            variables.for_each(|j| used[j] = true);
            defined[i] = true;
        }
        free
    };
    pivots.filter(free).collect()
}

fn eliminate(draft: &mut Draft, pivots: Vec<Pivot>) -> bool {
    let define = |(k, i): Pivot| {
        let (row, column) = (&mut draft.rows[k], draft.columns[i]);
        let (definition, own) = (solved_for(row, i, 1.0), row.coefficient(i));
        let [low, high] = [column.lower, column.upper].map(|bound| own * Rounded::stated(bound));
        let [least, most] = if own.value > 0.0 { [low, high] } else { [high, low] };
        row.lhs.linear.retain(|term| term.0 != i);
        row.set_sides([row.side(-1.0) - most, row.side(1.0) - least]);
        row.origins.iter_mut().for_each(|origin| origin.scale = 0.0);
        if !column.is_whole() {
            row.allowance = row.allowance.min(draft.tolerance.value() * own.value.abs());
        }
        definition
    };
    let definitions = pivots.into_iter().map(define).collect();
    draft.substitute(definitions)
}

/// The value of `column` at which `row` comes to one of its sides.
pub(super) fn solved_for(row: &Row, column: usize, side: f64) -> Definition {
    let (own, mut rounding) = (row.coefficient(column), 0.0_f64);
    let others = row.lhs.linear.iter().copied().filter(|term| term.0 != column);
    let mut terms = Expression::new(others).with_products(row.lhs.quadratic.iter().copied());
    for value in terms.coefficients_mut() {
        let ratio = coefficient(*value, row.rounding.terms) / -own;
        *value = ratio.value;
        rounding = rounding.max((ratio.error / ratio.value.abs()).min(1.0) - stated_share(ratio.value));
    }
    Definition { column, terms, rounding, constant: row.side(side) / own }
}
