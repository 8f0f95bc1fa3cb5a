//! Decides which of a table's columns hold names, values and weights, and gives each weight its capacity.

use super::decimal::is_numeric;
use super::sheet::Sheet;
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::suggestion::did_you_mean;

/// In each list, an earlier heading is preferred.
const NAME_HEADINGS: [&str; 7] = ["name", "item", "project", "label", "id", "index", "#"];
const VALUE_HEADINGS: [&str; 5] = ["value", "profit", "benefit", "utility", "score"];
const WEIGHT_HEADINGS: [&str; 4] = ["weight", "volume", "size", "cost"];

pub(super) struct Columns<'a> {
    pub name: Option<usize>,
    pub value: usize,
    /// Each weight column, with its capacity as it was typed.
    pub weights: Vec<(usize, &'a str)>,
}

pub(super) fn is_value_heading(heading: &str) -> bool {
    is_any(heading, &VALUE_HEADINGS)
}

/// Whether `heading` is one of `words`, in any case, perhaps plural or with a unit in brackets.
fn is_any(heading: &str, words: &[&str]) -> bool {
    let heading = heading.split(['(', '[']).next().unwrap_or_default().trim().to_lowercase();
    words.contains(&heading.as_str())
        || heading.strip_suffix('s').is_some_and(|singular| words.contains(&singular))
}

impl<'a> Columns<'a> {
    pub fn of(sheet: &Sheet, capacities: &'a [String], warnings: &mut Vec<String>) -> Parsed<Self> {
        check_headings(sheet)?;
        let headings = || sheet.header.filled();
        let headed = |words: &[&str]| {
            words.iter().find_map(|word| headings().find(|cell| is_any(cell.1, &[word]))).map(|cell| cell.0)
        };
        let has_numbers = |column: usize| sheet.items.iter().any(|item| is_numeric(item.cell(column)));
        let value = headed(&VALUE_HEADINGS).map_or_else(|| second_column(sheet, warnings), Ok)?;
        let first_holds_names =
            value != 0 && (headed(&VALUE_HEADINGS).is_none() || !is_numeric(sheet.items[0].cell(0)));
        let name = headed(&NAME_HEADINGS).or(first_holds_names.then_some(0));
        let others: Vec<_> = headings().filter(|cell| cell.0 != value && Some(cell.0) != name).collect();
        let may_weigh = |&(column, heading): &(usize, &str)| {
            is_any(heading, &WEIGHT_HEADINGS) || (has_numbers(column) && !is_any(heading, &NAME_HEADINGS))
        };
        let candidates: Vec<_> = others.iter().copied().filter(may_weigh).collect();
        let weights = assign(&candidates, capacities).map_err(|cause| Fault::at(sheet.header.line, cause))?;
        for (_, heading) in others.iter().filter(|cell| weights.iter().all(|weight| weight.0 != cell.0)) {
            warnings.push(format!("the column {} has no capacity, and is left out", quoted(heading)));
        }
        Ok(Self { name, value, weights })
    }
}

/// Headings must differ, and only the first column may go without one.
fn check_headings(sheet: &Sheet) -> Parsed<()> {
    let mut seen = std::collections::HashSet::new();
    if let Some((_, heading)) = sheet.header.filled().find(|cell| !seen.insert(cell.1.to_lowercase())) {
        return Err(Fault::at(sheet.header.line, format!("two columns are headed {}", quoted(heading))));
    }
    for item in &sheet.items {
        if let Some((_, cell)) = item.filled().find(|cell| cell.0 > 0 && sheet.header.cell(cell.0).is_empty())
        {
            let cause = format!(
                "the cell {} has no heading; a cell that holds the delimiter needs quotes",
                quoted(cell)
            );
            return Err(Fault::at(item.line, cause));
        }
    }
    Ok(())
}

/// The value column of a table whose headings are in other words: name, value, weights.
fn second_column(sheet: &Sheet, warnings: &mut Vec<String>) -> Parsed<usize> {
    match sheet.header.filled().nth(1) {
        Some((column, heading)) if !is_any(heading, &WEIGHT_HEADINGS) && !is_any(heading, &NAME_HEADINGS) => {
            warnings.push(format!("no column is headed 'value', so {} is maximised", quoted(heading)));
            Ok(column)
        }
        _ => Err(Fault::at(sheet.header.line, "no column is headed 'value'")),
    }
}

/// Gives the named capacities to their columns, and the others to the remaining columns in order.
fn assign<'a>(columns: &[(usize, &str)], capacities: &'a [String]) -> Result<Vec<(usize, &'a str)>, String> {
    let mut remaining = columns.to_vec();
    let mut weights = Vec::new();
    for (name, capacity) in capacities.iter().filter_map(|flag| flag.rsplit_once('=')) {
        let column = column_named(columns, name)?;
        let position = remaining.iter().position(|cell| cell.0 == column);
        remaining.remove(position.ok_or_else(|| format!("--capacity is given twice for {}", quoted(name)))?);
        weights.push((column, capacity.trim()));
    }
    let unnamed: Vec<&str> =
        capacities.iter().filter(|flag| !flag.contains('=')).map(|flag| flag.trim()).collect();
    if columns.is_empty() {
        return Err("the table has no column of weights".to_owned());
    }
    if unnamed.len() != remaining.len() && (weights.is_empty() || !unnamed.is_empty()) {
        let list: Vec<String> = remaining.iter().map(|cell| quoted(cell.1)).collect();
        return Err(format!(
            "give one --capacity for each weight column, in order ({}), or name columns with --capacity COLUMN=VALUE; {} given",
            list.join(", "),
            unnamed.len()
        ));
    }
    weights.extend(remaining.iter().map(|cell| cell.0).zip(unnamed));
    weights.sort_unstable();
    Ok(weights)
}

fn column_named(columns: &[(usize, &str)], name: &str) -> Result<usize, String> {
    let wanted = name.trim().to_lowercase();
    let exact = columns.iter().find(|cell| cell.1.to_lowercase() == wanted);
    let loose: Vec<_> = columns.iter().filter(|cell| is_any(cell.1, &[&wanted])).collect();
    match (exact, &loose[..]) {
        (Some(cell), _) | (None, &[cell]) => Ok(cell.0),
        _ => {
            let headings: Vec<&str> = columns.iter().map(|cell| cell.1).collect();
            Err(format!(
                "--capacity names {}, which is no weight column; {}",
                quoted(name),
                did_you_mean(name, &headings)
            ))
        }
    }
}
