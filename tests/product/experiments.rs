//! Sweeps, curves, comparisons, weights and explanations, as an experimenter meets them.

use serde_json::{Value, json};
use upom::checkpoint::{Checkpoint, Overrides, Recipe};

use crate::{Sandbox, project};

const SMALL: &str =
    "base = \"paper\"\n[model.paper]\nlayers = 4\n[training]\ngenerations = 4\nupdates = 2\nbatch_size = 2\n";

fn with_small_recipe() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("small.toml", SMALL);
    sandbox
}

fn changed(name: &str, assignments: &[&str]) -> upom::Result<Recipe> {
    let mut overrides = Overrides::default();
    assignments.iter().try_for_each(|assignment| overrides.set(assignment))?;
    Recipe::load(name)?.with(&overrides)
}

fn column(metrics: &str, name: &str) -> Vec<f64> {
    let at = metrics.lines().next().unwrap().split(',').position(|heading| heading == name).unwrap();
    metrics.lines().skip(1).map(|line| line.split(',').nth(at).unwrap().parse().unwrap()).collect()
}

#[test]
fn a_base_and_overrides_give_the_recipe_that_is_written_out() {
    let whole = std::fs::read_to_string(project("models/paper.toml")).unwrap();
    let whole = whole.replace("layers = 50", "layers = 4").replace("generations = 50", "generations = 4");
    let whole =
        Recipe::parse(&whole.replace("updates = 10", "updates = 2").replace("size = 10", "size = 2"), "")
            .unwrap();
    assert_eq!(Recipe::parse(SMALL, "small.toml").unwrap(), whole);
    let sets = [
        "model.layers=9",
        "Model.Paper.Layers = 4",
        "training.generations=4",
        "training.updates=2",
        "training.batch_size=2",
    ];
    assert_eq!(changed("paper", &sets).unwrap(), whole);

    let other = Recipe::parse(
        "base = \"paper\"\ndataset = \"selection\"\n[loss.best_of_many]\nexcess_cost = 1\ninfeasible_cost = 1\ngap_power = 1",
        "",
    );
    let sets = ["dataset=selection", "loss.best_of_many={excess_cost=1, infeasible_cost=1, gap_power=1}"];
    assert_eq!(other.unwrap(), changed("paper", &sets).unwrap());
    let tight =
        changed("paper", &["data.capacity=", "data.tightness=[0.2, 0.4]", "sampler.algorithm=heat-bath"])
            .unwrap()
            .to_toml();
    assert!(
        tight.contains("tightness") && tight.contains("heat-bath") && !tight.contains("capacity"),
        "{tight}"
    );
    for name in ["general", "relaxation", "quadratic-fields", "covering"] {
        let own = Recipe::load(name).unwrap();
        assert_eq!(changed(name, &[&format!("training.updates={}", own.training.updates)]).unwrap(), own);
    }
}

