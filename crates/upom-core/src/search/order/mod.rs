//! Annealers that change only an order: of tasks on machines, or of stops on routes. Times and loads follow from it.

mod routes;
mod sequence;
mod subsolver;

pub(crate) use routes::Router;
pub(crate) use sequence::Sequencer;
pub(crate) use subsolver::Reordering;

use crate::rng::Rng;

/// A search over orders, which keeps the best that it has passed.
pub(crate) trait Ordering: Send {
    /// Tries one move at this `temperature`, in typical costs of a move.
    fn step(&mut self, temperature: f64, rng: &mut Rng);

    /// Goes to the order of the state `x`, or to a random one, and forgets its best.
    fn start(&mut self, x: Option<&[f64]>, rng: &mut Rng);

    /// Writes the bits of its best order, and any other variables that it knows.
    fn write_best(&self, x: &mut [f64]);

    fn work(&self) -> usize;
}
