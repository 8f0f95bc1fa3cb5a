//! One row of cells, from a text or from a workbook.

use super::amount::Amount;
use crate::format::fault::quoted;

pub(super) struct Record {
    pub line: usize,
    pub cells: csv::StringRecord,
    /// The columns, in order, that a workbook stores as numbers. They are written with a point.
    pub stored_numbers: Vec<usize>,
    /// Whether a workbook keeps it out of view.
    pub is_hidden: bool,
}

impl Record {
    /// The cell in `column`, which is empty past the end of the row.
    pub fn cell(&self, column: usize) -> &str {
        self.cells.get(column).unwrap_or_default().trim()
    }

    /// The columns that are not empty, with their cells.
    pub fn filled(&self) -> impl Iterator<Item = (usize, &str)> {
        self.cells.iter().map(str::trim).enumerate().filter(|cell| !cell.1.is_empty())
    }

    /// The first cell that is no number, formula or error; empty if there is none.
    pub fn first_text(&self) -> &str {
        let is_text = |cell: &&str| Amount::of(cell).is_none() && !cell.starts_with(['=', '#']);
        self.filled().map(|cell| cell.1).find(is_text).unwrap_or_default()
    }

    /// What messages call it.
    pub fn description(&self) -> String {
        Some(self.first_text()).filter(|text| !text.is_empty()).map_or("the row".to_owned(), quoted)
    }

    /// The decimal mark of the cell in `column`, if it does not depend on the table's.
    pub fn own_mark(&self, column: usize) -> Option<char> {
        self.stored_numbers.binary_search(&column).ok().map(|_| '.')
    }

    /// Whether it holds one text and nothing else, as the title of a group does.
    pub fn is_caption(&self) -> bool {
        let mut cells = self.filled();
        matches!((cells.next(), cells.next()), (Some((_, cell)), None) if Amount::of(cell).is_none())
    }

    /// A Markdown fence counts as a comment.
    pub fn is_blank_or_comment(&self) -> bool {
        let mut cells = self.filled();
        cells.next().is_none_or(|(_, first)| {
            (first.starts_with('#') || first.starts_with("```")) && cells.next().is_none()
        })
    }
}
