//! `solve`, `inspect` and `convert`: right answers, and honest statuses.

use std::io::Write;

use serde_json::{Value, json};
use upom::checkpoint::{Checkpoint, Mode, load_dataset};
use upom::generate::Source;
use upom::problem::{Problem, ProblemBuilder};
use upom::solver::{SolveOptions, Stop, solve};

use crate::{Ended, Sandbox, project};

fn solve_text(text: &str, flags: &[&str]) -> (Option<i32>, Value) {
    let sandbox = Sandbox::new();
    let mut child = sandbox.spawn(&[&["solve", "-", "--json", "--restarts", "8"], flags].concat());
    child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let ended = Ended::of(child);
    (ended.code, serde_json::from_str(&ended.out).unwrap_or_else(|_| panic!("{}", ended.err)))
}

fn lp(objective: &str, rows: &str) -> String {
    format!("{objective}\nSubject To\n {rows}\nBinary\n a b\nEnd\n")
}

#[test]
fn the_examples_reach_their_optima_also_after_conversion() {
    let sandbox = Sandbox::new();
    let capacities = ["--capacity", "7", "--capacity", "25"];
    let cases = [
        ("tiny.json", &[][..], 11.0),
        ("projects.lp", &[], 56.0),
        ("depots.mps", &[], 11.0),
        ("items.csv", &capacities, 4200.0),
    ];
    for (name, flags, optimum) in cases {
        let file = project(&format!("datasets/examples/{name}"));
        assert_eq!(sandbox.run(&[&["solve", &file, "--json"], flags].concat()).json()["objective"], optimum);
        sandbox.run(&[&["convert", &file, "--to", "lp", "--out", "again"], flags].concat()).ok();
        assert!(sandbox.run(&["solve", "again"]).ok().contains(&format!("objective   {optimum} ")));
    }
}

