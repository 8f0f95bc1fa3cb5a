//! Searches that an LP leads: plunges from its optimum, the feasibility pump, branch and bound, and the proof of its end.

mod descent;
mod plunge;
mod proof;
mod pseudocosts;
mod pump;
mod tree;

pub(crate) use descent::Descent;
pub(crate) use plunge::{Plunge, PlungeSettings};
pub(crate) use proof::Proof;
pub(crate) use pump::Pump;
pub(crate) use tree::Tree;

/// A value this close to a whole number counts as that.
const WHOLE_WITHIN: f64 = 1e-6;

/// A variable's range is cut at `value`, keeping what is above it or what is under.
#[derive(Clone, Copy, Debug)]
struct Branch {
    variable: usize,
    value: f64,
    rises: bool,
}

impl Branch {
    fn range(self) -> [f64; 2] {
        if self.rises { [self.value.ceil(), f64::INFINITY] } else { [f64::NEG_INFINITY, self.value.floor()] }
    }

    /// How far it moves the variable.
    fn distance(self) -> f64 {
        if self.rises { self.value.ceil() - self.value } else { self.value - self.value.floor() }
    }

    fn other(self) -> Self {
        Self { rises: !self.rises, ..self }
    }
}
