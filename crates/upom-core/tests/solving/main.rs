//! The solver's claims against brute force, and the pieces that it is made of.

mod anytime;
mod conflicts;
mod deciding;
mod exact;
mod extending;
mod goals;
mod guided;
mod helpers;
mod mixed;
mod models;
mod policy;
mod problems;
mod properties;
mod reference;
mod reports;
mod steering;
mod subsolvers;
mod tolerance;
mod ways;
