//! Turns bytes, however they were saved, into text whose lines end in `\n`.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::fault::{Fault, Parsed, line_after, quoted};

const NOT_TEXT: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "this is a workbook or a zip archive, not text"),
    (
        b"\xd0\xcf\x11\xe0",
        "this is an .xls workbook, or one with a password: save it as .xlsx with none, or as CSV",
    ),
    (b"\x28\xb5\x2f\xfd", "this is a zstd archive: unpack it first"),
    (b"\xff\xfe\0\0", "this is UTF-32 text: save it as UTF-8"),
    (b"\0\0\xfe\xff", "this is UTF-32 text: save it as UTF-8"),
];

pub(super) fn decode<'a>(
    bytes: &'a [u8],
    label: Option<&str>,
    warnings: &mut Vec<String>,
) -> Parsed<Cow<'a, str>> {
    if let Some((_, advice)) = NOT_TEXT.iter().find(|(magic, _)| bytes.starts_with(magic)) {
        return Err(Fault::whole(advice));
    }
    let chosen = label.map(encoding_named).transpose()?;
    let marked = Encoding::for_bom(bytes).map(|found| found.0);
    let (text, encoding, malformed) =
        marked.or(chosen).unwrap_or_else(|| guess(bytes, warnings)).decode(bytes);
    let text = with_plain_line_ends(text);
    let line_of = |c: char| text.find(c).map(|at| line_after(&text.as_bytes()[..at]));
    if malformed {
        let line = line_of(char::REPLACEMENT_CHARACTER).unwrap_or(1);
        return Err(Fault::at(line, format!("the text is not valid {}", encoding.name())));
    }
    match line_of('\0') {
        Some(line) => Err(Fault::at(line, "there is a NUL byte: this is not a text file")),
        None => Ok(text),
    }
}

fn encoding_named(label: &str) -> Parsed<&'static Encoding> {
    let named = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
    named(label).or_else(|| named(&label.replace('-', ""))).ok_or_else(|| {
        Fault::whole(format!(
            "unknown --encoding {}: try a name like windows-1251 or shift_jis",
            quoted(label)
        ))
    })
}

/// The encoding of bytes with no byte-order mark. In UTF-16, most of these formats' characters have a zero byte.
fn guess(bytes: &[u8], warnings: &mut Vec<String>) -> &'static Encoding {
    let start = &bytes[..bytes.len().min(256)];
    let often_zero = |first: usize| {
        start.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count() * 4 > start.len()
    };
    match (often_zero(0), often_zero(1)) {
        (true, false) => return UTF_16BE,
        (false, true) => return UTF_16LE,
        _ => {}
    }
    let Err(error) = str::from_utf8(bytes) else { return UTF_8 };
    if is_damaged_utf8(bytes) {
        return UTF_8;
    }
    let line = line_after(&bytes[..error.valid_up_to()]);
    warnings.push(format!(
        "line {line} is not UTF-8, so the file is read as windows-1252; if names look wrong, pass --encoding"
    ));
    WINDOWS_1252
}

/// A code page forms a valid UTF-8 sequence only by chance, so far more of those than faults mean UTF-8.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut faults) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        faults += chunk.invalid().len();
    }
    valid > 2 * faults
}

fn with_plain_line_ends(text: Cow<'_, str>) -> Cow<'_, str> {
    const DOS_END_OF_FILE: char = '\x1a';
    if !text.contains('\r') && !text.ends_with(DOS_END_OF_FILE) {
        return text;
    }
    let mut pieces = text.trim_end_matches(DOS_END_OF_FILE).split('\r');
    let mut plain = String::with_capacity(text.len());
    plain.extend(pieces.next());
    for piece in pieces {
        plain.push('\n');
        plain.push_str(piece.strip_prefix('\n').unwrap_or(piece));
    }
    Cow::Owned(plain)
}
