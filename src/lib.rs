//! Deep-unfolded constrained optimisation on burn.
//!
//! UPOM samples from `f0 - u.F` and moves the multipliers `u` between sampler calls. This crate
//! unrolls that loop into layers, learns their step sizes, and solves with the result.
//!
//! ```
//! use upom::policy::Policy;
//! use upom::problem::{ProblemBuilder, Relation, Sense};
//! use upom::solver::{SolveOptions, Stop, solve};
//!
//! let mut builder = ProblemBuilder::new(Sense::Max, [3.0, 4.0, 5.0]);
//! builder.quadratic(0, 1, 4.0);
//! builder.row("weight", [(0, 2.0), (1, 3.0), (2, 4.0)], Relation::AtMost, 5.0);
//! let problem = builder.build()?;
//!
//! let solution = solve(problem, &Policy::general(), &SolveOptions::default(), &Stop::default())?;
//! assert_eq!(solution.objective, Some(11.0));
//! # Ok::<(), upom::Error>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | State a model, read one, or draw random ones | [`problem`], [`mod@format`], [`generate`] |
//! | Solve it, or add a subsolver | [`solver`] |
//! | Bring a sampler, or a rule for the multipliers | [`sampler`], [`policy`] |
//! | Put the solver in a network | [`layer`], [`relax`] |
//! | Write layers of your own on burn | [`unfold`] |
//! | Train, store and compare models | [`train`], [`checkpoint`], [`evaluate`] |

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod backend;
pub mod checkpoint;
pub mod cli;
pub mod evaluate;
mod files;
#[cfg(feature = "wgpu")]
mod gpu;
pub mod layer;
mod report;
pub mod train;
pub mod unfold;

/// The version of burn that models are written against.
pub use burn;
#[doc(hidden)]
pub use files::{Content, replace_file};
pub use upom_core::{
    Error, Result, decision, format, generate, guide, policy, problem, relax, sampler, solver, split_seed,
};

/// Runs the manual's Rust examples as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/extending.md")]
struct Manual;

#[cfg(doctest)]
#[doc = include_str!("../docs/burn.md")]
struct LayerTutorial;
