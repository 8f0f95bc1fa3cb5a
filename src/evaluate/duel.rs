//! Sets a general policy against its rivals, through the loop that solves, at equal work.

use std::borrow::Cow;

use rayon::prelude::*;
use serde::Serialize;
use upom_core::generate::Family;
use upom_core::policy::Policy;
use upom_core::problem::Formulation;
use upom_core::solver::{Score, Stop, Trial};
use upom_core::{Error, Result, split_seed};

use super::statistics::sign_test;
use super::verdict;
use crate::checkpoint::GeneralConfig;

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
pub(crate) struct Duel<'a> {
    pub work: f64,
    pub seed: u64,
    pub stop: &'a Stop,
    /// Called after each model.
    pub tick: &'a (dyn Fn() + Sync),
}

/// How a policy did against each of its rivals.
#[derive(Serialize)]
pub(crate) struct Standings {
    pub instances: usize,
    pub work: f64,
    pub seed: u64,
    pub rivals: Vec<Standing>,
}

#[derive(Serialize)]
pub(crate) struct Standing {
    pub name: String,
    pub families: Vec<Tally>,
    pub total: Tally,
}

#[derive(Serialize)]
pub(crate) struct Tally {
    pub family: String,
    pub wins: usize,
    pub ties: usize,
    pub losses: usize,
    /// By the two-sided sign test, which leaves the ties out.
    pub p_value: f64,
    /// The models for which the policy found a solution, and those for which its rival did.
    pub feasible: usize,
    pub rival_feasible: usize,
}

/// One model's result.
struct Ranking {
    family: String,
    /// For each rival, 1 if it lost and -1 if it won.
    verdicts: Vec<f64>,
    /// For the policy, and then for each rival.
    feasible: Vec<bool>,
}

impl Duel<'_> {
    pub fn run(&self, policy: &Policy, rivals: &[(&str, &Policy)], set: &ModelSet) -> Result<Standings> {
        let policies: Vec<_> = [policy].into_iter().chain(rivals.iter().map(|rival| rival.1)).collect();
        let rankings =
            (0..set.len()).into_par_iter().with_max_len(1).map(|index| self.ranking(&policies, set, index));
        let rankings: Vec<Ranking> = rankings.collect::<Result<_>>()?;
        let mut families: Vec<&str> = Vec::new();
        for ranking in &rankings {
            if !families.contains(&ranking.family.as_str()) {
                families.push(&ranking.family);
            }
        }
        let standing = |(rival, &(name, _)): (usize, &(&str, _))| {
            let of_family = |&family: &&str| {
                Tally::new(family, rival, rankings.iter().filter(|ranking| ranking.family == family))
            };
            let (families, total) =
                (families.iter().map(of_family).collect(), Tally::new("all", rival, rankings.iter()));
            Standing { name: name.to_owned(), families, total }
        };
        let rivals = rivals.iter().enumerate().map(standing).collect();
        Ok(Standings { instances: rankings.len(), work: self.work, seed: self.seed, rivals })
    }

    /// The family of the model at `index`, and each policy's score on it.
    pub(super) fn scores(
        &self,
        policies: &[&Policy],
        set: &ModelSet,
        index: usize,
    ) -> Result<(String, Vec<Score>)> {
        let (family, model) = set.model(index, self.seed, self.work)?;
        let seed = split_seed(!self.seed, index as u64);
        let runs = |trial: &Trial| policies.iter().map(|policy| trial.run(policy, seed)).collect::<Vec<_>>();
        let scores = Trial::of(&model, self.work, self.stop, runs)?;
        if self.stop.is_due() {
            return Err(Error::Interrupted);
        }
        (self.tick)();
        Ok((family, scores))
    }

    fn ranking(&self, policies: &[&Policy], set: &ModelSet, index: usize) -> Result<Ranking> {
        let (family, scores) = self.scores(policies, set, index)?;
        let verdicts = scores[1..].iter().map(|rival| verdict(&scores[0], rival)).collect();
        Ok(Ranking { family, verdicts, feasible: scores.iter().map(|score| score.broken == 0).collect() })
    }
}

impl Tally {
    fn new<'a>(family: &str, rival: usize, rankings: impl Iterator<Item = &'a Ranking> + Clone) -> Self {
        let ending =
            |verdict: f64| rankings.clone().filter(|ranking| ranking.verdicts[rival] == verdict).count();
        let solved_by = |policy: usize| rankings.clone().filter(|ranking| ranking.feasible[policy]).count();
        let [wins, ties, losses] = [1.0, 0.0, -1.0].map(ending);
        let (feasible, rival_feasible) = (solved_by(0), solved_by(rival + 1));
        Self {
            family: family.to_owned(),
            wins,
            ties,
            losses,
            p_value: sign_test(wins, losses),
            feasible,
            rival_feasible,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tally_counts_from_the_policys_side() {
        let ranking = |verdict: f64, feasible: [bool; 3]| Ranking {
            family: String::new(),
            verdicts: vec![0.0, verdict],
            feasible: feasible.into(),
        };
        let rankings = [
            ranking(1.0, [true, true, false]),
            ranking(1.0, [true; 3]),
            ranking(-1.0, [true; 3]),
            ranking(1.0, [false; 3]),
        ];
        let tally = Tally::new("", 1, rankings.iter());
        assert_eq!(
            [tally.wins, tally.ties, tally.losses, tally.feasible, tally.rival_feasible],
            [3, 0, 1, 3, 2]
        );
    }
}
