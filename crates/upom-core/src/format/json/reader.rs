//! Reads one problem in JSON, or several that follow one another.

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};

use super::VERSION;
use crate::format::fault::{Fault, Parsed, line_after, quoted};
use crate::format::model::sense_named;
use crate::format::suggestion::did_you_mean;
use crate::format::{limits, number};
use crate::{Problem, ProblemBuilder, Relation, Sense};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a problem: an object with an \"objective\"")]
struct Document {
    #[serde(default, rename = "format_version", deserialize_with = "version")]
    _version: (),
    name: Option<String>,
    #[serde(default, deserialize_with = "sense")]
    sense: Sense,
    variables: Option<Vec<String>>,
    optimum: Option<f64>,
    objective: Objective,
    #[serde(default)]
    constraints: Vec<Constraint>,
    #[serde(default)]
    fixed: Vec<(Whole, Whole)>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, expecting = "an object with \"linear\", \"quadratic\" or \"constant\"")]
struct Objective {
    linear: Option<Vec<f64>>,
    quadratic: Vec<(Whole, Whole, f64)>,
    constant: f64,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a row: an object with \"sense\" and \"rhs\"")]
struct Constraint {
    name: Option<String>,
    coefficients: Option<Dense>,
    terms: Option<Vec<(Whole, f64)>>,
    #[serde(deserialize_with = "relation")]
    sense: Relation,
    rhs: f64,
}

/// An index or a bit. It may be written `2.0`, as it is when it comes from an array of floats.
#[derive(Deserialize)]
#[serde(try_from = "f64")]
struct Whole(usize);

impl TryFrom<f64> for Whole {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        number::whole(value)
            .map(Self)
            .ok_or_else(|| format!("expected a whole number from 0 up, found {value}"))
    }
}

/// A dense row, kept without its zeros.
#[derive(Deserialize)]
#[serde(from = "Vec<f64>")]
struct Dense {
    length: usize,
    terms: Vec<(usize, f64)>,
}

impl From<Vec<f64>> for Dense {
    fn from(values: Vec<f64>) -> Self {
        Self {
            length: values.len(),
            terms: values.into_iter().enumerate().filter(|term| term.1 != 0.0).collect(),
        }
    }
}

pub(in crate::format) fn read(text: &str) -> Parsed<Vec<Problem>> {
    let mut documents = serde_json::Deserializer::from_str(text).into_iter::<Document>();
    let mut problems = Vec::new();
    loop {
        let rest = text[documents.byte_offset()..].trim_start();
        let line = || line_after(&text.as_bytes()[..text.len() - rest.len()]);
        if rest.starts_with('[') {
            return Err(Fault::at(
                line(),
                "expected an object, not an array: for several problems, write one a line",
            ));
        }
        let Some(document) = documents.next() else { return Ok(problems) };
        let problem = document.map_err(explain)?.into_problem();
        problems.push(problem.map_err(|fault| fault.on_line(line()))?);
    }
}

impl Document {
    fn into_problem(self) -> Parsed<Problem> {
        let count = limits::VARIABLES.check(self.variable_count(), None)?;
        let mut builder =
            ProblemBuilder::new(self.sense, self.objective.linear.unwrap_or_else(|| vec![0.0; count]));
        builder.name(self.name.unwrap_or_default()).variables(self.variables.unwrap_or_default());
        builder.constant(self.objective.constant);
        for (Whole(i), Whole(j), value) in self.objective.quadratic {
            builder.quadratic(i, j, value);
        }
        for (index, row) in self.constraints.into_iter().enumerate() {
            row.add_to(&mut builder, count)
                .map_err(|cause| Fault::whole(format!("constraints[{index}] {cause}")))?;
        }
        for (Whole(index), Whole(value)) in self.fixed {
            if value > 1 {
                return Err(Fault::whole(format!("variable {index} is fixed at {value}, not at 0 or 1")));
            }
            builder.fix(index, value == 1);
        }
        if let Some(optimum) = self.optimum {
            builder.optimum(optimum);
        }
        builder.build().map_err(Fault::whole)
    }

    /// The length of the first list with an entry a variable, or else one past the largest index.
    fn variable_count(&self) -> usize {
        let past_largest_index = || {
            let in_rows =
                self.constraints.iter().flat_map(|row| row.terms.iter().flatten()).map(|&(Whole(i), _)| i);
            let in_pairs = self.objective.quadratic.iter().map(|&(Whole(i), Whole(j), _)| i.max(j));
            in_rows.chain(in_pairs).max().map_or(0, |index| index.saturating_add(1))
        };
        (self.objective.linear.as_ref().map(Vec::len))
            .or(self.variables.as_ref().map(Vec::len))
            .or_else(|| self.constraints.iter().find_map(|row| Some(row.coefficients.as_ref()?.length)))
            .unwrap_or_else(past_largest_index)
    }
}

impl Constraint {
    fn add_to(self, builder: &mut ProblemBuilder, variables: usize) -> Result<(), String> {
        let terms = match (self.coefficients, self.terms) {
            (Some(dense), None) if dense.length == variables => dense.terms,
            (Some(dense), None) => {
                return Err(format!("has {} coefficients for {variables} variables", dense.length));
            }
            (None, Some(terms)) => terms.into_iter().map(|(Whole(i), value)| (i, value)).collect(),
            _ => return Err("needs either 'coefficients' or 'terms', and not both".to_owned()),
        };
        builder.row(self.name.unwrap_or_default(), terms, self.sense, self.rhs);
        Ok(())
    }
}

fn version<'de, D: Deserializer<'de>>(input: D) -> Result<(), D::Error> {
    match u32::deserialize(input)? {
        VERSION => Ok(()),
        other => Err(D::Error::custom(format!("format_version is {other}, and this upom reads {VERSION}"))),
    }
}

fn sense<'de, D: Deserializer<'de>>(input: D) -> Result<Sense, D::Error> {
    sense_named(&String::deserialize(input)?).map_err(D::Error::custom)
}

fn relation<'de, D: Deserializer<'de>>(input: D) -> Result<Relation, D::Error> {
    match String::deserialize(input)?.trim() {
        "<=" => Ok(Relation::AtMost),
        ">=" => Ok(Relation::AtLeast),
        "=" | "==" => Ok(Relation::Equal),
        other => Err(D::Error::custom(format!("a row's sense is '<=', '>=' or '=', not {}", quoted(other)))),
    }
}

fn explain(error: serde_json::Error) -> Fault {
    if error.is_eof() {
        return Fault::truncated(error.line(), "the JSON is complete");
    }
    let message = error.to_string();
    let cause = message.rsplit_once(" at line ").map_or(message.as_str(), |parts| parts.0);
    let fault = match unknown_key(cause) {
        Some(cause) => Fault::at(error.line(), cause),
        None if cause == "expected value" => {
            Fault::at(error.line(), "expected a JSON value; NaN and Infinity are not allowed")
        }
        None => Fault::at(error.line(), cause),
    };
    fault.noting(format!("column {}", error.column()))
}

/// Rewords serde's message about an unknown field, which lists the known ones in backticks.
fn unknown_key(message: &str) -> Option<String> {
    let (key, known) = message.strip_prefix("unknown field `")?.rsplit_once("`, expected ")?;
    let known: Vec<&str> = known.split('`').skip(1).step_by(2).collect();
    Some(format!("unknown key {}; {}", quoted(key), did_you_mean(key, &known)))
}
