//! Reads the sections of an MPS file.

use std::collections::{HashMap, HashSet};

use super::fields::{self, Layout, Section};
use crate::format::fault::{Fault, Parsed, quoted};
use crate::format::model::{Constraint, Kind, Model, sense_named};
use crate::format::name_map::NameMap;
use crate::format::number;
use crate::{Relation, Sense};

/// PuLP states a maximisation in this comment alone.
const PULP_MAXIMISES: &str = "*SENSE:Maximize";

#[derive(Default)]
struct Reader<'a> {
    model: Model<'a>,
    line: usize,
    section: Option<Section>,
    sense: Option<Sense>,
    objective: Option<&'a str>,
    targets: NameMap<'a, Target>,
    /// One for each row of the model.
    sides: Vec<Sides>,
    /// The row, variable and value of each coefficient, in the file's order.
    entries: Vec<(u32, u32, f64)>,
    /// The one set that each of RHS, RANGES and BOUNDS uses.
    sets: Vec<(Section, &'a str)>,
    in_integers: bool,
    /// For each variable, whether BOUNDS mentions it.
    bounded: Vec<bool>,
    /// The first variable that is in BOUNDS but not in COLUMNS, with its line.
    first_undeclared: Option<(&'a str, usize)>,
    /// The entries of a one-triangle matrix.
    triangle: HashSet<(usize, usize)>,
    /// The entries of a whole matrix whose mirror image is still to come, with their lines.
    unmirrored: HashMap<(usize, usize), (f64, usize)>,
    warnings: Vec<String>,
}

/// What a row's name stands for.
#[derive(Clone, Copy)]
enum Target {
    Objective,
    Free,
    Row(u32),
}

struct Sides {
    relation: Relation,
    rhs: Option<f64>,
    range: Option<f64>,
}

/// The model in `text`, and warnings about what was assumed.
pub(super) fn read(text: &str, layout: Layout) -> Parsed<(Model<'_>, Vec<String>)> {
    let mut reader = Reader::default();
    let mut fields = Vec::new();
    for (index, line) in text.lines().enumerate() {
        reader.line = index + 1;
        if line.starts_with('*') || line.trim().is_empty() {
            continue;
        }
        if let Some((section, argument)) =
            fields::heading(line, matches!(reader.section, None | Some(Section::Sense)))
        {
            reader.enter(section, argument)?;
        } else {
            layout.split(line, &mut fields);
            reader.data(reader.without_comment(&fields))?;
        }
    }
    reader.finish(text)
}

impl<'a> Reader<'a> {
    fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        Fault::at(self.line, cause)
    }

    fn enter(&mut self, section: Section, argument: &'a str) -> Parsed<()> {
        self.section = Some(section);
        match section {
            _ if argument.is_empty() => {}
            Section::Name => self.model.name = argument.to_owned(),
            Section::Sense | Section::ObjectiveName => self.data(&[argument])?,
            Section::Triangle if self.objective == Some(argument) => {}
            _ => return Err(Fault::unsupported(self.line, "quadratic rows")),
        }
        Ok(())
    }

    /// A `$` where a second name could start opens a comment, unless it is a known name.
    fn without_comment<'f>(&self, fields: &'f [&'a str]) -> &'f [&'a str] {
        let is_comment = |field: &&str| {
            field.starts_with('$') && self.targets.get(field).is_none() && self.model.find(field).is_none()
        };
        &fields[..fields.iter().skip(2).position(is_comment).map_or(fields.len(), |at| at + 2)]
    }

    fn data(&mut self, fields: &[&'a str]) -> Parsed<()> {
        let Some(section) = self.section else { return Err(self.fault("expected NAME or ROWS")) };
        match (section, fields) {
            (Section::Sense, [word]) => self.set_sense(word),
            (Section::ObjectiveName, [name]) => {
                self.objective = Some(name);
                Ok(())
            }
            (Section::Rows, [kind, name]) => self.row(kind, name),
            (Section::Columns, [.., marker, kind]) if marker.eq_ignore_ascii_case("'MARKER'") => {
                self.marker(kind)
            }
            (Section::Columns, [name, pairs @ ..]) if matches!(pairs.len(), 2 | 4) => {
                self.column(name, pairs)
            }
            (Section::Rhs | Section::Ranges, _) if matches!(fields.len(), 2..=5) => {
                self.sides(section, fields)
            }
            (Section::Bounds, [kind, rest @ ..]) => self.bound(&kind.to_ascii_uppercase(), rest),
            (Section::Triangle | Section::Matrix, [first, second, value]) => {
                self.product(section, first, second, value)
            }
            (Section::Unsupported(feature), _) => Err(Fault::unsupported(self.line, feature)),
            (Section::End, _) => Err(self.fault("there is data after ENDATA")),
            (_, [word]) => {
                Err(self.fault(format!("{} is neither a section nor a whole line of data", quoted(word))))
            }
            _ => Err(self.wrong_fields()),
        }
    }

    fn wrong_fields(&self) -> Fault {
        self.fault("the line has too many or too few fields for its section")
    }

    fn set_sense(&mut self, word: &str) -> Parsed<()> {
        let sense = sense_named(word).map_err(|cause| self.fault(cause))?;
        self.sense = Some(sense);
        Ok(())
    }

    fn row(&mut self, kind: &str, name: &'a str) -> Parsed<()> {
        let target = match kind {
            "N" | "n" => self.free_row(name),
            "L" | "l" => self.constraint(name, Relation::AtMost)?,
            "G" | "g" => self.constraint(name, Relation::AtLeast)?,
            "E" | "e" => self.constraint(name, Relation::Equal)?,
            _ => return Err(self.fault(format!("the row type {} is not N, L, G or E", quoted(kind)))),
        };
        match self.targets.insert(name, target) {
            Some(_) => Err(self.fault(format!("two rows are named {}", quoted(name)))),
            None => Ok(()),
        }
    }

    fn free_row(&mut self, name: &'a str) -> Target {
        if *self.objective.get_or_insert(name) == name {
            return Target::Objective;
        }
        self.warnings.push(format!("the N row {} is not the objective, and is left out", quoted(name)));
        Target::Free
    }

    fn constraint(&mut self, name: &'a str, relation: Relation) -> Parsed<Target> {
        self.model.add_row(Constraint::unbounded(name, self.line))?;
        self.sides.push(Sides { relation, rhs: None, range: None });
        Ok(Target::Row(self.sides.len() as u32 - 1))
    }

    fn target(&self, name: &str) -> Parsed<Target> {
        self.targets.get(name).ok_or_else(|| self.fault(format!("the row {} is not in ROWS", quoted(name))))
    }

    fn known_column(&self, name: &str) -> Parsed<usize> {
        self.model
            .find(name)
            .ok_or_else(|| self.fault(format!("the variable {} is not in COLUMNS", quoted(name))))
    }

    fn marker(&mut self, kind: &str) -> Parsed<()> {
        self.in_integers = match kind.to_ascii_uppercase().as_str() {
            "'INTORG'" => true,
            "'INTEND'" => false,
            "'SOSORG'" => return Err(Fault::unsupported(self.line, "SOS constraints")),
            _ => return Err(self.fault(format!("unknown marker {}", quoted(kind)))),
        };
        Ok(())
    }

    fn column(&mut self, name: &'a str, pairs: &[&str]) -> Parsed<()> {
        let index = self.model.column(name, self.line)?;
        self.bounded.resize(self.model.columns.len(), false);
        if self.in_integers {
            self.model.columns[index].kind = Kind::Integer;
        }
        for [row, value] in pairs.as_chunks().0 {
            let value = number::coefficient(value, self.line)?;
            match self.target(row)? {
                Target::Objective => self.model.columns[index].cost += value,
                Target::Row(row) => self.entries.push((row, index as u32, value)),
                Target::Free => {}
            }
        }
        Ok(())
    }

    /// Solvers differ on whether a second set counts, so there may be only one.
    fn check_set(&mut self, section: Section, set: &[&'a str]) -> Parsed<()> {
        let &[name] = set else { return Ok(()) };
        match self.sets.iter().find(|known| known.0 == section) {
            None => self.sets.push((section, name)),
            Some(&(_, first)) if first == name => {}
            Some(&(_, first)) => {
                return Err(self.fault(format!(
                    "the section has two sets, {} and {}: keep one",
                    quoted(first),
                    quoted(name)
                )));
            }
        }
        Ok(())
    }

    fn sides(&mut self, section: Section, fields: &[&'a str]) -> Parsed<()> {
        let (set, pairs) = fields.as_rchunks();
        self.check_set(section, set)?;
        for [name, value] in pairs {
            match self.target(name)? {
                Target::Objective if section == Section::Rhs => {
                    self.model.constant = -number::coefficient(value, self.line)?
                }
                Target::Objective | Target::Free => {}
                Target::Row(row) => {
                    let sides = &mut self.sides[row as usize];
                    let slot = if section == Section::Rhs { &mut sides.rhs } else { &mut sides.range };
                    if slot.replace(number::bound(value, self.line)?).is_some() {
                        return Err(
                            self.fault(format!("the row {} has two values in this section", quoted(name)))
                        );
                    }
                    self.model.rows[row as usize].line = self.line;
                }
            }
        }
        Ok(())
    }

    fn bound(&mut self, kind: &str, fields: &[&'a str]) -> Parsed<()> {
        let needs_value = !matches!(kind, "BV" | "FR" | "MI" | "PL" | "SC");
        let (set, name, value) = match *fields {
            [_, name, value] => (&fields[..1], name, value),
            [first, name] if !needs_value && self.is_set_and_name(first, name) => (&fields[..1], name, "0"),
            [name, value] => (&fields[..0], name, value),
            [name] if !needs_value => (&fields[..0], name, "0"),
            _ => return Err(self.wrong_fields()),
        };
        self.check_set(Section::Bounds, set)?;
        let (index, value) = (self.bounded_column(name)?, number::bound(value, self.line)?);
        let column = &mut self.model.columns[index];
        (column.lower, column.upper) = match kind {
            "UP" | "UI" => (column.lower, value),
            "LO" | "LI" => (value, column.upper),
            "FX" => (value, value),
            "BV" => (0.0, 1.0),
            "FR" => (f64::NEG_INFINITY, f64::INFINITY),
            "MI" => (f64::NEG_INFINITY, column.upper),
            "PL" => (column.lower, f64::INFINITY),
            "SC" | "SI" => return Err(Fault::unsupported(self.line, "semi-continuous variables")),
            _ => return Err(self.fault(format!("unknown bound type {}", quoted(kind)))),
        };
        if matches!(kind, "UI" | "LI" | "BV") {
            column.kind = Kind::Integer;
        }
        column.line = self.line;
        Ok(())
    }

    /// Tells `BV set name` from `BV name value`.
    fn is_set_and_name(&self, first: &str, second: &str) -> bool {
        self.model.find(second).is_some() || self.model.find(first).is_none() || !number::is_number(second)
    }

    /// HiGHS leaves a variable out of COLUMNS when it has only quadratic terms, so a bound may introduce one.
    fn bounded_column(&mut self, name: &'a str) -> Parsed<usize> {
        let index = self.model.column(name, self.line)?;
        if index == self.bounded.len() {
            self.first_undeclared.get_or_insert((name, self.line));
            self.bounded.push(true);
        }
        self.bounded[index] = true;
        Ok(index)
    }

    /// An entry of the symmetric `Q` in the objective's `x'Qx / 2`.
    fn product(&mut self, section: Section, first: &str, second: &str, value: &str) -> Parsed<()> {
        let (i, j) = (self.known_column(first)?, self.known_column(second)?);
        let value = number::coefficient(value, self.line)?;
        let stands_for_two = i != j && section == Section::Triangle;
        if stands_for_two {
            if self.triangle.contains(&(j, i)) {
                return Err(self.fault("the pair is given in both orders: that is QMATRIX, not QUADOBJ"));
            }
            self.triangle.insert((i, j));
        } else if i != j
            && value != 0.0
            && self.unmirrored.remove(&(j, i)).is_none_or(|mirror| mirror.0 != value)
        {
            self.unmirrored.insert((i, j), (value, self.line));
        }
        self.model.quadratic.push((i, j, if stands_for_two { value } else { value / 2.0 }));
        Ok(())
    }

    fn finish(mut self, text: &str) -> Parsed<(Model<'a>, Vec<String>)> {
        if self.section != Some(Section::End) {
            return Err(Fault::truncated(self.line, "ENDATA"));
        }
        if let Some(line) = self.unmirrored.values().map(|entry| entry.1).min() {
            return Err(Fault::at(line, "QMATRIX must be symmetric; for one triangle, use QUADOBJ"));
        }
        if let Some(name) =
            self.objective.filter(|name| !matches!(self.targets.get(name), Some(Target::Objective)))
        {
            return Err(Fault::whole(format!("OBJNAME is {}, which is not an N row", quoted(name))));
        }
        if let Some((name, line)) = self.first_undeclared {
            self.warnings.push(format!(
                "variables in BOUNDS but not in COLUMNS are added, the first being {} on line {line}",
                quoted(name)
            ));
        }
        self.settle_sense(text);
        self.bound_marked_integers();
        self.fill_rows();
        for (row, sides) in self.model.rows.iter_mut().zip(&self.sides) {
            sides.apply(row);
        }
        Ok((self.model, self.warnings))
    }

    /// Counts first, so that each row is allocated once.
    fn fill_rows(&mut self) {
        let mut lengths = vec![0; self.model.rows.len()];
        self.entries.iter().for_each(|entry| lengths[entry.0 as usize] += 1);
        self.model.rows.iter_mut().zip(lengths).for_each(|(row, length)| row.terms.reserve_exact(length));
        for (row, index, value) in std::mem::take(&mut self.entries) {
            self.model.rows[row as usize].terms.push((index as usize, value));
        }
    }

    fn settle_sense(&mut self, text: &str) {
        if self.sense.is_none() && text.trim_start().starts_with(PULP_MAXIMISES) {
            self.warnings.push(format!(
                "maximising, as the comment {PULP_MAXIMISES} says; other solvers may minimise"
            ));
            self.sense = Some(Sense::Max);
        }
        self.model.sense = self.sense.unwrap_or_default();
    }

    fn bound_marked_integers(&mut self) {
        let mut count = 0;
        for (column, &bounded) in self.model.columns.iter_mut().zip(&self.bounded) {
            if column.kind == Kind::Integer && !bounded {
                column.upper = 1.0;
                count += 1;
            }
        }
        if count > 0 {
            self.warnings
                .push(format!("integer variables with no bounds are read as binary ({count} of them)"));
        }
    }
}

impl Sides {
    fn apply(&self, row: &mut Constraint<'_>) {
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
