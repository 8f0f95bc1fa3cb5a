//! A guide that is trained on a user's past models, and predicts where the solutions of the next one lie.
//!
//! A model is read into a [`Reading`]. With the [`Memory`] of past solutions that makes a [`Graph`], on which the
//! [`Network`] unfolds. `upom train --model guide` trains one, and its checkpoint's method is a [`TrainedGuide`].

mod graph;
mod memory;
mod names;
mod network;
mod profile;
mod reading;
mod runs;
#[cfg(test)]
mod tests;

pub use graph::{Example, FEATURES, Graph};
pub use memory::{Memory, Recollection};
pub use network::{FLOOR, HIDDEN, INPUTS, LONGEST_MOVE, Network, WEIGHTS_A_LAYER};
pub use reading::Reading;
use serde::{Deserialize, Serialize};

use crate::instance::ReducedModel;
use crate::problem::Formulation;
use crate::stop::Stop;
use crate::subsolver::Guide;

/// What training on past models has learned. As a [`Method`](crate::policy::Method) it is the general policy, which
/// first searches where the guide points.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TrainedGuide {
    /// The past models' solutions.
    pub memory: Memory,
    /// The unfolded layers. With none, the means are the plain average of those solutions.
    pub network: Network,
}

/// What a solve made of a [`TrainedGuide`].
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Guidance {
    /// The model is like those that the guide was trained on.
    Followed,
    /// It is not, for this reason, and was solved as if untrained.
    Unfamiliar(String),
}

impl Guidance {
    /// Why the guide was not followed, if it was not.
    pub fn reason(&self) -> Option<&str> {
        if let Self::Unfamiliar(reason) = self { Some(reason) } else { None }
    }
}

/// What a guide expects of each variable of a reduced model.
pub(crate) struct Prediction {
    /// The two values between which it is expected, and how far towards the second.
    pub ends: Vec<[f64; 2]>,
    pub shares: Vec<f64>,
    /// The best of the past solutions that keeps this model's rows too.
    pub past_solution: Option<Vec<f64>>,
}

impl TrainedGuide {
    /// A guide of these parts.
    pub fn new(memory: Memory, network: Network) -> Self {
        Self { memory, network }
    }

    /// Whether a solve of `formulation` would follow it.
    pub fn guidance(&self, formulation: &Formulation) -> Guidance {
        self.memory.difference(formulation).map_or(Guidance::Followed, Guidance::Unfamiliar)
    }

    /// `model` is what presolve leaves of `formulation`, and `root` its [LP](Reading::root).
    pub(crate) fn predict(
        &self,
        formulation: &Formulation,
        model: &ReducedModel,
        root: &Guide,
        stop: &Stop,
    ) -> Prediction {
        let reading = Reading::of(formulation, model, root, stop);
        let recalled = self.memory.recall(formulation, &reading, None);
        let graph = Graph::new(&reading, &recalled);
        let shares = self.network.means(&graph);
        let holds = |x: &Vec<f64>| {
            model.presolved.rows.iter().all(|row| row.cost.is_some() || row.breach(x) <= row.allowance)
        };
        let solutions = recalled.states(&reading).filter(holds).map(|x| (model.objective_at(&x), x));
        let past_solution = solutions.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1);
        Prediction { ends: graph.ends, shares, past_solution }
    }
}

impl Prediction {
    pub fn mean(&self, variable: usize) -> f64 {
        let [low, high] = self.ends[variable];
        low + (high - low) * self.shares[variable]
    }

    /// The value at which a variable would be fixed, and how doubtful that is: the distance of its mean, in whole
    /// steps or else in its range. By Markov's inequality that bounds a whole variable's chance of another value,
    /// unless it lies between the ends.
    pub fn guess(&self, variable: usize, is_whole: bool) -> (f64, f64) {
        let ([low, high], share) = (self.ends[variable], self.shares[variable]);
        if !is_whole {
            return if share < 0.5 { (low, share) } else { (high, 1.0 - share) };
        }
        let value = self.mean(variable).round();
        (value, if low < value && value < high { 0.5 } else { (self.mean(variable) - value).abs() })
    }
}
