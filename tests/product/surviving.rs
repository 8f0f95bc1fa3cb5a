//! Odd input and failing runs lose nothing.

use upom::checkpoint::Checkpoint;

use crate::{Ended, Sandbox, project};

pub fn with_recipe(changes: &[(&str, &str)]) -> Sandbox {
    let (sandbox, text) =
        (Sandbox::new(), std::fs::read_to_string(project("tests/fixtures/recipe-v1.toml")).unwrap());
    sandbox.write("recipe.toml", changes.iter().fold(text, |text, (old, new)| text.replace(old, new)));
    sandbox
}

#[test]
fn names_from_a_file_stay_text() {
    const NAME: &str = "a\u{1b}[2J\u{7f}\u{9b}\u{202e}\rb\nforged";
    let assert_inert = |text: &str| {
        assert!(
            !text.contains(['\u{1b}', '\u{7f}', '\u{9b}', '\u{202e}', '\r']) && !text.contains("\nforged"),
            "{text:?}"
        );
    };
    let sandbox = Sandbox::new();
    let row = serde_json::json!({"name": NAME, "coefficients": [1], "sense": "<=", "rhs": 1});
    let model = |variables: &[&str]| {
        let objective = serde_json::json!({"linear": vec![1; variables.len()]});
        serde_json::json!({"variables": variables, "objective": objective, "constraints": [row]}).to_string()
    };
    sandbox.write("model.json", model(&[NAME]));
    sandbox
        .write("twins.json", model(&[NAME, NAME]).replace("\"coefficients\":[1]", "\"coefficients\":[1,1]"));
    sandbox.write("table.csv", format!("name,value,\"{NAME}\"\na,1,2\n"));

    let text = sandbox.run(&["solve", "model.json"]).ok();
    assert!(text.contains(r"a\u001b[2J\u007f\u009b\u202e\rb\nforged"), "{text}");
    assert_inert(&text);
    for format in ["lp", "json"] {
        let converted = sandbox.run(&["convert", "model.json", "--to", format]).ok();
        assert_inert(&converted);
        sandbox.write("converted", converted);
        let answer = sandbox.run(&["solve", "converted", "--json"]);
        assert_inert(&answer.out);
        assert_eq!(answer.json()["variables"][0], NAME);
    }
    for arguments in [&["solve", "twins.json"][..], &["solve", "table.csv", "--value", "?"], &["solve", NAME]]
    {
        let ended = sandbox.run(arguments);
        assert_inert(&ended.err);
        ended.fails_with(r"\u001b[2J");
    }
}

#[test]
fn a_run_is_never_overwritten_or_resumed_as_another() {
    let sandbox = with_recipe(&[]);
    sandbox
        .run(&["generate", "--dataset", "quadratic", "--items", "12", "--count", "6", "--out", "mine.jsonl"])
        .ok();
    let train =
        |more: &[&str]| sandbox.run(&[&["train", "--out", "run", "--data", "mine.jsonl"], more].concat());
    train(&["--model", "recipe.toml"]).ok();
    let before = sandbox.read("run/checkpoint.json");
    sandbox.write("other.toml", sandbox.read("recipe.toml").replace("batch_size = 3", "batch_size = 4"));

    train(&["--model", "recipe.toml"]).fails_with("already holds a run");
    train(&["--model", "other.toml", "--resume"]).fails_with("training.batch_size was 3 and is now 4");
    train(&["--seed", "1", "--resume"]).fails_with("the run has seed 0");
    sandbox.run(&["train", "--out", "run", "--resume"]).fails_with("other training problems");
    train(&["--resume"]).ok();
    assert_eq!(sandbox.read("run/checkpoint.json"), before);
}

#[test]
fn an_unwritable_output_is_found_first() {
    let sandbox = Sandbox::new();
    sandbox.write("file", "");
    for command in ["train", "evaluate", "reproduce"] {
        let ended = sandbox.run(&[command, "--out", "file/below"]);
        assert_eq!(ended.err.lines().count(), 1);
        ended.fails_with("file/below");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn an_archive_of_ten_gigabytes_is_refused_under_a_memory_cap() {
    /// 40 MB of spaces, from `bzip2`.
    const SPACES: &[u8] = b"\
        \x42\x5a\x68\x39\x31\x41\x59\x26\x53\x59\xda\xf4\xad\xae\x01\x32\x5f\x10\x08\xc0\x00\x00\x10\x00\x08\
        \x20\x00\x30\xcc\x09\xaa\x69\xa0\x4a\x51\x5b\x50\x12\x94\x57\x8b\xb9\x22\x9c\x28\x48\x6d\x7a\x56\xd7\
        \x00";
    let sandbox = Sandbox::new();
    sandbox.write("spaces.lp.bz2", SPACES.repeat(250));
    let capped = "ulimit -d 100000 && exec \"$0\" solve spaces.lp.bz2 --threads 1";
    Ended::of(sandbox.start(std::process::Command::new("sh").args(["-c", capped, crate::PROGRAM])))
        .fails_with("expands past its limit");
}

#[test]
fn a_loss_that_is_not_finite_stops_the_run_with_a_good_checkpoint() {
    let sandbox = with_recipe(&[("gap_power = 0.5", "gap_power = -1000")]);
    sandbox
        .run(&["train", "--model", "recipe.toml", "--out", "run"])
        .fails_with("NaN or infinite in generation 1");
    assert_eq!(Checkpoint::load(sandbox.path("run")).unwrap().step_sizes(), [0.7; 2]);
}

#[test]
fn a_closed_pipe_is_no_error() {
    let sandbox = Sandbox::new();
    let mut child = sandbox.spawn(&["generate", "--count", "2000"]);
    drop(child.stdout.take());
    let ended = Ended::of(child);
    assert_eq!((ended.code, ended.err.as_str()), (Some(0), ""));
}
