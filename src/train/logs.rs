//! The logs of a run, for people and for TensorBoard. Both are made anew from its history, so a resume leaves no seam.

use std::path::Path;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};
use upom_core::Result;

use super::events;
use crate::checkpoint::{Checkpoint, Generation};
use crate::files::{csv_rows, extend_log, pretty_json, write_atomically};

const METRICS_FILE: &str = "metrics.csv";
const STEP_SIZES_FILE: &str = "step_sizes.csv";
const EVENTS_FILE: &str = "events.out.tfevents.upom";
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
    pub fn open(folder: &'a Path) -> Self {
        let text = std::fs::read_to_string(folder.join(MEASURES_FILE)).unwrap_or_default();
        Self { folder, measures: serde_json::from_str(&text).unwrap_or_default() }
    }

    /// Takes in the last generation of `checkpoint`, if that has just been trained. Call it before that is saved.
    pub fn measure(&mut self, checkpoint: &Checkpoint) -> Result<()> {
        let seconds = SystemTime::UNIX_EPOCH.elapsed().map_or(0.0, |time| time.as_secs_f64());
        let (history, unmeasured) = (checkpoint.history(), Measures { seconds, ..Measures::default() });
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
        let all: Vec<u8> =
            [events::header(self.measures[0].seconds)].into_iter().chain(events).flatten().collect();
        extend_log(&self.folder.join(EVENTS_FILE), &all)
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
