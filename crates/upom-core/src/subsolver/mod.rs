//! The one interface of every way to search: what a subsolver is given, the state that it moves, and what it gives back.

mod guide;
mod monitor;
mod point;
mod task;

pub(crate) use guide::AnnealedMeans;
pub use guide::Guide;
pub(crate) use monitor::{Finder, Monitor, SolutionSink};
pub(crate) use point::{Change, Point, Record};
pub use task::{Choice, Origin, Outcome, Standing, Task};
pub(crate) use task::{Context, Mover, Nesting, SearchSpace, Subproblem, Summary};

use crate::error::Result;
use crate::instance::ReducedModel;

/// A way to search. Add one of your own through [`SolveOptions::subsolvers`](crate::solver::SolveOptions::subsolvers).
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
    fn is_ready(&self, _standing: &Standing) -> bool {
        true
    }

    /// The work that it is to have had by now, whatever its claim.
    fn due_work(&self, _standing: &Standing) -> f64 {
        0.0
    }

    /// The names of those that it cannot do without, where it is trained apart from the rest.
    fn helpers(&self) -> &[&str] {
        &[]
    }

    /// Whether an LP leads it.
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
    /// If it fails. The solve then ends with its best so far, and [`StoppedBy::Failure`](crate::solver::StoppedBy::Failure).
    fn run(&mut self, task: &Task) -> Result<Outcome>;

    /// Where the next restart begins. The built-in workers let the policy and the portfolio's random draws decide.
    fn choose(&self, _choice: &mut Choice) -> Origin {
        Origin::Best
    }

    /// Whether it holds memory that it can do without. Default: no.
    fn can_shed(&self) -> bool {
        false
    }

    /// Gives that up. In a large model, the workers that have been idle longest are asked to.
    fn shed(&mut self) {}
}
