//! What a modeller takes away from `solve`: files of the answer, the log, the goals, and why there is no solution.

use serde_json::{Value, json};

use crate::{Sandbox, fruitless};

const MIXED: &str = "Maximize\n obj: 3 a + 2.5 name_b + c\nSubject To\n room: 2 a + name_b + 3 c <= 7.25\n\
    Bounds\n a <= 2\n name_b <= 2.125\nGeneral\n a\nBinary\n c\nEnd\n";
const SHORT: &str = "Minimize\n obj: a + b + c\nSubject To\n need: a + b >= 5\n spare: c <= 9\n cap: 2 a + 2 b - 0 c <= 7\nEnd\n";

fn with(name: &str, content: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(name, content);
    sandbox
}

fn with_a_hard_model() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--dataset", "multidimensional", "--items", "300", "--out", "hard.json"]).ok();
    sandbox
}

#[test]
fn the_answer_is_written_by_its_ending_and_read_back_as_a_start() {
    let sandbox = with("model.lp", MIXED);
    let answer = sandbox.run(&["solve", "model.lp", "--json", "--out", "answer.JSON"]).json();
    assert_eq!(serde_json::from_str::<Value>(&sandbox.read("answer.JSON")).unwrap(), answer);
    sandbox.run(&["solve", "model.lp", "--out", "answer.csv"]).ok();
    assert_eq!(sandbox.read("answer.csv"), "variable,value\na,2\nname_b,2.125\nc,0\n");
    assert!(sandbox.run(&["solve", "model.lp", "--out", "answer.sol"]).ok().contains("optimal"));
    assert_eq!(sandbox.read("answer.sol"), "# Objective value = 11.3125\na 2\n name_b 2.125\nc 0\n");

    for file in ["answer.sol", "answer.csv", "answer.JSON"] {
        sandbox.run(&["solve", "model.lp", "--start", file, "--out", file, "--log", "log"]).ok();
        let first: Value = serde_json::from_str(sandbox.read("log").lines().next().unwrap()).unwrap();
        assert_eq!((&first["found_by"], &first["objective"]), (&json!("start"), &json!(11.3125)));
    }
    sandbox.write("bad.csv", "variable,value\n'a,2\nc,1,0\n");
    sandbox.run(&["solve", "model.lp", "--start", "bad.csv"]).fails_with("bad.csv, line 3");
}

#[test]
fn awkward_names_stay_text_and_still_come_back() {
    let names = ["=1+1", "two words", "#tag", "x[1]", "line\nbreak"];
    let sandbox = with(
        "model.json",
        json!({"sense": "max", "variables": names, "objective": {"linear": [1, 2, 3, 4, 5]}}).to_string(),
    );
    sandbox.run(&["solve", "model.json", "--out", "a.csv"]).ok();
    assert!(sandbox.read("a.csv").starts_with("variable,value\n'=1+1,1\ntwo words,1\n"));
    sandbox.run(&["solve", "model.json", "--out", "a.sol"]).ok();
    assert!(sandbox.read("a.sol").ends_with("\n_x0 1\n_x1 1\n_x2 1\n_x3 1\n_x4 1\n"));
    sandbox.run(&["solve", "model.json", "--start", "a.sol", "--log", "log"]).ok();
    assert!(sandbox.read("log").contains("start") && sandbox.read("log").lines().count() == 1);
}

#[test]
fn an_answer_never_replaces_its_model_and_a_bad_place_is_found_before_the_search() {
    let sandbox = with("model.json", fruitless("row"));
    for flags in
        [&["--out", "./model.json"][..], &["--out", "a.txt"], &["--out", "a.json", "--log", "./a.json"]]
    {
        assert_eq!(sandbox.run(&[&["solve", "model.json"], flags].concat()).code, Some(2), "{flags:?}");
    }
    sandbox
        .run(&["solve", "model.json", "--time-limit", "600", "--out", "model.json/a.sol"])
        .fails_with("a.sol");
    sandbox.write("old.sol", "kept");
    let ended = sandbox.run(&["solve", "model.json", "--restarts", "2", "--out", "old.sol"]);
    assert_eq!((ended.code, sandbox.read("old.sol")), (Some(3), "kept".into()));
    assert!(ended.err.contains("old.sol: not written"), "{}", ended.err);
}

