//! The heuristics, a folder each: the method, its subsolver with the test of whether it applies, and the reading of its settings.

pub(crate) mod anneal;
pub(crate) mod barrier;
pub(crate) mod branch;
pub(crate) mod dive;
pub(crate) mod enumeration;
pub(crate) mod lanes;
pub(crate) mod neighbourhood;
pub(crate) mod order;
pub(crate) mod partition;
pub(crate) mod plunge;
pub(crate) mod rounding;
pub(crate) mod schedule;
pub(crate) mod simplex;
pub(crate) mod tabu;
pub(crate) mod trust_region;
pub(crate) mod unsplit;
