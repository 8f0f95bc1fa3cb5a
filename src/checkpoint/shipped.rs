//! The recipes, distributions and checkpoints that are built into the program.

use std::borrow::Cow;
use std::path::Path;

use upom_core::format::{read_text, suggest};
use upom_core::{Error, Result};

/// The checkpoint that solves by default, the name of its values before training, and its rival.
pub(crate) const GENERAL: &str = "general";
pub(crate) const UNTRAINED: &str = "general-untrained";
pub(crate) const CONSTANTS: &str = "general-constants";

/// Named files of one kind.
pub(crate) struct Shelf {
    kind: &'static str,
    files: &'static [(&'static str, &'static str)],
}

macro_rules! shelf {
    ($kind:literal, $folder:literal, $extension:literal, [$($name:literal),* $(,)?]) => {
        Shelf { kind: $kind, files: &[$(($name, include_str!(concat!("../../", $folder, "/", $name, $extension)))),*] }
    };
}

/// Declares the recipes, of which those in the first list also ship trained.
macro_rules! models {
    ([$($trained:literal),* $(,)?], [$($other:literal),* $(,)?]) => {
        pub(crate) const RECIPES: Shelf = shelf!("recipe", "models", ".toml", [$($trained,)* $($other),*]);
        pub(crate) const CHECKPOINTS: Shelf = shelf!("checkpoint", "checkpoints", ".json", [$($trained),*]);
    };
}

models!(
    [
        "general",
        "general-constants",
        "paper",
        "duom",
        "knapsack",
        "multidimensional",
        "multidimensional-free",
        "quadratic",
        "quadratic-free",
        "quadratic-fields",
        "covering",
        "packing",
        "assignment",
        "assignment-free",
    ],
    ["guide", "multidimensional-fields", "large-batch", "relaxation"]
);

pub(crate) const DATASETS: Shelf = shelf!(
    "dataset",
    "datasets",
    ".toml",
    ["paper", "selection", "knapsack", "multidimensional", "quadratic", "covering", "packing", "assignment"]
);

/// The built-in checkpoint that `path` stands for, if any: its name, with or without `shipped:` before it.
pub(crate) fn checkpoint_name(path: &Path) -> Option<&str> {
    let name = path.to_str()?;
    Some(name.strip_prefix("shipped:").unwrap_or(name))
        .filter(|&name| name == UNTRAINED || CHECKPOINTS.has(name))
}

impl Shelf {
    pub fn names(&self) -> impl Iterator<Item = &'static str> + Clone {
        self.files.iter().map(|file| file.0)
    }

    pub fn has(&self, name: &str) -> bool {
        self.names().any(|own| own == name)
    }

    /// The shipped file of this name, or else the file at this path.
    pub fn text(&self, name_or_path: &Path) -> Result<Cow<'static, str>> {
        let name = name_or_path.to_string_lossy();
        if name.trim().is_empty() {
            return Err(Error::invalid(format!("the name of the {} is empty", self.kind)));
        }
        if let Some((_, text)) = self.files.iter().find(|file| file.0 == name) {
            return Ok(Cow::Borrowed(text));
        }
        if name_or_path.is_dir() {
            return Err(Error::input(name, None, format!("this is a folder, and a {} is a file", self.kind)));
        }
        if name_or_path.exists() {
            return read_text(name_or_path).map(Cow::Owned);
        }
        let advice = match suggest(&name, self.names()) {
            Some(right) => format!("did you mean `{right}`?"),
            None => format!("those are {}", self.names().collect::<Vec<_>>().join(", ")),
        };
        Err(Error::input(
            name,
            None,
            format!("no such file, and no shipped {} of that name; {advice}", self.kind),
        ))
    }
}
