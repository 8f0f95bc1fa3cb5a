//! Feeds libFuzzer's inputs to the reader that `UPOM_FUZZ` names. Any panic is a finding.
#![no_main]

use std::sync::LazyLock;

use upom::format::{self, Format, ReadOptions};
use upom::{Checkpoint, Instance, Recipe, Units};

static TARGET: LazyLock<String> = LazyLock::new(|| std::env::var("UPOM_FUZZ").unwrap_or_default());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = || format::decode_text(bytes, "input").unwrap_or_default();
    match TARGET.as_str() {
        "recipe" => drop(Recipe::parse(&text(), "input")),
        "checkpoint" => checkpoint(&text()),
        // Detection by content, which is also the way to the benchmark layouts.
        "layouts" => problems(bytes, None),
        name => problems(bytes, Some(name.parse().expect("UPOM_FUZZ names no reader"))),
    }
});

fn checkpoint(text: &str) {
    let Ok(checkpoint) = Checkpoint::from_json(text, "input") else { return };
    checkpoint.method().expect("a checkpoint that loads has a model");
    assert_eq!(Checkpoint::from_json(&checkpoint.to_json(), "output").ok(), Some(checkpoint));
}

fn problems(bytes: &[u8], format: Option<Format>) {
    let mut options = ReadOptions::default();
    options.format = format;
    if format == Some(Format::Table) {
        options.capacities = vec!["10".to_owned(); 1 + bytes.len() % 2];
    }
    for problem in
        format::parse(bytes, "input", &options).map(|contents| contents.problems).unwrap_or_default()
    {
        let mut json = Vec::new();
        format::write_json(&problem, &mut json).expect("memory takes any write");
        let again = format::parse(&json, "output", &ReadOptions::default()).expect("what was written reads");
        assert_eq!(again.problems, std::slice::from_ref(&problem));
        Instance::with_slack_bits(problem, Units::Natural);
    }
}
