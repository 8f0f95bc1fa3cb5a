//! Each stage imports only those before it, and by their own names, so that no circle can form.

use std::path::{Path, PathBuf};

use crate::project;

fn entries(folder: &Path) -> Vec<PathBuf> {
    folder.read_dir().unwrap().map(|entry| entry.unwrap().path()).collect()
}

fn stem(path: &Path) -> &str {
    path.file_stem().unwrap().to_str().unwrap()
}

/// The first name after each `prefix` in the code under `path`, tests and comments aside.
fn names_after(prefix: &str, path: &Path) -> Vec<String> {
    if path.is_dir() {
        return entries(path).iter().flat_map(|path| names_after(prefix, path)).collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
    let code = code
        .filter(|line| !line.trim_start().starts_with("//") && !path.to_string_lossy().ends_with("tests.rs"));
    let name = |rest: &str| rest.chars().take_while(|&c| c.is_alphanumeric() || c == '_').collect();
    code.flat_map(|line| line.split(prefix).skip(1)).map(name).collect()
}

#[test]
fn the_stages_stand_in_order() {
    for (root, stages) in [
        (
            "crates/upom-core/src",
            "error seed rng index_set stop problem format generate presolve instance lp propagation relax repair sampler \
             settings subsolver guide schedule search policy solver decision",
        ),
        ("src", "files unfold gpu backend checkpoint layer evaluate train report cli"),
    ] {
        let (root, stages) = (Path::new(&project(root)).to_owned(), stages.split(' ').collect::<Vec<_>>());
        let mut found = 0;
        for path in entries(&root) {
            let stage = stem(&path);
            if ["lib", "bin"].contains(&stage) {
                continue;
            }
            let place = stages.iter().position(|&known| known == stage).expect(stage);
            for import in names_after("crate::", &path) {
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

fn assert_no_circle(path: &Path, used: fn(&Path) -> Vec<PathBuf>, trail: &mut Vec<PathBuf>) {
    assert!(!trail.iter().any(|earlier| earlier == path), "{trail:?} leads back to {path:?}");
    trail.push(path.to_owned());
    used(path).iter().for_each(|next| assert_no_circle(next, used, trail));
    trail.pop();
}

fn in_core(folder: &str) -> Vec<PathBuf> {
    entries(Path::new(&project(&format!("crates/upom-core/src/{folder}"))))
}

fn files_under(path: &Path) -> Vec<PathBuf> {
    if path.is_dir() {
        entries(path).iter().flat_map(|path| files_under(path)).collect()
    } else {
        vec![path.into()]
    }
}

#[test]
fn the_files_of_a_folder_form_no_circle() {
    for root in ["crates/upom-core/src", "src"] {
        let mut files = files_under(Path::new(&project(root)));
        files.retain(|file| stem(file) != "mod");
        assert!(files.iter().any(|file| !siblings_used(file).is_empty()));
        files.iter().for_each(|file| assert_no_circle(file, siblings_used, &mut Vec::new()));
    }
}

/// The files and folders of its stage that `part` uses. It must name each, since a re-export could hide a circle.
fn parts_used(part: &Path) -> Vec<PathBuf> {
    let stage = part.parent().unwrap();
    let head = if part.is_dir() { part.join("mod.rs") } else { part.to_owned() };
    let names = [names_after("super::", &head), names_after(&format!("crate::{}::", stem(stage)), part)];
    let find = |name: &String| {
        let found = entries(stage).into_iter().find(|other| stem(other) == name);
        found.unwrap_or_else(|| panic!("{part:?} takes '{name}' from its stage's mod.rs"))
    };
    names.iter().flatten().map(find).collect()
}

#[test]
fn the_heuristics_and_the_parts_of_the_solver_form_no_circle() {
    for parts in ["search", "solver"].map(in_core) {
        assert!(parts.iter().any(|part| !parts_used(part).is_empty()));
        parts.iter().for_each(|part| assert_no_circle(part, parts_used, &mut Vec::new()));
    }
}

#[test]
fn each_subsolver_is_in_a_folder_of_search() {
    let has_subsolver = |path: &Path| !names_after("impl Subsolver for ", path).is_empty();
    for stage in in_core("") {
        assert_eq!(has_subsolver(&stage), stem(&stage) == "search", "{stage:?}");
    }
    for heuristic in in_core("search") {
        assert!(heuristic.is_dir() || stem(&heuristic) == "mod", "{heuristic:?}");
        assert!(names_after("impl Subsolver for ", &heuristic).len() <= 1, "{heuristic:?}");
    }
}
