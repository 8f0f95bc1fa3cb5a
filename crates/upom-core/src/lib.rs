//! The part of upom that needs no burn: problems, file formats, samplers and the solve loop.
//!
//! ```
//! use upom_core::policy::Policy;
//! use upom_core::problem::{ProblemBuilder, Relation, Sense};
//! use upom_core::solver::{SolveOptions, Stop, solve};
//!
//! let mut builder = ProblemBuilder::new(Sense::Max, [3.0, 4.0, 5.0]);
//! builder.row("weight", [(0, 2.0), (1, 3.0), (2, 4.0)], Relation::AtMost, 5.0);
//! let solution = solve(builder.build()?, &Policy::general(), &SolveOptions::default(), &Stop::default())?;
//! assert_eq!(solution.objective, Some(7.0));
//! # Ok::<(), upom_core::Error>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

pub mod decision;
mod error;
pub mod format;
pub mod generate;
pub mod guide;
mod index_set;
mod instance;
mod lp;
pub mod policy;
mod presolve;
pub mod problem;
mod propagation;
pub mod relax;
mod repair;
mod rng;
pub mod sampler;
mod schedule;
mod search;
mod seed;
mod settings;
pub mod solver;
mod stop;
mod subsolver;

pub use error::{Error, Result};
#[doc(hidden)]
pub use instance::sparse_product;
pub use seed::split_seed;

/// Differs between any two builds whose sources differ.
#[doc(hidden)]
pub const SOURCE_DIGEST: &str = env!("UPOM_SOURCE_DIGEST");
