//! Writes a solution as lines of `name value`, which SCIP, Gurobi and [`Start::read`](super::Start::read) read.

use std::io::{self, Write};

use super::lp;
use crate::problem::Formulation;

/// SCIP skips a line that begins with one of these in any case, unless it is set in by a space.
const SKIPPED: [&str; 2] = ["name", "endata"];

/// Writes `x`, a value for each variable of `model`, as a `.sol` file for another solver that reads the model.
///
/// A model from an LP or MPS file has that file's names, where such a line can hold them. Any other has the names and the
/// helpers of the file that [`write_formulation_lp`](super::write_formulation_lp) writes.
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
    let own =
        || model.variables().iter().enumerate().map(|(index, variable)| (variable.name.clone(), x[index]));
    let values: Vec<(String, f64)> = match model.has_shared_names {
        true if model.variables().iter().all(|variable| fits(&variable.name)) => own().collect(),
        true => {
            let pairs = own().zip(lp::written_values(model, x));
            pairs.map(|(own, aliased)| if fits(&own.0) { own } else { aliased }).collect()
        }
        false => lp::written_values(model, x),
    };
    writeln!(out, "# Objective value = {}", model.objective_at(x) + 0.0)?;
    for (name, value) in values {
        let is_skipped =
            |word: &&str| name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word));
        writeln!(out, "{}{name} {}", if SKIPPED.iter().any(is_skipped) { " " } else { "" }, value + 0.0)?;
    }
    Ok(())
}
