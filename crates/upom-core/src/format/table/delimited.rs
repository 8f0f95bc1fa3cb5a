//! Finds the delimiter of a table that was saved as text, and splits it into cells.

use super::header::{self, HEAD_LINES};
use super::record::Record;
use super::sheet::{NO_HEADER, Sheet};
use crate::format::fault::{Fault, Parsed};

const DELIMITERS: [u8; 4] = *b"\t;,|";

pub(super) fn read(text: &str, value: Option<&str>) -> Parsed<Sheet> {
    let (delimiter, position) = find_header(text, value).ok_or_else(|| Fault::whole(NO_HEADER))?;
    let sheet = Sheet::new(records(text, delimiter).skip(position), Some(delimiter))?;
    let is_open = |last: &&Record| {
        last.cells.iter().next_back().is_some_and(|cell| cell.contains('\n'))
            && !text.trim_end().ends_with('"')
    };
    match sheet.items.last().filter(is_open) {
        Some(last) => Err(Fault::truncated(last.line, "a quoted cell is closed")),
        None => Ok(sheet),
    }
}

/// The delimiter that gives the likeliest header, and the header's position among the records.
pub(super) fn find_header(text: &str, value: Option<&str>) -> Option<(u8, usize)> {
    let head = &text[..text.match_indices('\n').nth(HEAD_LINES).map_or(text.len(), |end| end.0)];
    let headers = DELIMITERS.into_iter().filter_map(|delimiter| {
        let (rank, position) = header::find(&records(head, delimiter).collect::<Vec<_>>(), value)?;
        Some((rank, (delimiter, position)))
    });
    headers.rev().max_by_key(|found| found.0).map(|found| found.1)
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
        Record { line: line + blank_lines, cells, stored_numbers: Vec::new(), is_hidden: false }
    });
    records.filter(|record| !record.is_blank_or_comment())
}
