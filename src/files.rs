//! Writes results to disk without ever leaving half a file.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use upom_core::{Error, Result};

/// Writes beside `path`, then renames. A crash or a full disk leaves the old file whole.
pub(crate) fn write_atomically(path: &Path, text: &str) -> Result<()> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(".partial");
    let write = || -> io::Result<()> {
        let mut file = File::create(&draft)?;
        file.write_all(text.as_bytes())?;
        file.sync_all()?;
        fs::rename(&draft, path)
    };
    write().map_err(|error| {
        fs::remove_file(&draft).ok();
        Error::io(path, error)
    })
}

/// The same for a file that only repeats what another holds. Windows refuses to replace one that a
/// spreadsheet has open, which is no reason to end a run: the next writing brings it up to date.
pub(crate) fn write_for_readers(path: &Path, text: &str) -> Result<()> {
    match write_atomically(path, text) {
        Err(Error::Io { source, .. }) if is_held_open(&source) && path.is_file() => Ok(()),
        written => written,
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

/// Proves that [`write_atomically`] will have a place for `path`.
pub(crate) fn check_writable(path: &Path) -> Result<()> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let probe =
        if path.is_dir() { Err(io::ErrorKind::IsADirectory.into()) } else { tempfile::tempfile_in(folder) };
    probe.map(drop).map_err(|error| Error::io(path, error))
}

/// Indented JSON. The project's types have only text keys, so this cannot fail.
pub(crate) fn pretty_json(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).unwrap_or_default() + "\n"
}

/// A CSV table with one line for each record.
pub(crate) fn csv_text(records: impl IntoIterator<Item = impl Serialize>) -> Result<String> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    records.into_iter().try_for_each(|record| writer.serialize(record)).map_err(Error::invalid)?;
    String::from_utf8(writer.into_inner().map_err(Error::invalid)?).map_err(Error::invalid)
}

/// `text` as a CSV cell that no spreadsheet takes for a formula.
pub(crate) fn inert_cell(text: &str) -> String {
    if text.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{text}") } else { text.to_owned() }
}
