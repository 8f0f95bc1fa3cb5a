//! Reads the BOUNDS section of an MPS file, and supplies the bounds that it leaves out.

use super::fields::Section;
use super::reader::{Bounds, Reader};
use crate::format::fault::{Parsed, quoted};
use crate::format::number;
use crate::problem::Domain;

impl<'a> Reader<'a> {
    pub(super) fn bound(&mut self, kind: &str, fields: &[&'a str]) -> Parsed<()> {
        let needs_value = !matches!(kind, "BV" | "FR" | "MI" | "PL" | "SC");
        // A semi-continuous variable with no value has no upper bound. The other kinds do not read theirs.
        let none = "inf";
        let (vector, name, value) = match *fields {
            [_, name, value] => (&fields[..1], name, value),
            [first, name] if !needs_value && self.is_vector_and_name(first, name) => {
                (&fields[..1], name, none)
            }
            [name, value] => (&fields[..0], name, value),
            [name] if !needs_value => (&fields[..0], name, none),
            _ => return Err(self.wrong_fields()),
        };
        if !self.is_first_set(Section::Bounds, vector) {
            return Ok(());
        }
        let (index, value) = (self.bounded_column(name)?, number::bound(value, self.line)?);
        let sides = match kind {
            "UP" | "UI" | "SC" | "SI" => [None, Some(value)],
            "LO" | "LI" => [Some(value), None],
            "FX" => [Some(value); 2],
            "BV" => [None; 2],
            "FR" => [Some(f64::NEG_INFINITY), Some(f64::INFINITY)],
            "MI" => [Some(f64::NEG_INFINITY), None],
            "PL" => [None, Some(f64::INFINITY)],
            _ => return Err(self.fault(format!("unknown bound type {}", quoted(kind)))),
        };
        for (stated, side) in self.bounds.stated[index].iter_mut().zip(sides) {
            if side.is_some_and(|side| stated.replace(side).is_some_and(|before| before != side)) {
                self.bounds.first_replaced.get_or_insert((name, self.line));
            }
        }
        let column = &mut self.model.columns[index];
        match kind {
            "BV" => column.declare(Domain::Binary, self.line),
            "UI" | "LI" | "SI" => column.declare(Domain::Integer, self.line),
            _ => {}
        }
        column.is_semi |= matches!(kind, "SC" | "SI");
        column.line = self.line;
        Ok(())
    }

    /// Tells `BV vector name` from `BV name value`.
    fn is_vector_and_name(&self, first: &str, second: &str) -> bool {
        self.model.find(second).is_some() || self.model.find(first).is_none() || !number::is_number(second)
    }

    /// HiGHS leaves a variable out of COLUMNS when it has only quadratic terms, so a bound may introduce one.
    fn bounded_column(&mut self, name: &'a str) -> Parsed<usize> {
        let known = self.model.columns.len();
        let index = self.model.column(name, self.line)?;
        if index == known {
            self.bounds.first_undeclared.get_or_insert((name, self.line));
        }
        self.bounds.stated.resize(self.model.columns.len(), [None; 2]);
        Ok(index)
    }

    pub(super) fn finish_bounds(&mut self) {
        let Bounds { mut stated, first_undeclared, first_replaced } = std::mem::take(&mut self.bounds);
        stated.resize(self.model.columns.len(), [None; 2]);
        let (mut bits, mut first_negative) = (0, None);
        for (column, sides) in self.model.columns.iter_mut().zip(stated) {
            (column.lower, column.upper) = match sides {
                [None, None] if column.domain == Domain::Integer => {
                    bits += 1;
                    (0.0, 1.0)
                }
                [None, Some(upper)] if upper < 0.0 => {
                    first_negative.get_or_insert((column.name, column.line));
                    (f64::NEG_INFINITY, upper)
                }
                [lower, upper] => (lower.unwrap_or(0.0), upper.unwrap_or(f64::INFINITY)),
            };
        }
        for (first, assumed) in [
            (first_undeclared, "variables in BOUNDS but not in COLUMNS are added"),
            (first_replaced, "bounds given twice take the later value, though some solvers keep the earlier"),
            (first_negative, "variables with only a negative upper bound have no lower bound"),
        ] {
            let warning =
                |(name, line)| format!("{assumed}, the first being {} on line {line}", quoted(name));
            self.model.warnings.extend(first.map(warning));
        }
        if bits > 0 {
            let warning = format!("integer variables with no bounds are read as binary ({bits} of them)");
            self.model.warnings.push(warning);
        }
    }
}
