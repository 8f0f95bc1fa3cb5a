//! What the runs on one problem say about the policy.
//!
//! A search is far from equilibrium, so the covariance op does not hold there. Instead a problem is
//! solved twice with one seed, under mirrored perturbations of some settings, and those move towards
//! the run that ended better. That needs no optimum and no scale. Such a pair yields one bit, so
//! most pairs give all the work to one subsolver, and perturb its settings alone.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use serde::{Deserialize, Serialize};
use upom_core::policy::Policy;
use upom_core::solver::{Score, Trial};

use crate::evaluate::{lead, margin, outcome};

/// The further pairs of the subsolver that did better on a problem, and what the other's pair counts for.
const WINNERS_PAIRS: usize = 3;
const LOSERS_WORTH: f64 = 0.5;
/// The chance of a pair with all subsolvers together, which teaches how they share the work.
const TOGETHER: f64 = 0.6;
/// The chance that a pair perturbs a weight of a feature that changes within a run, or from row to row.
const UNSTEADY: f64 = 0.25;
/// A subsolver that always wins is taught to claim no more than this of the work that it shares with
/// another, because a user's model may be unlike any in training.
const MOST_SHARE: f64 = 0.93;

/// At these `features`, the sum behind each setting should move in this `direction`.
#[derive(Serialize, Deserialize)]
pub(in crate::train) struct Step {
    pub features: Vec<f64>,
    pub direction: Vec<f64>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::train) struct Feedback {
    pub steps: Vec<Step>,
    /// Whether no run found a solution.
    pub unsolved: bool,
    /// The mean share of a run that passed before its first solution.
    pub waiting: f64,
}

/// The most runs that one problem takes, on average.
pub(crate) const RUNS_A_PROBLEM: f64 = 2.0 * (2.0 + WINNERS_PAIRS as f64 + TOGETHER);

pub(super) struct Estimator<'a> {
    pub policy: &'a Policy,
    /// The perturbation of a setting's constant, and of its weight for an unsteady feature.
    pub noise: [f64; 2],
    /// The work that counts as no time at all.
    pub prompt: f64,
}

/// Two runs, under a perturbation of the weights and under its opposite.
struct Pair {
    noise: Vec<f64>,
    scores: [Score; 2],
}

