//! The list of the subsolvers that share a solve.

use std::sync::Arc;

use super::options::SolveOptions;
use crate::error::{Error, Result};
use crate::instance::ReducedModel;
use crate::presolve::Plan;
use crate::problem::Formulation;
use crate::sampler::Algorithm;
use crate::schedule::Method;
use crate::search::anneal::Anneal;
use crate::search::branch::Branching;
use crate::search::dive::Diving;
use crate::search::lanes::Lanes;
use crate::search::neighbourhood::Lns;
use crate::search::order::Reordering;
use crate::search::partition::Partitioning;
use crate::search::plunge::Plunging;
use crate::search::schedule::Schedule;
use crate::search::simplex::Simplex;
use crate::search::tabu::{Tabu, TabuKind};
use crate::search::unsplit::Unsplit;
use crate::subsolver::Subsolver;

/// The subsolvers of one solve.
#[derive(Clone)]
pub(super) struct Lineup<'a> {
    pub subsolvers: Vec<Arc<dyn Subsolver + 'a>>,
    /// Whether a dive may round the caller's guide.
    pub can_dive: bool,
}

impl<'a> Lineup<'a> {
    /// Those that `method` and `options` ask for, and that suit `model`.
    pub fn new(
        formulation: &Formulation,
        model: &ReducedModel,
        method: &'a dyn Method,
        options: &SolveOptions,
    ) -> Result<Self> {
        let mut subsolvers: Vec<Arc<dyn Subsolver>> = match is_steered(method, options) {
            true => steered(model, options)?,
            false => vec![Arc::new(Schedule::new(
                formulation,
                model,
                method,
                options.sampler.clone(),
                options.algorithm,
                options.repair,
            )?)],
        };
        subsolvers.extend(options.subsolvers.iter().map(|own| own.clone() as Arc<dyn Subsolver>));
        subsolvers.retain(|subsolver| subsolver.suits(model));
        let can_dive = has_moves(method, options) && options.repair && Diving.suits(model);
        Ok(Self { subsolvers, can_dive })
    }

    /// Those for a part of a model, which is not split again.
    pub fn for_part(model: &ReducedModel) -> Self {
        let mut subsolvers = searches(model, &SolveOptions::default());
        subsolvers.retain(|subsolver| subsolver.suits(model));
        Self { subsolvers, can_dive: false }
    }

    /// Leaves the one at `place`, and another for it to follow if it cannot begin.
    pub fn keep_only(&mut self, place: usize) {
        let own = self.subsolvers[place].clone();
        self.subsolvers.retain(|other| other.name() == own.name() || own.helpers().contains(&other.name()));
    }

    /// What presolve may do for them. Only moves take soft rows as well as hard ones, and variables that are not bounded integers.
    pub fn plan(method: &dyn Method, options: &SolveOptions) -> Plan {
        let moves = has_moves(method, options);
        Plan {
            reduces: options.presolve,
            may_soften: moves,
            growth: Plan::FULL.growth.filter(|_| moves),
            ..Plan::FULL
        }
    }
}

pub(super) fn has_moves(method: &dyn Method, options: &SolveOptions) -> bool {
    is_steered(method, options) && options.algorithm == Algorithm::default()
}

/// Under a sampler of the caller's, the general policy too is a schedule of calls.
fn is_steered(method: &dyn Method, options: &SolveOptions) -> bool {
    method.policy().is_some() && options.sampler.is_none()
}

/// The subsolvers that the general policy steers. Of equal claims, the earlier goes first.
fn steered(model: &ReducedModel, options: &SolveOptions) -> Result<Vec<Arc<dyn Subsolver>>> {
    let moves = options.algorithm == Algorithm::default();
    if !moves && !model.presolved.rows.iter().all(|row| row.is_hard_and_linear()) {
        return Err(Error::Unsupported("only the metropolis sampler takes soft or quadratic rows".into()));
    }
    let mut all = searches(model, options);
    if moves && options.repair && !model.is_pure_lp() {
        all.extend([Lns::Rens, Lns::Repair, Lns::Improve].map(|kind| Arc::new(kind) as Arc<dyn Subsolver>));
        all.extend([Arc::new(Unsplit) as Arc<dyn Subsolver>, Arc::new(Partitioning)]);
    }
    Ok(all)
}

/// Those of them that search the whole model.
fn searches(model: &ReducedModel, options: &SolveOptions) -> Vec<Arc<dyn Subsolver>> {
    let metropolis = options.algorithm == Algorithm::default();
    let moves = metropolis && !model.is_pure_lp();
    let (repairs, branches) = (moves && options.repair, metropolis && (options.repair || model.is_pure_lp()));
    let all: [(Arc<dyn Subsolver>, bool); _] = [
        (Arc::new(Tabu(TabuKind::Descend)), metropolis && options.repair),
        (Arc::new(Lanes::new(options.algorithm, options.repair)), moves || !metropolis),
        (Arc::new(Anneal), moves),
        (Arc::new(Tabu(TabuKind::Trade)), repairs),
        (Arc::new(Tabu(TabuKind::Follow)), repairs),
        (Arc::new(Diving), repairs),
        (Arc::new(Simplex), branches),
        (Arc::new(Plunging), repairs),
        (Arc::new(Branching), branches),
        (Arc::new(Reordering::Tasks), moves),
        (Arc::new(Reordering::Stops), moves),
    ];
    all.into_iter().filter_map(|(subsolver, is_wanted)| is_wanted.then_some(subsolver)).collect()
}
