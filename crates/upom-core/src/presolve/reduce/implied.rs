//! Finds the continuous variables that are whole in disguise: some optimum has them whole whenever the others are.
//!
//! That is so where an equation makes one a sum of whole numbers, and where a connected set of them forms a network
//! with whole data, as flows do, or the differences of one, as start times do.

use crate::presolve::draft::Draft;
use crate::presolve::rounded::stated_share;
use crate::presolve::row::{Kind, LARGEST_WHOLE, Row};
use crate::presolve::usage::Usage;

/// Each pass may settle only one link of a chain of equations.
const MOST_PASSES: usize = 8;

pub(in crate::presolve) fn find_implied_integers(draft: &mut Draft) -> bool {
    let before = draft.reductions.implied_integers;
    for _ in 0..MOST_PASSES {
        let sums: Vec<usize> = draft.rows.iter().filter_map(|row| defined_by(draft, row)).collect();
        if !make_whole(draft, sums) {
            break;
        }
    }
    let networks = in_networks(draft, &draft.usage());
    make_whole(draft, networks);
    draft.reductions.implied_integers > before
}

fn make_whole(draft: &mut Draft, variables: Vec<usize>) -> bool {
    let before = draft.reductions.implied_integers;
    for i in variables {
        let column = &mut draft.columns[i];
        let is_whole = |end: f64| end.is_infinite() || (end.fract() == 0.0 && end.abs() <= LARGEST_WHOLE);
        if !column.is_whole() && is_whole(column.lower) && is_whole(column.upper) {
            column.kind = Kind::Implied;
            draft.reductions.implied_integers += 1;
        }
    }
    draft.reductions.implied_integers > before
}

fn continuous<'a>(draft: &'a Draft, row: &'a Row) -> impl Iterator<Item = (usize, f64)> + Clone {
    row.lhs.linear.iter().copied().filter(|term| !draft.columns[term.0].is_whole())
}

/// Whether the row's continuous variables have one coefficient but for its sign, and all its numbers are exact multiples of that.
fn counts_in_units(draft: &Draft, row: &Row) -> bool {
    let Some(unit) = continuous(draft, row).next().map(|term| term.1.abs()) else { return true };
    let mut numbers = row.lhs.coefficients().chain(row.sides().map(|side| side.1));
    row.lhs.quadratic.is_empty()
        && (row.rounding.terms, row.rounding.sides) == (0.0, [0.0; 2])
        && row.cost.is_none_or(|cost| cost.square == 0.0)
        && continuous(draft, row).all(|term| term.1.abs() == unit)
        && numbers.all(|value| stated_share(value) == 0.0 && value % unit == 0.0)
}

fn defined_by(draft: &Draft, row: &Row) -> Option<usize> {
    let mut terms = continuous(draft, row);
    let (i, _) = terms.next().filter(|_| row.is_equation())?;
    (terms.next().is_none() && counts_in_units(draft, row)).then_some(i)
}

/// The variables of the connected sets whose matrix is totally unimodular. A line with one entry never spoils that.
fn in_networks(draft: &Draft, usage: &Usage) -> Vec<usize> {
    let (count, slopes) = (draft.columns.len(), draft.slopes());
    let (mut sets, mut by_rows, mut by_columns) =
        (Signs::new(count), Signs::new(count), Signs::new(draft.rows.len()));
    // The variables that spoil their set as differences, and as flows.
    let mut spoils = vec![[false; 2]; count];
    let is_link: Vec<bool> = draft.rows.iter().map(|row| continuous(draft, row).nth(1).is_some()).collect();
    let links_of = |i: usize| usage.rows(i).filter(|&k| is_link[k]);
    let is_shared: Vec<bool> = (0..count).map(|i| links_of(i).nth(1).is_some()).collect();
    for row in &draft.rows {
        let Some((first, _)) = continuous(draft, row).next() else { continue };
        continuous(draft, row).for_each(|(i, _)| _ = sets.join(first, i, false));
        if !counts_in_units(draft, row) {
            spoils[first] = [true; 2];
        }
        spoils[first][0] |= !by_rows.cancel(continuous(draft, row).filter(|term| is_shared[term.0]));
    }
    let variables = || draft.live().filter(|&i| !draft.columns[i].is_whole());
    for i in variables() {
        let (column, slope) = (draft.columns[i], slopes[i]);
        let has_fraction = [column.lower, column.upper]
            .iter()
            .any(|end| end.is_finite() && (end.fract() != 0.0 || end.abs() > LARGEST_WHOLE));
        if has_fraction || usage.multiplied[i] || slope.coupled || slope.square != 0.0 {
            spoils[i] = [true; 2];
        }
        spoils[i][1] |= !by_columns.cancel(links_of(i).map(|k| (k, draft.rows[k].lhs.coefficient(i))));
    }
    for i in variables() {
        let root = sets.root(i).0;
        spoils[root] = [0, 1].map(|kind| spoils[root][kind] || spoils[i][kind]);
    }
    variables().filter(|&i| spoils[sets.root(i).0] != [true; 2]).collect()
}

/// Sets of lines, each of which may be negated or not, relative to its set's root.
struct Signs(Vec<(usize, bool)>);

impl Signs {
    fn new(count: usize) -> Self {
        Self((0..count).map(|line| (line, false)).collect())
    }

    fn root(&mut self, mut line: usize) -> (usize, bool) {
        let mut is_negated = false;
        while self.0[line].0 != line {
            let (parent, own) = self.0[line];
            self.0[line] = (self.0[parent].0, own ^ self.0[parent].1);
            (line, is_negated) = (self.0[line].0, is_negated ^ self.0[line].1);
        }
        (line, is_negated)
    }

    /// Asks that two lines `differ` in sign, or not, and says whether they can.
    fn join(&mut self, a: usize, b: usize, differ: bool) -> bool {
        let ((a, first), (b, second)) = (self.root(a), self.root(b));
        if a != b {
            self.0[b] = (a, first ^ second ^ differ);
        }
        a != b || (first ^ second) == differ
    }

    /// Asks that `entries` be at most two, of opposite signs, and says whether they can.
    fn cancel(&mut self, mut entries: impl Iterator<Item = (usize, f64)>) -> bool {
        match [(); 3].map(|()| entries.next()) {
            [Some(a), Some(b), None] => self.join(a.0, b.0, a.1 * b.1 > 0.0),
            [.., third] => third.is_none(),
        }
    }
}
