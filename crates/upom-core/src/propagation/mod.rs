//! Propagation of bounds under a search's choices. One [`Domain`] serves the dive, LP diving, branch and bound and
//! large-neighbourhood search.
//!
//! It keeps running sums in plain `f64`, and needs finite bounds. Presolve's own propagation sums afresh and rounds
//! outwards, since proofs rest on it.

mod cuts;
mod domain;
mod propagator;
mod sides;
mod trail;

pub(crate) use cuts::ADDITIONS_WITHIN_DRIFT;
pub(crate) use domain::Domain;
pub(crate) use propagator::Propagator;
pub(crate) use trail::{Bound, BoundChange, Reason, Trail};
