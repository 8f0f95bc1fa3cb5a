//! Writes a problem as one line of JSON.

use std::io::{self, BufWriter, Write};

use serde::Serialize;

use crate::{Problem, Relation, Sense};

#[derive(Serialize)]
struct Document<'a> {
    format_version: u32,
    #[serde(skip_serializing_if = "str::is_empty")]
    name: &'a str,
    sense: Sense,
    variables: &'a [String],
    #[serde(skip_serializing_if = "Option::is_none")]
    optimum: Option<f64>,
    objective: Objective<'a>,
    constraints: Vec<Constraint<'a>>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fixed: Vec<(usize, u8)>,
}

#[derive(Serialize)]
struct Objective<'a> {
    linear: &'a [f64],
    quadratic: &'a [(usize, usize, f64)],
    constant: f64,
}

#[derive(Serialize)]
struct Constraint<'a> {
    name: &'a str,
    terms: &'a [(usize, f64)],
    sense: Relation,
    rhs: f64,
}

/// Writes `problem` as one line of JSON that ends in a newline, so that several calls make JSON Lines.
///
/// # Errors
/// Writing to `out` fails.
pub fn write_json(problem: &Problem, out: impl Write) -> io::Result<()> {
    let rows = problem.rows().iter();
    let document = Document {
        format_version: super::VERSION,
        name: problem.name(),
        sense: problem.sense(),
        variables: problem.variables(),
        optimum: problem.optimum(),
        objective: Objective {
            linear: problem.linear(),
            quadratic: problem.quadratic(),
            constant: problem.constant(),
        },
        constraints: rows
            .map(|row| Constraint {
                name: row.name(),
                terms: row.terms(),
                sense: row.relation(),
                rhs: row.rhs(),
            })
            .collect(),
        fixed: problem.fixed().iter().map(|&(index, value)| (index, u8::from(value))).collect(),
    };
    let mut out = BufWriter::new(out);
    serde_json::to_writer(&mut out, &document)?;
    writeln!(out)?;
    out.flush()
}
