//! The MPS format, fixed and free.

mod bounds;
mod columns;
mod fields;
mod lines;
mod logic;
mod products;
mod reader;
mod rows;

use fields::Layout;

use super::fault::Parsed;
use super::model::Model;

/// Reads free MPS, which covers fixed MPS unless a name holds a space, and else by fixed columns.
pub(super) fn read(text: &str) -> Parsed<Model<'_>> {
    lines::read(text, Layout::Free)
        .or_else(|free| lines::read(text, Layout::Fixed).map_err(|fixed| free.or_later(fixed)))
}