impl Estimator<'_> {
    pub fn feedback(&self, trial: &Trial, seed: u64) -> Feedback {
        let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut claims = trial.claims(self.policy, true);
        let mut rivals = vec![draw(&claims, random)];
        if claims.len() > 1 {
            claims.iter_mut().for_each(|claim| *claim = claim.sqrt());
            claims[rivals[0]] = 0.0;
            rivals.push(draw(&claims, random));
        }
        let mut pairs: Vec<_> =
            rivals.iter().map(|&rival| (self.pair(trial, Some(rival), random), 1.0)).collect();
        let (mut steps, mut winner) = (Vec::new(), 0);
        if let [(first, _), (second, _)] = &pairs[..] {
            let mean = |judge: &dyn Fn(&Score, &Score) -> f64| {
                0.5 * first.scores.iter().zip(&second.scores).map(|(a, b)| judge(a, b)).sum::<f64>()
            };
            let (won, race) = (mean(&|a, b| margin(a, b, self.prompt)), mean(&|a, b| self.race(a, b)));
            steps.push(self.claims_step(trial, &rivals, true, won, 1.0));
            steps.push(self.claims_step(trial, &rivals, false, race.signum(), race.abs()));
            winner = usize::from(won < 0.0);
            pairs[1 - winner].1 = LOSERS_WORTH;
        }
        if !pairs[winner].0.was_easy(self.prompt) {
            pairs.extend((0..WINNERS_PAIRS).map(|_| (self.pair(trial, Some(rivals[winner]), random), 1.0)));
            if rivals.len() > 1 && random.random_bool(TOGETHER) {
                pairs.push((self.pair(trial, None, random), 1.0));
            }
        }
        steps.extend(pairs.iter().flat_map(|(pair, worth)| pair.steps(trial, *worth, self.prompt)));
        let mut scores = pairs.iter().flat_map(|pair| &pair.0.scores);
        let waits = scores
            .clone()
            .map(|score| score.solved_at.map_or(1.0, |work| work / score.spent.max(work).max(1.0)));
        let waiting = waits.sum::<f64>() / (2 * pairs.len()) as f64;
        Feedback { steps, unsolved: scores.all(|score| score.broken > 0), waiting }
    }

    /// By how much `run` led the `other` to a first solution.
    fn race(&self, run: &Score, other: &Score) -> f64 {
        match (run.solved_at, other.solved_at) {
            (Some(own), Some(others)) => lead(own + self.prompt, others + self.prompt),
            (own, others) => f64::from(own.is_some()) - f64::from(others.is_some()),
        }
    }

    /// Moves two subsolvers' shares of their joint claim towards their chances to win: logistic regression.
    fn claims_step(&self, trial: &Trial, rivals: &[usize], solved: bool, outcome: f64, worth: f64) -> Step {
        let (claims, names) = (trial.claims(self.policy, solved), trial.subsolvers());
        let share = claims[rivals[0]] / (claims[rivals[0]] + claims[rivals[1]]);
        let error = worth * (0.5 + (MOST_SHARE - 0.5) * outcome - share);
        let direction = |control: &str| {
            let is_claim_of = |rival: usize| control.strip_prefix("mix.") == Some(names[rivals[rival]]);
            error * (f64::from(is_claim_of(0)) - f64::from(is_claim_of(1)))
        };
        Step { features: trial.features(solved), direction: Policy::setting_names().map(direction).collect() }
    }

    /// A pair of one subsolver alone, or else of all.
    fn pair(&self, trial: &Trial, sampler: Option<usize>, random: &mut Xoshiro256PlusPlus) -> Pair {
        let perturbation = |(at, bears): (usize, bool)| {
            // A steady feature has one value in a run, so perturbing the constant stands for its weight too.
            let size = match at % Policy::feature_names().len() {
                0 if bears => self.noise[0],
                Policy::STEADY_FEATURES.. if bears && random.random_bool(UNSTEADY) => self.noise[1],
                _ => return 0.0,
            };
            if random.random() { size } else { -size }
        };
        let noise: Vec<f64> = trial.bearing(sampler).into_iter().enumerate().map(perturbation).collect();
        let seed = random.random();
        let run = |side: f64| {
            let policy = &self.policy.moved(&noise, side);
            trial.search(sampler, policy, seed)
        };
        Pair { scores: rayon::join(|| run(1.0), || run(-1.0)).into(), noise }
    }
}

impl Pair {
    /// Whether nothing was perturbed, or both runs had the same best value at once, so that more pairs would teach nothing.
    fn was_easy(&self, prompt: f64) -> bool {
        let [run, other] = &self.scores;
        self.noise.iter().all(|&noise| noise == 0.0)
            || (outcome(run, other) == 0.0 && run.broken == 0 && run.work.max(other.work) < prompt)
    }

    /// A constant's noise is a change of the sum at the features that the runs mostly saw. A weight's
    /// is one of the difference that its feature makes, which any model has.
    fn steps(&self, trial: &Trial, worth: f64, prompt: f64) -> Vec<Step> {
        let width = Policy::feature_names().len();
        let margin = worth * margin(&self.scores[0], &self.scores[1], prompt);
        let steps = |features: Vec<f64>, feature: usize, sign: f64| Step {
            features,
            direction: self.noise[feature..]
                .iter()
                .step_by(width)
                .map(|noise| sign * margin * noise)
                .collect(),
        };
        let is_soon_solved = |score: &Score| score.solved_at.is_some_and(|work| work < 0.5 * score.spent);
        let mut all = vec![steps(trial.features(self.scores.iter().any(is_soon_solved)), 0, 1.0)];
        for feature in Policy::STEADY_FEATURES..width {
            let (without, mut with) = (trial.features(true), trial.features(true));
            with[feature] += 1.0;
            all.extend([steps(with, feature, 1.0), steps(without, feature, -1.0)]);
        }
        all.retain(|steps| steps.direction.iter().any(|&step| step != 0.0));
        all
    }
}

/// An index, with a chance in proportion to its weight.
fn draw(weights: &[f64], random: &mut Xoshiro256PlusPlus) -> usize {
    let waits = weights.iter().map(|weight| -(1.0 - random.random::<f64>()).ln() / weight);
    waits.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |first| first.0)
}
