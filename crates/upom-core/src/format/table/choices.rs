//! What the user has said about single rows: `--skip-row`, `--keep-row` and `--hidden-rows`.

use std::collections::HashMap;

use super::flags::typed;
use super::record::Record;
use super::sheet::Sheet;
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::{HiddenRows, ReadOptions};

/// The most rows that a message names.
const MOST_ROWS: usize = 20;

pub(super) struct Choices<'a>(&'a ReadOptions);

impl<'a> Choices<'a> {
    /// Takes the rows of `--skip-row` out of `sheet`.
    pub fn apply(options: &'a ReadOptions, sheet: &mut Sheet, notes: &mut Vec<String>) -> Parsed<Self> {
        for (flag, rows) in [("--skip-row", &options.skipped_rows), ("--keep-row", &options.kept_rows)] {
            if let Some(row) = rows.iter().find(|row| !sheet.items.iter().any(|item| names(row, item))) {
                return Err(Fault::whole(format!(
                    "{flag} {} is neither the line nor the name of a row",
                    quoted(row)
                )));
            }
        }
        let choices = Self(options);
        let is_skipped = |item: &mut Record| options.skipped_rows.iter().any(|row| names(row, item));
        for item in sheet.items.extract_if(.., is_skipped) {
            if choices.keeps(&item) {
                return Err(Fault::at(item.line, "--skip-row and --keep-row both name this row"));
            }
            notes.push(format!("line {}: {} is skipped", item.line, item.description()));
        }
        check_some_left(sheet).map(|()| choices)
    }

    pub fn keeps(&self, item: &Record) -> bool {
        self.0.kept_rows.iter().any(|row| names(row, item))
    }

    /// Whether `item` is hidden, and no flag takes it in.
    pub fn leaves_hidden(&self, item: &Record) -> bool {
        item.is_hidden && self.0.hidden_rows != Some(HiddenRows::Keep) && !self.keeps(item)
    }

    /// A row may be hidden to rule it out or just to tidy the view, so the user has to say which.
    pub fn remove_hidden(&self, sheet: &mut Sheet, notes: &mut Vec<String>) -> Parsed<()> {
        let hidden: Vec<Record> = sheet.items.extract_if(.., |item| self.leaves_hidden(item)).collect();
        let Some(first) = hidden.first() else { return Ok(()) };
        let rows = match hidden.len() - 1 {
            0 => format!("{} is hidden", first.description()),
            more => format!("{} and {more} more are hidden", first.description()),
        };
        if self.0.hidden_rows.is_none() {
            let advice = "pass --hidden-rows skip to leave hidden rows out, or --hidden-rows keep to read them as items";
            return Err(Fault::at(first.line, format!("{rows}: {advice}")));
        }
        notes.push(format!("line {}: {rows}, and skipped", first.line));
        check_some_left(sheet)
    }
}

/// Whether the argument `row` is the line of `item` or, in any case, its first text.
fn names(row: &str, item: &Record) -> bool {
    match row.trim().parse::<usize>() {
        Ok(line) => line == item.line,
        Err(_) => row.trim().to_lowercase() == item.first_text().to_lowercase(),
    }
}

fn check_some_left(sheet: &Sheet) -> Parsed<()> {
    if sheet.items.is_empty() { Err(Fault::at(sheet.header.line, "every item is skipped")) } else { Ok(()) }
}

/// The refusal of the rows on `lines`, which are in order, with the flags that settle it. `cause` is that of the first.
pub(super) fn settling(sheet: &Sheet, lines: impl Iterator<Item = usize>, cause: &str) -> Fault {
    let mut uses = HashMap::<String, usize>::new();
    sheet.items.iter().for_each(|item| *uses.entry(item.first_text().to_lowercase()).or_default() += 1);
    // A name still holds when tomorrow's table is longer.
    let argument = |item: &Record| match item.first_text() {
        name if name.starts_with(char::is_alphabetic)
            && uses[&name.to_lowercase()] == 1
            && typed(name).contains(name) =>
        {
            typed(name)
        }
        _ => item.line.to_string(),
    };
    let item_on = |line| &sheet.items[sheet.items.partition_point(|item| item.line < line)];
    let items: Vec<&Record> = lines.take(MOST_ROWS).map(item_on).collect();
    let first = argument(items[0]);
    let others: Vec<String> = items[1..].iter().map(|item| argument(item)).collect();
    let others =
        if others.is_empty() { String::new() } else { format!("; in doubt too: {}", others.join(", ")) };
    Fault::at(
        items[0].line,
        format!(
            "{} {cause}: pass --skip-row {first} to leave it out, or --keep-row {first} if it is an item{others}",
            items[0].description()
        ),
    )
}
