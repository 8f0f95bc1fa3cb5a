//! Turns dimod's labels, which may be numbers and tuples, into names that differ as the labels do.

use std::collections::HashSet;

use serde::de::DeserializeOwned;
use serde_json::Value;

/// How Python's JSON writes the numbers that are not finite, and how Python prints them.
const NOT_FINITE: [(&str, &str); 3] = [("Infinity", "inf"), ("-Infinity", "-inf"), ("NaN", "nan")];
/// Such a number is read as an object with this one key. No label is an object.
const PRINTED: &str = "printed";

/// Reads JSON as Python writes it.
pub(super) fn parse<T: DeserializeOwned>(json: &[u8]) -> serde_json::Result<T> {
    let (mut strict, mut rest, mut in_string) = (Vec::with_capacity(json.len()), json, false);
    while let Some(&byte) = rest.first() {
        if !in_string
            && let Some((word, printed)) =
                NOT_FINITE.iter().find(|known| rest.starts_with(known.0.as_bytes()))
        {
            strict.extend(format!(r#"{{"{PRINTED}":"{printed}"}}"#).bytes());
            rest = &rest[word.len()..];
            continue;
        }
        in_string ^= byte == b'"';
        let (taken, later) = rest.split_at(if byte == b'\\' { rest.len().min(2) } else { 1 });
        strict.extend(taken);
        rest = later;
    }
    serde_json::from_slice(&strict)
}

/// A string is its own name, and any other label is written as Python prints it. Where that gives two
/// labels one name, as for `1` and `'1'`, the one that is not a string gains a `'`.
pub(super) fn names(labels: &[Value]) -> Vec<String> {
    let strings: HashSet<&str> = labels.iter().filter_map(Value::as_str).collect();
    let name = |label: &Value| {
        if let Value::String(name) = label {
            return name.clone();
        }
        let mut name = printed(label);
        while strings.contains(name.as_str()) {
            name.push('\'');
        }
        name
    };
    labels.iter().map(name).collect()
}

fn printed(label: &Value) -> String {
    match label {
        Value::Null => "None".to_owned(),
        Value::String(text) => format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'")),
        Value::Array(items) => {
            let comma = if items.len() == 1 { "," } else { "" };
            format!("({}{comma})", items.iter().map(printed).collect::<Vec<_>>().join(", "))
        }
        other => other[PRINTED].as_str().map_or_else(|| other.to_string(), str::to_owned),
    }
}
