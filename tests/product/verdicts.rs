//! Training on a user's problems ends with a verdict on those that it held out, and calls nothing optimal that need not be.

use serde_json::{Value, json};
use upom::checkpoint::{Checkpoint, Contestant, Recipe};
use upom::format;
use upom::train::Run;

use crate::{Sandbox, project};

/// Knapsacks of several rows, with no stated optima, on which the paper's schedule is far worse than greedy.
const CAMPAIGNS: &str = "tests/fixtures/campaigns.jsonl";
const SHORT: &str = "base = \"paper\"\n[model.paper]\nlayers = 8\n[training]\ngenerations = 2\nfirst_layers = 7\nupdates = 2\n";
/// Enough to learn the paper's knapsacks.
const LONGER: &str = "base = \"paper\"\n[model.paper]\nlayers = 12\n[training]\ngenerations = 6\nbatch_size = 2\nlearning_rate = 0.003\n";

#[test]
fn a_schedule_that_is_worse_than_greedy_has_failed() {
    let sandbox = Sandbox::new();
    let data = project(CAMPAIGNS);
    sandbox.write("short.toml", SHORT);
    let text = sandbox.run(&["train", "--model", "short.toml", "--data", &data, "--out", "run"]).ok();
    for told in [&text, &sandbox.read("run/report.html"), &sandbox.run(&["inspect", "run"]).ok()] {
        assert!(
            told.contains("on 8 held-out problems")
                && told.contains("has failed")
                && !told.contains("ptimal"),
            "{told}"
        );
    }
    assert!(text.ends_with(" solve FILE\n"), "{text}");
    let checkpoint = Checkpoint::load(sandbox.path("run")).unwrap();
    let verdict = checkpoint.verdict().unwrap();
    let gap = |method| verdict.placings.iter().find(|own| own.method == method).unwrap().gap.unwrap();
    assert!(
        gap(Contestant::Trained) > 0.2
            && (0.02..0.1).contains(&gap(Contestant::Greedy))
            && gap(Contestant::Solve) == 0.0
    );
    assert!(!verdict.is_success());

    let evaluate = ["evaluate", "--checkpoint", "run", "--methods", "du-upom,untrained", "--sweeps", "50"];
    sandbox.run(&evaluate).fails_with("trained on files");
    let text = sandbox.run(&[&evaluate[..], &["--data", &data, "--out", "scores"]].concat()).ok();
    assert!(text.contains("best known %") && !text.contains("optimal %"), "{text}");
    let results: Value = serde_json::from_str(&sandbox.read("scores/results.json")).unwrap();
    let last = &results["methods"][0];
    assert!(last["mean_gap"][8].as_f64().unwrap() > 0.2 && last["best_known_rate"][8] == 0.0);
}

#[test]
fn the_best_known_value_is_not_counted_as_an_optimum() {
    let sandbox = Sandbox::new();
    sandbox.write("free.json", json!({"sense": "max", "objective": {"linear": vec![1; 20]}}).to_string());
    let results = sandbox.run(&["evaluate", "--methods", "greedy", "--data", "free.json", "--json"]).json();
    let greedy = &results["methods"][0];
    assert_eq!([&greedy["optimal_rate"][0], &greedy["best_known_rate"][0]], [0.0, 1.0]);
}

#[test]
fn held_out_problems_bear_on_the_verdict_alone() {
    let problems = format::read(project(CAMPAIGNS).as_ref(), &Default::default()).unwrap().problems;
    let train = |validation_size: usize, changed: Option<usize>| {
        let mut run = Run::new(Recipe::parse(SHORT, "").unwrap());
        run.recipe.training.validation_size = validation_size;
        run.problems = problems[..10].to_vec();
        changed.into_iter().for_each(|place| run.problems[place] = problems[10].clone());
        run.train(|_| ()).unwrap()
    };
    for validation_size in [0, 4] {
        let [own, held_out_changed, training_changed] =
            [None, Some(4), Some(0)].map(|place| train(validation_size, place));
        assert!(own.history() == held_out_changed.history() && own.verdict() != held_out_changed.verdict());
        assert!(own.history() != training_changed.history());
    }
}

#[test]
fn a_gain_is_told_and_a_longer_run_is_judged_anew() {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--count", "30", "--out", "mine"]).ok();
    sandbox.write("short.toml", LONGER);
    let train = |flags: &[&str]| {
        sandbox.run(&[&["train", "--model", "short.toml", "--data", "mine"], flags].concat()).ok()
    };
    let text = train(&["--out", "short"]);
    assert!(text.contains("Training helped") && text.contains("solve FILE --checkpoint"), "{text}");
    train(&["--out", "short", "--resume", "--set", "training.generations=7"]);
    train(&["--out", "long", "--set", "training.generations=7"]);
    assert_eq!(sandbox.read("short/checkpoint.json"), sandbox.read("long/checkpoint.json"));
}

#[test]
fn each_run_has_one_event_file_whose_name_is_its_own() {
    let sandbox = Sandbox::new();
    sandbox.write("short.toml", SHORT);
    let events = |folder: &str| {
        let mut run = Run::new(Recipe::load(sandbox.path("short.toml")).unwrap());
        (run.folder, run.resume) = (Some(sandbox.path(folder)), true);
        run.train(|_| ()).unwrap();
        let names = sandbox.path(folder).read_dir().unwrap().map(|entry| entry.unwrap().file_name());
        names.filter(|name| name.to_string_lossy().contains("tfevents")).collect::<Vec<_>>()
    };
    let [first, second, resumed] = ["a", "b", "a"].map(events);
    assert!(first.len() == 1 && first < second && first == resumed, "{first:?} {second:?} {resumed:?}");

    std::fs::rename(sandbox.path("a").join(&first[0]), sandbox.path("a/events.out.tfevents.upom")).unwrap();
    assert_eq!(events("a"), ["events.out.tfevents.upom"]);
    std::fs::remove_file(sandbox.path("b/checkpoint.json")).unwrap();
    assert_eq!(events("b").len(), 2);
}
