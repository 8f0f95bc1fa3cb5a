//! A model as LP and MPS state it. Both readers fill one, so that they agree on what it means.

mod converse;
mod row;

use std::collections::HashMap;

pub(super) use row::{INFINITE_FROM, Link, Row, Trigger, set_sides};

use super::Context;
use super::fault::{Fault, Parsed, quoted};
use super::limits;
use super::name_map::NameMap;
use crate::problem::{
    Condition, Constraint, Domain, Expression, Formulation, FormulationBuilder, Function, Sense, Variable,
};

#[derive(Default)]
pub(super) struct Model<'a> {
    pub name: String,
    pub sense: Sense,
    pub columns: Vec<Column<'a>>,
    pub objective: Expression,
    pub constant: f64,
    pub rows: Vec<Row<'a>>,
    pub optimum: Option<f64>,
    /// The real names behind the aliases that the file uses.
    pub real_names: HashMap<&'a str, String>,
    /// Whether upom wrote the file, with aliases or with a variable for the constant.
    pub has_stand_ins: bool,
    /// Whether every number means itself, as in a file of upom's own, and no solver's habit applies.
    pub literal: bool,
    /// What was assumed or left out.
    pub warnings: Vec<String>,
    /// The SOS and general constraints, which follow the rows.
    logic: Vec<Constraint>,
    positions: NameMap<'a, u32>,
}

/// A variable's type and bounds are kept apart, so that their order in the file cannot matter.
pub(super) struct Column<'a> {
    pub name: &'a str,
    /// Where the variable was last declared or bounded, or else first used.
    pub line: usize,
    pub domain: Domain,
    pub lower: f64,
    pub upper: f64,
    /// Whether it may also be 0.
    pub is_semi: bool,
}

