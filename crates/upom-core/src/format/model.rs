//! A general model as LP and MPS state it, and its reduction to a binary problem.

use std::collections::HashMap;

use super::fault::{Fault, Parsed, quoted};
use super::limits;
use super::name_map::NameMap;
use super::number::coefficient_in_range;
use crate::{Problem, ProblemBuilder, Relation, Sense};

#[derive(Default)]
pub(super) struct Model<'a> {
    pub name: String,
    pub sense: Sense,
    pub columns: Vec<Column<'a>>,
    pub quadratic: Vec<(usize, usize, f64)>,
    pub constant: f64,
    pub rows: Vec<Constraint<'a>>,
    pub optimum: Option<f64>,
    /// The real names behind the aliases that the file uses.
    pub real_names: HashMap<&'a str, String>,
    positions: NameMap<'a, u32>,
}

pub(super) struct Column<'a> {
    pub name: &'a str,
    /// Where the variable was last declared or bounded, or else first used.
    pub line: usize,
    pub cost: f64,
    pub kind: Kind,
    pub lower: f64,
    pub upper: f64,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Continuous,
    Integer,
    Binary,
}

/// `lower <= terms <= upper`, where a side that is not there is infinite.
pub(super) struct Constraint<'a> {
    pub name: &'a str,
    pub line: usize,
    pub terms: Vec<(usize, f64)>,
    pub lower: f64,
    pub upper: f64,
}

/// Sets the sides of `lower <= _ <= upper` that `_ relation value` states.
pub(super) fn set_sides(lower: &mut f64, upper: &mut f64, relation: Relation, value: f64) {
    if relation != Relation::AtMost {
        *lower = value;
    }
    if relation != Relation::AtLeast {
        *upper = value;
    }
}

impl<'a> Model<'a> {
    pub fn find(&self, name: &str) -> Option<usize> {
        self.positions.get(name).map(|index| index as usize)
    }

    /// The index of the variable `name`, which is continuous and non-negative if it is new.
    pub fn column(&mut self, name: &'a str, line: usize) -> Parsed<usize> {
        if let Some(index) = self.find(name) {
            return Ok(index);
        }
        let index = self.columns.len();
        limits::VARIABLES.check(index + 1, Some(line))?;
        self.positions.insert(name, index as u32);
        self.columns.push(Column {
            name,
            line,
            cost: 0.0,
            kind: Kind::Continuous,
            lower: 0.0,
            upper: f64::INFINITY,
        });
        Ok(index)
    }

    pub fn add_row(&mut self, row: Constraint<'a>) -> Parsed<()> {
        limits::ROWS.check(self.rows.len() + 1, Some(row.line))?;
        self.rows.push(row);
        Ok(())
    }

    pub fn into_problem(mut self) -> Parsed<Problem> {
        self.positions = NameMap::default();
        self.fix_by_equations();
        let real_name = |name: &str| self.real_names.get(name).map_or(name, String::as_str).to_owned();
        let costs: Vec<f64> = self.columns.iter().map(|column| column.cost).collect();
        let mut builder = ProblemBuilder::new(self.sense, costs);
        for (index, column) in self.columns.iter().enumerate() {
            if let Some(value) = column.fixed_bit()? {
                builder.fix(index, value);
            }
        }
        builder.variables(self.columns.into_iter().map(|column| real_name(column.name)).collect());
        builder.name(self.name).constant(self.constant);
        for (i, j, value) in self.quadratic {
            builder.quadratic(i, j, value);
        }
        for row in self.rows {
            let name = real_name(row.name);
            row.add_to(&mut builder, name)?;
        }
        if let Some(optimum) = self.optimum {
            builder.optimum(optimum);
        }
        builder.build().map_err(Fault::whole)
    }

    /// Pyomo states a constant as a continuous variable that a row of its own sets to 1.
    fn fix_by_equations(&mut self) {
        for row in self.rows.iter().filter(|row| row.lower == row.upper) {
            let [(index, 1.0)] = row.terms[..] else { continue };
            let column = &mut self.columns[index];
            if column.kind == Kind::Continuous && (column.lower..=column.upper).contains(&row.lower) {
                (column.lower, column.upper) = (row.lower, row.upper);
            }
        }
    }
}

impl Constraint<'_> {
    pub fn unbounded(name: &str, line: usize) -> Constraint<'_> {
        Constraint { name, line, terms: Vec::new(), lower: f64::NEG_INFINITY, upper: f64::INFINITY }
    }

    pub fn require(&mut self, relation: Relation, value: f64) {
        set_sides(&mut self.lower, &mut self.upper, relation, value);
    }

    /// Adds a row for each finite side.
    fn add_to(self, builder: &mut ProblemBuilder, name: String) -> Parsed<()> {
        let side = |value: f64, absent| {
            (value != absent).then(|| coefficient_in_range(value, self.line)).transpose()
        };
        let half = |suffix| if name.is_empty() { String::new() } else { format!("{name}_{suffix}") };
        match (side(self.lower, f64::NEG_INFINITY)?, side(self.upper, f64::INFINITY)?) {
            (Some(lower), Some(upper)) if lower == upper => {
                builder.row(name, self.terms, Relation::Equal, lower)
            }
            (Some(lower), Some(upper)) => builder
                .row(half("lower"), self.terms.clone(), Relation::AtLeast, lower)
                .row(half("upper"), self.terms, Relation::AtMost, upper),
            (Some(lower), None) => builder.row(name, self.terms, Relation::AtLeast, lower),
            (None, Some(upper)) => builder.row(name, self.terms, Relation::AtMost, upper),
            (None, None) => builder,
        };
        Ok(())
    }
}

impl Column<'_> {
    /// The one value that the variable can take, or `None` if it is a free bit.
    fn fixed_bit(&self) -> Parsed<Option<bool>> {
        let (lower, upper) = match self.kind {
            Kind::Continuous => (self.lower, self.upper),
            Kind::Integer => (self.lower.ceil(), self.upper.floor()),
            Kind::Binary => (self.lower.ceil().max(0.0), self.upper.floor().min(1.0)),
        };
        let cause = match (lower, upper) {
            (0.0, 0.0) => return Ok(Some(false)),
            (1.0, 1.0) => return Ok(Some(true)),
            _ if lower > upper => format!("has no value within its bounds {} and {}", self.lower, self.upper),
            _ if lower == upper => format!("is fixed at {lower}"),
            _ if self.kind == Kind::Continuous => "is continuous".to_owned(),
            (0.0, 1.0) => return Ok(None),
            _ => format!("is a general integer from {lower} to {upper}"),
        };
        Err(Fault::at(
            self.line,
            format!("variable {} {cause}: every variable must be 0 or 1", quoted(self.name)),
        ))
    }
}

/// The sense that `word` names, in either spelling and any case.
pub(super) fn sense_named(word: &str) -> Result<Sense, String> {
    match word.trim().to_ascii_lowercase().as_str() {
        "min" | "minimize" | "minimise" => Ok(Sense::Min),
        "max" | "maximize" | "maximise" => Ok(Sense::Max),
        _ => Err(format!("the sense {} is neither 'min' nor 'max'", quoted(word))),
    }
}
