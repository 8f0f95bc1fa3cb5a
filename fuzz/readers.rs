//! What must hold of anything that a reader accepts.

use std::sync::LazyLock;

use tempfile::NamedTempFile;
use upom::checkpoint::Checkpoint;
use upom::format::{self, Format, ReadOptions};
use upom::problem::Formulation;
use upom::sampler::{Instance, Units};

pub fn checkpoint(text: &str) {
    let Ok(checkpoint) = Checkpoint::from_json(text, "input") else { return };
    checkpoint.method().expect("a checkpoint that loads has a model");
    assert_eq!(Checkpoint::from_json(&checkpoint.to_json(), "output").ok(), Some(checkpoint));
}

pub fn start(bytes: &[u8]) {
    static FILE: LazyLock<NamedTempFile> = LazyLock::new(|| NamedTempFile::new().expect("a scratch file"));
    static MODEL: LazyLock<Formulation> = LazyLock::new(|| {
        reread(br#"{"sense": "max", "variables": ["a", "b c"], "objective": {"linear": [3, 4]}, "constraints": []}"#)
    });
    std::fs::write(FILE.path(), bytes).expect("the scratch file takes the input");
    let Ok(start) = format::Start::read(FILE.path(), &MODEL).map(|start| start.values) else { return };
    assert!(start.len() == 2 && start.iter().flatten().all(|value| value.is_finite()));
}

pub fn problems(bytes: &[u8], format: Option<Format>) {
    let mut options = ReadOptions::default();
    options.format = format;
    if format == Some(Format::Table) {
        options.capacities = vec!["10".to_owned(); 1 + bytes.len() % 2];
    }
    let Ok(contents) = format::parse_formulations(bytes, "input", &options) else { return };
    for model in contents.formulations {
        let json = written(&model, Format::Json);
        assert_eq!(written(&reread(&json), Format::Json), json);
        let lp = written(&reread(&written(&model, Format::Lp)), Format::Lp);
        assert_eq!(written(&reread(&lp), Format::Lp), lp);
        if let Ok(problem) = model.to_problem() {
            assert_eq!(reread(&json).to_problem().ok().as_ref(), Some(&problem));
            Instance::with_slack_bits(problem, Units::Natural);
        }
    }
}

fn written(model: &Formulation, format: Format) -> Vec<u8> {
    let mut text = Vec::new();
    let outcome = match format {
        Format::Lp => format::write_formulation_lp(model, &mut text),
        _ => format::write_formulation_json(model, &mut text),
    };
    outcome.expect("memory takes any write");
    text
}

fn reread(text: &[u8]) -> Formulation {
    let contents = format::parse_formulations(text, "output", &ReadOptions::default());
    contents.expect("what was written reads").formulations.remove(0)
}
