//! Fetches bytes from a file or standard input, and unpacks them, within the size limits.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use bzip2::bufread::MultiBzDecoder;
use flate2::bufread::MultiGzDecoder;
use lzma_rust2::XzReader;

use super::fault::{Fault, Parsed};
use super::limits;
use crate::error::{Error, Result};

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

pub(super) fn is_packed(bytes: &[u8]) -> bool {
    Compression::of(bytes).is_some()
}

/// `bytes` unpacked, if they are compressed.
pub(super) fn unpack(bytes: &[u8]) -> Parsed<Cow<'_, [u8]>> {
    match Compression::of(bytes) {
        Some(compression) => compression.unpack(bytes, limits::unpacked_bytes(bytes.len())).map(Cow::Owned),
        None => Ok(Cow::Borrowed(bytes)),
    }
}

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Xz,
    Bzip2,
}

impl Compression {
    fn of(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // After the block size comes the mark of a block, or of the end.
            [b'B', b'Z', b'h', b'1'..=b'9', b'1', b'A', b'Y', ..]
            | [b'B', b'Z', b'h', b'1'..=b'9', 0x17, 0x72, 0x45, ..] => Some(Self::Bzip2),
            _ => None,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Xz => "xz",
            Self::Bzip2 => "bzip2",
        }
    }

    /// Each decoder reads on through concatenated streams.
    fn decoder(self, packed: &[u8]) -> Box<dyn Read + '_> {
        match self {
            Self::Gzip => Box::new(MultiGzDecoder::new(packed)),
            Self::Xz => Box::new(XzReader::new_mem_limit(packed, true, limits::XZ_MEMORY_MIB << 10)),
            Self::Bzip2 => Box::new(MultiBzDecoder::new(packed)),
        }
    }

    /// Measures the stream before it keeps any of it, so that one past `limit` costs only the decoder's memory.
    fn unpack(self, packed: &[u8], limit: usize) -> Parsed<Vec<u8>> {
        let fault = |cause: String| Fault::whole(format!("the {} data {cause}", self.name()));
        let failed = |error: io::Error| match error.kind() {
            io::ErrorKind::OutOfMemory => fault(format!(
                "needs a dictionary past the limit of {} MiB: unpack it first",
                limits::XZ_MEMORY_MIB
            )),
            _ => fault(format!("is damaged or truncated: {error}")),
        };
        let size =
            io::copy(&mut self.decoder(packed).take(limit as u64 + 1), &mut io::sink()).map_err(failed)?;
        if size > limit as u64 {
            return Err(fault(format!("expands past its limit of {limit} bytes")));
        }
        let mut bytes = Vec::with_capacity(size as usize);
        self.decoder(packed).read_to_end(&mut bytes).map_err(failed)?;
        match Self::of(&bytes) {
            Some(inner) => Err(fault(format!("holds {} data: unpack it first", inner.name()))),
            None => Ok(bytes),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 5000 spaces, from `xz --check=none`.
    const XZ: &[u8] = b"\
        \xfd\x37\x7a\x58\x5a\x00\x00\x00\xff\x12\xd9\x41\x02\x00\x21\x01\x16\x00\x00\x00\x74\x2f\xe5\xa3\
        \xe0\x13\x87\x00\x1e\x5d\x00\x10\x6f\xfb\xbf\xfe\xa3\xb1\x5e\xe5\xf8\x3f\xb2\xaa\x26\x55\xf8\x68\
        \x70\x41\x70\x15\x0f\x8d\xfd\x1e\x35\xc9\xc1\xd6\x00\x00\x00\x00\x00\x01\x32\x88\x27\x00\x00\x00\
        \xaf\x1e\x94\x36\xa8\x00\x0a\xfc\x02\x00\x00\x00\x00\x00\x59\x5a";

    #[test]
    fn each_compression_is_refused_one_byte_past_the_limit() {
        let (spaces, mut gzip, mut bzip2) = (&[b' '; 5000][..], Vec::new(), Vec::new());
        flate2::read::GzEncoder::new(spaces, Default::default()).read_to_end(&mut gzip).unwrap();
        bzip2::read::BzEncoder::new(spaces, Default::default()).read_to_end(&mut bzip2).unwrap();
        for packed in [&gzip[..], &bzip2, XZ] {
            let unpack = |limit| Compression::of(packed).unwrap().unpack(packed, limit);
            assert_eq!(unpack(5000).unwrap(), spaces);
            assert!(unpack(4999).unwrap_err().in_file("f").to_string().contains("expands past"));
        }
    }
}
