//! The project's own JSON format.

mod document;
mod reader;
mod values;
mod writer;

pub(super) use reader::read;
pub use writer::{write_formulation_json, write_json};

use crate::problem::{Condition, Formulation};

/// The `format_version` of a problem with bits and hard linear rows.
const BINARY_VERSION: u32 = 1;
/// That of a model with semi-continuous variables or SOS2.
const LATEST_VERSION: u32 = 3;

/// The earliest version that holds `model`.
fn version_of(model: &Formulation) -> u32 {
    let has_sos2 = model.constraints().iter().any(|row| matches!(row.condition, Condition::Sos2(_)));
    match has_sos2 || model.variables().iter().any(|variable| variable.threshold != 0.0) {
        true => LATEST_VERSION,
        false if model.is_problem() => BINARY_VERSION,
        false => 2,
    }
}
