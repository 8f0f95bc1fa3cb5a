//! Recipes and checkpoints: what is stored opens, and what is wrong is named.

use std::io::BufRead;

use serde_json::{Value, json};
use upom::checkpoint::{Checkpoint, Recipe, load_dataset};

use crate::{Sandbox, project};

#[test]
fn the_stored_formats_open_whole() {
    let text = std::fs::read_to_string(project("tests/fixtures/checkpoint-v1.json")).unwrap();
    let checkpoint = Checkpoint::from_json(&text, "fixture").unwrap();
    let value = |text: &str| serde_json::from_str::<Value>(text).unwrap();
    assert_eq!(value(&checkpoint.to_json()), value(&text));
    assert_eq!(checkpoint.recipe(), &Recipe::load(project("tests/fixtures/recipe-v1.toml")).unwrap());

    let sandbox = Sandbox::new();
    checkpoint.save(sandbox.path("copy.json")).unwrap();
    assert_eq!(Checkpoint::load(sandbox.path("copy.json")).unwrap(), checkpoint);
    assert!(sandbox.run(&["inspect", "copy.json"]).ok().contains("[model.scale_free]"));
}

#[test]
fn each_shipped_checkpoint_is_a_finished_run_of_its_recipe() {
    let files = std::fs::read_dir(project("checkpoints")).unwrap().map(|entry| entry.unwrap().path());
    let names: Vec<_> =
        files.filter(|path| path.is_file()).map(|path| path.file_stem().unwrap().to_owned()).collect();
    assert!(names.len() > 10);
    for name in names {
        let (checkpoint, recipe) = (Checkpoint::load(&name).unwrap(), Recipe::load(&name).unwrap());
        assert!(
            checkpoint.is_finished() && checkpoint.recipe() == &recipe && checkpoint.seed() == 0,
            "{name:?}"
        );
        assert_eq!(recipe.warning(), None);
        assert_eq!(Recipe::parse(&recipe.to_toml(), "written").unwrap(), recipe);
    }
}

#[test]
fn a_shipped_checkpoint_has_no_state_to_resume_from() {
    let sandbox = Sandbox::new();
    std::fs::create_dir(sandbox.path("run")).unwrap();
    Checkpoint::load("duom").unwrap().save(sandbox.path("run/checkpoint.json")).unwrap();
    sandbox
        .run(&["train", "--out", "run", "--resume", "--set", "training.generations=99"])
        .fails_with("Adam's state");
}

#[test]
fn the_papers_recipe_has_the_papers_numbers() {
    let recipe = Recipe::load("paper").unwrap();
    assert_eq!(recipe.distribution(), Some(&load_dataset("paper").unwrap()));
    let value = serde_json::to_value(&recipe).unwrap();
    assert_eq!(value["model"]["paper"], json!({"layers": 50, "beta": 0.5, "start": 1.0, "step_size": 0.1}));
    assert_eq!([&value["data"]["knapsack"]["items"], &value["data"]["knapsack"]["capacity"]], [200.0, 50.0]);
    assert_eq!((recipe.sampler.sweeps, value["loss"]["expected"]["rho"].as_f64()), (100, Some(6.0)));
    let training = recipe.training;
    assert_eq!((training.generations, training.updates, training.batch_size), (50, 10, 10));
    assert_eq!((training.learning_rate, training.decay), (8e-4, 0.95));
}

#[test]
fn a_wrong_recipe_names_the_file_the_place_and_the_cause() {
    let text = std::fs::read_to_string(project("models/paper.toml")).unwrap();
    for (right, wrong, words) in [
        (
            "learning_rate",
            "lerning_rate",
            "line 28: unknown key `lerning_rate`; did you mean `learning_rate`?",
        ),
        ("\"metropolis\"", "\"metropolys\"", "did you mean `metropolis`?"),
        ("beta = 0.5", "beta = \"hot\"", "line 12: invalid type"),
        ("beta = 0.5", "beta = nan", "beta must be a positive number"),
        ("layers = 50", "layers = 0", "layers must be 1 to 1000"),
        ("sweeps = 100", "sweeps = 0", "sweeps must be 1 to"),
        ("items = 200", "items = [9, 3]", "[knapsack] items must be"),
        ("rho = 6", "rho = 6,5", "line 22"),
    ] {
        let message = Recipe::parse(&text.replace(right, wrong), "mine.toml").unwrap_err().to_string();
        assert!(message.starts_with("mine.toml") && message.contains(words), "{message}");
    }
    for (dataset, words) in [("", "`dataset` is empty"), (".", "this is a folder")] {
        let message = Recipe::parse(&format!("dataset = '{dataset}'\n{text}"), "./mine.toml").unwrap_err();
        assert!(message.to_string().contains(words), "{message}");
    }
    Sandbox::new().run(&["train", "--model", "papr"]).fails_with("did you mean `paper`?");
}

