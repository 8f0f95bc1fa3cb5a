//! The best known solution of each training model. Each goes to the run's folder as it is found, so a resume loses none.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use upom_core::problem::Formulation;
use upom_core::{Error, Result};

use crate::files::Content;

const LABELS_FILE: &str = "labels.jsonl";

/// A line of the file.
#[derive(Serialize, Deserialize)]
struct Line {
    /// The run's fingerprint of its models.
    training_data: String,
    /// The place among those that train, and the name.
    model: usize,
    name: String,
    is_proved: bool,
    x: Option<Vec<f64>>,
}

#[derive(Clone, Default)]
pub(super) struct Label {
    pub x: Option<Vec<f64>>,
    /// Whether there is nothing better to find.
    pub is_proved: bool,
    /// The visits that it has had.
    pub visits: u32,
}

pub(super) struct Labels<'a> {
    models: &'a [Formulation],
    pub all: Vec<Label>,
    fingerprint: &'a str,
    file: Option<(PathBuf, File)>,
}

impl<'a> Labels<'a> {
    /// The labels that a run on these very `models` has left in `folder`, each checked again.
    pub fn open(models: &'a [Formulation], fingerprint: &'a str, folder: Option<&Path>) -> Result<Self> {
        let mut labels = Self { models, all: vec![Label::default(); models.len()], fingerprint, file: None };
        let Some(folder) = folder else { return Ok(labels) };
        Content::Run.check_folder(folder, [LABELS_FILE])?;
        let path = folder.join(LABELS_FILE);
        let failure = |error| Error::io(&path, error);
        let mut file = File::options().read(true).append(true).create(true).open(&path).map_err(failure)?;
        let text = std::io::read_to_string(&file).map_err(failure)?;
        // A run that was killed may have left half a line.
        if !text.is_empty() && !text.ends_with('\n') {
            file.write_all(b"\n").map_err(failure)?;
        }
        for line in text.lines().filter_map(|line| serde_json::from_str::<Line>(line).ok()) {
            if line.training_data == fingerprint && line.model < models.len() {
                labels.offer(line.model, line.x, line.is_proved)?;
                labels.all[line.model].visits += 1;
            }
        }
        Ok(Self { file: Some((path, file)), ..labels })
    }

    /// Takes `x` if it is a solution, and better than the label. Says whether it did.
    pub fn offer(&mut self, place: usize, x: Option<Vec<f64>>, is_proved: bool) -> Result<bool> {
        let (model, label) = (&self.models[place], &mut self.all[place]);
        if x.as_ref().is_some_and(|x| x.len() != model.variables().len() || !model.is_feasible(x)) {
            return Ok(false);
        }
        let merit = |x: &Option<Vec<f64>>| {
            x.as_ref().map_or(f64::INFINITY, |x| model.sense().sign() * model.objective_at(x))
        };
        let is_better = merit(&x) < merit(&label.x);
        if is_better {
            label.x = x;
        }
        let is_news = is_better || (is_proved && !label.is_proved);
        label.is_proved |= is_proved;
        if let Some((path, file)) = self.file.as_mut().filter(|_| is_news) {
            let line = Line {
                training_data: self.fingerprint.to_owned(),
                model: place,
                name: model.name().to_owned(),
                is_proved: label.is_proved,
                x: label.x.clone(),
            };
            let text = serde_json::to_string(&line).map_err(Error::invalid)? + "\n";
            file.write_all(text.as_bytes()).map_err(|error| Error::io(&*path, error))?;
        }
        Ok(is_better)
    }

    pub fn is_empty(&self) -> bool {
        self.all.iter().all(|label| label.x.is_none())
    }
}
