//! Flags that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::{PossibleValuesParser, RangedU64ValueParser, TypedValueParser};
use upom_core::format::{self, Format, Formulations, HiddenRows, ReadOptions};
use upom_core::generate::{Distribution, Family, Source};
use upom_core::problem::{Formulation, Problem};
use upom_core::sampler::{Algorithm, NativeSampler};
use upom_core::{Error, Result};

use super::terminal::note;
use crate::backend::Backend;
use crate::checkpoint::{Checkpoint, load_dataset};

/// How to read problem files.
#[derive(clap::Args, Default)]
#[command(next_help_heading = "Reading files")]
pub(super) struct Reading {
    /// The format, where the content does not tell
    #[arg(long, value_parser = PossibleValuesParser::new(Format::ALL.iter().map(|format| &*format.to_string().leak())).try_map(|name| name.parse::<Format>()))]
    format: Option<Format>,
    /// The capacity of a table's weight column: VALUE, in the columns' order, or COLUMN=VALUE; once for each
    #[arg(long, value_name = "CAPACITY", allow_negative_numbers = true)]
    capacity: Vec<String>,
    /// The text encoding, such as windows-1250, where the file does not mark it
    #[arg(long)]
    encoding: Option<String>,
    /// A table's decimal mark, . or , where its numbers leave that open
    #[arg(long, value_name = "MARK")]
    decimal: Option<char>,
    /// The table's column to maximise [default: the one that the headings point to]
    #[arg(long, value_name = "COLUMN")]
    value: Option<String>,
    /// The table's column that says how many of each item may be taken [default: one of each]
    #[arg(long, value_name = "COLUMN")]
    quantity: Option<String>,
    /// The workbook's sheet [default: its only table]
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// A table's row that is no item, by its name or its line; once for each
    #[arg(long, value_name = "ROW")]
    skip_row: Vec<String>,
    /// A table's row that is an item, though it looks like a total or is hidden; once for each
    #[arg(long, value_name = "ROW")]
    keep_row: Vec<String>,
    /// Leave out a workbook's hidden and filtered rows, or read them as items
    #[arg(long, value_name = "CHOICE", value_parser = hidden_rows())]
    hidden_rows: Option<HiddenRows>,
}

fn hidden_rows() -> impl TypedValueParser<Value = HiddenRows> {
    PossibleValuesParser::new(["skip", "keep"])
        .map(|name| if name == "skip" { HiddenRows::Skip } else { HiddenRows::Keep })
}

impl Reading {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        (options.format, options.capacities) = (self.format, self.capacity.clone());
        (options.encoding, options.decimal) = (self.encoding.clone(), self.decimal);
        (options.value, options.quantity) = (self.value.clone(), self.quantity.clone());
        options.sheet = self.sheet.clone();
        options.skipped_rows = self.skip_row.clone();
        options.kept_rows = self.keep_row.clone();
        options.hidden_rows = self.hidden_rows;
        options
    }

    /// The file's formulations, after saying how they were read.
    pub fn read(&self, path: &Path) -> Result<Formulations> {
        let contents = format::read_formulations(path, &self.options())?;
        contents.warnings.iter().for_each(|warning| note(format!("warning: {warning}")));
        contents.notes.iter().for_each(note);
        Ok(contents)
    }

    /// Every model of every file.
    pub fn read_formulations(&self, paths: &[PathBuf]) -> Result<Vec<Formulation>> {
        let files: Vec<_> = paths.iter().map(|path| self.read(path)).collect::<Result<_>>()?;
        Ok(files.into_iter().flat_map(|file| file.formulations).collect())
    }

    /// The same, where each must be binary with linear rows.
    pub fn read_all(&self, paths: &[PathBuf]) -> Result<Vec<Problem>> {
        self.read_formulations(paths)?.into_iter().map(|model| model.to_problem()).collect()
    }
}

/// Ends the program as clap does for bad usage.
pub(super) fn bad_usage(cause: &str) -> ! {
    clap::Error::raw(clap::error::ErrorKind::InvalidValue, format!("{cause}\n")).exit()
}

/// Problem number `index` of a file, or its only one.
pub(super) fn pick<T>(mut problems: Vec<T>, index: Option<usize>, path: &Path) -> Result<T> {
    let count = problems.len();
    match index.or((count == 1).then_some(0)) {
        Some(index) if index < count => Ok(problems.swap_remove(index)),
        _ => {
            let holds = if count == 1 { "1 instance".into() } else { format!("{count} instances") };
            Err(Error::input(
                path.display(),
                None,
                format!("holds {holds}; choose one with --index, from 0 to {}", count - 1),
            ))
        }
    }
}

