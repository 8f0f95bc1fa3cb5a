//! Values to start a solve from.

use std::collections::HashMap;

use super::{Domain, Formulation, Variable};
use crate::error::{Error, Result};

/// A start is another model's if the names that the two share are under this share of each one's.
const LEAST_SHARED: f64 = 0.1;

/// What to say of the `unknown` names beside a `start`, which has a place for each variable. `None` if there are none.
///
/// # Errors
/// [`Error::UnknownVariable`], with the first of them, if they show that the start is another model's.
pub fn skip_unknown(start: &[Option<f64>], unknown: &[String]) -> Result<Option<String>> {
    let Some((first, others)) = unknown.split_first() else { return Ok(None) };
    let shared = start.iter().flatten().count();
    if (shared as f64) < LEAST_SHARED * start.len().min(shared + unknown.len()) as f64 {
        return Err(Error::UnknownVariable(first.clone()));
    }
    let more = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
    Ok(Some(format!("skipped '{}'{more}, which the model lacks", first.escape_debug())))
}

impl Formulation {
    /// A start for [`SolveOptions::start`](crate::solver::SolveOptions::start), from the names and values of some variables.
    /// A name that the model lacks is skipped, so that an earlier model's solution serves.
    ///
    /// # Errors
    /// [`Error::UnknownVariable`] if the names are plainly another model's: those that the two share are under a tenth of
    /// each. Also if a value is not finite, or a variable is given two.
    pub fn start<N: AsRef<str>>(
        &self,
        values: impl IntoIterator<Item = (N, f64)>,
    ) -> Result<Vec<Option<f64>>> {
        let mut start = NamedValues::new(self);
        let mut unknown = Vec::new();
        for (name, value) in values {
            if !start.set(name.as_ref(), value)? {
                unknown.push(name.as_ref().to_owned());
            }
        }
        skip_unknown(&start.values, &unknown)?;
        Ok(start.values)
    }

    /// `start` with each value moved to the nearest that its variable can take.
    pub(crate) fn fitted(&self, start: &[Option<f64>]) -> Result<Vec<Option<f64>>> {
        self.check_values("start", start)?;
        Ok(self
            .variables()
            .iter()
            .zip(start)
            .map(|(variable, value)| value.map(|value| variable.nearest(value)))
            .collect())
    }

    /// Checks that the caller's `part` has a place for each variable, and no value that is not finite.
    pub(crate) fn check_values(&self, part: &str, values: &[Option<f64>]) -> Result<()> {
        let (given, needed) = (values.len(), self.variables().len());
        if given != needed {
            return Err(Error::invalid(format!("the {part} has {given} places for {needed} variables")));
        }
        let mut known =
            self.variables().iter().zip(values).filter_map(|(variable, value)| Some((variable, (*value)?)));
        known.try_for_each(|(variable, value)| variable.check_start(value))
    }

    /// `start`, with the value nearest zero where it has none.
    pub(crate) fn filled(&self, start: &[Option<f64>]) -> Vec<f64> {
        self.variables()
            .iter()
            .zip(start)
            .map(|(variable, value)| value.unwrap_or(variable.nearest(0.0)))
            .collect()
    }
}

impl Variable {
    fn check_start(&self, value: f64) -> Result<()> {
        if value.is_finite() {
            return Ok(());
        }
        Err(Error::invalid(format!("'{}' cannot start at {value}", self.name)))
    }

    fn nearest(&self, value: f64) -> f64 {
        let value = match self.domain {
            Domain::Continuous => value,
            Domain::Spin => {
                if value > 0.0 {
                    1.0
                } else {
                    -1.0
                }
            }
            Domain::Binary | Domain::Integer => value.round(),
        };
        let value = value.clamp(self.lower, self.upper);
        let is_short = value.abs() < self.threshold.abs();
        (if is_short { self.threshold * (value / self.threshold).round() } else { value }) + 0.0
    }
}

/// A start in the making.
pub(crate) struct NamedValues<'a> {
    variables: &'a [Variable],
    places: HashMap<&'a str, usize>,
    pub values: Vec<Option<f64>>,
}

impl<'a> NamedValues<'a> {
    pub fn new(formulation: &'a Formulation) -> Self {
        let variables = formulation.variables();
        let places = variables.iter().map(|variable| variable.name.as_str()).zip(0..).collect();
        Self { variables, places, values: vec![None; variables.len()] }
    }

    /// Says whether the model has this variable.
    pub fn set(&mut self, name: &str, value: f64) -> Result<bool> {
        let Some(&place) = self.places.get(name) else { return Ok(false) };
        self.variables[place].check_start(value)?;
        match self.values[place].replace(value) {
            Some(other) if other != value => {
                Err(Error::invalid(format!("'{name}' is given both {other} and {value}")))
            }
            _ => Ok(true),
        }
    }
}