/// Presolve alone settles models this small, so each is also left to the samplers of both modes.
#[test]
fn edge_cases_get_the_right_answer_and_row_report_from_presolve_and_from_the_samplers() {
    for (text, objective, x, slacks) in [
        (lp("Minimize\n obj: a + b", "a + b - 1 >= 1"), 2.0, json!([1, 1]), &[0.0][..]),
        (lp("Maximize\n obj: a + b + 5", "a + b <= 0"), 5.0, json!([0, 0]), &[0.0]),
        (lp("Maximize\n obj: 2 a - b + [ 6 a * b + 2 a ^ 2 ] / 2", "a + b <= 7"), 5.0, json!([1, 1]), &[5.0]),
        (lp("Maximize\n obj: a + b", "0.1 a + 0.2 b <= 0.3"), 2.0, json!([1, 1]), &[0.0]),
        (lp("Maximize\n obj: 2 a + b", "0.1 a + 0.2 b <= 0.29999"), 2.0, json!([1, 0]), &[0.29999 - 0.1]),
        (lp("Maximize\n obj: 2 a + b", "5000000000 a + 5000000001 b <= 10000000000"), 2.0, json!([1, 0]), &[5e9]),
        (lp("Maximize\n obj: a + 2 b + 1e15", "a + b <= 1"), 1e15 + 2.0, json!([0, 1]), &[0.0]),
        (lp("Minimize\n obj: 0 a", "- a - 2 b = -2"), 0.0, json!([0, 1]), &[0.0]),
        (r#"{"objective": {"linear": [1, -2]}}"#.into(), -2.0, json!([0, 1]), &[]),
        (r#"{"objective": {"linear": [], "constant": 3}}"#.into(), 3.0, json!([]), &[]),
        (r#"{"objective": {"linear": [1, 1]}, "fixed": [[0, 1]], "constraints": [{"terms": [], "sense": "<=", "rhs": 0}]}"#.into(), 1.0, json!([1, 0]), &[0.0]),
    ] {
        for flags in [&[][..], &["--no-repair"], &["--no-repair", "--penalty-free"]] {
            let ((code, answer), case) = (solve_text(&text, flags), format!("{flags:?} on {text}"));
            assert_eq!((code, &answer["objective"], &answer["x"]), (Some(0), &json!(objective), &x), "{case}");
            let rows = answer["rows"].as_array().unwrap();
            assert_eq!(rows.iter().map(|row| row["slack"].as_f64().unwrap()).collect::<Vec<_>>(), slacks, "{case}");
            assert!(rows.iter().all(|row| row["satisfied"] == true), "{case}");

            let side = if answer["sense"] == "max" { 1.0 } else { -1.0 };
            let room = answer["bound"].as_f64().map(|bound| side * (bound - objective));
            match answer["status"].as_str().unwrap() {
                "optimal" => assert_eq!(room, Some(0.0), "{case}"),
                status => assert!(status == "feasible" && !flags.is_empty() && room.unwrap_or(0.0) >= 0.0, "{case}"),
            }
        }
    }
}

#[test]
fn without_a_feasible_sample_there_is_no_answer_and_the_rows_are_named() {
    let (code, answer) = solve_text(&lp("Minimize\n obj: a", "toomuch: a + b >= 3"), &[]);
    assert_eq!(
        (code, &answer["status"], &answer["impossible_row"]),
        (Some(3), &json!("infeasible"), &json!("toomuch"))
    );

    let (code, answer) = solve_text(&crate::fruitless("odd"), &[]);
    assert_eq!((code, &answer["status"], &answer["x"]), (Some(3), &json!("no_feasible_found"), &Value::Null));
    assert_eq!((&answer["rows"][0]["satisfied"], &answer["rows"][0]["slack"]), (&json!(false), &json!(-1.0)));
}

#[test]
fn a_file_of_several_instances_needs_an_index_and_a_budget_is_reproducible() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&[
            "generate",
            "--dataset",
            "multidimensional",
            "--count",
            "3",
            "--items",
            "150",
            "--out",
            "three",
        ])
        .ok();
    sandbox.run(&["solve", "three"]).fails_with("holds 3 instances");
    sandbox.run(&["solve", "three", "--index", "3"]).fails_with("from 0 to 2");
    let on = |threads| {
        let mut answer = sandbox
            .run(&["solve", "three", "--index", "2", "--restarts", "20", "--json", "--threads", threads])
            .json();
        answer["seconds"].take();
        answer
    };
    let answer = on("1");
    assert_eq!(answer, on("3"));
    assert_eq!([&answer["checkpoint"], &answer["stopped_by"]], ["general", "budget"]);
    assert!(
        answer["bound"].as_f64() > answer["objective"].as_f64() && answer["gap"].as_f64().unwrap() < 0.05
    );
    assert!(answer["rows"].as_array().unwrap().iter().all(|row| row["multiplier"].as_f64().unwrap() >= 0.0));
}

#[test]
fn inspect_counts_what_each_encoding_needs() {
    let summary = Sandbox::new().run(&["inspect", &project("datasets/examples/tiny.json"), "--json"]).json();
    let needs =
        |at: usize| ["variables", "couplings"].map(|key| summary["encodings"][at][key].as_u64().unwrap());
    // Slacks of up to 5 and 1 take three bits and one. The last meets only `a` and `c`.
    assert_eq!([needs(0), needs(1), needs(2)], [[7, 17], [3, 3], [3, 1]]);
}

fn rescaled(problem: &Problem, objective: f64, first_row: f64) -> Problem {
    let mut builder = ProblemBuilder::new(
        problem.sense(),
        problem.linear().iter().map(|c| c * objective).collect::<Vec<_>>(),
    );
    for &(i, j, value) in problem.quadratic() {
        builder.quadratic(i, j, value * objective);
    }
    for (index, row) in problem.rows().iter().enumerate() {
        let factor = if index == 0 { first_row } else { 1.0 };
        builder.row(
            "",
            row.terms().iter().map(|&(i, a)| (i, a * factor)),
            row.relation(),
            row.rhs() * factor,
        );
    }
    builder.build().unwrap()
}

#[test]
fn units_do_not_change_the_answer() {
    let mut options = SolveOptions::default();
    (options.restarts, options.repair) = (Some(16), false);
    for dataset in ["paper", "multidimensional", "quadratic"] {
        let problem = load_dataset(dataset).unwrap().with_items(40).problem(1).unwrap();
        for checkpoint in ["general", dataset] {
            let method = Checkpoint::load(checkpoint).unwrap().method().unwrap();
            let values = [(1.0, 1.0), (1e6, 1e-6), (1e-6, 1e6)].map(|(objective, row)| {
                let solution =
                    solve(rescaled(&problem, objective, row), &*method, &options, &Stop::default()).unwrap();
                problem.objective(&solution.x.unwrap())
            });
            assert_eq!(values, [values[0]; 3], "{checkpoint} on {dataset}");
        }
    }
}

#[test]
fn each_family_gets_a_feasible_answer_from_the_default_and_from_its_own_schedule() {
    let mut options = SolveOptions::default();
    options.restarts = Some(16);
    for family in ["knapsack", "multidimensional", "quadratic", "covering", "packing", "assignment"] {
        let problem = load_dataset(family).unwrap().problem(3).unwrap();
        assert!(Checkpoint::shipped_for(&problem, Mode::PenaltyFree).unwrap().1.recipe().is_penalty_free());
        let (name, default) = Checkpoint::shipped_for(&problem, Mode::General).unwrap();
        assert_eq!(name, "general");
        for checkpoint in [default, Checkpoint::load(family).unwrap()] {
            let solution = solve(problem.clone(), &*checkpoint.method().unwrap(), &options, &Stop::default());
            assert!(problem.is_feasible(&solution.unwrap().x.unwrap()), "{family}");
        }
    }
}
