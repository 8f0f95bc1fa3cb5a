//! Reads numbers as spreadsheets write them, with either decimal mark and with grouped thousands.

use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::number::is_number;

/// The value of `cell` if its decimal mark is `mark`.
pub(super) fn value(cell: &str, mark: char) -> Option<f64> {
    let is_grouping = |c: char| c != mark && (c.is_whitespace() || ".,'\u{2019}".contains(c));
    let cell = cell.replace('\u{2212}', "-");
    let (whole, fraction) = cell.split_once(mark).unwrap_or((&cell, ""));
    if let Some((first, rest)) = whole.trim_start_matches(['+', '-']).split_once(is_grouping) {
        let opens_well = (1..=3).contains(&first.len()) && !first.starts_with('0');
        let is_group = |group: &str| group.len() == 3 && group.bytes().all(|byte| byte.is_ascii_digit());
        if !opens_well || !rest.split(is_grouping).all(is_group) {
            return None;
        }
    }
    let point = if cell.contains(mark) { "." } else { "" };
    format!("{}{point}{fraction}", whole.replace(is_grouping, "")).parse().ok()
}

pub(super) fn is_numeric(cell: &str) -> bool {
    cell.contains(|c: char| c.is_ascii_digit())
        && (is_number(cell) || value(cell, '.').or(value(cell, ',')).is_some())
}

/// The mark, if `cell` is a number under only one of the two.
pub(super) fn mark_shown_by(cell: &str) -> Option<char> {
    match (value(cell, '.'), value(cell, ',')) {
        (Some(_), None) => Some('.'),
        (None, Some(_)) => Some(','),
        _ => None,
    }
}

/// Whether the marks give `cell` two different values, as they do `1,234`.
pub(super) fn is_ambiguous(cell: &str) -> bool {
    cell.contains(['.', ',']) && matches!((value(cell, '.'), value(cell, ',')), (Some(a), Some(b)) if a != b)
}

pub(super) fn ambiguity(cell: &str) -> Fault {
    Fault::whole(format!("{} may hold decimals or thousands: pass --decimal . or --decimal ,", quoted(cell)))
}

/// The mark of a table with these lines and cells. Where commas separate cells, a point is a decimal point.
pub(super) fn infer<'a>(
    mut cells: impl Iterator<Item = (usize, &'a str)> + Clone,
    delimiter: u8,
) -> Parsed<char> {
    if let Some(mark) =
        cells.clone().filter(|cell| cell.1.contains(['.', ','])).find_map(|cell| mark_shown_by(cell.1))
    {
        return Ok(mark);
    }
    match cells.find(|&(_, cell)| is_ambiguous(cell) && (delimiter != b',' || cell.contains(','))) {
        Some((line, cell)) => Err(ambiguity(cell).on_line(line)),
        None => Ok('.'),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn thousands_come_in_threes() {
        assert_eq!(value("1.234.567,5", ','), Some(1_234_567.5));
        assert_eq!(value("\u{2212}1\u{a0}234.5", '.'), Some(-1234.5));
        assert_eq!(value("1,5E+03", ','), Some(1500.0));
        for cell in ["1,23", "0,125", "1234,567", "1.5,000", "1 2", ""] {
            assert_eq!(value(cell, '.'), None, "{cell}");
        }
    }
}
