//! Linear programs: an engine that solves them warm and in counted work, and the proofs that its multipliers give.

mod bound;
mod completion;
mod convex;
mod direction;
mod exact;
mod factor;
mod lists;
mod presolve;
mod prices;
mod program;
mod proof;
mod ray;
mod scaled;
mod simplex;
#[cfg(test)]
mod tests;
mod vector;

pub(crate) use bound::{Lagrangian, nearest_allowed};
pub(crate) use completion::{Completion, state_at, state_of};
pub(crate) use convex::{Candidate, ConvexProver, Interior};
pub(crate) use prices::complete_prices;
pub(crate) use program::Program;
pub(crate) use proof::Prover;
pub(crate) use ray::{has_ray, is_unbounded_from};

use crate::stop::Stop;

/// How a solve of a [`Program`] ended. None of these is a proof.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ending {
    Optimal,
    Infeasible,
    /// The optimum is above the cutoff.
    CutOff,
    Unbounded,
    /// The work or the time ran out. The next solve goes on from here.
    Unfinished,
}

/// How long a solve may go on.
#[derive(Clone, Copy)]
pub(crate) struct Limit<'a> {
    /// The engine's [work](Engine::work) at which it ends.
    pub work: usize,
    pub stop: &'a Stop,
}

/// A solver of one [`Program`], whose bounds and costs may change. Each solve starts where the last ended.
pub(crate) trait Engine: Send + Sync {
    fn set_bounds(&mut self, variable: usize, bounds: [f64; 2]);

    /// Sets a cost for each variable, in place of the objective; or with `None` puts that back.
    fn set_costs(&mut self, costs: Option<&[f64]>);

    /// Solves closely enough to guide a search.
    fn solve(&mut self, cutoff: f64, limit: Limit) -> Ending;

    /// Takes an optimum of [`Self::solve`] to full precision.
    fn polish(&mut self, limit: Limit) -> Ending;

    fn value(&self, variable: usize) -> f64;

    /// The size of a variable against which its rounding is measured, in its user's units.
    fn unit(&self, variable: usize) -> f64;

    fn objective(&self) -> f64;

    /// For each row, the rate at which the objective falls as its sides rise. After [`Ending::Infeasible`], the
    /// weights under which the rows' sum cannot hold.
    fn multipliers(&self) -> Vec<f64>;

    /// What a variable costs at the multipliers of an optimum.
    fn reduced_cost(&self, variable: usize) -> f64;

    /// The coefficients that it has touched so far.
    fn work(&self) -> usize;

    /// An engine in the same state, but that it has a [value](Self::value) for each variable even if it is unfinished.
    fn snapshot(&self) -> Box<dyn Engine>;

    /// An engine in the same state.
    fn fork(&self) -> Box<dyn Engine>;
}

/// An engine for `program`. The `seed` decides among equal optima.
pub(crate) fn engine(program: &Program, seed: u64) -> Box<dyn Engine> {
    Box::new(simplex::Simplex::new(program, seed))
}
