//! Deep-unfolded constrained binary optimisation on burn.
//!
//! UPOM samples from `f0 - u.F` and moves the multipliers `u` between sampler calls. This crate
//! unrolls that loop into layers, learns their step sizes, and solves with the result.
//!
//! ```
//! use upom::{Checkpoint, Mode, ProblemBuilder, Relation, Sense, SolveOptions, Stop, solve};
//!
//! let mut builder = ProblemBuilder::new(Sense::Max, [3.0, 4.0, 5.0]);
//! builder.quadratic(0, 1, 4.0);
//! builder.row("weight", [(0, 2.0), (1, 3.0), (2, 4.0)], Relation::AtMost, 5.0);
//! let problem = builder.build()?;
//!
//! let (_name, checkpoint) = Checkpoint::shipped_for(&problem, Mode::Augmented)?;
//! let solution = solve(problem, &*checkpoint.method()?, &SolveOptions::default(), &Stop::default())?;
//! assert_eq!(solution.objective, Some(11.0));
//! # Ok::<(), upom::Error>(())
//! ```
//!
//! A model with integers, helpers, or quadratic, soft or logical rows is a [`Formulation`], for
//! [`solve_formulation`].
//!
//! [`Run`] trains a [`Recipe`] into a [`Checkpoint`], or fine-tunes one. A [`Catalog`] gives a [`Model`]
//! or a [`PolicyModel`] of your own the same, and [`Evaluation`] compares methods.

#![deny(unsafe_code)]
#![warn(missing_docs)]

mod backend;
mod checkpoint;
pub mod cli;
mod evaluate;
mod files;
#[cfg(feature = "wgpu")]
mod gpu;
pub mod layer;
mod report;
mod train;
mod unfold;

pub use backend::Backend;
/// The version of burn that models are written against.
pub use burn;
pub use checkpoint::{Catalog, Checkpoint, Generation, Mode, Recipe, Schedule, Verdict, load_dataset};
pub use evaluate::{Comparison, Curves, Evaluation, Reference};
#[doc(hidden)]
pub use files::replace_file;
#[doc(hidden)]
pub use train::{Executor, Request, run_job};
pub use train::{Run, Trainer};
pub use unfold::{
    Batch, BestOfMany, Draw, ExpectedPenalty, Learned, Loss, Model, PolicyModel, Sampling, SparseMatrix,
    State, parameter,
};
#[doc(hidden)]
pub use upom_core::acceptance;
pub use upom_core::{
    Algorithm, Baseline, Chains, Condition, Constraint, Controls, Distribution, Domain, Enumeration, Error,
    Expression, Family, Formulation, FormulationBuilder, Function, Improvement, Incumbent, Instance, Method,
    Moments, NativeSampler, Observer, Penalty, Policy, Problem, ProblemBuilder, Reductions, Relation,
    Requirement, Result, Row, RowReport, Rule, Sampler, Samples, Search, Sense, Solution, SolveOptions,
    Source, Status, Stop, StoppedBy, Units, Update, Variable, exact_solution, format, greedy, relax, solve,
    solve_formulation, split_seed,
};

/// Runs the manual's Rust examples as doctests.
#[cfg(doctest)]
#[doc = include_str!("../docs/extending.md")]
struct Manual;
