//! `solve --start`, `--log` and `--report`.

use serde_json::Value;

use crate::{Sandbox, fruitless};

fn holding_a_model() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["generate", "--family", "assignment", "--size", "3000", "--count", "1", "--out", "model"])
        .ok();
    sandbox
}

fn logged(sandbox: &Sandbox) -> Vec<Value> {
    sandbox.read("log").lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[test]
fn a_start_is_read_as_each_solver_writes_it() {
    let sandbox = holding_a_model();
    let text = sandbox.run(&["solve", "model", "--restarts", "12", "--json"]).ok();
    let good: Value = serde_json::from_str(&text).unwrap();
    let values = || good["variables"].as_array().unwrap().iter().zip(good["x"].as_array().unwrap());
    let lines = |all: bool, end: &str| -> String {
        let line = |(name, value): (&Value, &Value)| format!("{}  {value}{end}", name.as_str().unwrap());
        values().filter(|pair| all || pair.1 != 0).map(line).collect()
    };
    for start in [
        text.clone(),
        format!("\u{feff}# Objective value = 1\r\n{}", lines(true, ".0000001\r\n")),
        format!("solution status: feasible\nobjective value: 1\n{}", lines(false, " \t(obj:3)\n")),
        format!("=obj= 1\n\n{}", lines(false, "\n")),
    ] {
        sandbox.write("start", &start);
        let answer =
            sandbox.run(&["solve", "model", "--start", "start", "--restarts", "1", "--log", "log", "--json"]);
        assert!(answer.json()["objective"].as_f64() <= good["objective"].as_f64(), "{start}");
        assert_eq!(logged(&sandbox)[0]["objective"], good["objective"], "{start}");
    }
}

#[test]
fn a_variable_that_the_model_has_lost_is_skipped_and_named() {
    let sandbox = holding_a_model();
    let good = sandbox.run(&["solve", "model", "--restarts", "4", "--out", "start.sol", "--json"]).json();
    sandbox.write("start.sol", sandbox.read("start.sol") + "chairs 2\n");
    let ended = sandbox.run(&["solve", "model", "--start", "start.sol", "--restarts", "1", "--log", "log"]);
    assert!(
        ended.err.contains("warning: start.sol: skipped 'chairs', which the model lacks"),
        "{}",
        ended.err
    );
    ended.ok();
    assert_eq!(logged(&sandbox)[0]["objective"], good["objective"]);
}

#[test]
fn a_wrong_start_names_the_place_and_the_cause() {
    let sandbox = holding_a_model();
    for (start, words) in [
        ("# plan\nchairs 2\n", "start, line 2: the model has no variable 'chairs'"),
        ("x0 one\n", "start, line 1: expected a number"),
        ("x0\n", "start, line 1: expected a name and a value"),
        ("x0 1\nx0 0\n", "line 2: 'x0' is given both 1 and 0"),
        ("# nothing\n", "start: the file holds no values"),
        (r#"{"variables": ["y"], "x": [1]}"#, "start: the model has no variable 'y'"),
        (r#"{"variables": ["x0"], "x": null}"#, "no solution to start from"),
        (r#"{"variables": ["x0"], "x": [1, 0]}"#, "2 values for 1 variables"),
    ] {
        sandbox.write("start", start);
        sandbox.run(&["solve", "model", "--start", "start"]).fails_with(words);
    }
}

#[test]
fn the_log_and_the_report_show_the_way_to_the_answer() {
    let sandbox = holding_a_model();
    // On several threads the best restart may end first, and then it is the only line.
    let solve = ["solve", "model", "--restarts", "12", "--threads", "1"];
    let answer = sandbox.run(&[&solve[..], &["--log", "log", "--report", "--json"]].concat()).json();
    let log = logged(&sandbox);
    let falls = |key: &str, sign: f64| {
        log.windows(2)
            .all(|pair| sign * pair[1][key].as_f64().unwrap() <= sign * pair[0][key].as_f64().unwrap())
    };
    assert!(log.len() > 1 && falls("objective", 1.0) && falls("seconds", -1.0), "{log:?}");
    assert_eq!(log[log.len() - 1]["objective"], answer["objective"]);
    let page = sandbox.read("report.html");
    assert!(page.contains("<svg") && page.contains(&format!("Better solutions: {}.", log.len())));
}

#[test]
fn an_output_never_replaces_an_input_and_a_bad_place_is_found_first() {
    let sandbox = holding_a_model();
    let model = sandbox.read("model");
    for flags in [&["--log", "./model"][..], &["--report", "model"], &["--log", "a", "--report", "a"]] {
        assert_eq!(sandbox.run(&[&["solve", "model"], flags].concat()).code, Some(2));
    }
    assert_eq!(sandbox.read("model"), model);
    for flag in ["--log", "--report"] {
        let ended = sandbox.run(&["solve", "model", flag, "missing/file"]);
        assert_eq!(ended.out, "");
        ended.fails_with("missing/file");
    }
}

#[test]
fn with_no_solution_the_broken_rows_are_named_with_their_amounts() {
    let sandbox = Sandbox::new();
    sandbox.write("model", fruitless("<b>odd"));
    let ended = sandbox.run(&["solve", "model", "--restarts", "16", "--report", "page.html"]);
    let [.., heading, row] = ended.out.lines().collect::<Vec<_>>()[..] else { panic!("{}", ended.out) };
    assert!(
        heading.ends_with("broken by") && row.starts_with("<b>odd") && row.ends_with(" 1"),
        "{}",
        ended.out
    );
    let page = sandbox.read("page.html");
    assert!(
        page.contains("No solution was found")
            && page.contains("<td>&lt;b&gt;odd</td><td>100.0%</td><td>1</td>")
    );
}
