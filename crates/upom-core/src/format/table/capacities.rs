//! Gives each `--capacity` to a column, and reads it in that column's unit.

use super::amount::Amount;
use super::decimal;
use super::flags::{column_named, either, typed};
use super::headings::Meaning;
use super::numbers::{Mark, Numbers};
use super::sheet::Sheet;
use crate::format::fault::{Fault, Parsed, quoted};

pub(super) struct Capacity<'a> {
    pub column: usize,
    typed: &'a str,
}

/// The capacities that name their columns.
pub(super) fn named<'a>(sheet: &Sheet, flags: &'a [String]) -> Parsed<Vec<Capacity<'a>>> {
    let mut capacities: Vec<Capacity<'a>> = Vec::new();
    for (name, typed) in flags.iter().filter_map(|flag| flag.rsplit_once('=')) {
        let column = column_named(sheet, "--capacity", name)?;
        if capacities.iter().any(|capacity| capacity.column == column) {
            return Err(Fault::at(
                sheet.header.line,
                format!("--capacity is given twice for {}", quoted(name)),
            ));
        }
        capacities.push(Capacity { column, typed: typed.trim() });
    }
    Ok(capacities)
}

/// The other capacities, which go to `columns` in order if there is one for each.
pub(super) fn bare<'a>(sheet: &Sheet, flags: &'a [String], columns: &[usize]) -> Parsed<Vec<Capacity<'a>>> {
    let bare: Vec<&str> = flags.iter().filter(|flag| !flag.contains('=')).map(|flag| flag.trim()).collect();
    let headings: Vec<&str> = columns.iter().map(|&column| sheet.heading(column)).collect();
    let label = headings.iter().position(|heading| Meaning::of(heading) == Meaning::Label);
    let cause = if bare.is_empty() && !flags.is_empty() {
        return Ok(Vec::new());
    } else if columns.is_empty() && bare.len() == flags.len() {
        "the table has no column of weights".to_owned()
    } else if columns.is_empty() {
        format!("no column is left for --capacity {}", typed(bare[0]))
    } else if bare.len() != columns.len() {
        mismatch(&headings, &bare)
    } else if let Some(at) = label {
        let flag = named_flag(headings[at], bare[at]);
        format!("{} looks like a label, not a weight: to limit its sum, write {flag}", quoted(headings[at]))
    } else {
        return Ok(columns.iter().zip(bare).map(|(&column, typed)| Capacity { column, typed }).collect());
    };
    Err(Fault::at(sheet.header.line, cause))
}

fn named_flag(heading: &str, capacity: &str) -> String {
    format!("--capacity {}", typed(&format!("{heading}={capacity}")))
}

/// Says that the capacities are too few or too many, and which flags would settle it.
fn mismatch(headings: &[&str], bare: &[&str]) -> String {
    let mut likeliest = headings.to_vec();
    likeliest.sort_by_key(|heading| match Meaning::of(heading) {
        Meaning::Cost => 0,
        Meaning::Unknown | Meaning::Mixed => 1,
        Meaning::Gain | Meaning::Count | Meaning::Label => 2,
    });
    let flags = match bare {
        [] | [_] => {
            either(likeliest.iter().map(|heading| named_flag(heading, bare.first().unwrap_or(&"VALUE"))))
        }
        _ => likeliest
            .iter()
            .zip(bare)
            .map(|(heading, capacity)| named_flag(heading, capacity))
            .collect::<Vec<_>>()
            .join(" "),
    };
    format!(
        "give one --capacity for each weight column, in order ({}), not {}; or name the columns, as in {flags}{}",
        headings.iter().map(|heading| quoted(heading)).collect::<Vec<_>>().join(", "),
        bare.len(),
        headings.iter().map(|heading| quantity_hint(heading)).collect::<String>(),
    )
}

/// The end of a message about a column, if its heading suggests `--quantity`.
pub(super) fn quantity_hint(heading: &str) -> String {
    match Meaning::of(heading) {
        Meaning::Count => format!("; --quantity {} allows that many of each item", typed(heading)),
        _ => String::new(),
    }
}

impl Capacity<'_> {
    /// The capacity in the unit of `weights`, which are its column's. Units are checked, never converted.
    pub fn value(&self, sheet: &Sheet, weights: &Numbers, mark: Mark) -> Parsed<f64> {
        let (flag, heading) =
            (format!("--capacity {}", quoted(self.typed)), quoted(sheet.heading(self.column)));
        let not_finite = || Fault::whole(format!("{flag} is not a finite number"));
        let amount = Amount::of(self.typed).ok_or_else(not_finite)?;
        let mark = mark_of(&amount, mark)?;
        let value = amount.value(mark).filter(|value| value.is_finite()).ok_or_else(not_finite)?;
        let (own, unit) = (&amount.unit, &weights.unit);
        let cause = match (own.is_none(), unit.is_none()) {
            (false, false) if !own.agrees_with(unit) => {
                format!("is in '{own}', and the column {heading} in '{unit}': give it in the column's unit")
            }
            (false, true) if own.is_scale() || !own.is_known() => {
                format!("is in '{own}', and the column {heading} states no unit: give a plain number")
            }
            (true, _) if unit.is_percent() && 0.0 < value && value <= 1.0 => {
                let percent = decimal::as_percent(value);
                format!("may be a share of 1 or of 100 in {heading}: write {percent}% or {value}%")
            }
            (true, _)
                if unit.is_scale()
                    && value > 100.0 * weights.values.iter().map(|weight| weight.abs()).sum::<f64>() =>
            {
                format!(
                    "is far above all of {heading}, which is in '{unit}': write the unit after the number"
                )
            }
            _ => return Ok(value),
        };
        Err(Fault::whole(format!("{flag} {cause}")))
    }
}

/// A capacity may be typed with either mark, unless that leaves its value open.
fn mark_of(amount: &Amount<'_>, table: Mark) -> Parsed<char> {
    let digits = amount.digits;
    if !decimal::is_ambiguous(digits) || table.is_chosen {
        Ok(decimal::mark_shown_by(digits).unwrap_or(table.sign))
    } else if amount.unit.is_money() && !digits.contains(table.sign) {
        Ok(table.sign)
    } else if amount.unit.is_money() || table.sign == ',' || digits.contains(',') {
        Err(decimal::ambiguity(digits).noting("in --capacity"))
    } else {
        Ok('.')
    }
}
