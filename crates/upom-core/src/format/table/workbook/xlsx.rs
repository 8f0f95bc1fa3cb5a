//! Streams the cells of an Excel workbook, so that a sparse sheet costs no more than its cells.

use std::io::{BufReader, Cursor, Read};

use calamine::{Data, DataRef, Reader, Sheet, Style};
use quick_xml::events::Event;

use super::grid::{CELL_BYTES, Grid, Place, UNCALCULATED};
use super::{Workbook, damaged, hidden, too_large};
use crate::format::fault::Parsed;
use crate::format::table::record::Record;
use crate::format::table::unit::is_currency_sign;

/// The parts that calamine holds whole from the time that it opens a workbook.
const HELD_PARTS: [&str; 2] = ["sharedstrings.xml", "styles.xml"];

pub(super) struct Xlsx<'a> {
    book: calamine::Xlsx<Cursor<&'a [u8]>>,
    bytes: &'a [u8],
    limit: usize,
}

impl<'a> Xlsx<'a> {
    pub fn open(bytes: &'a [u8], limit: usize) -> Parsed<Self> {
        Ok(Self { book: calamine::Xlsx::new(Cursor::new(bytes)).map_err(damaged)?, bytes, limit })
    }

    /// The formulas with no saved result. Libraries that write workbooks save none, or 0 for every formula.
    fn uncalculated(&mut self, name: &str) -> Parsed<Vec<Place>> {
        let mut reader = self.book.worksheet_cells_reader(name).map_err(damaged)?;
        let (mut empty, mut zero, mut has_results) = (Vec::new(), Vec::new(), false);
        while let Some(cell) = reader.next_cell_with_formula_metadata().map_err(damaged)? {
            match cell.value {
                _ if cell.formula.is_none() => {}
                DataRef::Empty => empty.push(cell.pos),
                DataRef::Float(0.0) => zero.push(cell.pos),
                _ => has_results = true,
            }
        }
        if !has_results {
            empty.append(&mut zero);
        }
        Ok(empty)
    }
}

impl Workbook for Xlsx<'_> {
    fn sheets(&self) -> &[Sheet] {
        self.book.sheets_metadata()
    }

    fn records(&mut self, name: &str) -> Parsed<Vec<Record>> {
        let (uncalculated, mut grid) = (self.uncalculated(name)?, Grid::new(self.limit));
        let hidden = hidden::rows(self.bytes, self.position(name))?;
        let mut reader = self.book.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some((cell, style)) = reader.next_cell_with_style_id().map_err(damaged)? {
            let unit = reader.styles().get(style).and_then(unit_of).map(String::from).unwrap_or_default();
            grid.add(cell.get_position(), cell.get_value().clone().into(), &unit)?;
        }
        for place in uncalculated {
            grid.add(place, Data::String(UNCALCULATED.to_owned()), "")?;
        }
        grid.into_records(&hidden)
    }
}

/// Fails if the part called `name` has strings or cell formats that would take more than `limit` bytes in memory.
/// Each format gets its own copy of a font's name and a number format, which are no longer than the longest tag.
pub(super) fn survey(name: &str, part: impl Read, limit: usize) -> Parsed<()> {
    if !HELD_PARTS.iter().any(|held| name.to_ascii_lowercase().ends_with(held)) {
        return Ok(());
    }
    let (mut xml, mut buffer) = (quick_xml::Reader::from_reader(BufReader::new(part)), Vec::new());
    let (mut entries, mut formats, mut longest) = (0_usize, 0_usize, 0);
    loop {
        buffer.clear();
        let element = match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(element) | Event::Empty(element) => element,
            Event::Eof => return Ok(()),
            _ => continue,
        };
        match element.local_name().into_inner() {
            "si" | "font" | "fill" | "border" | "numFmt" => entries += 1,
            "xf" => formats += 1,
            _ => {}
        }
        longest = longest.max(element.len());
        let size = formats.saturating_mul(size_of::<Style>() + longest).saturating_add(entries * CELL_BYTES);
        if size > limit {
            return Err(too_large(limit));
        }
    }
}

/// The percent or currency sign that a number format shows.
fn unit_of(style: &Style) -> Option<char> {
    let code = &style.number_format.as_ref()?.format_code;
    // A quoted or escaped percent sign is only text, and `[$` opens a locale, as in `[$€-407]`.
    let is_percent =
        code.split('"').step_by(2).any(|part| part.replace("\\%", "").replace("_%", "").contains('%'));
    if is_percent { Some('%') } else { code.replace("[$", "").chars().find(|&c| is_currency_sign(c)) }
}
