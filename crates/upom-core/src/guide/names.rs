//! The names that a guide knows, each with its place in the memory's lists.

use std::collections::HashMap;
use std::sync::Arc;

use foldhash::fast::RandomState;
use serde::{Deserialize, Serialize};

use crate::problem::Formulation;

/// It is stored as a list, in the order of the places.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Vec<String>", into = "Vec<String>")]
pub(super) struct Names(Arc<HashMap<String, usize, RandomState>>);

impl Names {
    /// Those of the variables that two of the `models` have.
    pub fn recurring<'a>(models: impl Iterator<Item = &'a Formulation>) -> Self {
        let mut counts = HashMap::with_hasher(RandomState::default());
        let names = models.flat_map(Formulation::variables).map(|variable| &variable.name);
        let recurring =
            names.filter(|&name| *counts.entry(name).and_modify(|count| *count += 1).or_insert(1) == 2);
        recurring.cloned().collect::<Vec<_>>().into()
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether no name was listed twice.
    pub fn are_distinct(&self) -> bool {
        self.0.values().all(|&place| place < self.len())
    }

    /// The place of each variable of `model`.
    pub fn places(&self, model: &Formulation) -> Vec<Option<usize>> {
        model.variables().iter().map(|variable| self.0.get(&variable.name).copied()).collect()
    }
}

impl From<Vec<String>> for Names {
    fn from(names: Vec<String>) -> Self {
        Self(Arc::new(names.into_iter().zip(0..).collect()))
    }
}

impl From<Names> for Vec<String> {
    fn from(names: Names) -> Self {
        let mut placed: Vec<_> = names.0.iter().collect();
        placed.sort_unstable_by_key(|pair| pair.1);
        placed.into_iter().map(|pair| pair.0.clone()).collect()
    }
}
