//! Writes a solution as lines of `name value`, which SCIP, Gurobi and [`read_start`](super::read_start) read.

use std::collections::HashMap;
use std::io::{self, Write};

use super::lp;
use crate::problem::Formulation;

/// SCIP skips a line that begins with one of these in any case, unless it is set in by a space.
const SKIPPED: [&str; 2] = ["name", "endata"];

/// Writes `x`, a value for each variable of `model`, as a `.sol` file. A name that such a line cannot hold, as one with
/// a space, gives way to its alias in the file of [`write_formulation_lp`](super::write_formulation_lp).
///
/// # Errors
/// If `out` fails.
///
/// # Panics
/// If `x` is shorter than the list of variables.
pub fn write_solution(model: &Formulation, x: &[f64], mut out: impl Write) -> io::Result<()> {
    let fits = |name: &str| {
        let is_word = name.chars().all(|c| c.is_ascii_graphic() || c.is_alphanumeric());
        is_word && !name.is_empty() && !name.starts_with(['#', '=']) && !name.contains("(obj:")
    };
    let mut aliases = HashMap::new();
    if !model.variables().iter().all(|variable| fits(&variable.name)) {
        aliases.extend(lp::added_names(model).into_iter().filter_map(|(alias, index)| Some((index?, alias))));
    }
    writeln!(out, "# Objective value = {}", model.objective_at(x) + 0.0)?;
    for (index, variable) in model.variables().iter().enumerate() {
        let name = aliases.get(&index).filter(|_| !fits(&variable.name)).unwrap_or(&variable.name);
        let is_skipped =
            |word: &&str| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        writeln!(out, "{}{name} {}", if SKIPPED.iter().any(is_skipped) { " " } else { "" }, x[index] + 0.0)?;
    }
    Ok(())
}
