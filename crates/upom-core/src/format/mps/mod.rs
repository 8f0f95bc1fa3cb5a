//! The MPS format, fixed and free.

mod fields;
mod reader;

use fields::Layout;

use super::fault::Parsed;
use crate::Problem;

/// Reads free MPS, which covers fixed MPS unless a name holds a space, and else by fixed columns.
/// When both fail, the fault is that of the reading that got further.
pub(super) fn read(text: &str, warnings: &mut Vec<String>) -> Parsed<Problem> {
    let (model, mut assumed) = reader::read(text, Layout::Free).or_else(|free| {
        reader::read(text, Layout::Fixed).map_err(|fixed| if fixed.line > free.line { fixed } else { free })
    })?;
    warnings.append(&mut assumed);
    model.into_problem()
}
