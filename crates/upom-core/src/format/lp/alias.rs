//! Tells the names that every solver reads from those that need an alias.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use super::lowering::Lowered;
use super::{keyword, notes};
use crate::problem::Formulation;

pub(super) const OBJECTIVE_LABEL: &str = "obj";
/// What Gurobi calls the variable that carries the objective's constant.
pub(super) const CONSTANT: &str = "Constant";

/// What a model's variables and constraints are called in its file. An alias is owned, and a name of their own borrowed.
pub(super) struct Written<'a> {
    pub variables: Vec<Cow<'a, str>>,
    pub rows: Vec<Cow<'a, str>>,
}

impl<'a> Written<'a> {
    pub fn new(model: &'a Lowered<'_>) -> Self {
        let (variables, rows): (Vec<_>, Vec<_>) =
            (variable_names(model).collect(), row_names(model).collect());
        let taken = variables.iter().chain(&rows).copied().collect();
        Self {
            variables: writable_names(&variables, "_x", &taken),
            rows: writable_names(&rows, "_c", &taken),
        }
    }

    pub fn write_notes(&self, out: &mut impl Write, model: &Lowered<'_>) -> io::Result<()> {
        let pairs =
            self.variables.iter().chain(&self.rows).zip(variable_names(model).chain(row_names(model)));
        let mut aliased = pairs.filter(|(written, _)| matches!(written, Cow::Owned(_)));
        aliased.try_for_each(|(alias, name)| notes::write_alias(out, alias, name))
    }
}

/// The names of variables that only the LP file of `model` has: for an alias the index of its variable, and for a helper none.
pub(in crate::format) fn added_names(model: &Formulation) -> HashMap<String, Option<usize>> {
    let (lowered, own) = (Lowered::new(model), model.variables().len());
    let written = Written::new(&lowered).variables.into_iter().enumerate();
    let added = written.filter(|(index, name)| *index >= own || matches!(name, Cow::Owned(_)));
    let added = added.map(|(index, name)| (name.into_owned(), (index < own).then_some(index)));
    added.chain([(CONSTANT.to_owned(), None)]).collect()
}

/// Each variable of the LP file of `model`, with its value where the model's own have those of `x`.
pub(in crate::format) fn written_values(model: &Formulation, x: &[f64]) -> Vec<(String, f64)> {
    let lowered = Lowered::new(model);
    let names = Written::new(&lowered).variables.into_iter().map(Cow::into_owned);
    let constant = (model.constant() != 0.0).then(|| (CONSTANT.to_owned(), 1.0));
    names.zip(lowered.values(&x[..model.variables().len()])).chain(constant).collect()
}

fn variable_names<'a>(model: &'a Lowered<'_>) -> impl Iterator<Item = &'a str> {
    model.variables.iter().map(|variable| variable.name.as_str())
}

fn row_names<'a>(model: &'a Lowered<'_>) -> impl Iterator<Item = &'a str> {
    model.constraints.iter().map(|row| row.name.as_str())
}

/// Gives each unwritable or repeated name an alias that is not `taken`.
fn writable_names<'a>(names: &[&'a str], prefix: &str, taken: &HashSet<&str>) -> Vec<Cow<'a, str>> {
    let mut seen = HashSet::from([OBJECTIVE_LABEL, CONSTANT]);
    let writable = names.iter().enumerate().map(|(index, &name)| {
        if is_writable(name) && seen.insert(name) {
            return Cow::Borrowed(name);
        }
        let mut alias = format!("{prefix}{index}");
        while taken.contains(alias.as_str()) {
            alias.push('_');
        }
        Cow::Owned(alias)
    });
    writable.collect()
}

fn is_writable(name: &str) -> bool {
    let continues_number = matches!(
        name.to_ascii_lowercase().as_bytes(),
        [b'e'] | [b'e', b'e' | b'.' | b'0'..=b'9', ..] | [b'i', b'n', b'f', ..] | [b'n', b'a', b'n', ..]
    );
    name.len() <= 255
        && name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        && name.chars().all(|c| c.is_ascii_alphanumeric() || "_.,()#$%&@!?{}~".contains(c))
        && !continues_number
        && !keyword::is_reserved(name)
}
