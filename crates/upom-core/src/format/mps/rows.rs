//! Reads the rows of an MPS file and their sides: ROWS, RHS and RANGES.

use super::fields::Section;
use super::reader::{Reader, Sides, Target};
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::model::Row;
use crate::format::number;
use crate::problem::Relation;

impl<'a> Reader<'a> {
    pub(super) fn row(&mut self, kind: &str, name: &'a str) -> Parsed<()> {
        let target = match kind {
            "N" | "n" => self.free_row(name),
            "L" | "l" => Some(self.constraint(name, Relation::AtMost)?),
            "G" | "g" => Some(self.constraint(name, Relation::AtLeast)?),
            "E" | "e" => Some(self.constraint(name, Relation::Equal)?),
            _ => return Err(self.fault(format!("the row type {} is not N, L, G or E", quoted(kind)))),
        };
        match self.rows.targets.insert(name, target) {
            Some(_) => Err(self.fault(format!("two rows are named {}", quoted(name)))),
            None => Ok(()),
        }
    }

    fn free_row(&mut self, name: &'a str) -> Option<Target> {
        if *self.rows.objective.get_or_insert(name) == name {
            return Some(Target::OBJECTIVE);
        }
        self.model.warnings.push(format!("the N row {} is not the objective, and is left out", quoted(name)));
        None
    }

    fn constraint(&mut self, name: &'a str, relation: Relation) -> Parsed<Target> {
        self.model.add_row(Row::unbounded(name, self.line))?;
        self.rows.sides.push(Sides { relation, rhs: None, range: None });
        Ok(Target(self.rows.sides.len() as u32))
    }

    /// What the row `name` stands for, unless it is left out.
    pub(super) fn target(&self, name: &str) -> Parsed<Option<Target>> {
        let target = self.rows.targets.get(name);
        target.ok_or_else(|| self.fault(format!("the row {} is not in ROWS", quoted(name))))
    }

    pub(super) fn sides(&mut self, section: Section, fields: &[&'a str]) -> Parsed<()> {
        let (vector, pairs) = fields.as_rchunks();
        if !self.is_first_set(section, vector) {
            return Ok(());
        }
        for [name, value] in pairs {
            let Some(target) = self.target(name)? else { continue };
            let before = match target.row() {
                None if section == Section::Rhs => {
                    self.rows.objective_rhs.replace(number::coefficient(value, self.line)?)
                }
                None => None,
                Some(row) => {
                    self.model.rows[row].line = self.line;
                    let sides = &mut self.rows.sides[row];
                    let slot = if section == Section::Rhs { &mut sides.rhs } else { &mut sides.range };
                    slot.replace(number::bound(value, self.line)?)
                }
            };
            if before.is_some() {
                return Err(self.fault(format!("the row {} has two values in this section", quoted(name))));
            }
        }
        Ok(())
    }

    pub(super) fn finish_rows(&mut self) -> Parsed<()> {
        let is_n_row = |name: &&str| self.rows.targets.get(name) == Some(Some(Target::OBJECTIVE));
        if let Some(name) = self.rows.objective.filter(|name| !is_n_row(name)) {
            return Err(Fault::whole(format!("OBJNAME is {}, which is not an N row", quoted(name))));
        }
        self.model.constant = -self.rows.objective_rhs.unwrap_or(0.0);
        self.model.rows.iter_mut().zip(&self.rows.sides).for_each(|(row, sides)| sides.apply(row));
        Ok(())
    }
}

impl Sides {
    fn apply(&self, row: &mut Row<'_>) {
        let rhs = self.rhs.unwrap_or(0.0);
        row.require(self.relation, rhs);
        match (self.relation, self.range) {
            (_, None) => {}
            (Relation::AtMost, Some(range)) => row.lower = rhs - range.abs(),
            (Relation::Equal, Some(range)) if range < 0.0 => row.lower = rhs + range,
            (Relation::AtLeast | Relation::Equal, Some(range)) => row.upper = rhs + range.abs(),
        }
    }
}
