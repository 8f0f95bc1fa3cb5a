//! Finds the hidden rows of an Excel sheet, of which calamine keeps no record.

use std::io::{BufReader, Cursor};
use std::ops::Range;

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::damaged;
use crate::format::fault::Parsed;

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

/// The hidden rows, from 0, of the sheet at `position` among all. A filter and a folded group hide rows too.
pub(super) fn rows(bytes: &[u8], position: usize) -> Parsed<Vec<Range<usize>>> {
    let archive = &mut ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let is_document =
        |link: &BytesStart<'_>| attribute(link, "Type").is_some_and(|kind| kind.ends_with("/officeDocument"));
    let workbook = linked(archive, "", is_document)?;
    let mut ids = Vec::new();
    visit(archive, &workbook, "sheet", |sheet| ids.push(attribute(sheet, "id")))?;
    let sheet = linked(archive, &workbook, |link| Some(&attribute(link, "Id")) == ids.get(position))?;

    let mut hidden = Vec::new();
    let mut line = 0_usize;
    visit(archive, &sheet, "row", |row| {
        line = attribute(row, "r").and_then(|number| number.parse().ok()).unwrap_or(line.saturating_add(1));
        let is_flat = attribute(row, "ht").is_some_and(|height| height.parse() == Ok(0.0));
        if is_flat || matches!(attribute(row, "hidden").as_deref(), Some("1" | "true")) {
            hidden.push(line.saturating_sub(1)..line);
        }
    })?;
    hidden.sort_by_key(|rows| rows.start);
    Ok(hidden)
}

/// The part that the `wanted` relationship of `part` leads to. The archive itself is the part with no name.
fn linked(archive: &mut Archive<'_>, part: &str, wanted: impl Fn(&BytesStart<'_>) -> bool) -> Parsed<String> {
    let (folder, name) = part.split_at(part.rfind('/').map_or(0, |at| at + 1));
    let mut target = None;
    visit(archive, &format!("{folder}_rels/{name}.rels"), "Relationship", |link| {
        if wanted(link) {
            target = attribute(link, "Target");
        }
    })?;
    let target = target.ok_or_else(|| damaged("a link between its parts is missing"))?;
    Ok(target.strip_prefix('/').map_or_else(|| format!("{folder}{target}"), str::to_owned))
}

/// Shows each `element` of `part` to `visitor`.
fn visit(
    archive: &mut Archive<'_>,
    part: &str,
    element: &str,
    mut visitor: impl FnMut(&BytesStart<'_>),
) -> Parsed<()> {
    let is_it = |&index: &usize| {
        archive
            .name_for_index(index)
            .and_then(Result::ok)
            .is_some_and(|name| name.replace('\\', "/").eq_ignore_ascii_case(part))
    };
    let index = (0..archive.len()).find(is_it).ok_or_else(|| damaged(format!("it lacks {part}")))?;
    let mut xml = quick_xml::Reader::from_reader(BufReader::new(archive.by_index(index).map_err(damaged)?));
    xml.config_mut().check_end_names = false;
    let mut buffer = Vec::new();
    loop {
        buffer.clear();
        match xml.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(found) | Event::Empty(found) if found.local_name().into_inner() == element => {
                visitor(&found)
            }
            Event::Eof => return Ok(()),
            _ => {}
        }
    }
}

/// The attribute called `name`, in any namespace.
fn attribute(element: &BytesStart<'_>, name: &str) -> Option<String> {
    let mut attributes = element.attributes();
    let found =
        attributes.with_checks(false).flatten().find(|found| found.key.local_name().into_inner() == name)?;
    Some(found.value.into_owned())
}
