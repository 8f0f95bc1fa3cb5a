//! Tests of the file formats through the public API, and the helpers that they share.

mod benchmarks;
mod cqm;
mod enumeration;
mod files;
mod json;
mod lp;
mod lp_writer;
mod mps;
mod properties;
mod solutions;
mod solvers;
mod starts;
mod tables;

use std::path::{Path, PathBuf};

use upom_core::Result;
use upom_core::format::{self, Contents, ReadOptions};
use upom_core::problem::{Condition, Expression, Formulation, Problem, Requirement, Row};

fn parse(bytes: impl AsRef<[u8]>) -> Result<Contents> {
    format::parse(bytes.as_ref(), "input", &ReadOptions::default())
}

fn problem(bytes: impl AsRef<[u8]>) -> Problem {
    parse(bytes).unwrap().problems.remove(0)
}

fn formulation(bytes: impl AsRef<[u8]>) -> Formulation {
    format::parse_formulations(bytes.as_ref(), "input", &ReadOptions::default())
        .unwrap()
        .formulations
        .remove(0)
}

fn warnings(bytes: impl AsRef<[u8]>) -> Vec<String> {
    format::parse_formulations(bytes.as_ref(), "input", &ReadOptions::default()).unwrap().warnings
}

fn as_json(model: &Formulation) -> String {
    let mut text = Vec::new();
    format::write_formulation_json(model, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn as_lp(model: &Formulation) -> String {
    let mut text = Vec::new();
    format::write_formulation_lp(model, &mut text).unwrap();
    String::from_utf8(text).unwrap()
}

fn with_capacities(capacities: &[&str]) -> ReadOptions {
    let mut options = ReadOptions::default();
    options.capacities = capacities.iter().map(ToString::to_string).collect();
    options
}

fn example(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../datasets/examples").join(name)
}

/// Each row as text, such as `weight: 2 a, 3 b <= 5`.
fn rows(problem: &Problem) -> Vec<String> {
    let show = |row: &Row| {
        let terms: Vec<_> =
            row.terms().iter().map(|&(i, value)| format!("{value} {}", problem.variables()[i])).collect();
        format!("{}: {} {} {}", row.name(), terms.join(", "), row.relation(), row.rhs())
    };
    problem.rows().iter().map(show).collect()
}

/// Each variable as text, such as `a Integer 0..5`.
fn variables(model: &Formulation) -> Vec<String> {
    model.variables().iter().map(|v| format!("{} {:?} {}..{}", v.name, v.domain, v.lower, v.upper)).collect()
}

/// A sum as text, such as `2 a, 3 a*b`.
fn terms(model: &Formulation, sum: &Expression) -> String {
    let name = |index: usize| &model.variables()[index].name;
    let linear = sum.linear.iter().map(|&(i, value)| format!("{value} {}", name(i)));
    let products = sum.quadratic.iter().map(|&(i, j, value)| format!("{value} {}*{}", name(i), name(j)));
    linear.chain(products).collect::<Vec<_>>().join(", ")
}

/// Each constraint as text, such as `r: a = 1 -> 2 b <= 5`.
fn constraints(model: &Formulation) -> Vec<String> {
    let name = |index: &usize| model.variables()[*index].name.clone();
    let row = |row: &Requirement| format!("{} {} {}", terms(model, &row.lhs), row.relation, row.rhs);
    let show = |condition: &Condition| match condition {
        Condition::Hard(requirement) => row(requirement),
        Condition::Soft { requirement, weight, penalty } => {
            format!("{} or {weight} {penalty:?}", row(requirement))
        }
        Condition::Indicator { variable, value, requirement } => {
            format!("{} = {} -> {}", name(variable), u8::from(*value), row(requirement))
        }
        Condition::Sos1(members) | Condition::Sos2(members) => {
            format!("{}({})", condition.kind(), members.iter().map(name).collect::<Vec<_>>().join(", "))
        }
        Condition::Defined { result, operands, constant, .. } => {
            let operands: Vec<_> = operands.iter().map(name).chain(constant.map(|c| c.to_string())).collect();
            format!("{} = {}({})", name(result), condition.kind(), operands.join(", "))
        }
        other => panic!("no text for {other:?}"),
    };
    model.constraints().iter().map(|row| format!("{}: {}", row.name, show(&row.condition))).collect()
}

/// Every point of a grid with these inclusive ranges.
fn grid(ranges: impl IntoIterator<Item = (i32, i32)>) -> Vec<Vec<f64>> {
    ranges.into_iter().fold(vec![vec![]], |points, (lower, upper)| {
        let extended = |point: &Vec<f64>| {
            (lower..=upper).map(|value| [&point[..], &[f64::from(value)]].concat()).collect::<Vec<_>>()
        };
        points.iter().flat_map(extended).collect()
    })
}

/// The best feasible objective at whole values from -`reach` to `reach`, by enumeration.
fn best_within(model: &Formulation, reach: f64) -> Option<f64> {
    let ranges = model.variables().iter().map(|v| (v.lower.max(-reach) as i32, v.upper.min(reach) as i32));
    let values = grid(ranges).into_iter().filter(|x| model.is_feasible(x)).map(|x| model.objective_at(&x));
    values.min_by(|a, b| (model.sense().sign() * a).total_cmp(&(model.sense().sign() * b)))
}

/// The best feasible objective, by enumeration.
fn optimum(problem: &Problem) -> Option<f64> {
    let (count, sign) = (problem.variables().len(), problem.sense().sign());
    let points = (0..1 << count).map(|bits| (0..count).map(|i| bits >> i & 1 == 1).collect::<Vec<_>>());
    let values = points.filter(|x| problem.is_feasible(x)).map(|x| problem.objective(&x));
    values.min_by(|a, b| (sign * a).total_cmp(&(sign * b)))
}

#[track_caller]
fn assert_refused(result: Result<Contents>, line: impl Into<Option<usize>>, cause: &str) {
    let message = result.unwrap_err().to_string();
    let place = line.into().map_or("input: ".to_owned(), |line| format!("input, line {line}: "));
    assert!(message.starts_with(&place) && message.contains(cause), "wanted {place}{cause}, got {message}");
}
