//! Names from earlier releases, which keep compiling. The modules hold what to use instead.
//!
//! Rust ignores `deprecated` on a re-export, so a name that has only moved is hidden from the documentation without a warning.

pub use crate::generate::{Distribution, Family, Source};
pub use crate::policy::{Baseline, MeanField, MeanFieldCall, Method, Network, Policy, Rule, Scale, Update};
pub use crate::problem::{
    Condition, Constraint, Domain, Expression, Formulation, FormulationBuilder, Function, Penalty, Problem,
    ProblemBuilder, Relation, Requirement, Row, SAME_VALUE, Sense, Variable, exact_solution,
};
pub use crate::sampler::{
    Algorithm, Chains, ChainsTogether, Controls, Enumeration, Incumbent, Instance, Moments, NativeSampler,
    Sampler, SamplerTogether, Samples, Units, acceptance, greedy,
};
pub use crate::solver::{
    Improvement, Observer, Reductions, RowReport, Score, Search, Solution, SolveOptions, Status, Stop,
    StoppedBy, Trial, solve, solve_formulation,
};

impl Policy {
    /// The names of the settings.
    #[deprecated(note = "renamed to `setting_names`")]
    pub fn control_names() -> impl ExactSizeIterator<Item = &'static str> {
        Self::setting_names()
    }
}

impl Trial<'_> {
    /// The names of the subsolvers.
    #[deprecated(note = "renamed to `subsolvers`")]
    pub fn samplers(&self) -> Vec<&'static str> {
        self.subsolvers()
    }
}
