//! Finds the variable that a solution file means by a name.

use std::cell::OnceCell;
use std::collections::HashMap;

use crate::error::Error;
use crate::format::fault::{Fault, Parsed};
use crate::format::{lp, number};
use crate::problem::{Formulation, NamedValues};

/// How the names begin of the variables that SCIP adds to a model as it reads it.
const SCIP_HELPERS: [&str; 3] = ["indslack_", "quadobjvar", "qmatrixvar"];

pub(super) struct Values<'a> {
    model: &'a Formulation,
    start: NamedValues<'a>,
    /// See [`lp::added_names`].
    added: OnceCell<HashMap<String, Option<usize>>>,
}

impl<'a> Values<'a> {
    pub fn new(model: &'a Formulation) -> Self {
        Self { model, start: NamedValues::new(model), added: OnceCell::new() }
    }

    pub fn into_start(self) -> Vec<Option<f64>> {
        self.start.values
    }

    pub fn model(&self) -> &'a Formulation {
        self.model
    }

    /// `name` is the model's own, or one that a solver met in the LP file that upom wrote of it. A
    /// helper of that file or of the solver follows from the others, and is passed over.
    pub fn set(&mut self, name: &str, value: f64) -> Result<(), Error> {
        let unknown = match self.start.set(name, value) {
            Err(unknown @ Error::UnknownVariable(_)) => unknown,
            known => return known,
        };
        match self.added.get_or_init(|| lp::added_names(self.model)).get(name) {
            Some(&Some(index)) => self.start.set(&self.model.variables()[index].name, value),
            Some(None) => Ok(()),
            None if SCIP_HELPERS.iter().any(|helper| name.starts_with(helper)) => Ok(()),
            None => Err(unknown),
        }
    }

    pub fn read(&mut self, name: &str, value: &str, line: usize) -> Parsed<()> {
        self.set(name, number::coefficient(value, line)?).map_err(|cause| Fault::at(line, cause))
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
