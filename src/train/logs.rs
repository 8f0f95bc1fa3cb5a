//! The logs of a run, for people and for TensorBoard. Both are made anew from its history, so a resume leaves no seam.

use std::fs::{DirEntry, File};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use upom_core::Result;

use super::events;
use crate::checkpoint::{CHECKPOINT_FILE, Checkpoint, Generation};
use crate::files::{Content, METRICS_FILE, csv_rows, extend_log, pretty_json, write_atomically};

const STEP_SIZES_FILE: &str = "step_sizes.csv";
/// How TensorBoard wants the name of an event file to begin.
const EVENTS_PREFIX: &str = "events.out.tfevents.";
/// It has what is logged of each generation beyond a checkpoint's history.
const MEASURES_FILE: &str = ".measures.json";
/// The fields of a [`Generation`].
const METRICS_HEADER: &str = "generation,layers,learning_rate,loss,validation_gap,gradient_norm\n";

#[derive(Clone, Default, Serialize, Deserialize)]
struct Measures {
    /// Since 1970.
    seconds: f64,
    gradient_norm: Option<f64>,
    step_sizes: Vec<f64>,
}

pub(super) struct Logs<'a> {
    folder: &'a Path,
    /// For the start of the run, and then for each generation.
    measures: Vec<Measures>,
}

impl<'a> Logs<'a> {
    /// A run whose measures are lost goes on without them.
    pub fn open(folder: &'a Path) -> Result<Self> {
        Content::Run.check_folder(folder, [METRICS_FILE, STEP_SIZES_FILE])?;
        let text = std::fs::read_to_string(folder.join(MEASURES_FILE)).unwrap_or_default();
        Ok(Self { folder, measures: serde_json::from_str(&text).unwrap_or_default() })
    }

    /// Takes in the last generation of `checkpoint`, if that has just been trained. Call it before that is saved.
    pub fn measure(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let seconds = SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |time| time.as_secs_f64());
        let (history, unmeasured) = (checkpoint.history(), Measures { seconds, ..Measures::default() });
        if history.is_empty() && !self.folder.join(CHECKPOINT_FILE).exists() {
            // They are those of a run that has been deleted.
            self.measures.clear();
        }
        self.measures.resize(1 + history.len(), unmeasured);
        if let Some(norm) = history.last().and_then(Generation::gradient_norm) {
            let last = &mut self.measures[history.len()];
            (last.gradient_norm, last.step_sizes) = (Some(norm), checkpoint.latest_step_sizes());
        }
        write_atomically(&self.folder.join(MEASURES_FILE), &pretty_json(&self.measures))
    }

    pub fn write(&self, checkpoint: &Checkpoint) -> Result<()> {
        let generations = checkpoint.history().iter().zip(&self.measures[1..]);
        let metrics = generations.clone().map(|(own, measures)| {
            (
                own.generation,
                own.layers,
                own.learning_rate,
                own.loss,
                own.validation_gap,
                measures.gradient_norm,
            )
        });
        extend_log(
            &self.folder.join(METRICS_FILE),
            (METRICS_HEADER.to_owned() + &csv_rows(metrics)?).as_bytes(),
        )?;
        if let count @ 1.. = checkpoint.latest_step_sizes().len() {
            let header: String = (1..=count).map(|layer| format!(",step_size_{layer}")).collect();
            let measured = generations.clone().filter(|pair| pair.1.step_sizes.len() == count);
            let lines = csv_rows(measured.map(|(own, measures)| (own.generation, &measures.step_sizes)))?;
            extend_log(
                &self.folder.join(STEP_SIZES_FILE),
                format!("generation{header}\n{lines}").as_bytes(),
            )?;
        }
        let events = generations
            .map(|(own, measures)| events::scalars(measures.seconds, own.generation, scalars(own, measures)));
        let header = events::header(self.measures[0].seconds);
        let file = self.events_file(&header, checkpoint.seed());
        extend_log(&file, &[header].into_iter().chain(events).flatten().collect::<Vec<u8>>())
    }

    /// The file that opens with this run's `header`, or else a new one. Its name has the run's start and seed, so it
    /// sorts after an earlier run's, and is no other's.
    fn events_file(&self, header: &[u8], seed: u64) -> PathBuf {
        let entries = self.folder.read_dir().into_iter().flatten().flatten();
        let mut files =
            entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(EVENTS_PREFIX));
        let opens_so = |entry: &DirEntry| {
            let mut start = vec![0; header.len()];
            File::open(entry.path()).and_then(|mut file| file.read_exact(&mut start)).is_ok()
                && start == header
        };
        let new = || self.folder.join(format!("{EVENTS_PREFIX}{:.6}.upom.{seed}", self.measures[0].seconds));
        files.find(opens_so).map_or_else(new, |entry| entry.path())
    }
}

fn scalars(generation: &Generation, measures: &Measures) -> impl Iterator<Item = (String, f64)> {
    let named = [
        ("loss", Some(generation.loss)),
        ("validation_gap", generation.validation_gap),
        ("gradient_norm", measures.gradient_norm),
        ("learning_rate", Some(generation.learning_rate)),
        ("layers", Some(generation.layers as f64)),
    ];
    let steps = (1..).zip(&measures.step_sizes).map(|(layer, &size)| (format!("step_size/{layer:02}"), size));
    named.into_iter().filter_map(|(tag, value)| Some((tag.to_owned(), value?))).chain(steps)
}
