//! Convex quadratic programs: an interior-point method, the exact optimum on the face that it comes near, and the proof.

mod definite;
mod interior;
mod newton;
mod proof;

pub(crate) use interior::{Candidate, Interior};
pub(crate) use proof::ConvexProver;
