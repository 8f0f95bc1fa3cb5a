//! Means over the runs that share a recipe, with intervals that say how much a seed matters.

use serde::Serialize;

use super::{Curves, Estimate};
use crate::checkpoint::Checkpoint;

/// Runs of one recipe on the same data, each from another seed.
#[derive(Serialize)]
pub(crate) struct Seeds<T> {
    /// Their names among the methods.
    pub methods: Vec<String>,
    pub seeds: Vec<u64>,
    #[serde(flatten)]
    pub metrics: T,
}

/// Each set of two or more such runs, with the `metrics` of the runs at those places.
pub(crate) fn across_seeds<T>(
    runs: &[(String, Checkpoint)],
    metrics: impl Fn(&[usize]) -> T,
) -> Vec<Seeds<T>> {
    let mut sets: Vec<Vec<usize>> = Vec::new();
    for (place, (_, run)) in runs.iter().enumerate() {
        match sets.iter_mut().find(|set| runs[set[0]].1.is_trained_like(run)) {
            Some(set) if set.iter().any(|&other| runs[other].1.seed() == run.seed()) => {}
            Some(set) => set.push(place),
            None => sets.push(vec![place]),
        }
    }
    let seeds = |set: Vec<usize>| Seeds {
        methods: set.iter().map(|&place| runs[place].0.clone()).collect(),
        seeds: set.iter().map(|&place| runs[place].1.seed()).collect(),
        metrics: metrics(&set),
    };
    sets.into_iter().filter(|set| set.len() > 1).map(seeds).collect()
}

/// A schedule's metrics for each iteration: `None` unless every run has a value.
#[derive(Serialize)]
pub(crate) struct CurvesSpread {
    pub optimal_rate: Vec<Option<Estimate>>,
    pub best_known_rate: Vec<Option<Estimate>>,
    #[serde(skip)]
    pub has_optima: bool,
    pub mse: Vec<Option<Estimate>>,
    pub mean_gap: Vec<Option<Estimate>>,
}

impl CurvesSpread {
    pub fn of(curves: &[&Curves]) -> Self {
        let each = |read: fn(&Curves, usize) -> Option<f64>, most: f64| {
            let values = |at: usize| curves.iter().map(|own| read(own, at)).collect::<Option<Vec<_>>>();
            (0..curves[0].mse.len()).map(|at| Estimate::of_mean(&values(at)?, most)).collect()
        };
        Self {
            optimal_rate: each(|own, at| Some(own.optimal_rate[at]), 1.0),
            best_known_rate: each(|own, at| Some(own.best_known_rate[at]), 1.0),
            has_optima: curves[0].has_optima,
            mse: each(|own, at| Some(own.mse[at]), 1.0),
            mean_gap: each(|own, at| own.mean_gap[at], f64::INFINITY),
        }
    }
}
