//! A stored policy keeps its meaning while the program's controls, features and shipped checkpoints change.

use std::fs;

use serde_json::{Value, json};
use upom::checkpoint::{Checkpoint, Recipe};
use upom::generate::Family;
use upom::policy::Policy;
use upom::solver::{SolveOptions, Stop, solve_formulation};

use crate::{Sandbox, project};

const SECOND: &str = "tests/fixtures/checkpoint-v2.json";
const THIRD: &str = "tests/fixtures/checkpoint-v3.json";
/// A fine-tuning of `general` that its time limit ended after 3 of 8 generations.
const CUT_SHORT: &str = "tests/fixtures/cut-short-v2/checkpoint.json";
const ITS_DATA: &str = "tests/fixtures/cut-short-v2/sets.jsonl";

fn stored(path: &str) -> Value {
    serde_json::from_str(&fs::read_to_string(project(path)).unwrap()).unwrap()
}

fn open(stored: &Value) -> upom::Result<Checkpoint> {
    Checkpoint::from_json(&stored.to_string(), "stored")
}

fn rewritten(stored: &Value) -> Value {
    serde_json::from_str(&open(stored).unwrap().to_json()).unwrap()
}

fn list<'a>(stored: &'a mut Value, pointer: &str) -> &'a mut Vec<Value> {
    stored.pointer_mut(pointer).unwrap().as_array_mut().unwrap()
}

/// Every list with a number for each control and feature.
fn matrices(stored: &Value) -> Vec<&'static str> {
    let moments = ["/training/optimizer/0/first", "/training/optimizer/0/second"];
    let all = ["/learned/weights", "/training/latest/weights", "/start/weights"].into_iter().chain(moments);
    all.filter(|pointer| stored.pointer(pointer).is_some()).collect()
}

/// The file of a program that had only these of the controls and features, in this order.
fn with_only(stored: &Value, controls: &[usize], features: &[usize]) -> Value {
    let (mut changed, width) = (stored.clone(), stored["layout"]["features"].as_array().unwrap().len());
    let cells: Vec<_> =
        controls.iter().flat_map(|line| features.iter().map(move |at| line * width + at)).collect();
    let of_controls =
        ["/layout/controls", "/layout/starts", "/layout/spreads"].map(|pointer| (pointer, controls));
    let of_cells = matrices(stored).into_iter().map(|pointer| (pointer, &cells[..]));
    for (pointer, kept) in of_cells.chain(of_controls).chain([("/layout/features", features)]) {
        if let Some(old) = stored.pointer(pointer) {
            *list(&mut changed, pointer) = kept.iter().map(|&at| old[at].clone()).collect();
        }
    }
    changed
}

/// Asserts that `new` holds all of `old` under the same names, and 0 for all else.
fn assert_holds(new: &Value, old: &Value) {
    let places = |names: &str| {
        let own = new["layout"][names].as_array().unwrap();
        let place = |name| own.iter().position(|other| other == name).unwrap();
        old["layout"][names].as_array().unwrap().iter().map(place).collect::<Vec<_>>()
    };
    let mut part = with_only(new, &places("controls"), &places("features"));
    for pointer in matrices(new) {
        let filled = |stored: &Value| {
            stored.pointer(pointer).unwrap().as_array().unwrap().iter().filter(|&x| x != 0.0).count()
        };
        assert_eq!(filled(new), filled(old), "{pointer}");
    }
    if old["format_version"] == 2 {
        part["format_version"] = json!(2);
        part.as_object_mut().unwrap().remove("start_name");
        part["layout"]
            .as_object_mut()
            .unwrap()
            .retain(|key, _| !["starts", "spreads"].contains(&key.as_str()));
    }
    assert!(part == *old);
}

#[test]
fn each_version_opens_whole() {
    for path in [SECOND, THIRD, CUT_SHORT] {
        let new = rewritten(&stored(path));
        assert_holds(&new, &stored(path));
        assert!(new["format_version"] == 3 && rewritten(&new) == new);
    }
    let checkpoint = Checkpoint::load(project(SECOND)).unwrap();
    assert_eq!(checkpoint.recipe(), &Recipe::load(project("tests/fixtures/recipe-v2.toml")).unwrap());
    let shown = Sandbox::new().run(&["inspect", &project(SECOND)]).ok();
    let line = shown.lines().find(|line| line.starts_with("mix.anneal")).unwrap();
    assert_eq!(line.split_whitespace().nth(1), Some("-0.01"));

    let new = rewritten(&stored(SECOND));
    let at = Policy::setting_names().position(|name| name == "descend.fading").unwrap();
    assert_eq!([&new["layout"]["starts"][at], &new["layout"]["spreads"][at]], [3e-6, 3.0]);
}

