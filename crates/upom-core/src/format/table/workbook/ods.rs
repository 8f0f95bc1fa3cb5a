//! Reads an OpenDocument workbook. calamine unfolds every repeated row and cell into a dense range as it
//! opens one, and keeps no formats, so the XML is first surveyed for its size, its units and its hidden rows.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Cursor};
use std::ops::Range;

use calamine::{Data, Reader, Sheet};
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::grid::{CELL_BYTES, Grid, Place, UNCALCULATED};
use super::{Workbook, damaged, too_large};
use crate::format::fault::Parsed;
use crate::format::table::record::Record;

/// The most rows and columns that calamine reads. It drops any more in silence.
const EXTENT: (usize, usize) = (1 << 20, 1 << 14);

/// How a sheet is shown.
#[derive(Default)]
struct View {
    /// The unit of each cell that is a percentage or money.
    units: HashMap<Place, String>,
    /// The rows that are folded or filtered away, from 0.
    hidden: Vec<Range<usize>>,
}

pub(super) struct Ods<'a> {
    book: calamine::Ods<Cursor<&'a [u8]>>,
    /// For each sheet, in order.
    views: Vec<View>,
    limit: usize,
}

impl<'a> Ods<'a> {
    pub fn open(bytes: &'a [u8], limit: usize) -> Parsed<Self> {
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
        let views = survey(BufReader::new(archive.by_name("content.xml").map_err(damaged)?), limit)?;
        Ok(Self { book: calamine::Ods::new(Cursor::new(bytes)).map_err(damaged)?, views, limit })
    }
}

impl Workbook for Ods<'_> {
    fn sheets(&self) -> &[Sheet] {
        self.book.sheets_metadata()
    }

    fn records(&mut self, name: &str) -> Parsed<Vec<Record>> {
        let place = |start: Option<Place>, row: usize, column: usize| {
            let (top, left) = start.unwrap_or_default();
            (top + row as u32, left + column as u32)
        };
        let mut grid = Grid::new(self.limit);
        let formulas = self.book.worksheet_formula(name).map_err(damaged)?;
        let values = self.book.worksheet_range(name).map_err(damaged)?;
        for at in formulas.used_cells().map(|(row, column, _)| place(formulas.start(), row, column)) {
            if matches!(values.get_value(at), None | Some(Data::Empty)) {
                grid.add(at, Data::String(UNCALCULATED.to_owned()), "")?;
            }
        }
        let view = self.views.get(self.position(name)).ok_or_else(|| damaged("a sheet is missing"))?;
        for (row, column, value) in values.used_cells() {
            let at = place(values.start(), row, column);
            grid.add(at, value.clone(), view.units.get(&at).map_or("", String::as_str))?;
        }
        grid.into_records(&view.hidden)
    }
}

/// Where the survey of one sheet has got to.
#[derive(Default)]
struct Position {
    /// The first of the rows that the present one stands for, and their number.
    row: usize,
    rows: usize,
    column: usize,
    /// The rows and columns up to the furthest cell that is not empty.
    height: usize,
    width: usize,
}

/// Each sheet's view. Fails if the sheets would take more than `limit` bytes once unfolded.
fn survey(content: impl BufRead, limit: usize) -> Parsed<Vec<View>> {
    let mut xml = quick_xml::Reader::from_reader(content);
    xml.config_mut().expand_empty_elements = true;
    let (mut sheets, mut at, mut size, mut buffer) =
        (Vec::<View>::new(), Position::default(), 0_usize, Vec::new());
    loop {
        buffer.clear();
        let element = match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(element) => element,
            Event::Eof => return Ok(sheets),
            _ => continue,
        };
        match element.name().0 {
            "table:table" if attribute(&element, "table:name").is_some() => {
                sheets.push(View::default());
                at = Position::default();
            }
            "table:table-row" => {
                (at.row, at.column) = (at.row.saturating_add(at.rows), 0);
                at.rows = count(&element, "table:number-rows-repeated");
                let is_hidden = attribute(&element, "table:visibility").is_some_and(|how| how != "visible");
                if let Some(view) = sheets.last_mut().filter(|_| is_hidden) {
                    view.hidden.push(at.row..at.row.saturating_add(at.rows));
                }
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let columns =
                    at.column..at.column.saturating_add(count(&element, "table:number-columns-repeated"));
                let (rows, text) =
                    (at.row..at.row.saturating_add(at.rows), element.len() + content_size(&mut xml)?);
                at.column = columns.end;
                if !is_filled(&element) {
                    continue;
                }
                if rows.end > EXTENT.0 || columns.end > EXTENT.1 || rows.is_empty() {
                    return Err(too_large(limit));
                }
                let area = at.height * at.width;
                (at.height, at.width) = (rows.end, at.width.max(columns.end));
                let repeated = (rows.len() * columns.len()).saturating_mul(text);
                size =
                    size.saturating_add((at.height * at.width - area) * CELL_BYTES).saturating_add(repeated);
                if size > limit {
                    return Err(too_large(limit));
                }
                if let Some((view, unit)) = sheets.last_mut().zip(unit_of(&element)) {
                    let places =
                        rows.flat_map(|row| columns.clone().map(move |column| (row as u32, column as u32)));
                    view.units.extend(places.map(|place| (place, unit.clone())));
                }
            }
            _ => {}
        }
    }
}

/// Reads to the end of a cell, and gives the length of its text at most.
fn content_size(xml: &mut quick_xml::Reader<impl BufRead>) -> Parsed<usize> {
    let (mut depth, mut size, mut buffer) = (1, 0_usize, Vec::new());
    while depth > 0 {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(element) => {
                depth += 1;
                size += count(&element, "text:c").min(u16::MAX.into());
            }
            Event::End(_) => depth -= 1,
            Event::Eof => return Err(damaged("a cell is not closed")),
            other => size += other.len(),
        }
    }
    Ok(size)
}

fn is_filled(cell: &BytesStart<'_>) -> bool {
    cell.attributes()
        .with_checks(false)
        .flatten()
        .any(|found| found.key.0.contains("value") || found.key.0 == "table:formula")
}

fn unit_of(cell: &BytesStart<'_>) -> Option<String> {
    match attribute(cell, "office:value-type")?.as_str() {
        "percentage" => Some("%".to_owned()),
        _ => attribute(cell, "office:currency"),
    }
}

fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    Some(element.try_get_attribute(name).ok()??.value.into_owned())
}

/// A number of repeats. One that cannot be read is taken to be past every limit.
fn count(element: &BytesStart<'_>, name: &str) -> usize {
    attribute(element, name).map_or(1, |text| text.parse().unwrap_or(usize::MAX))
}
