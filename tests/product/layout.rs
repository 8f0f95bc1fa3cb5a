//! Each stage imports only those before it, and by their own names, so that no circle can form.

use std::path::Path;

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
            "error seed stop problem format generate presolve instance sampler relax policy solve",
        ),
        ("src", "files unfold gpu backend checkpoint layer evaluate train report cli"),
    ] {
        let (root, stages) = (Path::new(&project(root)).to_owned(), stages.split(' ').collect::<Vec<_>>());
        let mut found = 0;
        for path in root.read_dir().unwrap().map(|entry| entry.unwrap().path()) {
            let stage = path.file_stem().unwrap().to_str().unwrap();
            if ["lib", "bin"].contains(&stage) {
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
