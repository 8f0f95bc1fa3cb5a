//! Writes a model in the part of the LP format that solvers agree on.

use std::borrow::Cow;
use std::fmt::{self, Display};
use std::io::{self, BufWriter, Write};

use super::alias::{CONSTANT, OBJECTIVE_LABEL, Written};
use super::lowering::Lowered;
use super::notes;
use crate::format::model::INFINITE_FROM;
use crate::problem::{Condition, Domain, Expression, Formulation, Requirement, Sense, Variable};

const LINE_WIDTH: usize = 80;

/// Writes `model` as CPLEX LP, with Gurobi's general constraints where it has functions.
///
/// A name that LP cannot hold is replaced by an alias such as `_x3`, and the objective's constant
/// is the cost of a variable fixed at 1. Comments at the top of the file say so, and
/// [`read_formulations`](crate::format::read_formulations) undoes both. Soft rows, spins and
/// quadratic indicators are restated with helper variables, which stay.
///
/// # Errors
/// Writing to `out` fails.
pub fn write_formulation_lp(model: &Formulation, out: impl Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    let lowered = Lowered::new(model);
    write_notes(&mut out, model, &lowered)?;
    let written = Written::new(&lowered);
    written.write_notes(&mut out, &lowered)?;
    let Written { variables: mut names, rows: labels } = written;
    let mut costs = vec![0.0; names.len()];
    lowered.objective.linear.iter().for_each(|&(i, value)| costs[i] = value);
    let carrier = (model.constant() != 0.0).then(|| constant_carrier(&lowered.variables));
    if carrier.is_some() {
        notes::write_constant(&mut out, CONSTANT)?;
        names.push(Cow::Borrowed(CONSTANT));
        costs.push(model.constant());
    }
    let constraints = || lowered.constraints.iter().map(|row| &row.condition).zip(&labels);
    let placeholder = (!lowered.variables.is_empty()).then_some((0, 0.0));
    let mut writer = Writer { out, variables: &names, placeholder, width: 0 };
    writer.objective(model.sense(), &costs, &lowered.objective.quadratic)?;
    writer.line("Subject To")?;
    constraints().try_for_each(|(condition, label)| writer.row(condition, label))?;
    writer.declarations(lowered.variables.iter().chain(&carrier).enumerate())?;
    writer.section("SOS", constraints().filter_map(|(condition, label)| set(condition, label, &names)))?;
    let functions = constraints().filter_map(|(condition, label)| function(condition, label, &names));
    writer.section("General Constraints", functions)?;
    writer.line("End\n")?;
    writer.out.flush()
}

fn write_notes(out: &mut impl Write, model: &Formulation, lowered: &Lowered<'_>) -> io::Result<()> {
    if !model.name().is_empty() {
        notes::write_name(out, model.name())?;
    }
    if let Some(optimum) = model.optimum() {
        notes::write_optimum(out, optimum)?;
    }
    let mut sides = lowered.constraints.iter().filter_map(|row| match &row.condition {
        Condition::Defined { constant, .. } => *constant,
        other => other.requirement().map(|row| row.rhs),
    });
    if sides.any(|side| side.abs() >= INFINITE_FROM) || !lowered.variables.iter().all(Variable::is_whole) {
        notes::write_literal(out)?;
    }
    Ok(())
}

/// Gurobi takes a bare number in the objective for a name. The variable that stands in for one is of
/// a type that the model has already, so that every solver that took the model still does.
fn constant_carrier(variables: &[Variable]) -> Variable {
    let domain = if variables.iter().any(Variable::is_whole) { Domain::Integer } else { Domain::Continuous };
    Variable::new(CONSTANT, domain, 1.0, 1.0)
}

/// The pieces of a special ordered set.
fn set(condition: &Condition, label: &str, names: &[Cow<'_, str>]) -> Option<Vec<String>> {
    let (kind, members) = match condition {
        Condition::Sos1(members) => (1, members),
        Condition::Sos2(members) => (2, members),
        _ => return None,
    };
    let members = members.iter().zip(1..).map(|(&i, weight)| format!("{}:{weight}", names[i]));
    Some([format!("{label}: S{kind}::")].into_iter().chain(members).collect())
}

/// The pieces of a general constraint.
fn function(condition: &Condition, label: &str, names: &[Cow<'_, str>]) -> Option<Vec<String>> {
    let Condition::Defined { result, operands, constant, .. } = condition else { return None };
    let constant = constant.map(|value| Signed(value).to_string().trim_start_matches('+').to_owned());
    let operands = operands.iter().map(|&i| names[i].to_string()).chain(constant);
    let operands = operands.enumerate().map(|(at, word)| if at == 0 { word } else { format!(", {word}") });
    let opening = format!("{label}: {} = {} (", names[*result], condition.kind());
    Some([opening].into_iter().chain(operands).chain([")".to_owned()]).collect())
}

/// The bounds of a variable that is not listed as binary, unless they are the default.
fn bounds(variable: &Variable, name: &str) -> Option<String> {
    match variable.stated_bounds().into() {
        (0.0, f64::INFINITY) => None,
        (f64::NEG_INFINITY, f64::INFINITY) => Some(format!("{name} free")),
        (lower, upper) if lower == upper => Some(format!("{name} = {lower}")),
        (lower, upper) => Some(format!("{} <= {name} <= {}", Signed(lower), Signed(upper))),
    }
}

struct Writer<'a, W> {
    out: W,
    variables: &'a [Cow<'a, str>],
    /// The term of a row that has none, since some readers need one.
    placeholder: Option<(usize, f64)>,
    width: usize,
}

