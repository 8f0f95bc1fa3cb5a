//! The ways to search a reduced model, each behind one interface, and the list of those that share a solve.

mod anneal;
mod branch;
mod dive;
mod lanes;
mod neighbourhood;
mod order;
mod partition;
mod plunge;
mod schedule;
mod simplex;
mod task;
mod walk;

use std::sync::Arc;

use anneal::Anneal;
use branch::Branching;
use dive::Diving;
use lanes::Lanes;
use neighbourhood::{Parts, Unsplit};
use order::Reordering;
use partition::Partitioning;
use plunge::Plunging;
use schedule::Schedule;
pub use schedule::Search;
use simplex::Simplex;
pub use task::{Choice, Origin, Outcome, Standing, Task};
pub(super) use task::{Context, Nesting};
use walk::Walking;

use super::SolveOptions;
use crate::error::{Error, Result};
use crate::instance::ReducedModel;
use crate::policy::Method;
use crate::presolve::Plan;
use crate::problem::Formulation;
use crate::sampler::Algorithm;
use crate::sampler::moves::WalkKind;

/// A way to search. Add one of your own through [`SolveOptions::subsolvers`].
///
/// The portfolio hands it restarts of growing length, and more of the work while it leads. Subsolvers
/// meet only through the best state and the guide of their [`Task`]s.
pub trait Subsolver: Send + Sync {
    /// Its name. The policy's settings for a built-in one begin with it.
    fn name(&self) -> &str;

    /// Whether it can search `model`. Default: yes.
    fn suits(&self, _model: &ReducedModel) -> bool {
        true
    }

    /// A worker with no past. There is one for each restart that runs beside another.
    fn worker<'a>(&'a self, model: &'a ReducedModel<'a>) -> Box<dyn Worker + 'a>;

    /// Whether it can go on from another subsolver's state. One that cannot keeps the credit for
    /// what others make of its states. Default: yes.
    fn adopts(&self) -> bool {
        true
    }

    /// Whether it is owed one restart beyond the budget, if the search ends before it has had any.
    /// `is_answered` says whether there is a solution or a proof. Default: no.
    fn is_owed_a_restart(&self, _is_answered: bool) -> bool {
        false
    }

    /// Whether it has anything to do as the search now stands.
    #[doc(hidden)]
    fn is_ready(&self, _standing: &Standing) -> bool {
        true
    }

    /// The names of those that it cannot do without, where it is trained apart from the rest.
    #[doc(hidden)]
    fn helpers(&self) -> &[&str] {
        &[]
    }

    /// Whether an LP leads it.
    #[doc(hidden)]
    fn is_exact(&self) -> bool {
        false
    }

    /// Whether its restarts may run on any thread. If not, the solve stays on the calling one. Default: yes.
    fn is_parallel(&self) -> bool {
        true
    }
}

/// A subsolver at work, with what it carries from one restart to the next.
pub trait Worker: Send {
    /// Searches for about the task's work, and ends early once its stop is due.
    ///
    /// # Errors
    /// If it fails. The solve then ends with its best so far, and [`StoppedBy::Failure`](super::StoppedBy::Failure).
    fn run(&mut self, task: &Task) -> Result<Outcome>;

    /// Where the next restart begins. The built-in workers let the policy and the portfolio's dice decide.
    #[doc(hidden)]
    fn choose(&self, _choice: &mut Choice) -> Origin {
        Origin::Best
    }
}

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
            false => vec![Arc::new(Schedule::new(formulation, model, method, options)?)],
        };
        subsolvers.extend(options.subsolvers.iter().map(|own| own.clone() as Arc<dyn Subsolver>));
        subsolvers.retain(|subsolver| subsolver.suits(model));
        let can_dive = has_moves(method, options) && options.repair && Diving.suits(model);
        Ok(Self { subsolvers, can_dive })
    }

    /// Those for a part of a model, which is not split again.
    fn for_part(model: &ReducedModel) -> Self {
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

fn has_moves(method: &dyn Method, options: &SolveOptions) -> bool {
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
    if moves && options.repair && !is_a_program(model) {
        all.extend(
            [Parts::Rounded, Parts::Mended, Parts::Neighbouring]
                .map(|parts| Arc::new(parts) as Arc<dyn Subsolver>),
        );
        all.extend([Arc::new(Unsplit) as Arc<dyn Subsolver>, Arc::new(Partitioning)]);
    }
    Ok(all)
}

/// Those of them that search the whole model.
fn searches(model: &ReducedModel, options: &SolveOptions) -> Vec<Arc<dyn Subsolver>> {
    let metropolis = options.algorithm == Algorithm::default();
    let moves = metropolis && !is_a_program(model);
    let (repairs, branches) =
        (moves && options.repair, metropolis && (options.repair || is_a_program(model)));
    let all: [(Arc<dyn Subsolver>, bool); _] = [
        (Arc::new(Walking(WalkKind::Descend)), repairs),
        (Arc::new(Lanes::new(options)), moves || !metropolis),
        (Arc::new(Anneal), moves),
        (Arc::new(Walking(WalkKind::Trade)), repairs),
        (Arc::new(Walking(WalkKind::Follow)), repairs),
        (Arc::new(Diving), repairs),
        (Arc::new(Simplex), branches),
        (Arc::new(Plunging), repairs),
        (Arc::new(Branching), branches),
        (Arc::new(Reordering::Tasks), moves),
        (Arc::new(Reordering::Stops), moves),
    ];
    all.into_iter().filter_map(|(subsolver, is_wanted)| is_wanted.then_some(subsolver)).collect()
}

/// Whether it is a linear program, with no decision to search for.
fn is_a_program(model: &ReducedModel) -> bool {
    model.suits_an_engine()
        && model.has_linear_relaxation()
        && !model.columns.iter().any(|column| column.is_decision())
}
