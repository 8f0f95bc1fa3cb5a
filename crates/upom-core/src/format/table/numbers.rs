//! Reads a column's cells as numbers, under one decimal mark and in one unit.

use super::amount::Amount;
use super::decimal;
use super::record::Record;
use super::sheet::Sheet;
use super::unit::Unit;
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::number::coefficient_in_range;

const UNLIMITED: [&str; 4] = ["unlimited", "inf", "infinity", "∞"];

/// A table's decimal mark.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    pub sign: char,
    /// Whether the user gave it.
    pub is_chosen: bool,
}

impl Mark {
    pub fn of(
        sheet: &Sheet,
        columns: impl Iterator<Item = usize> + Clone,
        chosen: Option<char>,
    ) -> Parsed<Self> {
        let sign = match chosen {
            Some(mark @ ('.' | ',')) => mark,
            Some(other) => return Err(Fault::whole(format!("--decimal is '.' or ',', not '{other}'"))),
            None => infer_mark(sheet, columns)?,
        };
        Ok(Self { sign, is_chosen: chosen.is_some() })
    }

    /// The mark of one cell.
    pub fn at(self, item: &Record, column: usize) -> char {
        item.own_mark(column).unwrap_or(self.sign)
    }
}

/// The first cell that shows a mark settles it. Failing that, `$1,200` and, between semicolons, `1.200 €` are
/// thousands, and where commas separate cells, a point is a decimal point.
fn infer_mark(sheet: &Sheet, columns: impl Iterator<Item = usize> + Clone) -> Parsed<char> {
    let cells = sheet.items.iter().flat_map(|item| columns.clone().map(move |column| (item, column)));
    let marked = cells
        .filter(|&(item, column)| item.own_mark(column).is_none() && item.cell(column).contains(['.', ',']))
        .filter_map(|(item, column)| Some((item.line, item.cell(column), Amount::of(item.cell(column))?)));
    if let Some(mark) = marked.clone().find_map(|(.., amount)| decimal::mark_shown_by(amount.digits)) {
        return Ok(mark);
    }
    for (line, cell, amount) in marked.filter(|(.., amount)| decimal::is_ambiguous(amount.digits)) {
        let is_english = cell.contains(['$', '£']);
        match (decimal::mark_for_thousands(amount.digits), sheet.delimiter) {
            ('.', delimiter) if amount.unit.is_money() && (is_english || delimiter == Some(b',')) => {
                return Ok('.');
            }
            (',', Some(b';')) if amount.unit.is_money() && !is_english => return Ok(','),
            (',', Some(b',')) if is_english || !amount.unit.is_money() => {}
            _ => return Err(decimal::ambiguity(cell).on_line(line)),
        }
    }
    Ok('.')
}

/// A column's number for each item.
pub(super) struct Numbers {
    pub values: Vec<f64>,
    pub unit: Unit,
}

impl Numbers {
    pub fn read(sheet: &Sheet, column: usize, mark: Mark) -> Parsed<Self> {
        let in_column = |fault| in_column(fault, sheet, column);
        let mut values = Vec::with_capacity(sheet.items.len());
        let (mut first_with_unit, mut first_without) = (None::<(&Record, Unit)>, None);
        let mixed = |item: &Record, other: &Record| {
            let (cell, other_cell) = (quoted(item.cell(column)), quoted(other.cell(column)));
            let cause =
                format!("{cell} and {other_cell} on line {} are in different units: use one", other.line);
            in_column(Fault::at(item.line, cause))
        };
        for item in &sheet.items {
            let (value, unit) = number(item, column, mark).map_err(in_column)?;
            values.push(value);
            match &first_with_unit {
                // Zero is the same in every unit.
                _ if value == 0.0 => {}
                _ if unit.is_none() => first_without = first_without.or(Some(item)),
                Some((first, known)) if !unit.agrees_with(known) => return Err(mixed(item, first)),
                Some(_) => {}
                None => first_with_unit = Some((item, unit)),
            }
        }
        check_decimals(sheet, column, mark).map_err(in_column)?;
        let stated = sheet.stated_unit(column);
        let Some((first, unit)) = first_with_unit else { return Ok(Self { values, unit: stated }) };
        // A cell that lacks the format of money is a common sight. One without its `kg` may be in grams.
        let is_plain_money = unit.is_money() && (stated.is_none() || stated.is_money());
        match first_without.filter(|_| !stated.agrees_with(&unit) && !is_plain_money) {
            Some(bare) => Err(mixed(bare, first)),
            None => Ok(Self { values, unit }),
        }
    }
}

/// Refuses a column of whole numbers and the likes of `1,200`, which only another column's mark makes 1.2.
fn check_decimals(sheet: &Sheet, column: usize, mark: Mark) -> Parsed<()> {
    if mark.is_chosen || (mark.sign == '.' && sheet.delimiter == Some(b',')) {
        return Ok(());
    }
    let has_decimals =
        |item: &&Record| item.own_mark(column).is_none() && item.cell(column).contains(mark.sign);
    let is_open = |item: &&Record| {
        Amount::of(item.cell(column)).is_some_and(|amount| decimal::is_ambiguous(amount.digits))
    };
    let marked: Vec<&Record> = sheet.items.iter().filter(has_decimals).collect();
    match marked.first() {
        Some(first) if marked.len() < sheet.items.len() && marked.iter().all(is_open) => {
            Err(decimal::ambiguity(first.cell(column)).on_line(first.line))
        }
        _ => Ok(()),
    }
}

/// How many there are of each item, which may be infinite.
pub(super) fn quantities(sheet: &Sheet, column: usize, mark: Mark) -> Parsed<Vec<f64>> {
    let quantity = |item: &Record| {
        let cell = item.cell(column);
        if UNLIMITED.contains(&cell.to_lowercase().as_str()) {
            return Ok(f64::INFINITY);
        }
        match number(item, column, mark)? {
            (count, unit) if count >= 0.0 && count.fract() == 0.0 && !unit.is_scale() => Ok(count),
            _ => Err(Fault::at(
                item.line,
                format!("the quantity {} is not a whole number from 0 up", quoted(cell)),
            )),
        }
    };
    sheet.items.iter().map(|item| quantity(item).map_err(|fault| in_column(fault, sheet, column))).collect()
}

fn in_column(fault: Fault, sheet: &Sheet, column: usize) -> Fault {
    fault.noting(format!("column {}", quoted(sheet.heading(column))))
}

fn number(item: &Record, column: usize, mark: Mark) -> Parsed<(f64, Unit)> {
    let (cell, mark) = (item.cell(column), mark.at(item, column));
    let in_range = |value, unit| Ok((coefficient_in_range(value, item.line)?, unit));
    if let Some(value) = decimal::value(cell, mark) {
        return in_range(value, Unit::default());
    }
    let cause = match Amount::of(cell).map(|amount| (amount.value(mark), amount.unit)) {
        Some((Some(value), unit)) => return in_range(value, unit),
        Some((None, _)) => format!("{} does not use the table's decimal mark '{mark}'", quoted(cell)),
        None if cell.is_empty() => "a number is missing".to_owned(),
        None if cell.starts_with('=') => {
            "a formula has no saved result: open the file in a spreadsheet, recalculate and save it"
                .to_owned()
        }
        None => format!("{} is not a number", quoted(cell)),
    };
    Err(Fault::at(item.line, cause))
}
