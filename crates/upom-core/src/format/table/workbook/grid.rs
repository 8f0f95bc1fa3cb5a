//! Collects a sheet's scattered cells into rows, within a limit on their size.

use std::ops::Range;

use calamine::Data;

use super::too_large;
use crate::format::fault::Parsed;
use crate::format::table::decimal::as_percent;
use crate::format::table::record::Record;

/// About what one cell takes in memory besides its text.
pub(super) const CELL_BYTES: usize = 64;
/// The text of a formula whose result the file lacks.
pub(super) const UNCALCULATED: &str = "=";

/// A row and a column, from 0.
pub(super) type Place = (u32, u32);

struct Cell {
    place: Place,
    text: String,
    is_number: bool,
}

pub(super) struct Grid {
    cells: Vec<Cell>,
    limit: usize,
    size: usize,
}

impl Grid {
    pub fn new(limit: usize) -> Self {
        Self { cells: Vec::new(), limit, size: 0 }
    }

    /// Adds a cell whose format shows it in `unit`. A number keeps every digit, whatever the format hides.
    pub fn add(&mut self, place: Place, value: Data, unit: &str) -> Parsed<()> {
        let shown = |number: f64| format!("{} {unit}", if unit == "%" { as_percent(number) } else { number });
        let (text, is_number) = match value {
            Data::Float(number) => (shown(number), true),
            Data::Int(number) => (shown(number as f64), true),
            Data::DateTime(time) if time.is_duration() => {
                let seconds = (time.as_f64() * 86_400.0).round() as u64;
                (format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60), false)
            }
            Data::DateTime(time) => {
                let (year, month, day, hour, minute, ..) = time.to_ymd_hms_milli();
                (format!("{year}-{month:02}-{day:02} {hour:02}:{minute:02}").replace(" 00:00", ""), false)
            }
            Data::String(text) => (text, false),
            other => (other.to_string(), false),
        };
        if !text.trim().is_empty() {
            self.spend(CELL_BYTES + text.len())?;
            self.cells.push(Cell { place, text, is_number });
        }
        Ok(())
    }

    fn spend(&mut self, bytes: usize) -> Parsed<()> {
        self.size = self.size.saturating_add(bytes);
        if self.size > self.limit { Err(too_large(self.limit)) } else { Ok(()) }
    }

    /// The rows that are not blank, without the columns that are. Of two cells in one place, the later counts.
    /// The `hidden` rows count from 0, and are in order.
    pub fn into_records(mut self, hidden: &[Range<usize>]) -> Parsed<Vec<Record>> {
        let mut cells = std::mem::take(&mut self.cells);
        cells.reverse();
        cells.sort_by_key(|cell| cell.place);
        cells.dedup_by_key(|cell| cell.place);
        let mut columns: Vec<u32> = cells.iter().map(|cell| cell.place.1).collect();
        columns.sort_unstable();
        columns.dedup();
        let mut records = Vec::new();
        for row in cells.chunk_by(|a, b| a.place.0 == b.place.0) {
            let number = row[0].place.0 as usize;
            let nearest = hidden.get(hidden.partition_point(|rows| rows.end <= number));
            let mut record = Record {
                line: number + 1,
                is_hidden: nearest.is_some_and(|rows| rows.contains(&number)),
                cells: csv::StringRecord::new(),
                stored_numbers: Vec::new(),
            };
            for cell in row {
                let column = columns.partition_point(|&column| column < cell.place.1);
                let gap = column - record.cells.len();
                self.spend(gap * size_of::<usize>())?;
                record.cells.extend(std::iter::repeat_n("", gap).chain([cell.text.as_str()]));
                record.stored_numbers.extend(cell.is_number.then_some(column));
            }
            records.extend(Some(record).filter(|record| !record.is_blank_or_comment()));
        }
        Ok(records)
    }
}
