//! Branch and bound from the LP's optimum, the proof of its end, and the node that every search led by an LP moves.

mod node;
mod proof;
mod pseudocosts;
mod subsolver;
mod tree;

pub(super) use node::{LpNode, is_whole};
pub(crate) use proof::Proof;
pub(crate) use subsolver::{Branching, outcome_of, resume};
pub(crate) use tree::Tree;

/// A value this close to a whole number counts as that.
const WHOLE_WITHIN: f64 = 1e-6;

/// A variable's range is cut at `value`, keeping what is above it or what is under.
#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub variable: usize,
    pub value: f64,
    pub rises: bool,
}

impl Branch {
    pub fn range(self) -> [f64; 2] {
        if self.rises { [self.value.ceil(), f64::INFINITY] } else { [f64::NEG_INFINITY, self.value.floor()] }
    }

    /// How far it moves the variable.
    pub fn distance(self) -> f64 {
        if self.rises { self.value.ceil() - self.value } else { self.value - self.value.floor() }
    }

    pub fn other(self) -> Self {
        Self { rises: !self.rises, ..self }
    }
}
