//! No output replaces an input or another command's result, however its path is spelt.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};
use std::process::Command;

use upom::checkpoint::Checkpoint;

use crate::surviving::with_recipe;
use crate::{Ended, PROGRAM, Sandbox, project};

/// Commands that write, each with its results.
const WRITERS: [(&str, &[&str]); 11] = [
    ("generate --dataset quadratic --items 6 --count 3 --out {}", &["all.jsonl"]),
    ("convert model.lp --to json --out {}", &["copy.json"]),
    ("convert model.lp --to lp --out {}", &["copy.lp"]),
    ("export paper --out {}", &["w.safetensors"]),
    ("import w.safetensors --out {}", &["lone.json"]),
    ("solve model.lp --restarts 1 --out {}", &["a.json", "a.csv", "a.sol"]),
    ("solve model.lp --restarts 1 --log {}", &["log.json"]),
    ("solve model.lp --restarts 1 --report {}", &["solve.html"]),
    ("evaluate --instances 2 --iterations 2 --sweeps 9 --out {}", &["schedule"]),
    ("evaluate --checkpoint general --families covering --instances 1 --work 1e5 --out {}", &["policy"]),
    ("explain paper --instances 2 --iterations 2 --sweeps 9 --out {}", &["why"]),
];

fn run(sandbox: &Sandbox, command: &str, out: &str) -> Ended {
    sandbox.run(&command.replace("{}", out).split(' ').collect::<Vec<_>>())
}

fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let read = |path: PathBuf| {
        if path.is_dir() { files(&path) } else { [(path.clone(), fs::read(path).unwrap())].into() }
    };
    folder.read_dir().unwrap().flat_map(|entry| read(entry.unwrap().path())).collect()
}

fn holding_a_model() -> Sandbox {
    let sandbox = with_recipe(&[]);
    fs::copy(project("datasets/examples/projects.lp"), sandbox.path("model.lp")).unwrap();
    sandbox
}

#[test]
fn a_command_replaces_its_own_results_and_no_others() {
    let sandbox = holding_a_model();
    fs::copy(project("datasets/examples/items.csv"), sandbox.path("items.csv")).unwrap();
    fs::copy(project("datasets/examples/depots.mps"), sandbox.path("depots.mps")).unwrap();
    run(&sandbox, "train --model recipe.toml --out {}", "run").ok();
    for (command, results) in WRITERS.iter().chain(&WRITERS) {
        results.iter().for_each(|result| _ = run(&sandbox, command, result).ok());
    }
    let before = files(&sandbox.path(""));

    // A link lets any file go by an ending that the command takes.
    let links = Sandbox::new();
    let is_checkpoint = |name: &str| ["w.safetensors", "lone.json"].contains(&name);
    for (number, (command, results)) in WRITERS[..8].iter().enumerate() {
        for (place, file) in before.keys().enumerate() {
            let name = file.file_name().unwrap().to_str().unwrap();
            let is_own = results.contains(&name) || (is_checkpoint(name) && is_checkpoint(results[0]));
            let is_nothing_to_upom = name == "recipe.toml" || name == ".lock";
            if is_own || is_nothing_to_upom || (name, results[0]) == ("model.lp", "copy.lp") {
                continue;
            }
            let link = links.path(&format!("{number}-{place}-{}", results[0]));
            symlink(file, &link).unwrap();
            let ended = run(&sandbox, command, link.to_str().unwrap());
            assert!(
                ended.err.contains("would be lost") || ended.err.contains("is the input"),
                "{command}: {file:?}"
            );
        }
    }
    let folders = ["run", "schedule", "why"];
    let commands = [
        ("train --model recipe.toml --out {}", "run"),
        (WRITERS[8].0, "schedule"),
        (WRITERS[9].0, "schedule"),
        (WRITERS[10].0, "why"),
    ];
    for (command, own) in commands {
        folders
            .iter()
            .filter(|&&folder| folder != own)
            .for_each(|folder| run(&sandbox, command, folder).fails_with("would be lost"));
    }
    run(&sandbox, "reproduce --out {}", "why").fails_with("would be lost");
    run(&sandbox, "convert copy.lp --out {}", "all.jsonl").fails_with("several generated models");
    run(&sandbox, "generate --out {}", "all.jsonl").fails_with("several generated models");
    let error = Checkpoint::load("paper").unwrap().save(sandbox.path("run/checkpoint.json")).unwrap_err();
    assert!(error.to_string().contains("a part of a training run"), "{error}");
    assert!(files(&sandbox.path("")) == before);
}

