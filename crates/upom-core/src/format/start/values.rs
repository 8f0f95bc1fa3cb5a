//! Finds the variable that a solution file means by a name.

use std::cell::OnceCell;
use std::collections::HashMap;

use crate::error::Error;
use crate::format::fault::{Fault, Parsed};
use crate::format::{lp, number};
use crate::problem::{Formulation, NamedValues, skip_unknown};

/// How the names begin of the variables that SCIP adds to a model as it reads it.
const SCIP_HELPERS: [&str; 3] = ["indslack_", "quadobjvar", "qmatrixvar"];

pub(super) struct Values<'a> {
    model: &'a Formulation,
    start: NamedValues<'a>,
    /// See [`lp::added_names`].
    added: OnceCell<HashMap<String, Option<usize>>>,
    /// The names that stand for nothing in the model.
    unknown: Vec<String>,
    first_unknown_line: Option<usize>,
}

impl<'a> Values<'a> {
    pub fn new(model: &'a Formulation) -> Self {
        let start = NamedValues::new(model);
        Self { model, start, added: OnceCell::new(), unknown: Vec::new(), first_unknown_line: None }
    }

    /// The start, and what to say of the names that were skipped.
    pub fn finish(self) -> Parsed<(Vec<Option<f64>>, Option<String>)> {
        let refusal = |cause: Error| {
            let shared = self.start.values.iter().flatten().count();
            let named = shared + self.unknown.len();
            let cause = format!(
                "{cause}. It has {shared} of the file's {named} variables, so the file is another model's"
            );
            self.first_unknown_line.map_or_else(|| Fault::whole(&cause), |line| Fault::at(line, &cause))
        };
        let warning = skip_unknown(&self.start.values, &self.unknown).map_err(refusal)?;
        Ok((self.start.values, warning))
    }

    pub fn model(&self) -> &'a Formulation {
        self.model
    }

    /// `name` is the model's own, or one that a solver met in the LP file that upom wrote of it. A
    /// helper of that file or of the solver follows from the others, and is passed over.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        if self.start.set(name, value)? {
            return Ok(());
        }
        match self.added.get_or_init(|| lp::added_names(self.model)).get(name) {
            Some(&Some(index)) => _ = self.start.set(&self.model.variables()[index].name, value)?,
            Some(None) => {}
            None if SCIP_HELPERS.iter().any(|helper| name.starts_with(helper)) => {}
            None => self.unknown.push(name.to_owned()),
        }
        Ok(())
    }

    pub fn read(&mut self, name: &str, value: &str, line: usize) -> Parsed<()> {
        self.set(name, number::coefficient(value, line)?).map_err(|cause| Fault::at(line, cause))?;
        if !self.unknown.is_empty() {
            self.first_unknown_line.get_or_insert(line);
        }
        Ok(())
    }

    /// Values without names, with their lines: one for each variable, in the model's order.
    pub fn read_in_order(&mut self, values: &[(usize, &str)]) -> Parsed<()> {
        let variables = self.model.variables();
        if values.len() != variables.len() {
            let (given, needed) = (values.len(), variables.len());
            return Err(Fault::whole(format!(
                "the file has {given} values without names, for {needed} variables"
            )));
        }
        variables
            .iter()
            .zip(values)
            .try_for_each(|(variable, &(line, value))| self.read(&variable.name, value, line))
    }
}
