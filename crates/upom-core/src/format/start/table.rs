//! Reads the table that `solve --out FILE.csv` writes.

use std::collections::HashSet;

use super::values::Values;
use super::{no_solution, not_a_pair};
use crate::format::fault::{Fault, Parsed};

/// The first line of a solution as a table.
pub const SOLUTION_HEADER: &str = "variable,value";

pub(super) fn read(text: &str, values: &mut Values) -> Parsed<()> {
    let mut table = csv::ReaderBuilder::new().flexible(true).from_reader(text.as_bytes());
    let names: HashSet<&str> = values.model().variables().iter().map(|own| own.name.as_str()).collect();
    let mut is_solution = false;
    for record in table.records() {
        let record = record.map_err(Fault::whole)?;
        let line = record.position().map_or(0, |position| position.line() as usize);
        let cells: Vec<&str> = record.iter().collect();
        let [name, value] = cells[..] else { return Err(not_a_pair((line, &cells.join(",")))) };
        // An apostrophe keeps a spreadsheet from running a name as a formula.
        let name = name.strip_prefix('\'').filter(|_| !names.contains(name)).unwrap_or(name);
        values.read(name, value.trim(), line)?;
        is_solution = true;
    }
    if is_solution { Ok(()) } else { Err(no_solution()) }
}
