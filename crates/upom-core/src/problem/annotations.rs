//! What a problem carries for a learner: features and labels of its variables.

use super::Problem;
use crate::error::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Annotations {
    /// The same number for each variable, one variable after another.
    features: Vec<f64>,
    labels: Vec<f64>,
}

impl Problem {
    /// Gives the variables features for a model to read: the same number of them for each, one
    /// variable after another. No search reads them, and no file holds them.
    ///
    /// # Errors
    /// If they do not divide evenly among the variables, or one is not finite.
    pub fn set_features(&mut self, features: Vec<f64>) -> Result<()> {
        let (given, variables) = (features.len(), self.linear.len());
        if !given.is_multiple_of(variables) {
            return Err(Error::invalid(format!(
                "{given} features do not divide among {variables} variables"
            )));
        }
        check_finite("feature", &features).map(|()| self.annotations.features = features)
    }

    /// Gives each variable a label for a loss to read, such as its value in a good solution.
    ///
    /// # Errors
    /// If there is not one for each variable, or one is not finite.
    pub fn set_labels(&mut self, labels: Vec<f64>) -> Result<()> {
        let (given, variables) = (labels.len(), self.linear.len());
        if given != variables {
            return Err(Error::invalid(format!("there are {given} labels for {variables} variables")));
        }
        check_finite("label", &labels).map(|()| self.annotations.labels = labels)
    }

    /// What [`Self::set_features`] gave, or nothing.
    pub fn features(&self) -> &[f64] {
        &self.annotations.features
    }

    /// What [`Self::set_labels`] gave, or nothing.
    pub fn labels(&self) -> &[f64] {
        &self.annotations.labels
    }
}

fn check_finite(what: &str, numbers: &[f64]) -> Result<()> {
    match numbers.iter().position(|number| !number.is_finite()) {
        Some(at) => Err(Error::invalid(format!("{what} {at} is {}, not a finite number", numbers[at]))),
        None => Ok(()),
    }
}
