//! The part of upom that needs no burn: problems, file formats, samplers and the solve loop.
//!
//! ```
//! use upom_core::{Baseline, ProblemBuilder, Relation, Sense, SolveOptions, Stop, Update, solve};
//!
//! let mut builder = ProblemBuilder::new(Sense::Max, [3.0, 4.0, 5.0]);
//! builder.row("weight", [(0, 2.0), (1, 3.0), (2, 4.0)], Relation::AtMost, 5.0);
//! let method = Baseline::new(Update::Upom { step_size: 0.1 });
//! let solution = solve(builder.build()?, &method, &SolveOptions::default(), &Stop::default())?;
//! assert_eq!(solution.objective, Some(7.0));
//! # Ok::<(), upom_core::Error>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod error;
pub mod format;
mod generate;
mod instance;
mod policy;
mod presolve;
mod problem;
pub mod relax;
mod sampler;
mod seed;
mod solve;
mod stop;

pub use error::{Error, Result};
pub use generate::{Distribution, Family, Source};
#[doc(hidden)]
pub use instance::sparse_product;
pub use instance::{Incumbent, Instance, Units};
pub use policy::{Baseline, Method, Network, Policy, Rule, Update};
#[doc(hidden)]
pub use policy::{MeanField, MeanFieldCall, Scale};
pub use presolve::Reductions;
#[doc(hidden)]
pub use problem::SAME_VALUE;
pub use problem::{
    Condition, Constraint, Domain, Expression, Formulation, FormulationBuilder, Function, Penalty, Problem,
    ProblemBuilder, Relation, Requirement, Row, Sense, Variable, exact_solution,
};
pub use sampler::{Algorithm, Chains, Controls, Enumeration, Moments, NativeSampler, Sampler, Samples};
#[doc(hidden)]
pub use sampler::{ChainsTogether, SamplerTogether, acceptance};
pub use seed::split_seed;
pub use solve::{
    Improvement, Observer, RowReport, Score, Search, Solution, SolveOptions, Status, StoppedBy, Trial,
    greedy, solve, solve_formulation,
};
pub use stop::Stop;
