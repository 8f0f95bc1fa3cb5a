//! The comments at the top of an LP file that carry what the format cannot hold.

use std::io::{self, Write};

use crate::format::model::Model;

const PREFIX: &str = "\\ upom ";
const CPLEX_NAME: &str = "\\Problem name:";

pub(super) fn write_name(out: &mut impl Write, name: &str) -> io::Result<()> {
    writeln!(out, "{PREFIX}name {}", serde_json::to_string(name)?)
}

pub(super) fn write_optimum(out: &mut impl Write, optimum: f64) -> io::Result<()> {
    writeln!(out, "{PREFIX}optimum {optimum:?}")
}

pub(super) fn write_alias(out: &mut impl Write, alias: &str, name: &str) -> io::Result<()> {
    writeln!(out, "{PREFIX}alias {alias} {}", serde_json::to_string(name)?)
}

/// Reads the notes before the objective. Any other comment is only a comment.
pub(super) fn apply<'a>(text: &'a str, model: &mut Model<'a>) {
    for line in text.lines().map(str::trim).take_while(|line| line.is_empty() || line.starts_with('\\')) {
        match line.strip_prefix(CPLEX_NAME) {
            Some(name) => model.name = name.trim().to_owned(),
            None => _ = apply_note(line, model),
        }
    }
}

fn apply_note<'a>(line: &'a str, model: &mut Model<'a>) -> Option<()> {
    match line.strip_prefix(PREFIX)?.split_once(' ')? {
        ("name", name) => model.name = serde_json::from_str(name).ok()?,
        ("optimum", value) => model.optimum = Some(value.parse().ok()?),
        ("alias", pair) => {
            let (alias, name) = pair.split_once(' ')?;
            model.real_names.insert(alias, serde_json::from_str(name).ok()?);
        }
        _ => {}
    }
    Some(())
}