impl Column<'_> {
    /// Of two types, the narrower holds.
    pub fn declare(&mut self, domain: Domain, line: usize) {
        if self.domain != Domain::Binary {
            (self.domain, self.line) = (domain, line);
        }
    }

    /// Whether the file has said nothing of its type or bounds.
    pub fn is_undeclared(&self) -> bool {
        (self.domain, self.lower, self.upper) == (Domain::Continuous, 0.0, f64::INFINITY)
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
            domain: Domain::Continuous,
            lower: 0.0,
            upper: f64::INFINITY,
            is_semi: false,
        });
        Ok(index)
    }

    pub fn add_row(&mut self, row: Row<'a>) -> Parsed<()> {
        limits::ROWS.check(self.rows.len() + 1, Some(row.line))?;
        self.rows.push(row);
        Ok(())
    }

    /// Adds a special ordered set of the type `kind`, such as `S1`. Its members are put in the order of their weights.
    pub fn add_set(
        &mut self,
        name: &str,
        line: usize,
        kind: &str,
        mut members: Vec<(usize, f64)>,
    ) -> Parsed<()> {
        members.sort_by_key(|member| member.0);
        if let Some(twins) = members.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let member = quoted(self.columns[twins[0].0].name);
            return Err(Fault::at(line, format!("the set {} holds {member} twice", quoted(name))));
        }
        let variables = |members: &[(usize, f64)]| members.iter().map(|member| member.0).collect();
        let condition = match kind {
            "S1" | "s1" => Condition::Sos1(variables(&members)),
            "S2" | "s2" => {
                members.sort_by(|a, b| a.1.total_cmp(&b.1));
                if let Some(twins) = members.windows(2).find(|pair| pair[0].1 == pair[1].1) {
                    let cause = format!(
                        "the set {} has the weight {} twice, so its order is unclear",
                        quoted(name),
                        twins[0].1
                    );
                    return Err(Fault::at(line, cause));
                }
                Condition::Sos2(variables(&members))
            }
            _ => {
                return Err(Fault::unsupported(
                    line,
                    "set",
                    name,
                    "SOS constraints of a type other than S1 and S2",
                ));
            }
        };
        self.add_logic(name, line, condition)
    }

    /// Adds `result = function(operands, constants)`.
    pub fn add_function(&mut self, name: &str, line: usize, call: Call) -> Parsed<()> {
        let Call { result, function, operands, constants } = call;
        let (pick, sign): (fn(f64, f64) -> f64, f64) =
            if function == Function::Min { (f64::min, 1.0) } else { (f64::max, -1.0) };
        let is_absent = |value: &f64| !self.literal && sign * value >= INFINITE_FROM;
        let constant = constants.into_iter().filter(|value| !is_absent(value)).reduce(pick);
        self.add_logic(name, line, Condition::Defined { result, function, operands, constant })
    }

    fn add_logic(&mut self, name: &str, line: usize, condition: Condition) -> Parsed<()> {
        limits::ROWS.check(self.logic.len() + 1, Some(line))?;
        self.logic.push(Constraint { name: self.real_name(name), condition, line: Some(line) });
        Ok(())
    }

    /// Takes out a variable that only carries the objective's constant. It is the last, is fixed at 1
    /// and stands in no constraint; if an edit has changed any of that, it stays a variable.
    pub fn fold_into_constant(&mut self, name: &str) {
        let Some(Column { lower: 1.0, upper: 1.0, is_semi: false, .. }) =
            self.columns.last().filter(|last| last.name == name)
        else {
            return;
        };
        let index = self.columns.len() - 1;
        let in_rows = self.rows.iter().any(|row| {
            row.lhs.variables().chain(row.trigger.map(|trigger| trigger.variable)).any(|i| i == index)
        });
        let in_logic = self.logic.iter().any(|constraint| match &constraint.condition {
            Condition::Sos1(members) | Condition::Sos2(members) => members.contains(&index),
            Condition::Defined { result, operands, .. } => *result == index || operands.contains(&index),
            _ => false,
        });
        if in_rows || in_logic || self.objective.quadratic.iter().any(|&(i, j, _)| i.max(j) == index) {
            return;
        }
        self.constant +=
            self.objective.linear.extract_if(.., |term| term.0 == index).map(|term| term.1).sum::<f64>();
        self.columns.pop();
    }

    fn real_name(&self, name: &str) -> String {
        self.real_names.get(name).map_or(name, String::as_str).to_owned()
    }

    pub fn into_formulation(mut self, context: &mut Context<'_>) -> Parsed<Formulation> {
        self.positions = NameMap::default();
        self.make_logic_binary();
        if !self.literal {
            self.fix_by_equations();
        }
        let mut builder = FormulationBuilder::new(self.sense);
        builder.origin(context.origin).name(&self.name).constant(self.constant);
        builder.objective(std::mem::take(&mut self.objective));
        let variables = self.columns.iter().map(|&Column { name, line, domain, lower, upper, is_semi }| {
            let variable =
                Variable { line: Some(line), ..Variable::new(self.real_name(name), domain, lower, upper) };
            if is_semi { variable.or_zero() } else { variable }
        });
        builder.named_variables(variables.collect());
        for row in std::mem::take(&mut self.rows) {
            row.add_to(&mut builder, &self)?;
        }
        for constraint in self.logic {
            builder.constraint(constraint);
        }
        if let Some(optimum) = self.optimum {
            builder.optimum(optimum);
        }
        context.warnings.append(&mut self.warnings);
        let mut formulation = builder.build()?;
        formulation.has_shared_names = !self.has_stand_ins;
        Ok(formulation)
    }

    /// To Gurobi, an indicator and the variables of AND and OR are binary, however they are declared.
    fn make_logic_binary(&mut self) {
        let mut bits: Vec<usize> = self.rows.iter().filter_map(|row| Some(row.trigger?.variable)).collect();
        for constraint in &self.logic {
            if let Condition::Defined { result, function: Function::And | Function::Or, operands, .. } =
                &constraint.condition
            {
                bits.extend(operands.iter().chain([result]));
            }
        }
        for index in bits {
            let column = &mut self.columns[index];
            let is_bit = column.domain == Domain::Binary
                || (column.domain == Domain::Integer && column.lower >= 0.0 && column.upper <= 1.0);
            if !is_bit {
                let name = quoted(column.name);
                self.warnings.push(format!("{name} is read as binary, as its logical constraint needs"));
            }
            column.domain = Domain::Binary;
        }
    }

    /// Pyomo states a constant as a continuous variable that a row of its own sets to 1.
    fn fix_by_equations(&mut self) {
        for row in self.rows.iter().filter(|row| row.lower == row.upper && row.trigger.is_none()) {
            let (&[(index, 1.0)], [], 0.0 | 1.0) = (&row.lhs.linear[..], &row.lhs.quadratic[..], row.lower)
            else {
                continue;
            };
            let column = &mut self.columns[index];
            if column.domain == Domain::Continuous
                && !column.is_semi
                && (column.lower..=column.upper).contains(&row.lower)
            {
                (column.lower, column.upper) = (row.lower, row.upper);
            }
        }
    }
}

/// One of Gurobi's general constraints.
pub(super) struct Call {
    pub result: usize,
    pub function: Function,
    pub operands: Vec<usize>,
    pub constants: Vec<f64>,
}

/// The function that `word` names in the general constraint `name`.
pub(super) fn function_named(word: &str, name: &str, line: usize) -> Parsed<Function> {
    match word.to_ascii_uppercase().as_str() {
        "AND" => Ok(Function::And),
        "OR" => Ok(Function::Or),
        "MAX" => Ok(Function::Max),
        "MIN" => Ok(Function::Min),
        "ABS" => Ok(Function::Abs),
        _ => Err(Fault::unsupported(
            line,
            "constraint",
            name,
            "functions other than AND, OR, MAX, MIN and ABS",
        )),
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
