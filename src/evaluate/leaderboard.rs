//! Scores several general policies on the same models, each against the best that any of them found.

use rayon::prelude::*;
use serde::Serialize;
use upom_core::Result;
use upom_core::solver::Score;

use super::seeds::{Seeds, Spread, across_seeds};
use super::{Duel, ModelSet, verdict};
use crate::checkpoint::Checkpoint;

#[derive(Serialize)]
pub(crate) struct Leaderboard {
    pub instances: usize,
    pub work: f64,
    pub seed: u64,
    pub methods: Vec<Entry>,
    pub across_seeds: Vec<Seeds<Rates<Option<Spread>>>>,
}

#[derive(Serialize)]
pub(crate) struct Entry {
    pub name: String,
    #[serde(flatten)]
    pub rates: Rates<f64>,
    /// For each model, its objective as it is minimised and without its constant, or nothing without a solution.
    best: Vec<Option<f64>>,
}

#[derive(Serialize)]
pub(crate) struct Rates<T> {
    pub feasible_rate: T,
    /// The share of the models on which it has a solution that no other beats.
    pub best_rate: T,
    /// The mean distance to the best, over the larger of the two; 1 without a solution.
    pub mean_gap: T,
}

impl Duel<'_> {
    pub fn leaderboard(&self, runs: &[(String, Checkpoint)], set: &ModelSet) -> Result<Leaderboard> {
        let policies: Vec<_> = runs.iter().map(|run| run.1.policy()).collect::<Result<_>>()?;
        let (policies, indices): (Vec<_>, _) =
            (policies.iter().collect(), (0..set.len()).into_par_iter().with_max_len(1));
        let scores: Vec<Vec<Score>> =
            indices.map(|index| Ok(self.scores(&policies, set, index)?.1)).collect::<Result<_>>()?;
        let entry = |(place, (name, _)): (usize, &(String, _))| {
            let gaps: Vec<Option<f64>> = scores.iter().map(|all| gap(&all[place], all)).collect();
            let mean =
                |of: fn(Option<f64>) -> f64| gaps.iter().copied().map(of).sum::<f64>() / gaps.len() as f64;
            let rates = Rates {
                feasible_rate: mean(|gap| gap.is_some().into()),
                best_rate: mean(|gap| (gap == Some(0.0)).into()),
                mean_gap: mean(|gap| gap.unwrap_or(1.0)),
            };
            let best =
                scores.iter().map(|all| (all[place].broken == 0).then_some(all[place].objective)).collect();
            Entry { name: name.clone(), rates, best }
        };
        let methods: Vec<Entry> = runs.iter().enumerate().map(entry).collect();
        let across_seeds = across_seeds(runs, |places| {
            let spread = |of: fn(&Rates<f64>) -> f64| {
                Spread::of(places.iter().map(|&place| Some(of(&methods[place].rates))), 1.0)
            };
            Rates {
                feasible_rate: spread(|own| own.feasible_rate),
                best_rate: spread(|own| own.best_rate),
                mean_gap: spread(|own| own.mean_gap),
            }
        });
        Ok(Leaderboard { instances: scores.len(), work: self.work, seed: self.seed, methods, across_seeds })
    }
}

fn gap(own: &Score, all: &[Score]) -> Option<f64> {
    let distance =
        |other: &Score| (own.objective - other.objective) / own.objective.abs().max(other.objective.abs());
    (own.broken == 0).then(|| {
        all.iter().filter(|other| verdict(other, own) > 0.0).map(distance).fold(0.0, f64::max).min(1.0)
    })
}
