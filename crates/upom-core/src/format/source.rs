//! Fetches bytes from a file, standard input or a gzip stream, within the size limit.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use flate2::bufread::MultiGzDecoder;

use super::fault::{Fault, Parsed};
use super::limits;
use crate::{Error, Result};

/// What messages call the input at `path`.
pub(super) fn origin(path: &Path) -> String {
    if is_standard_input(path) { "standard input".to_owned() } else { path.display().to_string() }
}

pub(super) fn load(path: &Path) -> Result<Vec<u8>> {
    let failed = |source| Error::io(origin(path), source);
    let check = |size| limits::BYTES.check(size, None).map_err(|fault| fault.in_file(&origin(path)));
    let (reader, size): (Box<dyn Read>, u64) = if is_standard_input(path) {
        (Box::new(io::stdin().lock()), 0)
    } else {
        let file = File::open(path).map_err(failed)?;
        let size = file.metadata().map_err(failed)?.len();
        (Box::new(file), size)
    };
    let mut bytes = Vec::with_capacity(check(usize::try_from(size).unwrap_or(usize::MAX))?);
    reader.take(limits::BYTES.most as u64 + 1).read_to_end(&mut bytes).map_err(failed)?;
    check(bytes.len())?;
    Ok(bytes)
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

pub(super) fn is_gzip(bytes: &[u8]) -> bool {
    bytes.starts_with(&[0x1f, 0x8b])
}

/// Measures the stream before it keeps any of it, so that one past `limit` costs no memory.
pub(super) fn gunzip(packed: &[u8], limit: usize) -> Parsed<Vec<u8>> {
    let damaged = |error| Fault::whole(format!("the gzip data is damaged or truncated: {error}"));
    let mut limited = MultiGzDecoder::new(packed).take(limit as u64 + 1);
    let size = io::copy(&mut limited, &mut io::sink()).map_err(damaged)?;
    if size > limit as u64 {
        return Err(Fault::whole(format!("the gzip data expands past its limit of {limit} bytes")));
    }
    let mut bytes = Vec::with_capacity(size as usize);
    MultiGzDecoder::new(packed).read_to_end(&mut bytes).map_err(damaged)?;
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gzip_is_refused_one_byte_past_the_limit() {
        let mut packed = Vec::new();
        flate2::read::GzEncoder::new(&[b' '; 5000][..], Default::default()).read_to_end(&mut packed).unwrap();
        assert_eq!(gunzip(&packed, 5000).unwrap().len(), 5000);
        assert!(gunzip(&packed, 4999).unwrap_err().in_file("f").to_string().contains("expands past"));
    }
}
