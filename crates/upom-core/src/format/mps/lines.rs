//! Walks the lines of an MPS file, and hands each to the reader of its section.

use super::fields::{self, Layout, Section};
use super::reader::Reader;
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::model::{Model, sense_named};
use crate::problem::Sense;

/// PuLP states a maximisation in this comment alone.
const PULP_MAXIMISES: &str = "*SENSE:Maximize";
const SCIP_BANNER: &str = "* SCIP STATISTICS";

pub(super) fn read(text: &str, layout: Layout) -> Parsed<Model<'_>> {
    let mut reader = Reader::default();
    let mut fields = Vec::new();
    let mut lines = text.lines().enumerate();
    while let Some((index, line)) = lines.next() {
        (reader.line, reader.indent) = (index + 1, fields::indent(line));
        if line.starts_with('*') || reader.indent == line.len() {
            continue;
        }
        if let Some((section, argument)) = reader.heading(line) {
            reader.enter(section, argument)?;
            if section == Section::End && !reader.skip_to_appendix(&mut lines) {
                break;
            }
        } else {
            layout.split(line, &mut fields);
            reader.data(reader.without_comment(&fields))?;
        }
    }
    reader.finish(text)
}

impl<'a> Reader<'a> {
    /// A member of a group stands alone on its line, and may be named like a section.
    fn heading(&self, line: &'a str) -> Option<(Section, &'a str)> {
        let heading = fields::heading(line, matches!(self.section, None | Some(Section::Sense)))?;
        let is_member = matches!(self.section, Some(Section::Sets | Section::Functions))
            && self.indent > 0
            && line.split_whitespace().next().is_some_and(|name| self.model.find(name).is_some());
        (!is_member).then_some(heading)
    }

    fn enter(&mut self, section: Section, argument: &'a str) -> Parsed<()> {
        self.close_group()?;
        self.section = Some(section);
        match section {
            Section::Products(form) => self.open_products(form, argument)?,
            _ if argument.is_empty() => {}
            Section::End => {}
            Section::Name => self.model.name = argument.to_owned(),
            Section::Sense | Section::ObjectiveName => self.data(&[argument])?,
            // Gurobi's level says when a lazy row is checked, not whether it holds.
            Section::Rows if argument.parse::<i32>().is_ok() => {}
            Section::Unsupported(feature) => return Err(Fault::unsupported(self.line, "", "", feature)),
            _ => return Err(self.wrong_fields()),
        }
        Ok(())
    }

    /// What follows ENDATA is free text, but for an appendix of quadratic terms with an ENDATA of its
    /// own, as old QP files have. Moves `lines` to that, if it is there.
    fn skip_to_appendix(&mut self, lines: &mut (impl Iterator<Item = (usize, &'a str)> + Clone)) -> bool {
        let section = |(index, line)| Some((index + 1, fields::heading(line, false)?.0));
        let mut sections = lines
            .clone()
            .filter_map(section)
            .skip_while(|found| matches!(found.1, Section::Name | Section::End));
        match sections.next() {
            Some((line, Section::Products(_))) if sections.any(|later| later.1 == Section::End) => {
                lines.take(line - self.line - 1).for_each(drop);
                return true;
            }
            Some((line, _)) => self
                .model
                .warnings
                .push(format!("the section on line {line} is after ENDATA, and is left out")),
            None => {}
        }
        false
    }

    /// A `$` where a second name could start opens a comment, unless it is a known name.
    fn without_comment<'f>(&self, fields: &'f [&'a str]) -> &'f [&'a str] {
        let is_comment = |field: &&str| {
            field.starts_with('$') && self.target(field).is_err() && self.model.find(field).is_none()
        };
        &fields[..fields.iter().skip(2).position(is_comment).map_or(fields.len(), |at| at + 2)]
    }

    fn data(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let Some(section) = self.section else { return Err(self.fault("expected NAME or ROWS")) };
        match (section, fields) {
            (Section::Sense, [word]) => {
                self.sense = Some(sense_named(word).map_err(|cause| self.fault(cause))?);
                Ok(())
            }
            (Section::ObjectiveName, [name]) => {
                self.rows.objective = Some(name);
                Ok(())
            }
            (Section::ReferenceRow, [_]) => {
                self.has_reference_row = true;
                Ok(())
            }
            (Section::Rows, [kind, name]) => self.row(kind, name),
            (Section::Rows, ["N", name, _, _, _, _]) => {
                Err(Fault::unsupported(self.line, "row", name, "multiple objectives"))
            }
            (Section::Columns, [before @ .., marker, kind]) if marker.eq_ignore_ascii_case("'MARKER'") => {
                self.marker(before, kind)
            }
            (Section::Columns, [name, pairs @ ..]) if matches!(pairs.len(), 2 | 4) => {
                self.column(name, pairs)
            }
            (Section::Rhs | Section::Ranges, _) if matches!(fields.len(), 2..=5) => {
                self.sides(section, fields)
            }
            (Section::Bounds, [kind, rest @ ..]) => self.bound(&kind.to_ascii_uppercase(), rest),
            (Section::Products(form), [first, second, value]) => self.product(form, first, second, value),
            (Section::Sets, [first, rest @ ..]) => self.set_line(first, rest),
            (Section::Functions, [first, rest @ ..]) => self.function_line(first, rest),
            (Section::Indicators, [kind, row, variable, value]) => self.indicator(kind, row, variable, value),
            (Section::Unsupported(feature), [name, ..]) => {
                Err(Fault::unsupported(self.line, "entry", name, feature))
            }
            (_, [word]) => {
                Err(self.fault(format!("{} is neither a section nor a whole line of data", quoted(word))))
            }
            _ => Err(self.wrong_fields()),
        }
    }

    fn finish(mut self, text: &str) -> Parsed<Model<'a>> {
        if self.section != Some(Section::End) {
            return Err(Fault::truncated(self.line, "ENDATA"));
        }
        self.finish_products(text.trim_start().starts_with(SCIP_BANNER))?;
        self.finish_rows()?;
        self.finish_columns();
        self.finish_bounds();
        if self.sense.is_none() && text.trim_start().starts_with(PULP_MAXIMISES) {
            self.model.warnings.push(format!(
                "maximising, as the comment {PULP_MAXIMISES} says; other solvers may minimise"
            ));
            self.sense = Some(Sense::Max);
        }
        self.model.sense = self.sense.unwrap_or_default();
        Ok(self.model)
    }
}
