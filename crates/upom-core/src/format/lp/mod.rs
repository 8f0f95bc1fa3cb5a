//! The CPLEX LP format, with Gurobi's additions.

mod alias;
mod expression;
mod keyword;
mod lexer;
mod logic;
mod lowering;
mod notes;
mod reader;
mod row;
mod writer;

pub(super) use alias::{added_names, written_values};
use lexer::{Names, is_plain_name};
pub(super) use reader::starts_like_lp;
pub use writer::write_formulation_lp;

use super::fault::{Parsed, quoted};
use super::model::{Column, Model};

/// Gurobi writes names such as `x-1` as they are, so in its files a name ends only at a space. The
/// exception is a file edited by hand, where `a+b` is a sum of variables that the file declares.
pub(super) fn read(text: &str) -> Parsed<Model<'_>> {
    if !notes::is_by_gurobi(text) {
        return reader::read(text, Names::Plain);
    }
    let mut model = match reader::read(text, Names::Spaced) {
        Ok(model) => model,
        Err(spaced) => return reader::read(text, Names::Plain).map_err(|plain| spaced.or_later(plain)),
    };
    let Some(doubtful) = model.columns.iter().find(|c| c.is_undeclared() && !is_plain_name(c.name)) else {
        return Ok(model);
    };
    let is_known = |column: &Column<'_>| model.find(column.name).is_some();
    match reader::read(text, Names::Plain) {
        Ok(plain) if plain.columns.iter().all(is_known) => Ok(plain),
        _ => {
            let (name, line) = (quoted(doubtful.name), doubtful.line);
            model.warnings.push(format!("{name} on line {line} is read as one name, as Gurobi reads it"));
            Ok(model)
        }
    }
}
