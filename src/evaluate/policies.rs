//! Compares general policies on the same models, through the loop that solves, at equal work.

use std::borrow::Cow;

use rayon::prelude::*;
use serde::Serialize;
use upom_core::generate::Family;
use upom_core::policy::Policy;
use upom_core::problem::Formulation;
use upom_core::solver::{Score, Stop, Trial};
use upom_core::{Error, Result, split_seed};

use super::{Estimate, Seeds, Tally, across_seeds, mean, outcome, primal_gap, solved};
use crate::checkpoint::{Checkpoint, GeneralConfig};

/// The models to run on.
pub(crate) enum ModelSet<'a> {
    /// This many from the recipe's families in turn, of a size that suits the work.
    Generated(&'a GeneralConfig, usize),
    /// The caller's own, each with the name of the family that it counts under.
    Given(Vec<(String, &'a Formulation)>),
}

impl ModelSet<'_> {
    pub fn len(&self) -> usize {
        match self {
            Self::Generated(_, count) => *count,
            Self::Given(models) => models.len(),
        }
    }

    fn model(&self, index: usize, seed: u64, work: f64) -> Result<(String, Cow<'_, Formulation>)> {
        Ok(match self {
            Self::Generated(config, _) => {
                let family = config.families[index % config.families.len()];
                (family_name(family), Cow::Owned(config.problem(index, seed, work)?))
            }
            Self::Given(models) => (models[index].0.clone(), Cow::Borrowed(models[index].1)),
        })
    }
}

/// What recipes, flags and reports call a family.
pub(crate) fn family_name(family: Family) -> String {
    serde_json::to_string(&family).unwrap_or_default().replace('"', "")
}

/// The settings that every policy shares.
pub(crate) struct PolicyEvaluation<'a> {
    pub work: f64,
    pub seed: u64,
    pub stop: &'a Stop,
    /// Called after each model.
    pub tick: &'a (dyn Fn() + Sync),
}

#[derive(Serialize)]
pub(crate) struct PolicyComparison {
    pub instances: usize,
    pub work: f64,
    pub seed: u64,
    pub methods: Vec<Entry>,
    /// The first policy against each of the others.
    pub rivals: Vec<Rival>,
    pub across_seeds: Vec<Seeds<Rates<Option<Estimate>>>>,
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
    /// The mean primal gap to the best; 1 without a solution.
    pub mean_gap: T,
}

#[derive(Serialize)]
pub(crate) struct Rival {
    pub name: String,
    pub families: Vec<FamilyTally>,
    pub total: FamilyTally,
}

#[derive(Serialize)]
pub(crate) struct FamilyTally {
    pub family: String,
    #[serde(flatten)]
    pub tally: Tally,
    /// The models for which the first policy found a solution, and those for which its rival did.
    pub feasible: usize,
    pub rival_feasible: usize,
}

/// A model's family, and each policy's score on it.
type Runs = (String, Vec<Score>);

impl PolicyEvaluation<'_> {
    pub fn compare(&self, policies: &[(&str, Policy)], set: &ModelSet) -> Result<PolicyComparison> {
        let runs =
            (0..set.len()).into_par_iter().with_max_len(1).map(|index| self.runs(policies, set, index));
        let runs: Vec<Runs> = runs.collect::<Result<_>>()?;
        let names = policies.iter().map(|policy| policy.0).enumerate();
        Ok(PolicyComparison {
            instances: runs.len(),
            work: self.work,
            seed: self.seed,
            methods: names.clone().map(|(place, name)| Entry::new(name, place, &runs)).collect(),
            rivals: names.skip(1).map(|(place, name)| Rival::new(name, place, &runs)).collect(),
            across_seeds: Vec::new(),
        })
    }

    fn runs(&self, policies: &[(&str, Policy)], set: &ModelSet, index: usize) -> Result<Runs> {
        let (family, model) = set.model(index, self.seed, self.work)?;
        let seed = split_seed(!self.seed, index as u64);
        let runs = |trial: &Trial| policies.iter().map(|policy| trial.run(&policy.1, seed)).collect();
        let scores = Trial::of(&model, self.work, self.stop, runs)?;
        if self.stop.is_due() {
            return Err(Error::Interrupted);
        }
        (self.tick)();
        Ok((family, scores))
    }
}

impl PolicyComparison {
    /// Adds the means over those `runs` that differ only in their seed. They are the first of the policies.
    pub fn with_seeds(mut self, runs: &[(String, Checkpoint)]) -> Self {
        self.across_seeds = across_seeds(runs, |places| {
            let estimate = |of: fn(&Rates<f64>) -> f64| {
                let values: Vec<f64> = places.iter().map(|&place| of(&self.methods[place].rates)).collect();
                Estimate::of_mean(&values, 1.0)
            };
            Rates {
                feasible_rate: estimate(|own| own.feasible_rate),
                best_rate: estimate(|own| own.best_rate),
                mean_gap: estimate(|own| own.mean_gap),
            }
        });
        self
    }
}

impl Entry {
    fn new(name: &str, place: usize, runs: &[Runs]) -> Self {
        let gap = |(_, scores): &Runs| {
            let own = solved(&scores[place])?;
            let better = scores.iter().filter(|other| outcome(other, &scores[place]) > 0.0);
            Some(better.map(|other| primal_gap(own, other.objective)).fold(0.0, f64::max))
        };
        let average = |of: fn(Option<f64>) -> f64| {
            mean(&runs.iter().map(gap).map(of).collect::<Vec<_>>()).unwrap_or(0.0)
        };
        let rates = Rates {
            feasible_rate: average(|gap| gap.is_some().into()),
            best_rate: average(|gap| (gap == Some(0.0)).into()),
            mean_gap: average(|gap| gap.unwrap_or(1.0)),
        };
        Self { name: name.to_owned(), rates, best: runs.iter().map(|run| solved(&run.1[place])).collect() }
    }
}

impl Rival {
    fn new(name: &str, place: usize, runs: &[Runs]) -> Self {
        let tally = |family: Option<&str>| {
            let scores =
                runs.iter().filter(|run| family.is_none_or(|family| family == run.0)).map(|run| &run.1);
            let solved_by = |place: usize| scores.clone().filter_map(|scores| solved(&scores[place])).count();
            FamilyTally {
                family: family.unwrap_or("all").to_owned(),
                tally: Tally::of_outcomes(scores.clone().map(|scores| outcome(&scores[0], &scores[place]))),
                feasible: solved_by(0),
                rival_feasible: solved_by(place),
            }
        };
        let mut seen = std::collections::HashSet::new();
        let families = runs.iter().filter(|run| seen.insert(&run.0)).map(|run| tally(Some(&run.0))).collect();
        Self { name: name.to_owned(), families, total: tally(None) }
    }
}
