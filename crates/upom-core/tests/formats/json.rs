//! Reading and writing the project's JSON.

use upom_core::{Sense, format};

use crate::{assert_refused, optimum, parse, problem, rows};

#[test]
fn format_version_1_is_read_and_written_unchanged() {
    let fixture = include_str!("version-1.json");
    let read = problem(fixture);
    assert_eq!(rows(&read), ["weight: 2 a, 3 b, 4 c <= 5", "some: 1 a, 1 c >= 1", "tie: 1 a, -1 b = 0"]);
    assert_eq!((read.fixed(), read.optimum(), optimum(&read)), (&[(2, false)][..], Some(12.5), Some(12.5)));
    let mut written = Vec::new();
    format::write_json(&read, &mut written).unwrap();
    assert_eq!(String::from_utf8(written).unwrap(), format!("{}\n", fixture.trim_end()));
}

#[test]
fn each_line_is_a_problem_and_only_the_objective_is_required() {
    let problems =
        parse("{\"objective\": {}}\n\n{\"objective\": {\"quadratic\": [[0.0, 2, -1]]}}\n").unwrap().problems;
    assert_eq!((problems[0].variables().len(), problems[0].sense()), (0, Sense::Min));
    assert_eq!((problems[1].variables().len(), optimum(&problems[1])), (3, Some(-1.0)));
}

#[test]
fn refusals_name_the_line_and_cause() {
    for (second_line, cause) in [
        (r#"{"Objective": {}}"#, "unknown key 'Objective'; did you mean 'objective'?"),
        (r#"{"objective": {"liner": [1]}}"#, "did you mean 'linear'?"),
        (r#"{"objective": {}, "constraints": [{"rsh": 1}]}"#, "unknown key 'rsh'"),
        (r#"{"objective": {"linear": [NaN]}}"#, "NaN"),
        (r#"{"objective": {"linear": [1e999]}}"#, "out of range"),
        (r#"{"objective": {"linear": [1, 2"#, "truncated"),
        (r#"{"objective": {"linear": [1], "quadratic": [[0, 1, 1]]}}"#, "no variable 1"),
        (r#"{"objective": {"quadratic": [[0, 99999999999, 1]]}}"#, "limit"),
        (r#"{"objective": {"linear": [1]}, "fixed": [[0, 2]]}"#, "fixed at 2"),
        (r#"{"objective": {"quadratic": [[0.5, 1, 1]]}}"#, "whole number"),
        (r#"{"objective": {}, "format_version": 2}"#, "format_version is 2"),
        (
            r#"{"objective": {"linear": [1]}, "constraints": [{"coefficients": [1, 2], "sense": "=", "rhs": 1}]}"#,
            "2 coefficients for 1",
        ),
        (&format!(r#"{{"objective": {}"#, "[".repeat(100_000)), "invalid type"),
    ] {
        assert_refused(parse(format!("{{\"objective\": {{}}}}\n{second_line}")), 2, cause);
    }
}