#[test]
fn convert_takes_its_format_from_the_ending() {
    let sandbox = with("model.lp", MIXED);
    for format in ["lp", "json", "jsonl"] {
        sandbox.run(&["convert", "model.lp", "--out", &format!("copy.{format}")]).ok();
        assert_eq!(
            sandbox.read(&format!("copy.{format}")),
            sandbox.run(&["convert", "model.lp", "--to", format]).ok()
        );
    }
    sandbox.run(&["convert", "model.lp", "--to", "json", "--out", "told.lp"]).ok();
    assert_eq!(sandbox.read("told.lp"), sandbox.read("copy.json"));
    assert_eq!(sandbox.run(&["convert", "model.lp", "--out", "copy.txt"]).code, Some(2));
    assert_eq!(sandbox.run(&["convert", "model.lp"]).code, Some(2));
}

#[test]
fn a_gap_or_a_target_ends_a_long_solve() {
    let sandbox = with_a_hard_model();
    let solve = |flags: &[&str]| {
        sandbox.run(&[&["solve", "hard.json", "--json", "--time-limit", "3600"], flags].concat())
    };
    let near = solve(&["--gap", "0.05"]).json();
    assert!(near["stopped_by"] == "gap" && near["gap"].as_f64().unwrap() <= 0.05, "{}", near["gap"]);
    assert_eq!(solve(&["--target", &near["objective"].to_string()]).json()["stopped_by"], "target");
    assert_eq!(solve(&["--target", "-1e-3"]).json()["stopped_by"], "target");
    for flags in [["--gap", "-1"], ["--gap", "5%"], ["--target", "nan"]] {
        assert_eq!(solve(&flags).code, Some(2));
    }
}

#[test]
fn a_gap_that_has_no_bound_to_go_by_is_a_warning() {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--dataset", "quadratic", "--out", "model.json"]).ok();
    assert!(
        sandbox.run(&["solve", "model.json", "--gap", "0.5", "--restarts", "1"]).err.contains("no bound")
    );
}

#[test]
fn the_log_is_plain_lines_in_a_pipe_and_ends_at_the_answer() {
    let (sandbox, solve) = (with_a_hard_model(), ["solve", "hard.json", "--json", "--time-limit", "1"]);
    let ended = sandbox.run(&solve);
    let last: Vec<f64> =
        ended.err.lines().last().unwrap().split_whitespace().map_while(|word| word.parse().ok()).collect();
    assert!(
        ended.err.lines().next().unwrap().ends_with("gap  found by") && !ended.err.contains(['\x1b', '\r'])
    );
    assert!((last[1] / ended.json()["objective"].as_f64().unwrap() - 1.0).abs() < 1e-8);
    assert_eq!(sandbox.run(&[&solve[..], &["--quiet"]].concat()).err, "");
}

#[test]
fn a_conflict_and_a_relaxation_are_in_the_json_the_text_and_the_report() {
    let sandbox = with("short.lp", SHORT);
    let answer: Value = serde_json::from_str(&sandbox.run(&["solve", "short.lp", "--json"]).out).unwrap();
    assert_eq!(
        (&answer["conflict"], &answer["conflict_is_minimal"]),
        (&json!(["need", "cap"]), &json!(true))
    );
    assert_eq!(answer["relaxation"], json!([{"name": "need", "amount": 1.5}]));
    let ended = sandbox.run(&["solve", "short.lp", "--report"]);
    assert_eq!(ended.code, Some(3));
    for text in [ended.out, sandbox.read("report.html").replace("&lt;", "<")] {
        assert!(text.contains("2 rows cannot hold together") && text.contains("2 a + 2 b <= 7"), "{text}");
        assert!(text.contains("least relaxation found is 1.5"), "{text}");
    }

    sandbox.write("doubt.json", fruitless("<b>"));
    let ended = sandbox.run(&["solve", "doubt.json", "--json", "--restarts", "4", "--report"]);
    let answer: Value = serde_json::from_str(&ended.out).unwrap();
    assert_eq!(
        (&answer["conflict"], &answer["relaxation"]),
        (&Value::Null, &json!([{"name": "<b>", "amount": 1.0}]))
    );
    assert!(!sandbox.read("report.html").contains("<b>"));
}
