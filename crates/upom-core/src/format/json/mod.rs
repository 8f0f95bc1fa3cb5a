//! The project's own JSON format.

mod reader;
mod writer;

pub(super) use reader::read;
pub use writer::write_json;

/// What is written as `format_version`, and assumed where it is missing.
const VERSION: u32 = 1;
