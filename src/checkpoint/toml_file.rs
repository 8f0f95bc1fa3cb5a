//! Reads TOML into a type, with errors that name the line and suggest the right key.

use serde::de::DeserializeOwned;
use toml::Spanned;
use toml::de::{DeTable, DeValue};
use upom_core::format::suggest;
use upom_core::{Error, Result};

/// What stands under these is the user's. Every other text is one of the project's own names.
const USERS_KEYS: [&str; 4] = ["base", "dataset", "name", "settings"];

pub(super) fn parse<T: DeserializeOwned>(text: &str, origin: &str) -> Result<T> {
    Document::parse(text, origin)?.finish()
}

/// The same for a text that its user has never seen. An error quotes its line, whose number would mean nothing.
pub(super) fn parse_unplaced<T: DeserializeOwned>(text: &str, origin: &str) -> Result<T> {
    Document { is_seen: false, ..Document::parse(text, origin)? }.finish()
}

/// A file's tables, with their keys in lower case.
pub(super) struct Document<'a> {
    pub tables: Spanned<DeTable<'a>>,
    text: &'a str,
    is_seen: bool,
    origin: &'a str,
}

impl<'a> Document<'a> {
    pub fn parse(text: &'a str, origin: &'a str) -> Result<Self> {
        let mut tables = DeTable::parse(text).map_err(|error| fault(&error, (text, true), origin))?;
        lower_case(tables.get_mut());
        Ok(Self { tables, text, is_seen: true, origin })
    }

    pub fn finish<T: DeserializeOwned>(self) -> Result<T> {
        T::deserialize(toml::de::Deserializer::from(self.tables))
            .map_err(|error| fault(&error, (self.text, self.is_seen), self.origin))
    }
}

fn fault(error: &toml::de::Error, (text, is_seen): (&str, bool), origin: &str) -> Error {
    let line =
        error.span().map(|span| 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count());
    match line.and_then(|line| text.lines().nth(line - 1)).filter(|_| !is_seen) {
        Some(quoted) => Error::input(origin, None, format!("at `{quoted}`: {}", explain(error.message()))),
        None => Error::input(origin, line.filter(|_| is_seen), explain(error.message())),
    }
}

/// A key whose lower-case twin is also there stays as it is, and is then refused as unknown.
fn lower_case(table: &mut DeTable) {
    let keys: Vec<String> = table.keys().map(|key| key.get_ref().to_string()).collect();
    let mut taken: std::collections::HashSet<String> = keys.into_iter().collect();
    for (mut key, mut value) in std::mem::take(table) {
        let lower = key.get_ref().to_lowercase();
        if taken.insert(lower.clone()) {
            *key.get_mut() = lower.into();
        }
        match value.get_mut() {
            _ if USERS_KEYS.contains(&key.get_ref().as_ref()) => {}
            DeValue::Table(inner) => lower_case(inner),
            DeValue::String(name) => *name = name.to_lowercase().into(),
            _ => {}
        }
        table.insert(key, value);
    }
}

/// Rewrites serde's "unknown field `a`, expected one of `b`, `c`".
fn explain(message: &str) -> String {
    if message.starts_with("wanted exactly 1 element") {
        return "needs exactly one table that names its kind, such as [knapsack], [model.paper] or [loss.expected]".into();
    }
    let mut names = message.split('`').skip(1).step_by(2);
    let kind = [("unknown field", "key"), ("unknown variant", "name")]
        .into_iter()
        .find(|kind| message.starts_with(kind.0));
    let Some(((_, kind), wrong)) = kind.zip(names.next()) else { return in_plain_words(message) };
    match suggest(wrong, names.clone()) {
        Some(right) => format!("unknown {kind} `{wrong}`; did you mean `{right}`?"),
        None => format!("unknown {kind} `{wrong}`; expected one of {}", names.collect::<Vec<_>>().join(", ")),
    }
}

/// Rewrites the name of a Rust type in serde's "invalid type: string, expected usize".
fn in_plain_words(message: &str) -> String {
    let Some((found, expected)) = message.rsplit_once(", expected ") else { return message.to_owned() };
    let expected = match expected.trim_end() {
        "usize" | "u32" | "u64" => "a whole number that is not negative",
        "f32" | "f64" => "a number",
        other if other.starts_with("struct ") => "a table",
        other => other,
    };
    format!("{found}, expected {expected}")
}
