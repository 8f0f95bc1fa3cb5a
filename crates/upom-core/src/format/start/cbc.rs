//! CBC's solution files, under each of its `printingOptions` that has values.

use std::collections::HashSet;

use super::{Line, Style, Values, not_a_pair};
use crate::format::fault::Parsed;

pub(super) fn style_of(first_line: &str) -> Option<Style> {
    match first_line {
        "name,solution" => Some(comma_separated),
        status if status.contains(" - objective value") && !status.starts_with('#') => Some(numbered),
        _ => None,
    }
}

fn comma_separated(lines: &[Line], values: &mut Values) -> Parsed<()> {
    lines[1..].iter().try_for_each(|&(line, content)| {
        let (name, value) = content.rsplit_once(',').ok_or_else(|| not_a_pair((line, content)))?;
        values.read(name, value.trim(), line)
    })
}

/// Lines of `index name value cost`, with `**` before one that is out of bounds. The rows may come first, in the same form.
fn numbered(lines: &[Line], values: &mut Values) -> Parsed<()> {
    let mut entries: Vec<(usize, &str, &str, usize)> = Vec::new();
    for &(line, content) in &lines[1..] {
        let mut words = content.trim_start_matches('*').split_whitespace();
        let (Some(Ok(index)), Some(name), Some(value)) =
            (words.next().map(str::parse), words.next(), words.next())
        else {
            return Err(not_a_pair((line, content)));
        };
        if entries.last().is_some_and(|last| index <= last.0) {
            entries.clear();
        }
        entries.push((index, name, value, line));
    }
    // Where zeros are left out, the index need not fall after the rows.
    let model = values.model();
    let mut rows: HashSet<&str> = model.constraints().iter().map(|row| row.name.as_str()).collect();
    model.variables().iter().for_each(|variable| _ = rows.remove(variable.name.as_str()));
    let mut columns = entries.into_iter().skip_while(|entry| rows.contains(entry.1));
    columns.try_for_each(|(_, name, value, line)| values.read(name, value, line))
}