/// Which problems to measure on, and with which sampler.
#[derive(clap::Args, Default)]
pub(super) struct Bench {
    /// Problem files [default: fresh instances of the checkpoint's distribution, if it was trained on that]
    #[arg(long, num_args = 1.., value_name = "FILE", conflicts_with_all = ["dataset", "instances", "items"])]
    pub data: Vec<PathBuf>,
    /// Draw the instances from this distribution instead
    #[arg(long, value_name = "NAME|FILE")]
    pub dataset: Option<PathBuf>,
    /// How many instances to draw [default: 500; for tune 100; for explain 200; for a general checkpoint 5 of each family]
    #[arg(long, value_name = "N", value_parser = count())]
    pub instances: Option<usize>,
    /// Draw instances with this many items
    #[arg(long, value_name = "N", value_parser = count())]
    pub items: Option<usize>,
    /// Sweeps in one iteration, over all chains together [default: 1000]
    #[arg(long, value_name = "S", value_parser = count())]
    pub sweeps: Option<usize>,
    /// Chains that share those sweeps [default: the recipe's]
    #[arg(long, value_name = "N", value_parser = count())]
    pub chains: Option<usize>,
    /// The sampler [default: the recipe's]
    #[arg(long, value_parser = algorithm())]
    pub sampler: Option<Algorithm>,
    /// The seed of the instances and the sampler
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

impl Bench {
    pub fn problems(
        &self,
        checkpoint: &Checkpoint,
        reading: &Reading,
        default_count: usize,
    ) -> Result<Vec<Problem>> {
        if !self.data.is_empty() {
            return reading.read_all(&self.data);
        }
        let distribution = match (&self.dataset, checkpoint.recipe().distribution()) {
            (Some(dataset), _) => load_dataset(dataset)?,
            (None, _) if checkpoint.is_trained_on_files() => {
                return Err(Error::invalid(
                    "the checkpoint was trained on files: give others of their kind with --data, or name a --dataset",
                ));
            }
            (None, Some(distribution)) => distribution.clone(),
            (None, None) => {
                return Err(Error::invalid(
                    "the checkpoint's recipe has no distribution: give --data or --dataset",
                ));
            }
        };
        sized(distribution, self.items).problems(self.instances.unwrap_or(default_count), self.seed)
    }

    pub fn sampler(&self, checkpoint: &Checkpoint) -> NativeSampler {
        let mut sampler = checkpoint.recipe().evaluation_sampler(self.sweeps, self.chains);
        sampler.algorithm = self.sampler.unwrap_or(sampler.algorithm);
        sampler
    }
}

/// `distribution` with the number of items that `--items` asks for, if it does.
pub(super) fn sized(distribution: Distribution, items: Option<usize>) -> Distribution {
    items.into_iter().fold(distribution, Distribution::with_items)
}

#[derive(Clone, Copy, Default, clap::ValueEnum)]
pub(super) enum BackendName {
    /// The CPU
    #[default]
    Ndarray,
    /// A GPU; needs a build with `--features wgpu`
    Wgpu,
}

impl BackendName {
    pub fn open(self) -> Result<Backend> {
        let backend = match self {
            Self::Ndarray => return Ok(Backend::ndarray()),
            Self::Wgpu => Backend::wgpu()?,
        };
        // A device that fails does so by a panic, which then comes back as an error.
        std::panic::set_hook(Box::new(|panic| note(format!("warning: {panic}"))));
        note(format!(
            "backend: {backend}. Validation, references and the check of each solution run on the CPU"
        ));
        if backend.is_software_adapter() {
            note("warning: this is a software adapter, not a GPU; `--backend ndarray` is faster");
        }
        Ok(backend)
    }
}

pub(super) fn count() -> RangedU64ValueParser<usize> {
    (1..=100_000_000).into()
}

pub(super) fn algorithm() -> impl TypedValueParser<Value = Algorithm> {
    PossibleValuesParser::new(["metropolis", "heat-bath", "annealing", "quantum-annealing"])
        .try_map(|name| name.parse::<Algorithm>())
}

pub(super) fn family() -> impl TypedValueParser<Value = Family> {
    one_of(Family::ALL)
}

/// Any of `all`, by the name that JSON gives it.
pub(super) fn one_of<T>(all: &[T]) -> impl TypedValueParser<Value = T> + use<T>
where
    T: serde::Serialize + serde::de::DeserializeOwned + Clone + Send + Sync + 'static,
{
    let name = |own: &T| Some(&*serde_json::to_value(own).ok()?.as_str()?.to_owned().leak());
    PossibleValuesParser::new(all.iter().filter_map(name).collect::<Vec<_>>())
        .try_map(|name| serde_json::from_value(name.into()))
}

pub(super) fn positive(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|value: &f64| value.is_finite() && *value > 0.0)
        .ok_or("must be a positive number")
}

pub(super) fn finite(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or("must be a finite number")
}

pub(super) fn fraction(text: &str) -> Result<f64, &'static str> {
    finite(text)
        .ok()
        .filter(|value| *value >= 0.0)
        .ok_or("must be a fraction that is not negative: 0.01 is one percent")
}

/// The format that a file's ending names, in any case.
pub(super) fn by_ending<T: clap::ValueEnum>(path: &Path) -> Option<T> {
    T::from_str(path.extension()?.to_str()?, true).ok()
}

pub(super) fn seconds(text: &str) -> Result<Duration, &'static str> {
    positive(text).map(|seconds| Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

/// The first of `parent/stem-1`, `parent/stem-2` and so on that is free, claimed by making it.
pub(super) fn new_folder(parent: &str, stem: &str) -> Result<PathBuf> {
    crate::files::create_folder(Path::new(parent))?;
    let mut number = 0;
    loop {
        number += 1;
        let folder = Path::new(parent).join(format!("{stem}-{number}"));
        match std::fs::create_dir(&folder) {
            Err(error) if error.kind() == std::io::ErrorKind::AlreadyExists => {}
            made => return made.map_err(|error| Error::io(&folder, error)).map(|()| folder),
        }
    }
}
