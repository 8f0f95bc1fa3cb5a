//! Names from earlier releases, which keep compiling. The modules hold what to use instead.
//!
//! Rust ignores `deprecated` on a re-export, so these are hidden from the documentation without a warning.

pub use upom_core::{
    Algorithm, Baseline, Chains, Condition, Constraint, Controls, Distribution, Domain, Enumeration,
    Expression, Family, Formulation, FormulationBuilder, Function, Improvement, Incumbent, Instance, Method,
    Moments, NativeSampler, Observer, Penalty, Policy, Problem, ProblemBuilder, Reductions, Relation,
    Requirement, Row, RowReport, Rule, Sampler, Samples, Search, Sense, Solution, SolveOptions, Source,
    Status, Stop, StoppedBy, Units, Update, Variable, acceptance, exact_solution, greedy, solve,
    solve_formulation,
};

pub use crate::checkpoint::{Catalog, Checkpoint, Generation, Mode, Recipe, Schedule, Verdict, load_dataset};
pub use crate::evaluate::{Comparison, Curves, Evaluation, Reference};
pub use crate::train::{Backend, Executor, Request, Run, Trainer, run_job};
pub use crate::unfold::{
    Batch, BestOfMany, Draw, ExpectedPenalty, Learned, Loss, Model, PolicyModel, State, parameter,
};
