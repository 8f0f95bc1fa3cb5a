//! Makes text from a file harmless to a terminal.
//!
//! A harmful character is written as in JSON, so JSON that is treated here stays valid and means the same.

use std::borrow::Cow;

/// `name` as text that stays on its line, and cannot move the cursor, set a colour or turn what follows around.
pub(crate) fn inert(name: &str) -> Cow<'_, str> {
    escaped(name, is_harmful)
}

/// The same for a text whose line breaks and tabs are its own.
pub(crate) fn inert_lines(text: &str) -> Cow<'_, str> {
    escaped(text, |c| is_harmful(c) && c != '\n' && c != '\t')
}

/// Controls, Unicode's own line breaks, and the marks that set the direction of writing.
fn is_harmful(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Whether `bytes` are all printable ASCII. It is quick even unoptimised, as an answer can be tens of megabytes.
fn is_plain(mut bytes: &[u8]) -> bool {
    while let [b' '..=b'~', rest @ ..] = bytes {
        bytes = rest;
    }
    bytes.is_empty()
}

fn escaped(text: &str, needs_escape: impl Fn(char) -> bool + Copy) -> Cow<'_, str> {
    if is_plain(text.as_bytes()) || !text.contains(needs_escape) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            _ if !needs_escape(c) => shown.push(c),
            '\n' | '\r' | '\t' => shown.extend(c.escape_default()),
            _ => shown += &format!("\\u{:04x}", u32::from(c)),
        }
    }
    Cow::Owned(shown)
}
