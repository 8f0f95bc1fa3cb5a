//! Decides which of a table's columns hold names, values, quantities and weights.

use std::collections::HashSet;

use super::amount::{Amount, is_failed_number};
use super::capacities::{self, Capacity};
use super::decimal::is_numeric;
use super::flags::{column_named, either, typed};
use super::headings::{Meaning, NAME_HEADINGS, VALUE_HEADINGS, WEIGHT_HEADINGS, is_any};
use super::sheet::Sheet;
use crate::format::ReadOptions;
use crate::format::fault::{Fault, Parsed, quoted};

pub(super) struct Columns<'a> {
    pub name: Option<usize>,
    pub value: usize,
    pub quantity: Option<usize>,
    pub capacities: Vec<Capacity<'a>>,
    /// The columns of text besides the names.
    pub texts: Vec<usize>,
}

impl<'a> Columns<'a> {
    pub fn of(sheet: &Sheet, options: &'a ReadOptions, warnings: &mut Vec<String>) -> Parsed<Self> {
        let flagged = |flag, name: &Option<String>| {
            name.as_ref().map(|name| column_named(sheet, flag, name)).transpose()
        };
        let quantity = flagged("--quantity", &options.quantity)?;
        let named = capacities::named(sheet, &options.capacities)?;
        let has_part =
            |column| quantity == Some(column) || named.iter().any(|capacity| capacity.column == column);
        let (numeric, mut texts): (Vec<_>, Vec<_>) =
            sheet.columns().partition(|&column| holds_numbers(sheet, column));

        let stated = flagged("--value", &options.value)?.or_else(|| headed_as_value(sheet));
        let value = stated.map_or_else(|| infer_value(sheet, &numeric, has_part), Ok)?;
        if quantity == Some(value) {
            let cause = format!(
                "--quantity names {}, which is maximised; --value names another",
                quoted(sheet.heading(value))
            );
            return Err(Fault::at(sheet.header.line, cause));
        }
        let is_free = |&column: &usize| column != value && !has_part(column);
        let first_holds_names = !numeric.contains(&sheet.first)
            || (headed(sheet, &VALUE_HEADINGS).is_none()
                && matches!(Meaning::of(sheet.heading(sheet.first)), Meaning::Label | Meaning::Unknown)
                && sheet
                    .cells(sheet.first)
                    .all(|cell| Amount::of(cell).is_none_or(|amount| !amount.unit.is_known())));
        let name = headed(sheet, &NAME_HEADINGS)
            .filter(is_free)
            .or(Some(sheet.first).filter(|first| first_holds_names && is_free(first)));

        let is_spare = |column: &usize| is_free(column) && name != Some(*column);
        let may_weigh = |column: &usize| is_spare(column) && !is_any(sheet.heading(*column), &NAME_HEADINGS);
        let candidates: Vec<usize> = numeric.iter().copied().filter(may_weigh).collect();
        let mut capacities = capacities::bare(sheet, &options.capacities, &candidates)?;
        let left_out =
            |column: &usize| is_spare(column) && capacities.iter().all(|capacity| capacity.column != *column);
        for heading in sheet.columns().filter(left_out).map(|column| sheet.heading(column)) {
            let hint = capacities::quantity_hint(heading);
            warnings.push(format!("the column {} has no capacity, and is left out{hint}", quoted(heading)));
        }
        texts.retain(is_spare);
        capacities.extend(named);
        capacities.sort_by_key(|capacity| capacity.column);
        Ok(Self { name, value, quantity, capacities, texts })
    }

    /// The value column, then each weight column.
    pub fn amounts(&self) -> impl Iterator<Item = usize> + Clone {
        let weights = self.capacities.iter().map(|capacity| capacity.column);
        [self.value].into_iter().chain(weights.filter(|&column| column != self.value))
    }
}

fn headed(sheet: &Sheet, words: &[&str]) -> Option<usize> {
    words.iter().find_map(|word| sheet.columns().find(|&column| is_any(sheet.heading(column), &[word])))
}

/// The column headed `value`, or else the only one headed by a word that means the same.
fn headed_as_value(sheet: &Sheet) -> Option<usize> {
    let only = |words: &[&str]| {
        let mut columns = sheet.columns().filter(|&column| is_any(sheet.heading(column), words));
        columns.next().filter(|_| columns.next().is_none())
    };
    only(&["value"]).or_else(|| only(&VALUE_HEADINGS))
}

/// Whether `column` is meant to hold numbers, even if some cannot be read. Names such as `3D printer`
/// also start with a digit, but what follows it is no known unit, and differs from cell to cell.
fn holds_numbers(sheet: &Sheet, column: usize) -> bool {
    let (heading, mut cells) = (sheet.heading(column), sheet.cells(column));
    // One item may well be called `747`.
    let may_hold_names = column == sheet.first && cells.clone().next().is_some_and(|cell| !is_numeric(cell));
    if is_any(heading, &WEIGHT_HEADINGS) || (!may_hold_names && cells.clone().any(is_numeric)) {
        return true;
    }
    let mut units = HashSet::new();
    let is_measured = |cell: &&str| match Amount::of(cell) {
        Some(amount) => amount.unit.is_known() || !units.insert(amount.unit.to_string()),
        None => !may_hold_names && is_failed_number(cell),
    };
    let is_spent = !may_hold_names && Meaning::of(heading) == Meaning::Cost;
    3 * cells.clone().filter(is_measured).count() > cells.clone().count()
        || (is_spent && cells.any(|cell| cell.contains(char::is_numeric)))
}

/// The value column of a table with none headed so: the only gain, or all that the flags and the weights leave over.
fn infer_value(sheet: &Sheet, numeric: &[usize], has_part: impl Fn(usize) -> bool) -> Parsed<usize> {
    let meaning = |column: usize| Meaning::of(sheet.heading(column));
    let open: Vec<usize> = numeric.iter().copied().filter(|&column| !has_part(column)).collect();
    let those = |keep: &dyn Fn(usize) -> bool| {
        open.iter().copied().filter(|&column| keep(column)).collect::<Vec<_>>()
    };
    let gains = those(&|column| matches!(meaning(column), Meaning::Gain | Meaning::Mixed));
    let left_over = those(&|column| !is_any(sheet.heading(column), &WEIGHT_HEADINGS));
    let first_unknown =
        those(&|column| column > sheet.first && meaning(column) == Meaning::Unknown).first().copied();
    match (&gains[..], &left_over[..]) {
        (&[gain], _)
            if meaning(gain) == Meaning::Gain && first_unknown.is_none_or(|unknown| gain < unknown) =>
        {
            return Ok(gain);
        }
        (_, &[only]) if matches!(meaning(only), Meaning::Mixed | Meaning::Unknown) => return Ok(only),
        _ => {}
    }
    let mut choices = if open.is_empty() { numeric.to_vec() } else { open };
    choices.sort_by_cached_key(|&column| {
        [Meaning::Gain, Meaning::Unknown].map(|likely| meaning(column) != likely)
    });
    let flags = either(choices.iter().map(|&column| format!("--value {}", typed(sheet.heading(column)))));
    let advice = if flags.is_empty() { flags } else { format!(": say which, with {flags}") };
    let cause = format!("no column is headed 'value', and the headings leave open which to maximise{advice}");
    Err(Fault::at(sheet.header.line, cause))
}
