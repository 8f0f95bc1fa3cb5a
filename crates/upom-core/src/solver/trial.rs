//! Runs policies on one model for a fixed amount of work: what training and evaluation are made of.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::budget::{Budget, WORK_A_SECOND};
use super::lineup::Lineup;
use super::options::SolveOptions;
use super::portfolio::{Portfolio, solve_part};
use crate::error::Result;
use crate::instance::ReducedModel;
use crate::presolve::presolve;
use crate::problem::Formulation;
use crate::settings::{Features, Policy, Setting, Situation, Uses};
use crate::stop::Stop;
use crate::subsolver::{Context, Guide, Monitor, Summary};

/// How a run ended. Runs compare by their broken rows first, and feasible ones by their objective.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Score {
    /// The rows that the closest state breaks: 0 if the run found a solution, and the greatest number if it has no state.
    pub broken: usize,
    /// The user's variables at that state.
    pub x: Vec<f64>,
    /// The objective there, minimised, and without its constant.
    pub objective: f64,
    /// The work by which the run had found it.
    pub work: f64,
    /// The work by which it had found any solution.
    pub solved_at: Option<f64>,
    /// That work and that objective for each restart whose solution beat all before it.
    pub milestones: Vec<[f64; 2]>,
    /// All the work that it did. A proof ends a run early.
    pub spent: f64,
}

/// A model made ready for runs of the solver's own search, each of the same work.
pub struct Trial<'a> {
    formulation: &'a Formulation,
    model: &'a ReducedModel<'a>,
    /// The relaxation, which every run starts from, and the horizon that it was made for.
    guide: (Arc<Guide>, f64),
    features: Features,
    lineup: Lineup<'a>,
    work: f64,
    stop: &'a Stop,
}

impl Trial<'_> {
    /// About the work that one core does in a second.
    pub const WORK_A_SECOND: f64 = WORK_A_SECOND;

    /// Presolves `formulation`, and lends `runs` a trial of `work` coefficients touched.
    ///
    /// # Errors
    /// If presolve refuses the model.
    pub fn of<T>(
        formulation: &Formulation,
        work: f64,
        stop: &Stop,
        runs: impl FnOnce(&Trial) -> T,
    ) -> Result<T> {
        let presolved = presolve(formulation, &Stop::default())?;
        let (model, policy) = (&ReducedModel::new(&presolved), &Policy::default());
        let horizon = Budget::of_work(model, work).horizon(false, 0.0);
        Ok(runs(&Trial {
            formulation,
            model,
            guide: (Arc::new(Guide::default().relaxed(model, horizon, stop)), horizon),
            features: Features::new(model),
            lineup: Lineup::new(formulation, model, policy, &SolveOptions::default())?,
            work,
            stop,
        }))
    }

    /// About the work of reading the presolved model once.
    pub fn size(&self) -> usize {
        self.model.size()
    }

    /// What a policy sees halfway through a run, with a solution or without. Those of a row are 0.
    pub fn features(&self, solved: bool) -> Vec<f64> {
        self.features.seen(self.halfway(solved))
    }

    /// The claim on the work that `policy` gives each of [`Self::subsolvers`] then.
    pub fn claims(&self, policy: &Policy, solved: bool) -> Vec<f64> {
        let settings = policy.settings(&self.features, self.halfway(solved));
        self.claim_settings().map(|claim| settings.get(claim)).collect()
    }

    /// For each weight of a policy, whether a run of this one of [`Self::subsolvers`] alone can depend on it.
    /// With no place, the same for the weights by which all share the work.
    pub fn bearing(&self, place: Option<usize>) -> Vec<bool> {
        let owner = place.map_or("mix", |place| self.lineup.subsolvers[place].name());
        Uses::new(self.model, self.guide.0.multipliers(), self.claim_settings().collect())
            .weights(owner, &self.features)
    }

    /// The subsolvers that can take the model, by the first part of their settings' names.
    pub fn subsolvers(&self) -> Vec<&'static str> {
        self.claim_settings().map(Setting::own_name).collect()
    }

    /// Solves as a user's solve does under `policy`. The seed alone fixes the result. A tiny model is enumerated,
    /// which counts as no work and is the same for every policy.
    pub fn run(&self, policy: &Policy, seed: u64) -> Score {
        self.score(&self.lineup, (policy, seed), true)
    }

    /// The restarts alone, of all subsolvers or of the one at this place in [`Self::subsolvers`].
    pub fn search(&self, place: Option<usize>, policy: &Policy, seed: u64) -> Score {
        let mut lineup = self.lineup.clone();
        place.into_iter().for_each(|place| lineup.keep_only(place));
        self.score(&lineup, (policy, seed), false)
    }

    fn halfway(&self, solved: bool) -> Situation {
        Situation { solved, left: 0.5, horizon: self.work }
    }

    fn claim_settings(&self) -> impl Iterator<Item = Setting> {
        self.lineup.subsolvers.iter().filter_map(|subsolver| Setting::claim_of(subsolver.name()))
    }

    fn score(&self, lineup: &Lineup, (policy, seed): (&Policy, u64), opens: bool) -> Score {
        let &Self { formulation, model, ref features, work, stop, .. } = self;
        let (presolved, unsolved) = (model.presolved, Score { broken: usize::MAX, work, ..Score::default() });
        if presolved.reductions.impossible_row.is_some() {
            return unsolved;
        }
        let context = Context {
            model,
            policy,
            features,
            monitor: &Monitor::default(),
            stop,
            nesting: None,
            solve_part,
        };
        let mut portfolio = Portfolio::new(context, lineup, Budget::of_work(model, work), seed);
        portfolio.set_guide(self.guide.0.clone(), self.guide.1);
        if opens {
            portfolio.open(&SolveOptions::default(), stop);
        }
        let Summary { best: Some(best), found_at, solved_at, mut milestones, work: spent, .. } =
            portfolio.run()
        else {
            return unsolved;
        };
        milestones.iter_mut().for_each(|milestone| milestone[1] += presolved.offset);
        let x = presolved.postsolve.restore(&best.x);
        let broken = best.broken.max(usize::from(!formulation.is_feasible(&x)));
        Score { broken, objective: formulation.merit(&x), x, work: found_at, solved_at, milestones, spent }
    }
}