impl<W: Write> Writer<'_, W> {
    /// Lists every variable, even at no cost, so that readers keep their order.
    fn objective(&mut self, sense: Sense, costs: &[f64], products: &[(usize, usize, f64)]) -> io::Result<()> {
        self.line(if sense == Sense::Max { "Maximize" } else { "Minimize" })?;
        self.line(&format!(" {OBJECTIVE_LABEL}:"))?;
        self.terms(costs.iter().copied().enumerate())?;
        self.products(products, 2.0, "]/2")
    }

    fn row(&mut self, condition: &Condition, label: &str) -> io::Result<()> {
        let Some(Requirement { lhs, relation, rhs }) = condition.requirement() else { return Ok(()) };
        self.line(&format!(" {label}:"))?;
        if let Condition::Indicator { variable, value, .. } = *condition {
            self.piece(&format!("{} = {} ->", self.variables[variable], u8::from(value)))?;
        }
        let placeholder = self.placeholder.filter(|_| *lhs == Expression::default());
        self.terms(lhs.linear.iter().copied().chain(placeholder))?;
        self.products(&lhs.quadratic, 1.0, "]")?;
        self.piece(&format!("{relation} {}", Signed(*rhs)))
    }

    /// Fixed bits are general integers, since some readers reset a binary's bounds.
    fn declarations<'v>(
        &mut self,
        all: impl Iterator<Item = (usize, &'v Variable)> + Clone,
    ) -> io::Result<()> {
        let names = self.variables;
        let is_bit =
            |variable: &Variable| variable.domain == Domain::Binary && variable.lower < variable.upper;
        let others = all.clone().filter(|pair| !is_bit(pair.1));
        self.section(
            "Bounds",
            others.clone().filter_map(|(i, variable)| Some(vec![bounds(variable, &names[i])?])),
        )?;
        self.list("Binary", all.filter(|pair| is_bit(pair.1)).map(|pair| pair.0))?;
        self.list("General", others.clone().filter(|pair| pair.1.is_whole()).map(|pair| pair.0))?;
        self.list("Semi-Continuous", others.filter(|pair| pair.1.threshold != 0.0).map(|pair| pair.0))
    }

    /// Each entry, which comes in pieces, starts a line. There is no heading without one.
    fn section(&mut self, heading: &str, entries: impl Iterator<Item = Vec<String>>) -> io::Result<()> {
        for (at, pieces) in entries.enumerate() {
            if at == 0 {
                self.line(heading)?;
            }
            self.width = LINE_WIDTH;
            pieces.iter().try_for_each(|piece| self.piece(piece))?;
        }
        Ok(())
    }

    fn products(&mut self, products: &[(usize, usize, f64)], factor: f64, closing: &str) -> io::Result<()> {
        if products.is_empty() {
            return Ok(());
        }
        let names = self.variables;
        self.piece("+ [")?;
        for &(i, j, value) in products {
            self.piece(&format!("{} {} * {}", Signed(factor * value), names[i], names[j]))?;
        }
        self.piece(closing)
    }

    fn list(&mut self, heading: &str, indices: impl Iterator<Item = usize>) -> io::Result<()> {
        let names = self.variables;
        let mut indices = indices.peekable();
        if indices.peek().is_some() {
            self.line(heading)?;
            self.width = LINE_WIDTH;
        }
        indices.try_for_each(|i| self.piece(&names[i]))
    }

    fn terms(&mut self, mut terms: impl Iterator<Item = (usize, f64)>) -> io::Result<()> {
        terms.try_for_each(|(i, value)| self.piece(&format!("{} {}", Signed(value), self.variables[i])))
    }

    fn line(&mut self, start: &str) -> io::Result<()> {
        let line_end = if self.width > 0 { "\n" } else { "" };
        self.width = start.len();
        write!(self.out, "{line_end}{start}")
    }

    fn piece(&mut self, piece: &str) -> io::Result<()> {
        if self.width + piece.len() >= LINE_WIDTH {
            self.line("")?;
        }
        self.width += 1 + piece.len();
        write!(self.out, " {piece}")
    }
}

/// A number with its sign, in the fewest digits that read back exactly.
struct Signed(f64);

impl Display for Signed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.0 == 0.0 || (1e-5..1e16).contains(&self.0.abs()) {
            write!(f, "{:+}", self.0)
        } else {
            write!(f, "{:+e}", self.0)
        }
    }
}
