//! The CPLEX LP format.

mod expression;
mod keyword;
mod lexer;
mod notes;
mod reader;
mod writer;

pub(super) use reader::{read, starts_like_lp};
pub use writer::write_lp;
