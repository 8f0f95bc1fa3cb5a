//! The part of upom that needs no burn.

mod error;
pub mod format;
mod problem;

pub use error::{Error, Result};
pub use problem::{Problem, ProblemBuilder, Relation, Row, Sense};
