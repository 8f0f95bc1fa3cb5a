//! Writes a model as one line of JSON, in the earliest version that holds it.

use std::io::{self, BufWriter, Write};

use serde::Serialize;

use super::{BINARY_VERSION, version_of};
use crate::problem::{
    Condition, Constraint, Domain, Formulation, Function, Penalty, Problem, Relation, Requirement, Sense,
    Variable,
};

#[derive(Serialize)]
struct Document<'a> {
    format_version: u32,
    #[serde(skip_serializing_if = "str::is_empty")]
    name: &'a str,
    sense: Sense,
    variables: Vec<Declared<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    optimum: Option<f64>,
    objective: Objective<'a>,
    constraints: Vec<Entry<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fixed: Vec<(usize, u8)>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Declared<'a> {
    Bit(&'a str),
    Other {
        name: &'a str,
        #[serde(rename = "type")]
        domain: Domain,
        #[serde(skip_serializing_if = "Option::is_none")]
        lower: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        upper: Option<f64>,
        #[serde(skip_serializing_if = "std::ops::Not::not")]
        semi: bool,
    },
}

#[derive(Serialize)]
struct Objective<'a> {
    linear: &'a [f64],
    quadratic: &'a [(usize, usize, f64)],
    constant: f64,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Entry<'a> {
    Row {
        name: &'a str,
        terms: &'a [(usize, f64)],
        #[serde(skip_serializing_if = "<[_]>::is_empty")]
        quadratic: &'a [(usize, usize, f64)],
        sense: Relation,
        rhs: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        weight: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        penalty: Option<Penalty>,
        #[serde(skip_serializing_if = "Option::is_none")]
        when: Option<(usize, u8)>,
    },
    Set {
        name: &'a str,
        sos1: &'a [usize],
    },
    Neighbours {
        name: &'a str,
        sos2: &'a [usize],
    },
    Defined {
        name: &'a str,
        define: Definition<'a>,
    },
}

#[derive(Serialize)]
struct Definition<'a> {
    result: usize,
    function: Function,
    operands: &'a [usize],
    #[serde(skip_serializing_if = "Option::is_none")]
    constant: Option<f64>,
}

/// Writes `problem` as one line of JSON that ends in a newline, so that several calls make JSON Lines.
///
/// # Errors
/// Writing to `out` fails.
pub fn write_json(problem: &Problem, out: impl Write) -> io::Result<()> {
    write(&problem.into(), BINARY_VERSION, problem.linear(), out)
}

/// Writes `model` as [`write_json`] does: in the earliest version that holds it.
///
/// # Errors
/// Writing to `out` fails.
pub fn write_formulation_json(model: &Formulation, out: impl Write) -> io::Result<()> {
    if model.is_problem() {
        return write_json(&model.to_problem().map_err(io::Error::other)?, out);
    }
    let mut costs = vec![0.0; model.variables().len()];
    model.objective().linear.iter().for_each(|&(i, value)| costs[i] = value);
    write(model, version_of(model), &costs, out)
}

/// `linear` is the objective's coefficient of each variable.
fn write(model: &Formulation, format_version: u32, linear: &[f64], out: impl Write) -> io::Result<()> {
    let bits = model.variables().iter().enumerate().filter(|pair| pair.1.domain == Domain::Binary);
    let document = Document {
        format_version,
        name: model.name(),
        sense: model.sense(),
        variables: model.variables().iter().map(Declared::from).collect(),
        optimum: model.optimum(),
        objective: Objective { linear, quadratic: &model.objective().quadratic, constant: model.constant() },
        constraints: model.constraints().iter().map(Entry::from).collect(),
        fixed: bits.filter(|(_, bit)| bit.lower == bit.upper).map(|(i, bit)| (i, bit.lower as u8)).collect(),
    };
    let mut out = BufWriter::new(out);
    serde_json::to_writer(&mut out, &document)?;
    writeln!(out)?;
    out.flush()
}

impl<'a> From<&'a Variable> for Declared<'a> {
    fn from(variable @ Variable { name, domain, threshold, .. }: &'a Variable) -> Self {
        let [lower, upper] = variable.stated_bounds().map(|bound| bound.is_finite().then_some(bound));
        match *domain {
            Domain::Binary => Self::Bit(name),
            domain => Self::Other { name, domain, lower, upper, semi: *threshold != 0.0 },
        }
    }
}

impl<'a> From<&'a Constraint> for Entry<'a> {
    fn from(Constraint { name, condition, .. }: &'a Constraint) -> Self {
        let row = |&Requirement { ref lhs, relation: sense, rhs }: &'a Requirement, soft: Option<_>, when| {
            let (weight, penalty) = soft.unzip();
            Self::Row {
                name,
                terms: &lhs.linear,
                quadratic: &lhs.quadratic,
                sense,
                rhs,
                weight,
                penalty,
                when,
            }
        };
        match *condition {
            Condition::Hard(ref requirement) => row(requirement, None, None),
            Condition::Soft { ref requirement, weight, penalty } => {
                row(requirement, Some((weight, penalty)), None)
            }
            Condition::Indicator { variable, value, ref requirement } => {
                row(requirement, None, Some((variable, value.into())))
            }
            Condition::Sos1(ref sos1) => Self::Set { name, sos1 },
            Condition::Sos2(ref sos2) => Self::Neighbours { name, sos2 },
            Condition::Defined { result, function, ref operands, constant } => {
                Self::Defined { name, define: Definition { result, function, operands, constant } }
            }
        }
    }
}
