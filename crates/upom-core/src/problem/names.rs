//! The names that variables and rows get by default, and the rule that variables' names differ.

use std::collections::HashSet;

use foldhash::fast::RandomState;

pub(super) fn variable_name(index: usize) -> String {
    format!("x{index}")
}

/// Gives row number `index` a name if it has none.
pub(super) fn name_row(name: &mut String, index: usize) {
    if name.is_empty() {
        *name = format!("c{index}");
    }
}

/// The place of the first variable that has an earlier one's name, and what to say of it.
pub(super) fn first_repeat<'a>(names: impl ExactSizeIterator<Item = &'a String>) -> Option<(usize, String)> {
    let mut seen = HashSet::with_capacity_and_hasher(names.len(), RandomState::default());
    let (index, name) = names.enumerate().find(|&(_, name)| !seen.insert(name))?;
    Some((index, format!("two variables are named '{name}'")))
}
