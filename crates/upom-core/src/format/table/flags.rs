//! The flags that only tables take: finding the column that one names, and writing one for the user to type.

use super::headings::is_any;
use super::sheet::Sheet;
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::suggestion::did_you_mean;
use crate::format::{Format, ReadOptions};

/// The most choices that a message spells out.
const MOST_CHOICES: usize = 8;

/// Refuses the flags of tables for a file of any other `format`.
pub(in crate::format) fn check_flags(options: &ReadOptions, format: Format) -> Parsed<()> {
    let given = [
        ("--capacity", !options.capacities.is_empty()),
        ("--value", options.value.is_some()),
        ("--quantity", options.quantity.is_some()),
        ("--sheet", options.sheet.is_some()),
        ("--skip-row", !options.skipped_rows.is_empty()),
        ("--keep-row", !options.kept_rows.is_empty()),
        ("--hidden-rows", options.hidden_rows.is_some()),
    ];
    match given.iter().find(|flag| flag.1 && format != Format::Table) {
        Some((flag, _)) => {
            Err(Fault::whole(format!("{flag} is for tables of items, and this file is {format}")))
        }
        None => Ok(()),
    }
}

/// The column that `flag` calls `name`: by its heading in any case, with or without its brackets.
pub(super) fn column_named(sheet: &Sheet, flag: &str, name: &str) -> Parsed<usize> {
    let plain = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    let wanted = plain(name);
    let exact = sheet.columns().find(|&column| plain(sheet.heading(column)) == wanted);
    let loose: Vec<_> = sheet.columns().filter(|&column| is_any(sheet.heading(column), &[&wanted])).collect();
    let advice = match (exact, &loose[..]) {
        (Some(column), _) | (None, &[column]) => return Ok(column),
        (None, []) => {
            let headings: Vec<&str> = sheet.header.filled().map(|cell| cell.1).collect();
            format!("no column; {}", did_you_mean(name, &headings))
        }
        (None, several) => {
            format!(
                "several columns: write {}",
                either(several.iter().map(|&column| typed(sheet.heading(column))))
            )
        }
    };
    Err(Fault::at(sheet.header.line, format!("{flag} names {}, which is {advice}", quoted(name))))
}

/// `argument` as a shell needs it typed.
pub(super) fn typed(argument: &str) -> String {
    let argument = argument.split_whitespace().collect::<Vec<_>>().join(" ");
    let is_plain = argument.chars().all(|c| c.is_alphanumeric() || "=._-,%/+:".contains(c));
    if is_plain { argument } else { format!("'{}'", argument.replace('\'', "'\\''")) }
}

/// The first few of `choices`, joined by `or`.
pub(super) fn either(choices: impl Iterator<Item = String>) -> String {
    choices.take(MOST_CHOICES).collect::<Vec<_>>().join(" or ")
}
