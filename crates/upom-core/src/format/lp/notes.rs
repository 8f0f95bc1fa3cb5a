//! The comments at the top of an LP file that carry what the format cannot hold.

use std::io::{self, Write};

use crate::format::model::Model;

const PREFIX: &str = "\\ upom ";
const CPLEX_NAME: &str = "\\Problem name:";
const GUROBI_BANNER: &str = "\\ LP format - for model browsing";

pub(super) fn write_name(out: &mut impl Write, name: &str) -> io::Result<()> {
    writeln!(out, "{PREFIX}name {}", serde_json::to_string(name)?)
}

pub(super) fn write_optimum(out: &mut impl Write, optimum: f64) -> io::Result<()> {
    writeln!(out, "{PREFIX}optimum {optimum:?}")
}

pub(super) fn write_alias(out: &mut impl Write, alias: &str, name: &str) -> io::Result<()> {
    writeln!(out, "{PREFIX}alias {alias} {}", serde_json::to_string(name)?)
}

/// Says that the variable `name` only carries the objective's constant.
pub(super) fn write_constant(out: &mut impl Write, name: &str) -> io::Result<()> {
    writeln!(out, "{PREFIX}constant {name}")
}

/// Says that every number means itself. See [`Model::literal`].
pub(super) fn write_literal(out: &mut impl Write) -> io::Result<()> {
    writeln!(out, "{PREFIX}numbers literal")
}

pub(super) fn is_by_gurobi(text: &str) -> bool {
    opening_comments(text).any(|line| line.starts_with(GUROBI_BANNER))
}

/// Reads the notes before the objective, and gives the name of the variable that carries the constant.
/// Any other comment is only a comment.
pub(super) fn apply<'a>(text: &'a str, model: &mut Model<'a>) -> Option<&'a str> {
    let mut constant = None;
    for line in opening_comments(text) {
        if let Some(name) = line.strip_prefix(CPLEX_NAME) {
            model.name = name.trim().to_owned();
        }
        match line.strip_prefix(PREFIX).and_then(|note| note.split_once(' ')) {
            Some(("constant", name)) => constant = Some(name),
            Some((key, value)) => _ = apply_note(key, value, model),
            None => {}
        }
    }
    model.has_stand_ins = constant.is_some() || !model.real_names.is_empty();
    constant
}

fn opening_comments(text: &str) -> impl Iterator<Item = &str> {
    text.lines().map(str::trim).take_while(|line| line.is_empty() || line.starts_with('\\'))
}

fn apply_note<'a>(key: &str, value: &'a str, model: &mut Model<'a>) -> Option<()> {
    match key {
        "name" => model.name = serde_json::from_str(value).ok()?,
        "optimum" => model.optimum = Some(value.parse().ok()?),
        "numbers" => model.literal = value == "literal",
        "alias" => {
            let (alias, name) = value.split_once(' ')?;
            model.real_names.insert(alias, serde_json::from_str(name).ok()?);
        }
        _ => {}
    }
    Some(())
}