#[test]
fn weights_load_by_name_with_0_for_what_is_new() {
    for path in [SECOND, THIRD] {
        let [controls, features] =
            [105, 29].map(|count| (0..count).rev().filter(|at| at % 7 != 3).collect::<Vec<_>>());
        let older = with_only(&stored(path), &controls, &features);
        assert_holds(&rewritten(&older), &older);
    }
}

#[test]
fn a_policy_searches_by_its_stored_starts_and_spreads() {
    let (model, mut options) = (Family::Independent.formulation(3000, 0).unwrap(), SolveOptions::default());
    options.restarts = Some(8);
    let moves = |stored: &Value| {
        let method = open(stored).unwrap().method().unwrap();
        solve_formulation(&model, &*method, &options, &Stop::default()).unwrap().moves
    };
    let scaled = |stored: &Value, pointer: &str, factor: f64| {
        let mut changed = stored.clone();
        list(&mut changed, pointer)
            .iter_mut()
            .for_each(|value| *value = json!(factor * value.as_f64().unwrap()));
        changed
    };
    let policy = stored(SECOND);
    let policy = rewritten(&policy);
    let wider = scaled(&policy, "/layout/spreads", 2.0);
    assert_ne!(moves(&wider), moves(&policy));
    assert_eq!(moves(&scaled(&wider, "/learned/weights", 0.5)), moves(&policy));
    assert_ne!(moves(&scaled(&policy, "/layout/starts", 0.5)), moves(&policy));
}

#[test]
fn a_layout_that_cannot_be_followed_is_refused() {
    for (path, pointer, value, words) in [
        (THIRD, "/layout/controls/0", json!("mix.magic"), "'mix.magic', which this upom lacks"),
        (SECOND, "/layout/features/1", json!("constant"), "a name twice"),
        (THIRD, "/layout/starts", json!([1.0]), "starts and spreads"),
        (THIRD, "/layout/spreads/0", json!(-1.0), "cannot have the start"),
        (THIRD, "/layout/starts/0", json!(0.0), "cannot have the start"),
        (THIRD, "/start/weights", json!([0.0]), "'weights' has 1 numbers"),
        (THIRD, "/training/optimizer/0/first", json!([]), "has 0 numbers"),
        (THIRD, "/format_version", json!(2), "does not match"),
    ] {
        let mut wrong = stored(path);
        *wrong.pointer_mut(pointer).unwrap() = value;
        let message = open(&wrong).unwrap_err().to_string();
        assert!(message.starts_with("stored: ") && message.contains(words), "{message}");
    }
}

#[test]
fn a_cut_fine_tuning_resumes_after_its_start_is_retrained() {
    let old = stored(CUT_SHORT);
    // What it looks like to a later program, whatever `general` is now.
    let mut before_retraining = rewritten(&old);
    assert_eq!(before_retraining["start_name"], "general");
    before_retraining["start"]["weights"][0] = json!(0.5);
    before_retraining["recipe"]["model"]["general"]["feature_rate"] = json!(0.9);

    for cut in [old, before_retraining] {
        let (sandbox, data) = (Sandbox::new(), project(ITS_DATA));
        let resume = |folder: &str, flags: &[&str]| {
            fs::create_dir(sandbox.path(folder)).unwrap();
            sandbox.write(&format!("{folder}/checkpoint.json"), cut.to_string());
            sandbox.run(&[&["train", "--resume", "--out", folder, "--data", &data], flags].concat())
        };
        resume("bare", &[]).ok();
        resume("same", &["--from", "general", "--solve-time", "0.002"]).ok();
        assert_eq!(resume("other", &["--from", "general-untrained"]).code, Some(1));
        let [bare, same] = ["bare", "same"].map(|folder| Checkpoint::load(sandbox.path(folder)).unwrap());
        let began = open(&cut).unwrap();
        assert!(bare == same && same.is_finished() && same.history()[..3] == *began.history());
        assert_eq!(same.untrained_method().unwrap().policy(), began.untrained_method().unwrap().policy());
        assert_eq!(same.verdict().unwrap().problems, 1, "what it has trained on is not held out later");
    }
}
