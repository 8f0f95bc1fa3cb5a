//! Interrupted and killed runs lose nothing.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use upom::checkpoint::Checkpoint;

use crate::surviving::with_recipe;
use crate::{Ended, Sandbox};

fn wait_for_generation(sandbox: &Sandbox, child: &mut Child, generation: usize) {
    while !Checkpoint::load(sandbox.path("cut/checkpoint.json"))
        .is_ok_and(|found| found.history().len() >= generation)
    {
        assert!(child.try_wait().unwrap().is_none(), "training ended too soon");
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn signal(child: &Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}

#[test]
fn a_killed_and_an_interrupted_run_resume_to_the_very_same_file() {
    let sandbox = with_recipe(&[("generations = 4", "generations = 60"), ("updates = 2", "updates = 4")]);
    sandbox.run(&["train", "--model", "recipe.toml", "--seed", "3", "--out", "whole", "--threads", "1"]).ok();

    let mut child = sandbox.spawn(&["train", "--model", "recipe.toml", "--seed", "3", "--out", "cut"]);
    wait_for_generation(&sandbox, &mut child, 2);
    child.kill().unwrap();
    child.wait().unwrap();

    for name in ["INT", "TERM"] {
        let reached = Checkpoint::load(sandbox.path("cut")).unwrap().history().len();
        let mut child = sandbox.spawn(&["train", "--out", "cut", "--resume"]);
        wait_for_generation(&sandbox, &mut child, reached + 1);
        signal(&child, name);
        Ended::of(child).fails_with("--out cut --resume");
    }

    sandbox.run(&["train", "--out", "cut", "--resume"]).ok();
    for file in ["checkpoint.json", "metrics.csv"] {
        assert_eq!(sandbox.read(&format!("cut/{file}")), sandbox.read(&format!("whole/{file}")));
    }
}

/// Waits for a line of the log, which shows that the search is under way.
fn wait_for_progress(child: &mut Child) {
    let mut lines = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert!(
        lines.any(|line| line.unwrap().trim_start().starts_with(char::is_numeric)),
        "the search ended too soon"
    );
}

const LONG_SOLVE: [&str; 7] = ["solve", "problem", "--time-limit", "600", "--json", "--threads", "1"];

#[test]
fn ctrl_c_and_sigterm_print_the_best_so_far() {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--dataset", "quadratic", "--out", "problem"]).ok();
    for name in ["INT", "TERM"] {
        let mut child = sandbox.spawn(&LONG_SOLVE);
        wait_for_progress(&mut child);
        signal(&child, name);
        let answer = Ended::of(child).json();
        assert_eq!([&answer["stopped_by"], &answer["status"]], ["interrupt", "feasible"]);
    }
}

#[test]
fn a_search_under_nohup_outlives_its_terminal() {
    let sandbox = Sandbox::new();
    sandbox.run(&["generate", "--dataset", "quadratic", "--out", "problem"]).ok();
    let mut command = Command::new("nohup");
    command.arg(env!("CARGO_BIN_EXE_upom")).args(LONG_SOLVE).current_dir(sandbox.path(""));
    let mut child =
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_for_progress(&mut child);
    signal(&child, "HUP");
    wait_for_progress(&mut child);
    signal(&child, "TERM");
    assert_eq!(Ended::of(child).json()["stopped_by"], "interrupt");
}
