//! Writes results to disk without ever leaving half a file, or losing another.

mod content;
mod replace;

use std::fs::{self, File};
use std::io::{self, Read, Seek, Write};
use std::path::Path;

pub use content::Content;
pub(crate) use content::{CHECKPOINT_FILE, METRICS_FILE};
pub use replace::replace_file;
pub(crate) use replace::{check_writable, create_log, place_of};
use serde::Serialize;
use upom_core::{Error, Result};

/// [`replace_file`] with `text`.
pub(crate) fn write_atomically(path: &Path, text: &str) -> Result<()> {
    replace_file(path, |out| out.write_all(text.as_bytes()))
}

/// Makes a log hold `text` by adding to its end, so that `tail -f` follows it. What differs is cut off first.
///
/// Windows refuses to open a file that a spreadsheet has open, which is no reason to end a run: the
/// next writing brings it up to date.
pub(crate) fn extend_log(path: &Path, text: &[u8]) -> Result<()> {
    let extend = || -> io::Result<()> {
        let mut file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        let (length, mut old) = (file.metadata()?.len(), Vec::new());
        (&file).take(length).read_to_end(&mut old)?;
        let kept = old.iter().zip(text).take_while(|(old, new)| old == new).count();
        if kept < old.len() {
            file.set_len(kept as u64)?;
            file.seek(io::SeekFrom::End(0))?;
        }
        file.write_all(&text[kept..])
    };
    match extend() {
        Err(error) if is_held_open(&error) && path.is_file() => Ok(()),
        extended => extended.map_err(|error| Error::io(path, error)),
    }
}

fn is_held_open(error: &io::Error) -> bool {
    const SHARING_VIOLATION: i32 = 32;
    error.kind() == io::ErrorKind::PermissionDenied
        || (cfg!(windows) && error.raw_os_error() == Some(SHARING_VIOLATION))
}

/// Makes `folder`, and proves that files can be written in it.
pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempfile_in(folder))
        .map(drop)
        .map_err(|error| Error::io(folder, error))
}

/// Indented JSON. The project's types have only text keys, so this cannot fail.
pub(crate) fn pretty_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).unwrap_or_default() + "\n"
}

/// A CSV table with one line for each record.
pub(crate) fn csv_text(records: impl IntoIterator<Item = impl Serialize>) -> Result<String> {
    csv_table(records, true)
}

/// The same without its header.
pub(crate) fn csv_rows(records: impl IntoIterator<Item = impl Serialize>) -> Result<String> {
    csv_table(records, false)
}

fn csv_table(records: impl IntoIterator<Item = impl Serialize>, has_header: bool) -> Result<String> {
    let mut writer = csv::WriterBuilder::new().has_headers(has_header).from_writer(Vec::new());
    records.into_iter().try_for_each(|record| writer.serialize(record)).map_err(Error::invalid)?;
    String::from_utf8(writer.into_inner().map_err(Error::invalid)?).map_err(Error::invalid)
}

/// `text` as a CSV cell that no spreadsheet takes for a formula.
pub(crate) fn inert_cell(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}
