//! Tests of the file formats through the public API, and the helpers that they share.

mod benchmarks;
mod files;
mod json;
mod lp;
mod mps;
mod properties;
mod tables;

use std::path::{Path, PathBuf};

use upom_core::format::{self, Contents, ReadOptions};
use upom_core::{Problem, Result, Row};

fn parse(bytes: impl AsRef<[u8]>) -> Result<Contents> {
    format::parse(bytes.as_ref(), "input", &ReadOptions::default())
}

fn problem(bytes: impl AsRef<[u8]>) -> Problem {
    parse(bytes).unwrap().problems.remove(0)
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
