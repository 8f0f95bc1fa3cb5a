//! Reading and writing the project's JSON.

use upom_core::format;
use upom_core::problem::Sense;

use crate::{
    as_json, as_lp, assert_refused, constraints, formulation, optimum, parse, problem, rows, terms, variables,
};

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
fn format_version_2_is_read_and_written_unchanged() {
    let fixture = include_str!("version-2.json");
    let read = formulation(fixture);
    let declared =
        ["a Binary 0..1", "b Binary 1..1", "n Integer -2..5", "s Spin -1..1", "y Continuous 0.5..inf"];
    assert_eq!(variables(&read), declared);
    assert_eq!((terms(&read, read.objective()), read.constant()), ("3 a, 1 n, -1 y, 2 n*n".into(), 1.5));
    let expected = [
        "risk: 1 y, 2 a*n <= 5",
        "wish: 1 n, 1 s = 2 or 4 Quadratic",
        "switch: a = 0 -> 1 n >= 1",
        "one: SOS1(a, n)",
        "top: y = MAX(n, s, 0.5)",
    ];
    assert_eq!(constraints(&read), expected);
    assert_eq!(as_json(&read), format!("{}\n", fixture.trim_end()));
}

#[test]
fn format_version_3_is_read_and_written_unchanged() {
    let fixture = include_str!("version-3.json");
    let read = formulation(fixture);
    assert_eq!(variables(&read), ["kiln Continuous 0..30", "crew Integer 0..8", "rest Continuous -inf..inf"]);
    assert_eq!(read.variables().iter().map(|own| own.threshold).collect::<Vec<_>>(), [15.5, 3.0, 0.0]);
    assert_eq!(constraints(&read), ["pair: SOS2(kiln, crew, rest)"]);
    assert_eq!(as_json(&read), format!("{}\n", fixture.trim_end()));
    assert_eq!(as_json(&formulation(as_lp(&read))), as_json(&read));
}

#[test]
fn a_model_that_fits_version_1_is_written_as_version_1() {
    let fixture = include_str!("version-1.json");
    assert_eq!(as_json(&formulation(fixture)), format!("{}\n", fixture.trim_end()));
    let pyomo = formulation("min\n 2 a + 7 one\nst\n one = 1\nbinary\n a\nend");
    assert!(as_json(&pyomo).starts_with(r#"{"format_version":1,"#));
    assert_eq!(problem(as_json(&pyomo)), pyomo.to_problem().unwrap());
}

#[test]
fn type_bounds_and_fixed_values_combine() {
    let read = formulation(
        r#"{"objective": {}, "fixed": [[2, -3]], "variables": [{"name": "a", "type": "binary", "upper": 0},
           {"name": "b", "type": "integer", "lower": -0.5, "upper": 1.5}, {"name": "c", "type": "integer"},
           {"name": "d", "type": "integer", "upper": 1e30}]}"#,
    );
    assert_eq!(
        variables(&read),
        ["a Binary 0..0", "b Binary 0..1", "c Integer -3..-3", "d Integer -inf..inf"]
    );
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
    let row = |keys| format!(r#"{{"objective": {{}}, "constraints": [{{"terms": [[0, 1]], {keys}}}]}}"#);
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
        (r#"{"objective": {}, "format_version": 4}"#, "format_version is 4"),
        (r#"{"objective": {"linear": [1]}, "fixed": [[0, 1], [0, 0]]}"#, "fixed at both 0 and 1"),
        (r#"{"objective": {"linear": [1]}, "fixed": [[1, 1]]}"#, "no variable 1"),
        (r#"{"objective": {"linear": [1]}, "variables": ["a", "b"]}"#, "2 variable names for 1"),
        (r#"{"objective": {}, "variables": [{"name": "a", "type": "real"}]}"#, "unknown variant `real`"),
        (r#"{"objective": {}, "variables": [{"name": "a", "type": "spin", "uper": 1}]}"#, "mean 'upper'?"),
        (r#"{"objective": {}, "variables": [{"name": "a", "type": "binary", "lower": 2}]}"#, "no value"),
        (r#"{"objective": {}, "variables": [{"name": "a", "type": "spin"}], "format_version": 1}"#, "is 2"),
        (&row(r#""rhs": 1"#), "constraints[0] needs a 'sense'"),
        (&row(r#""sos1": [0]"#), "only a name beside"),
        (&row(r#""sense": "=", "rhs": 1, "penalty": "linear""#), "no 'weight'"),
        (&row(r#""sense": "=", "rhs": 1, "weight": 0"#), "must be positive"),
        (&row(r#""sense": "=", "rhs": 1, "when": [0, 2]"#), "0 or 1"),
        (&row(r#""sense": "=", "rhs": 1, "when": [0, 1], "weight": 1"#), "both"),
        (
            r#"{"objective": {"linear": [1]}, "constraints": [{"coefficients": [1, 2], "sense": "=", "rhs": 1}]}"#,
            "2 coefficients for 1",
        ),
        (&format!(r#"{{"objective": {}"#, "[".repeat(100_000)), "invalid type"),
    ] {
        assert_refused(parse(format!("{{\"objective\": {{}}}}\n{second_line}")), 2, cause);
    }
}
