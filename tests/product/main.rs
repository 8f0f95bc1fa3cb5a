//! The product as its users meet it. One test program, because each links burn anew.

mod answers;
mod checkpoints;
mod evaluating;
mod experiments;
mod framework;
mod general;
#[cfg(unix)]
mod guarding;
mod guiding;
mod layer;
mod layout;
mod migration;
mod models;
#[cfg(unix)]
mod signals;
mod solving;
mod spelling;
mod steering;
mod surviving;
mod tuning;
mod verdicts;
#[cfg(unix)]
mod writing;

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

const PROGRAM: &str = env!("CARGO_BIN_EXE_upom");

fn project(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).display().to_string()
}

/// A model with no solution: sums of its weights are 0, 1 or 2 over a multiple of 5, which no presolve sees.
fn fruitless(name: &str) -> String {
    let row =
        json!({"name": name, "coefficients": ([vec![5; 40], vec![6; 2]].concat()), "sense": "=", "rhs": 54});
    json!({"objective": {"linear": vec![1; 42]}, "constraints": [row]}).to_string()
}

/// An empty folder in which to run `upom`.
struct Sandbox(TempDir);

struct Ended {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Sandbox {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn spawn(&self, arguments: &[&str]) -> Child {
        self.start(Command::new(PROGRAM).args(arguments))
    }

    fn start(&self, command: &mut Command) -> Child {
        command.current_dir(self.0.path());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn run(&self, arguments: &[&str]) -> Ended {
        Ended::of(self.spawn(arguments))
    }
}

impl Ended {
    fn of(child: Child) -> Self {
        let output = child.wait_with_output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Self { code: output.status.code(), out, err }
    }

    #[track_caller]
    fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{}", self.err);
        self.out
    }

    #[track_caller]
    fn json(self) -> Value {
        serde_json::from_str(&self.ok()).unwrap()
    }

    #[track_caller]
    fn fails_with(self, words: &str) {
        assert_eq!(self.code, Some(1), "{}", self.err);
        assert!(self.err.contains(words), "{}", self.err);
    }
}

#[test]
fn every_command_has_an_example_and_bad_usage_exits_with_2() {
    let sandbox = Sandbox::new();
    for command in [
        "train",
        "evaluate",
        "solve",
        "inspect",
        "generate",
        "convert",
        "tune",
        "reproduce",
        "explain",
        "export",
        "import",
    ] {
        assert!(sandbox.run(&[command, "--help"]).ok().contains(&format!("\n  upom {command}")));
    }
    assert_eq!(sandbox.run(&["solve", "a.lp", "--time-limit", "nan"]).code, Some(2));
    assert_eq!(sandbox.run(&["evaluate", "--methods", "magic"]).code, Some(2));
}
