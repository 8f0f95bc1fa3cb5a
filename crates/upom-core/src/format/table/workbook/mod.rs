//! Finds the table in an `.xlsx` or `.ods` workbook.

mod grid;
mod hidden;
mod ods;
mod xlsx;

use std::fmt::Display;
use std::io::{self, Cursor, Read};

use calamine::{Sheet, SheetType, SheetVisible};
use zip::ZipArchive;

use super::flags::{either, typed};
use super::header;
use super::record::Record;
use super::sheet::NO_HEADER;
use crate::format::ReadOptions;
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::suggestion::did_you_mean;

/// A workbook that has been opened.
trait Workbook {
    fn sheets(&self) -> &[Sheet];

    /// The place among them of the one called `name`.
    fn position(&self, name: &str) -> usize {
        self.sheets().iter().take_while(|sheet| sheet.name != name).count()
    }

    /// The rows of the sheet called `name` that are not blank.
    fn records(&mut self, name: &str) -> Parsed<Vec<Record>>;
}

/// Whether `bytes` are a zip archive, as both kinds of workbook are.
pub(in crate::format) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

/// The name of the sheet that holds the table, and its rows from the header on. Neither the archive
/// nor a sheet's cells may take more than `limit` bytes.
pub(super) fn table(bytes: &[u8], limit: usize, options: &ReadOptions) -> Parsed<(String, Vec<Record>)> {
    let mut workbook = open(bytes, limit)?;
    let names = candidates(workbook.sheets(), options.sheet.as_deref())?;
    let (mut table, mut holders) = (None, Vec::new());
    for name in &names {
        let mut records =
            workbook.records(name).map_err(|fault| fault.noting(format!("sheet {}", quoted(name))))?;
        if let Some((_, position)) = header::find(&records, options.value.as_deref()) {
            table = Some((name.clone(), records.split_off(position)));
            holders.push(name);
        }
    }
    if holders.len() > 1 {
        let flags = either(holders.iter().map(|name| format!("--sheet {}", typed(name))));
        return Err(Fault::whole(format!("{} sheets hold a table: choose with {flags}", holders.len())));
    }
    let searched = || format!("sheet {}", either(names.iter().map(|name| quoted(name))));
    table.ok_or_else(|| Fault::whole(NO_HEADER).noting(searched()))
}

fn open(bytes: &[u8], limit: usize) -> Parsed<Box<dyn Workbook + '_>> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let has = |part| archive.index_for_name(part).is_some();
    let (is_ods, is_xlsx) = (has("content.xml"), has("[Content_Types].xml") && !has("xl/workbook.bin"));
    if !is_ods && !is_xlsx {
        return Err(Fault::whole(
            "this zip archive is no .xlsx or .ods workbook: unpack it, or save the sheet as CSV",
        ));
    }
    // The sizes that an archive declares need not be true.
    let mut room = limit as u64;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let (name, mut part) = (part.name().map_err(damaged)?.into_owned(), part.take(room + 1));
        let surveyed = if is_ods { Ok(()) } else { xlsx::survey(&name, &mut part, limit) };
        io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        // A part that is cut off at the limit looks damaged, so its size is judged first.
        room = part.limit().checked_sub(1).ok_or_else(|| too_large(limit))?;
        surveyed?;
    }
    Ok(if is_ods {
        Box::new(ods::Ods::open(bytes, limit)?)
    } else {
        Box::new(xlsx::Xlsx::open(bytes, limit)?)
    })
}

/// The sheet that `--sheet` names or numbers from 1, or else every worksheet that is not hidden.
fn candidates(sheets: &[Sheet], chosen: Option<&str>) -> Parsed<Vec<String>> {
    let Some(chosen) = chosen else {
        let is_shown =
            |sheet: &&Sheet| sheet.typ == SheetType::WorkSheet && sheet.visible == SheetVisible::Visible;
        let shown: Vec<String> = sheets.iter().filter(is_shown).map(|sheet| sheet.name.clone()).collect();
        return if shown.is_empty() {
            Err(Fault::whole("the workbook shows no worksheet"))
        } else {
            Ok(shown)
        };
    };
    let names: Vec<&str> = sheets.iter().map(|sheet| sheet.name.as_str()).collect();
    let named = names.iter().find(|name| name.trim().to_lowercase() == chosen.trim().to_lowercase());
    let numbered = || names.get(chosen.parse::<usize>().ok()?.checked_sub(1)?);
    named.or_else(numbered).map(|&name| vec![name.to_owned()]).ok_or_else(|| {
        Fault::whole(format!(
            "--sheet names {}, which is no sheet; {}",
            quoted(chosen),
            did_you_mean(chosen, &names)
        ))
    })
}

fn damaged(error: impl Display) -> Fault {
    Fault::whole(format!("the workbook is damaged, truncated or locked: {error}; save the sheet as CSV"))
}

fn too_large(limit: usize) -> Fault {
    Fault::whole(format!(
        "the workbook expands past its limit of {limit} bytes: delete any cells far from the table, or save the sheet as CSV"
    ))
}
