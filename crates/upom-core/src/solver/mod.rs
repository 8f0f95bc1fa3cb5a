//! The anytime solver: presolve, a guide, a portfolio of subsolvers, postsolve and the check.

mod bound;
mod budget;
mod decide;
mod diagnosis;
mod entry;
mod guided;
mod incumbent;
mod lineup;
mod log;
mod observer;
mod options;
mod portfolio;
mod solution;
mod stages;
mod trial;

pub use decide::Decider;
pub use entry::{solve, solve_formulation};
pub use log::{Log, significant};
pub use observer::{Improvement, Observer};
pub use options::SolveOptions;
pub use solution::{Conflict, RowReport, Solution, Status, StoppedBy};
pub use trial::{Score, Trial};

pub use crate::instance::{ReducedModel, ReducedRow};
pub use crate::presolve::Reductions;
pub use crate::schedule::Search;
pub use crate::stop::Stop;
pub use crate::subsolver::{Choice, Guide, Origin, Outcome, Standing, Subsolver, Task, Worker};