#[test]
fn an_input_is_known_by_any_path_to_it() {
    let sandbox = holding_a_model();
    let text = sandbox.read("model.lp");
    fs::create_dir_all(sandbox.path("a/b")).unwrap();
    symlink("a/b", sandbox.path("deep")).unwrap();
    symlink("model.lp", sandbox.path("soft.lp")).unwrap();
    fs::hard_link(sandbox.path("model.lp"), sandbox.path("hard.lp")).unwrap();
    let whole = sandbox.path("model.lp");
    for out in
        ["./model.lp", "a/../model.lp", "deep/../../model.lp", "soft.lp", "hard.lp", whole.to_str().unwrap()]
    {
        for command in ["convert model.lp --out {}", "solve model.lp --log {}", "solve soft.lp --report {}"] {
            let ended = run(&sandbox, command, out);
            assert!(ended.code == Some(2) && ended.err.contains("is the input"), "{command} {out}");
        }
    }
    let piped = ["-c", "\"$0\" convert - --out hard.lp < model.lp", PROGRAM];
    assert_eq!(Ended::of(sandbox.start(Command::new("sh").args(piped))).code, Some(2));
    assert_eq!(sandbox.read("model.lp"), text);

    symlink("a/new.json", sandbox.path("dangling")).unwrap();
    assert!(
        run(&sandbox, "solve model.lp --out deep/../new.json --log {}", "dangling")
            .err
            .contains("is also the output")
    );
    sandbox.write("start", "Optimal - objective value 0\n");
    assert_eq!(run(&sandbox, "solve model.lp --start start --log {}", "./start").code, Some(2));
    fs::copy(project("datasets/paper.toml"), sandbox.path("own.toml")).unwrap();
    assert_eq!(run(&sandbox, "generate --dataset own.toml --out {}", "./own.toml").code, Some(2));
    run(&sandbox, "export paper --out {}", "w.safetensors").ok();
    assert_eq!(run(&sandbox, "import w.safetensors --out {}", "./w.safetensors").code, Some(2));
}

#[test]
fn a_folder_keeps_the_users_files_that_have_the_names_of_results() {
    let sandbox = with_recipe(&[]);
    for (command, name) in [
        ("train --model recipe.toml --out {}", "metrics.csv"),
        ("train --model recipe.toml --out {}", "report.html"),
        (WRITERS[8].0, "results.json"),
    ] {
        sandbox.write(name, "mine");
        run(&sandbox, command, ".").fails_with(name);
        assert_eq!(sandbox.read(name), "mine");
        fs::remove_file(sandbox.path(name)).unwrap();
    }
}

#[test]
fn a_run_under_a_shipped_name_is_never_passed_over() {
    let sandbox = with_recipe(&[]);
    run(&sandbox, "train --model recipe.toml --out {}", "knapsack").ok();
    run(&sandbox, "inspect {}", "knapsack").fails_with("./knapsack for your own, or shipped:knapsack");
    let [own, shipped] =
        ["./knapsack", "shipped:knapsack"].map(|name| run(&sandbox, "inspect --json {}", name).ok());
    assert_eq!(
        [own, shipped],
        [sandbox.read("knapsack/checkpoint.json"), Checkpoint::load("knapsack").unwrap().to_json()]
    );
}
