//! What training on the caller's problems gained, on those that it did not train on.

use serde::{Deserialize, Serialize};

/// The trained model against its start. Each run gave both one held-out problem, one seed and one budget.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Verdict {
    /// Whether the trained values did better than the start by more than chance, on held-out problems. If not, a
    /// fine-tuned checkpoint holds the start's.
    pub helped: bool,
    /// The generations that were finished by then.
    pub generations: usize,
    /// The held-out problems that were run.
    pub problems: usize,
    /// The runs that the trained model ended with a better value or, with no solution, fewer broken rows.
    pub wins: usize,
    /// The runs that both ended alike.
    pub ties: usize,
    /// The runs that the start ended better.
    pub losses: usize,
    /// The ties in which the trained model had its solution first.
    pub sooner: usize,
    /// The ties in which the start had.
    pub later: usize,
    /// How the runs went on, up to their whole budget.
    pub(crate) curve: Vec<Stage>,
    /// Whether training had seen the problems, as it does where they are too few to hold any out. It then shows no gain.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub is_on_training_data: bool,
    /// The model and its start beside greedy and `solve`, in the same runs. A layer's steps solve nothing, and have none.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub placings: Vec<Placing>,
    /// For a guide, how many times sooner the trained solve had the best value that both it and the untrained one
    /// reached, in the median run. The untrained one has up to ten times as long.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub speedup: Option<f64>,
}

/// A method in a [`Verdict`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Contestant {
    /// The trained model.
    Trained,
    /// The same before training.
    Start,
    /// A greedy heuristic, for binary problems with linear rows.
    Greedy,
    /// The search of `upom solve`, under the shipped policy.
    Solve,
}

/// How one method did in the runs of a [`Verdict`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Placing {
    /// The method.
    pub method: Contestant,
    /// The runs in which it had a solution.
    pub solved: usize,
    /// Their mean distance to the best known value, over the larger of the two. That value is the optimum where the file
    /// states it or an exact method finds it, and else the best of all methods.
    pub gap: Option<f64>,
    /// The runs that the trained model ended better than this method.
    pub wins: usize,
    /// Those that both ended alike.
    pub ties: usize,
    /// Those that this method ended better.
    pub losses: usize,
}

impl Verdict {
    /// Whether the trained model lost to greedy more often than it won, whatever it gained over its start.
    pub fn trails_greedy(&self) -> bool {
        self.placings.iter().any(|own| own.method == Contestant::Greedy && own.losses > own.wins)
    }

    /// Whether it beat its start, and does not trail greedy.
    pub fn is_success(&self) -> bool {
        self.helped && !self.trails_greedy()
    }

    pub(crate) fn runs(&self) -> usize {
        self.wins + self.ties + self.losses
    }

    /// Whether it judged this many generations, by this many runs.
    pub(crate) fn covers(&self, generations: usize, runs: usize) -> bool {
        self.generations >= generations && self.runs() >= runs
    }
}

/// All runs at one part of their budget. Each pair of numbers is for the trained model and then its start.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Stage {
    /// Seconds of one core, by the work done; for a schedule, sampler calls.
    pub time: f64,
    /// The share of the runs that have a solution.
    pub feasible: [f64; 2],
    /// Their mean distance to the best of all runs on their problem, over the larger of the two.
    pub gap: [Option<f64>; 2],
}