#[test]
fn layers_that_no_generation_reaches_are_named() {
    let (sandbox, text) = (Sandbox::new(), std::fs::read_to_string(project("models/paper.toml")).unwrap());
    sandbox.write("deep.toml", text.replace("layers = 50", "layers = 80"));
    let mut recipe = Recipe::load(sandbox.path("deep.toml")).unwrap();
    let warning = recipe.warning().unwrap();
    assert!(warning.starts_with("layers 51 to 80 stay untrained") && warning.ends_with("first_layers to 31"));
    recipe.training.first_layers = 31;
    assert_eq!(recipe.warning(), None);

    let mut child = sandbox.spawn(&["train", "--model", "deep.toml"]);
    let first = std::io::BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    child.kill().and_then(|()| child.wait()).unwrap();
    assert_eq!(first, format!("warning: {warning}"));
}

#[test]
fn a_recipe_reads_the_same_however_it_was_saved() {
    let (sandbox, text) = (Sandbox::new(), std::fs::read_to_string(project("models/paper.toml")).unwrap());
    let typed = format!("\u{feff}{text}")
        .replace('\n', "\r\n")
        .replace("[training]", "[Training]")
        .replace("beta", "BETA")
        .replace("metropolis", "Metropolis");
    sandbox.write("utf8.toml", &typed);
    sandbox.write("utf16.toml", typed.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>());
    for name in ["utf8.toml", "utf16.toml"] {
        assert_eq!(Recipe::load(sandbox.path(name)).unwrap(), Recipe::load("paper").unwrap());
    }
}

#[test]
fn a_damaged_or_newer_checkpoint_is_refused_by_name() {
    let (sandbox, text) = (Sandbox::new(), Checkpoint::load("knapsack").unwrap().to_json());
    let with = |pointer: &str, value: Value| {
        let mut whole: Value = serde_json::from_str(&text).unwrap();
        *whole.pointer_mut(pointer).unwrap() = value;
        whole.to_string()
    };
    for (content, words) in [
        (text[..text.len() / 2].to_owned(), "damaged"),
        (with("/format_version", json!(6)), "format version 6, but this upom reads 1 to 5"),
        (with("/format_version", json!(2)), "does not match the recipe's model"),
        (with("/step_sizes", json!([0.1])), "step_sizes has 1 numbers for 3 layers"),
        (with("/step_sizes/0", Value::Null), "invalid type: null"),
        (with("/learned/log_beta", json!([])), "of 'log_beta', but 0 are given"),
        (with("/training/optimizer", json!([null])), "optimiser's state does not fit"),
    ] {
        sandbox.write("bad.json", content);
        let ended = sandbox.run(&["evaluate", "--checkpoint", "bad.json"]);
        assert!(ended.err.contains("bad.json"));
        ended.fails_with(words);
    }
}

#[test]
fn a_schedule_with_a_field_trains_into_version_5_and_solves() {
    let (sandbox, recipe) = (Sandbox::new(), project("tests/fixtures/recipe-v5.toml"));
    sandbox.run(&["train", "--model", &recipe, "--out", "run"]).ok();
    let stored: Value = serde_json::from_str(&sandbox.read("run/checkpoint.json")).unwrap();
    assert!(stored["format_version"] == 5 && stored["learned"]["pull"][0] != 0.1, "{}", stored["learned"]);
    sandbox.run(&["generate", "--dataset", "multidimensional", "--count", "1", "--out", "today.json"]).ok();
    let answer =
        sandbox.run(&["solve", "today.json", "--checkpoint", "run", "--restarts", "2", "--json"]).json();
    assert!(answer["objective"].is_number(), "{answer}");
}