#[test]
fn a_wrong_override_or_base_is_named() {
    for (assignment, words) in [
        ("training.generatons=3", "did you mean `generations`"),
        ("traning.generations=3", "did you mean `training`"),
        ("model.layrs=3", "did you mean `layers`"),
        ("model.papr.layers=3", "did you mean `paper`"),
        ("training.generations=many", "generations = \"many\""),
        ("training.generations=many", "expected a whole number"),
        ("generations=3", "did you mean `training.generations`"),
        ("training.generations=0", "generations must be"),
        ("training.generations.first=3", "has no keys under it"),
    ] {
        let refusal = changed("paper", &[assignment]).unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
    let sandbox = Sandbox::new();
    assert_eq!(sandbox.run(&["train", "--set", "generations"]).code, Some(2));
    sandbox.write("a.toml", "base = \"b.toml\"");
    sandbox.write("b.toml", "base = \"a.toml\"");
    sandbox.run(&["train", "--model", "a.toml"]).fails_with("go round in a circle");
    sandbox.write("a.toml", "base = \"paper\"\n\n[training]\nupdats = 3");
    sandbox.run(&["train", "--model", "a.toml"]).fails_with("a.toml, line 4");
}

#[test]
fn an_extended_run_is_the_run_that_was_long_from_the_start() {
    let (sandbox, longer) = (with_small_recipe(), "training.generations=6");
    sandbox.run(&["train", "--model", "small.toml", "--out", "short"]).ok();
    sandbox.run(&["train", "--out", "short", "--resume", "--set", longer]).ok();
    sandbox.run(&["train", "--model", "small.toml", "--out", "long", "--set", longer]).ok();
    for file in ["checkpoint.json", "metrics.csv", "step_sizes.csv"] {
        assert_eq!(sandbox.read(&format!("short/{file}")), sandbox.read(&format!("long/{file}")));
    }
    let metrics = sandbox.read("long/metrics.csv");
    assert!(column(&metrics, "gradient_norm").iter().all(|&norm| norm > 0.0));
    assert_eq!(
        column(&sandbox.read("long/step_sizes.csv"), "step_size_4")[5],
        Checkpoint::load(sandbox.path("long")).unwrap().step_sizes()[3]
    );
    sandbox
        .run(&["train", "--out", "long", "--resume", "--set", "training.generations=5"])
        .fails_with("changed recipe");
    sandbox
        .run(&["train", "--out", "long", "--resume", "--set", "training.updates=3"])
        .fails_with("changed recipe");
}

#[test]
fn the_papers_validation_sees_a_schedule_that_is_done_sooner() {
    let sandbox = Sandbox::new();
    let gap = |step_size: &str| {
        let sets = [
            step_size,
            "training.generations=1",
            "training.updates=1",
            "training.validation_size=10",
            "model.layers=80",
        ];
        let sets = sets.into_iter().flat_map(|assignment| ["--set", assignment]);
        sandbox.run(&["train", "--out", step_size].into_iter().chain(sets).collect::<Vec<_>>()).ok();
        column(&sandbox.read(&format!("{step_size}/metrics.csv")), "validation_gap")[0]
    };
    // Both have solved nearly everything by the later half of 80 layers.
    assert!(gap("model.step_size=0.1") > gap("model.step_size=0.03") + 0.3);
}

#[test]
fn fine_tuning_logs_its_standing_in_each_generation() {
    let sandbox = Sandbox::new();
    sandbox
        .run(&["generate", "--family", "covering", "--size", "3000", "--count", "10", "--out", "own.jsonl"])
        .ok();
    let sets = [
        "training.generations=2",
        "training.updates=1",
        "training.validation_size=4",
        "model.work=[2e6, 2e6]",
        "model.validation_work=2e6",
    ];
    let sets = sets.into_iter().flat_map(|assignment| ["--set", assignment]);
    sandbox
        .run(
            &["train", "--from", "general", "--out", "run", "--data", "own.jsonl"]
                .into_iter()
                .chain(sets)
                .collect::<Vec<_>>(),
        )
        .ok();
    let metrics = sandbox.read("run/metrics.csv");
    assert!(column(&metrics, "loss").iter().all(|&loss| 0.0 < loss && loss < 1.0), "{metrics}");
    assert!(column(&metrics, "validation_gap").iter().any(|&margin| margin != 0.0), "{metrics}");
}

#[test]
fn runs_are_scored_on_the_same_instances_with_intervals_across_seeds() {
    let sandbox = with_small_recipe();
    let baseline = |seed: &str| {
        let text = sandbox
            .run(&[
                "train",
                "--model",
                "small.toml",
                "--set",
                "model.step_size=0.02",
                "--seed",
                seed,
                "--out",
                seed,
            ])
            .ok();
        text.lines().find(|line| line.starts_with("upom ")).unwrap().to_owned()
    };
    assert_eq!(baseline("1"), baseline("2"));
    let evaluate = |checkpoints: &[&str]| {
        let flags = checkpoints.iter().flat_map(|&checkpoint| ["--checkpoint", checkpoint]);
        let all = ["evaluate", "--json", "--instances", "12", "--iterations", "5", "--methods", "du-upom"]
            .into_iter()
            .chain(flags);
        sandbox.run(&all.collect::<Vec<_>>()).json()
    };
    let together = evaluate(&["1", "paper", "2"]);
    let (methods, seeds) = (together["methods"].as_array().unwrap(), &together["across_seeds"]);
    assert_eq!(methods.iter().map(|own| &own["name"]).collect::<Vec<_>>(), ["1", "paper", "2"]);
    assert_eq!(methods[2]["best"], evaluate(&["2"])["methods"][0]["best"]);
    assert_eq!((&seeds[0]["methods"], &seeds[1]), (&json!(["1", "2"]), &Value::Null));
    let [first, second] = [0, 2].map(|place| methods[place]["mse"][4].as_f64().unwrap());
    // Student's quantile for one degree of freedom, over 2.
    let factor = (0.475 * std::f64::consts::PI).tan() / 2.0;
    let spread = &seeds[0]["mse"][4];
    assert!(
        (spread["interval"][1].as_f64().unwrap() - (first + second) / 2.0 - factor * (first - second).abs())
            .abs()
            < 1e-9
    );
    assert_eq!(sandbox.run(&["evaluate", "--checkpoint", "1", "--checkpoint", "general"]).code, Some(2));
    let line = "evaluate --json --instances 2 --iterations 2 --checkpoint 1 --checkpoint 2 --methods greedy";
    let beside = sandbox.run(&line.split(' ').collect::<Vec<_>>()).json();
    assert_eq!([0, 1, 2].map(|place| &beside["methods"][place]["name"]), ["1", "2", "greedy"]);
}

#[test]
fn policies_are_compared_too() {
    let (sandbox, pair) = (Sandbox::new(), ["--checkpoint", "general", "--checkpoint", "general-untrained"]);
    let flags = [
        "evaluate",
        "--json",
        "--families",
        "covering",
        "--instances",
        "6",
        "--work",
        "3e6",
        "--out",
        "both",
    ];
    let leaderboard = sandbox.run(&[&flags[..], &pair].concat()).json();
    let [own, other] = [0, 1].map(|place| {
        leaderboard["methods"][place]["best"].as_array().unwrap().iter().map(|value| value.as_f64().unwrap())
    });
    let at_the_best = own.zip(other).filter(|(own, other)| own <= other).count();
    assert_eq!(leaderboard["methods"][0]["best_rate"], at_the_best as f64 / 6.0);
    assert!(sandbox.read("both/report.html").contains("general-untrained"));
}

#[test]
fn weights_go_out_and_back_in() {
    let (sandbox, paper) = (Sandbox::new(), Checkpoint::load("paper").unwrap());
    assert!(sandbox.run(&["export", "paper", "--out", "w.safetensors"]).ok().contains("[50]"));
    sandbox.run(&["import", "w.safetensors", "--out", "back.json"]).ok();
    assert_eq!(sandbox.read("back.json"), paper.to_json());
    assert_eq!(sandbox.run(&["inspect", "w.safetensors", "--json"]).ok(), paper.to_json());

    let mut file = std::fs::read(sandbox.path("w.safetensors")).unwrap();
    file.truncate(file.len() - 8);
    sandbox.write("cut.safetensors", &file);
    sandbox
        .run(&["evaluate", "--checkpoint", "cut.safetensors"])
        .fails_with("cut.safetensors: not a safetensors file");
    sandbox.write("edited.safetensors", [&file[..], &0.25_f64.to_le_bytes()].concat());
    sandbox.run(&["import", "edited.safetensors", "--into", "paper", "--out", "edited.json"]).ok();
    for name in ["edited.json", "edited.safetensors"] {
        let edited = Checkpoint::load(sandbox.path(name)).unwrap();
        assert_eq!((edited.step_sizes()[49], edited.history().len()), (0.25, 0));
    }
    sandbox
        .run(&["import", "w.safetensors", "--into", "general", "--out", "no.json"])
        .fails_with("has no 'step_size'");
    let shape = Checkpoint::load("general").unwrap().weights().unwrap().remove("weights").unwrap().shape;
    assert_eq!(
        shape,
        [upom::policy::Policy::setting_names().len(), upom::policy::Policy::feature_names().len()]
    );
}

#[test]
fn a_policys_weights_are_read_by_their_names() {
    let general = Checkpoint::load("general").unwrap();
    let renamed = |names: &str| {
        let (mut file, old) = (general.to_safetensors().unwrap(), b"constant,variables");
        let at = file.windows(old.len()).position(|window| window == old).unwrap();
        file[at..at + old.len()].copy_from_slice(names.as_bytes());
        general.with_safetensors(&file).map(|own| own.weights().unwrap().remove("weights").unwrap().values)
    };
    let (own, swapped) = (renamed("constant,variables").unwrap(), renamed("variables,constant").unwrap());
    assert!(own[0] != own[1] && swapped[..3] == [own[1], own[0], own[2]]);
    assert!(renamed("constant,variablez").unwrap_err().to_string().contains("'variablez' is unknown"));
}

#[test]
fn explain_finds_the_papers_first_step() {
    let sandbox = Sandbox::new();
    let text =
        sandbox.run(&["explain", "paper", "--instances", "24", "--iterations", "8", "--out", "why"]).ok();
    assert!(text.contains("Layer 1 matters most"), "{text}");
    let first: Vec<f64> = text
        .lines()
        .find(|line| line.starts_with("1 "))
        .unwrap()
        .split_whitespace()
        .filter_map(|cell| cell.parse().ok())
        .collect();
    assert!(
        (first[2] - Checkpoint::load("paper").unwrap().step_sizes()[0]).abs() < 1e-3 && first[5] == 0.1,
        "{text}"
    );
    assert_eq!(sandbox.read("why/report.html").matches("<svg").count(), 7);
    for name in ["multidimensional", "quadratic-fields", "duom"] {
        sandbox.run(&["explain", name, "--instances", "2", "--iterations", "3", "--sweeps", "64"]).ok();
    }
    sandbox.run(&["explain", "general"]).fails_with("no schedule");
}
