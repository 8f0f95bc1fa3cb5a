//! Reads values to start a solve from: an earlier answer, or another solver's solution file.

mod cbc;
mod cplex;
mod highs;
mod json;
mod table;
mod values;

use std::path::Path;

pub use table::SOLUTION_HEADER;
use values::Values;

use super::fault::{Fault, Parsed, quoted};
use super::{read_text, source};
use crate::error::Result;
use crate::problem::Formulation;

/// How the lines begin with which SCIP and MIPLIB head their solutions.
const HEADINGS: [&str; 3] = ["solution status:", "objective value:", "=obj="];
const SCIP_HAS_NONE: &str = "no solution available";

/// A line that is not blank, trimmed, with its number.
type Line<'a> = (usize, &'a str);

/// Values to start a solve from, as a file gives them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Start {
    /// A place for each variable, as [`SolveOptions::start`](crate::solver::SolveOptions::start) takes it.
    pub values: Vec<Option<f64>>,
    /// What was skipped, if the file names variables that the model lacks.
    pub warning: Option<String>,
}

impl Start {
    /// Reads a start for `formulation`: an answer of `solve` as JSON or CSV, lines of `name value`, or a solution file of
    /// HiGHS, CBC, CPLEX, Gurobi or SCIP.
    ///
    /// # Errors
    /// The file cannot be read, holds no value, or is [plainly another model's](Formulation::start).
    pub fn read(path: &Path, formulation: &Formulation) -> Result<Self> {
        let text = read_text(path)?;
        let origin = source::origin(path);
        let mut values = Values::new(formulation);
        let read = read(&text, &mut values).and_then(|()| values.finish());
        let (values, warning) = read.map_err(|fault| fault.in_file(&origin))?;
        Ok(Self { values, warning: warning.map(|warning| format!("{origin}: {warning}")) })
    }
}

fn read(text: &str, values: &mut Values) -> Parsed<()> {
    let lines: Vec<Line> = (1..).zip(text.lines().map(str::trim)).filter(|line| !line.1.is_empty()).collect();
    let first = lines.first().map_or("", |line| line.1);
    if first.starts_with('{') {
        json::read(text, values)
    } else if first == SOLUTION_HEADER {
        table::read(text, values)
    } else if cplex::opens_with(first) {
        cplex::read(text, values)
    } else if let Some(style) = highs::style_of(first).or(cbc::style_of(first)) {
        style(&lines, values)
    } else {
        pairs(&lines, values)
    }
}

/// Reads all the lines of a file in one solver's style.
type Style = fn(&[Line], &mut Values) -> Parsed<()>;

/// Lines of `name value`, as Gurobi and SCIP write them.
fn pairs(lines: &[Line], values: &mut Values) -> Parsed<()> {
    let mut is_solution = false;
    for &(line, content) in lines.iter().filter(|line| !line.1.starts_with('#')) {
        if content == SCIP_HAS_NONE {
            return Err(no_solution());
        }
        is_solution = true;
        if !HEADINGS.iter().any(|heading| content.starts_with(heading)) {
            let (name, value) =
                split_last((line, content.rsplit_once("(obj:").map_or(content, |parts| parts.0)))?;
            values.read(name, value, line)?;
        }
    }
    if is_solution { Ok(()) } else { Err(no_solution()) }
}

/// A name, which may hold spaces, and the last word.
fn split_last((line, content): Line<'_>) -> Parsed<(&str, &str)> {
    let pair = content.trim_end().rsplit_once(char::is_whitespace);
    pair.map(|(name, value)| (name.trim_end(), value)).ok_or_else(|| not_a_pair((line, content)))
}

fn not_a_pair((line, content): Line) -> Fault {
    Fault::at(line, format!("expected a name and a value, found {}", quoted(content)))
}

fn no_solution() -> Fault {
    Fault::whole("the file holds no values: it has no solution to start from")
}
