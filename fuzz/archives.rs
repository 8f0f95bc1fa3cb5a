//! Changes a part inside a zip archive. A change to the packed bytes seldom gets past the checksum.

use std::io::{Cursor, Read, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

const MOST_PART_BYTES: u64 = 1 << 16;
const MOST_GROWTH: usize = 64;

/// `None` if `bytes` hold no sound archive. What stands before it, as in a `.cqm`, stays.
pub fn with_a_changed_part(bytes: &[u8], choice: u32) -> Option<Vec<u8>> {
    let start = bytes.windows(4).position(|mark| mark == b"PK\x03\x04")?;
    let mut archive = ZipArchive::new(Cursor::new(bytes)).ok()?;
    let chosen = (choice as usize).checked_rem(archive.len())?;
    let mut out = Cursor::new(bytes[..start].to_vec());
    out.set_position(start as u64);
    let mut writer = ZipWriter::new(out);
    for index in 0..archive.len() {
        let (name, mut content) = (archive.name_for_index(index)?.ok()?.into_owned(), Vec::new());
        archive.by_index(index).ok()?.take(MOST_PART_BYTES).read_to_end(&mut content).ok()?;
        if index == chosen {
            let (size, most) = (content.len(), content.len() + MOST_GROWTH);
            content.resize(most, 0);
            let size = libfuzzer_sys::fuzzer_mutate(&mut content, size, most);
            content.truncate(size);
        }
        writer
            .start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))
            .ok()?;
        writer.write_all(&content).ok()?;
    }
    Some(writer.finish().ok()?.into_inner())
}
