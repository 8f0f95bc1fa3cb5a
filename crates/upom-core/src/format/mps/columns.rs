//! Reads the COLUMNS section of an MPS file: the linear coefficients, and the markers among them.

use super::reader::{Columns, Reader, Target};
use crate::format::fault::{Parsed, quoted};
use crate::format::number;
use crate::problem::Domain;

impl Columns {
    /// Records an entry, and tells whether its place was empty.
    fn insert(&mut self, target: Target, variable: u32, value: f64) -> bool {
        if self.places.is_none() && self.entries.last().is_some_and(|last| variable < last.1) {
            self.places = Some(self.entries.iter().map(|entry| (entry.0, entry.1)).collect());
        }
        self.entries.push((target, variable, value));
        match &mut self.places {
            Some(places) => places.insert((target, variable)),
            None => self.last_in_row[target.0 as usize].replace(variable) != Some(variable),
        }
    }
}

impl<'a> Reader<'a> {
    pub(super) fn known_column(&self, name: &str) -> Parsed<usize> {
        let index = self.model.find(name);
        index.ok_or_else(|| self.fault(format!("the variable {} is not in COLUMNS", quoted(name))))
    }

    /// `before` holds the fields before `'MARKER'`.
    pub(super) fn marker(&mut self, before: &[&'a str], kind: &str) -> Parsed<()> {
        match (kind.to_ascii_uppercase().as_str(), before) {
            ("'INTORG'", _) => self.columns.in_integers = true,
            ("'INTEND'", _) => self.columns.in_integers = false,
            ("'SOSORG'", [kind, name]) => self.open_set(kind, name)?,
            ("'SOSORG'", [name]) => self.open_set("S1", name)?,
            ("'SOSORG'", _) => return Err(self.wrong_fields()),
            ("'SOSEND'", _) => self.close_group()?,
            _ => return Err(self.fault(format!("unknown marker {}", quoted(kind)))),
        }
        Ok(())
    }

    pub(super) fn column(&mut self, name: &'a str, pairs: &[&str]) -> Parsed<()> {
        // A variable's lines mostly stand together, which saves looking its name up.
        let index = match self.model.columns.last() {
            Some(last) if last.name == name => self.model.columns.len() - 1,
            _ => self.model.column(name, self.line)?,
        };
        if self.columns.in_integers && self.model.columns[index].domain == Domain::Continuous {
            self.model.columns[index].declare(Domain::Integer, self.line);
        }
        if let Some(set) = self.group.as_mut().filter(|set| set.members.last() != Some(&index)) {
            set.members.push(index);
        }
        self.columns.last_in_row.resize(self.model.rows.len() + 1, None);
        for [row, value] in pairs.as_chunks().0 {
            let value = number::coefficient(value, self.line)?;
            let Some(target) = self.target(row)?.filter(|_| value != 0.0) else { continue };
            if !self.columns.insert(target, index as u32, value) {
                let (name, row) = (quoted(name), quoted(row));
                return Err(self.fault(format!("the entry of {name} in {row} is repeated: keep one")));
            }
        }
        Ok(())
    }

    /// Counts first, so that each row is allocated once.
    pub(super) fn finish_columns(&mut self) {
        let entries = std::mem::take(&mut self.columns).entries;
        let mut lengths = vec![0; self.model.rows.len() + 1];
        entries.iter().for_each(|entry| lengths[entry.0.0 as usize] += 1);
        for (target, length) in (0..).map(Target).zip(lengths) {
            target.terms(&mut self.model).linear.reserve_exact(length);
        }
        for (target, index, value) in entries {
            target.terms(&mut self.model).linear.push((index as usize, value));
        }
    }
}
