//! Finds a table's delimiter and header, and splits it into cells.

use super::columns::is_value_heading;
use super::decimal::is_numeric;
use crate::format::fault::{Fault, Parsed};

const DELIMITERS: [u8; 4] = *b"\t;,|";
/// The header is looked for in this many lines, past any title.
const HEAD_LINES: usize = 100;

pub(super) struct Sheet {
    pub delimiter: u8,
    pub header: Record,
    pub items: Vec<Record>,
}

pub(super) struct Record {
    pub line: usize,
    cells: csv::StringRecord,
}

impl Record {
    /// The cell in `column`, which is empty past the end of the row.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim()
    }

    /// The columns that are not empty, with their cells.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        self.cells.iter().map(str::trim).enumerate().filter(|cell| !cell.1.is_empty())
    }

    fn numbers(&self) -> usize {
        self.filled().filter(|cell| is_numeric(cell.1)).count()
    }

    fn is_blank_or_comment(&self) -> bool {
        self.filled().next().is_none() || (self.cell(0).starts_with('#') && self.filled().count() == 1)
    }
}

impl Sheet {
    pub fn read(text: &str) -> Parsed<Self> {
        let no_header = || Fault::whole("no header was found: a table needs a row like 'name,value,weight'");
        let (delimiter, position) = find_header(text).ok_or_else(no_header)?;
        let mut records = records(text, delimiter).skip(position);
        let header = records.next().ok_or_else(no_header)?;
        let items: Vec<Record> = records.collect();
        let last =
            items.last().ok_or_else(|| Fault::at(header.line, "the table has a header but no items"))?;
        if last.cells.iter().next_back().is_some_and(|cell| cell.contains('\n'))
            && !text.trim_end().ends_with('"')
        {
            return Err(Fault::truncated(last.line, "a quoted cell is closed"));
        }
        Ok(Self { delimiter, header, items })
    }
}

/// The delimiter, and the header's position among the records. A row that names a value column is
/// preferred, and then the widest; any other must have three headings and stand above numbers.
pub(super) fn find_header(text: &str) -> Option<(u8, usize)> {
    let head = &text[..text.match_indices('\n').nth(HEAD_LINES).map_or(text.len(), |end| end.0)];
    let mut best = None;
    for delimiter in DELIMITERS {
        let records: Vec<Record> = records(head, delimiter).collect();
        for (position, record) in records.iter().enumerate().filter(|(_, record)| record.numbers() == 0) {
            let names_value = record.filled().any(|cell| is_value_heading(cell.1));
            let width = record.filled().count();
            let above_numbers = records.get(position + 1).is_some_and(|next| next.numbers() >= 2);
            let is_header = if names_value { width >= 2 } else { width >= 3 && above_numbers };
            if is_header && best.is_none_or(|(rank, _)| (names_value, width) > rank) {
                best = Some(((names_value, width), (delimiter, position)));
            }
        }
    }
    best.map(|(_, header)| header)
}

fn records(text: &str, delimiter: u8) -> impl Iterator<Item = Record> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(delimiter)
        .has_headers(false)
        .flexible(true)
        .from_reader(text.as_bytes());
    // Text in memory with rows of any length gives the reader nothing to fail on.
    let records = reader.into_records().flatten().map(|cells| {
        let (line, byte) = cells.position().map_or((1, 0), |at| (at.line() as usize, at.byte() as usize));
        let blank_lines = text.as_bytes().iter().skip(byte).take_while(|&&byte| byte == b'\n').count();
        Record { line: line + blank_lines, cells }
    });
    records.filter(|record| !record.is_blank_or_comment())
}
