//! Samplers that make one move at a time, on any reduced model: a [`Chain`] that keeps the model's
//! structure, a [`Walk`] that works on the broken rows, and a [`Dive`] that breaks none. A policy steers them.
//!
//! Each counts its *work*, in coefficients touched. It is a clock that is the same in every run.

mod chain;
mod dice;
mod dive;
mod point;
mod walk;

pub(crate) use chain::{Chain, MoveMix};
pub(crate) use dice::Dice;
pub(crate) use dive::{Dive, DiveSettings, Propagator, SearchSpace};
pub(crate) use point::{Point, Record};
pub(crate) use walk::{Walk, WalkKind, WalkSettings};

/// A sampler that makes one move at a time.
pub(crate) trait Mover {
    /// Whether its point is where it searches, so that the rows broken there are the hard ones.
    const BREAKS_ROWS: bool = true;
}

impl Mover for Chain<'_> {}
impl Mover for Walk<'_> {}
impl Mover for Dive<'_> {
    const BREAKS_ROWS: bool = false;
}

/// What a thermostat reads from a sweep.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct SweepCounts {
    /// The choices that make up a state: a group's set bits, a permutation's places, an integer, and
    /// of the free bits those with the rarer value.
    pub sites: f64,
    /// The sites that it passed over, which are not among those.
    pub passed: f64,
    /// The moves that raised the energy.
    pub uphill: f64,
}
