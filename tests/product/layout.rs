//! Each stage imports only those before it, and by their own names, so that no circle can form.

use std::path::{Path, PathBuf};

use crate::project;

/// The first name after each `crate::` in the code under `path`, tests and comments aside.
fn imports(path: &Path) -> Vec<String> {
    if path.is_dir() {
        return path.read_dir().unwrap().flat_map(|entry| imports(&entry.unwrap().path())).collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let code = code
        .filter(|line| !line.trim_start().starts_with("//") && !path.to_string_lossy().ends_with("tests.rs"));
    let name = |rest: &str| rest.chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    code.flat_map(|line| line.split("crate::").skip(1)).map(name).collect()
}

#[test]
fn the_stages_stand_in_order() {
    for (root, stages) in [
        (
            "crates/upom-core/src",
            "error seed stop problem format generate presolve instance lp sampler relax policy solver",
        ),
        ("src", "files unfold gpu backend checkpoint layer evaluate train report cli"),
    ] {
        let (root, stages) = (Path::new(&project(root)).to_owned(), stages.split(' ').collect::<Vec<_>>());
        let mut found = 0;
        for path in root.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let stage = path.file_stem().unwrap().to_str().unwrap();
            if ["lib", "bin", "released"].contains(&stage) {
                continue;
            }
            let place = stages.iter().position(|&known| known == stage).expect(stage);
            for import in imports(&path) {
                assert!(stages[..=place].contains(&import.as_str()), "{stage} imports crate::{import}");
                found += 1;
            }
        }
        assert!(found > 40);
    }
}

/// The files and folders beside `path` that it names after `super::`.
fn siblings_used(path: &Path) -> Vec<PathBuf> {
    let text = std::fs::read_to_string(path).unwrap();
    let names = text.lines().filter_map(|line| line.strip_prefix("use super::")?.split_once("::"));
    names
        .map(|(name, _)| path.with_file_name(name).with_extension("rs"))
        .filter(|file| file.exists())
        .collect()
}

fn assert_no_circle(path: &Path, trail: &mut Vec<PathBuf>) {
    assert!(!trail.iter().any(|earlier| earlier == path), "{trail:?} leads back to {path:?}");
    trail.push(path.to_owned());
    siblings_used(path).iter().for_each(|next| assert_no_circle(next, trail));
    trail.pop();
}

#[test]
fn the_files_of_a_stage_form_no_circle() {
    for folder in ["problem", "format/mps", "presolve", "presolve/reduce", "solver"] {
        let folder = PathBuf::from(project(&format!("crates/upom-core/src/{folder}")));
        let files: Vec<_> = folder
            .read_dir()
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.is_file())
            .collect();
        assert!(files.iter().any(|file| !siblings_used(file).is_empty()));
        files.iter().for_each(|file| assert_no_circle(file, &mut Vec::new()));
    }
}
