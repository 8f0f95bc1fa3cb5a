//! Tells what a file holds, so that an output takes the place only of an earlier one of its own kind.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use upom_core::format::{self, Format};
use upom_core::{Error, Result};

use super::place_of;

/// The checkpoint's name in a run's folder, and that of the log which shows the folder to be a run's.
pub(crate) const CHECKPOINT_FILE: &str = "checkpoint.json";
pub(crate) const METRICS_FILE: &str = "metrics.csv";
/// A file is known by this many of its first bytes.
const START: u64 = 1 << 18;

/// What a file holds, or is about to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Models in JSON.
    Json {
        /// Whether `generate` drew them.
        are_drawn: bool,
        /// Whether there are two or more.
        are_several: bool,
    },
    /// A model in LP.
    Lp,
    /// A model in a format that upom only reads.
    OtherModel,
    /// A checkpoint outside a run, as JSON or safetensors.
    Checkpoint,
    /// A run's checkpoint, logs or report.
    Run,
    /// The report, numbers or figures of `evaluate`.
    Evaluation,
    /// The page of `explain`.
    Explanation,
    /// The answer of `solve`.
    Answer,
    /// Its log.
    SolveLog,
    /// Its page.
    SolveReport,
    /// None of these.
    Other,
}

/// How files begin, without their white space. A page begins at its title.
const OPENINGS: [(&str, Content); 18] = [
    ("<title>Trainingrun", Content::Run),
    ("generation,layers,", Content::Run),
    ("generation,step_size_1", Content::Run),
    ("[{\"seconds\":", Content::Run),
    ("{\"training_data\":", Content::Run),
    ("<title>Evaluationof", Content::Evaluation),
    ("{\"methods\":", Content::Evaluation),
    ("{\"instances\":", Content::Evaluation),
    ("{\"step_sizes\":{", Content::Evaluation),
    ("method,iteration,optimal_rate,", Content::Evaluation),
    ("method,feasible_rate,", Content::Evaluation),
    ("rival,family,", Content::Evaluation),
    ("<svgwidth=", Content::Evaluation),
    ("<title>Why", Content::Explanation),
    ("{\"status\":", Content::Answer),
    ("#Objectivevalue=", Content::Answer),
    (format::SOLUTION_HEADER, Content::Answer),
    ("<title>upomsolve", Content::SolveReport),
];

impl Content {
    /// What the file at `path` holds. `None` if there is nothing to lose: it is missing, empty or a stream.
    pub(crate) fn of(path: &Path) -> Result<Option<Self>> {
        let read = || -> io::Result<Self> {
            let place = path.canonicalize()?;
            let content = Self::read(&place)?;
            let is_of_run = content == Self::Checkpoint
                && place.ends_with(CHECKPOINT_FILE)
                && place.with_file_name(METRICS_FILE).is_file()
                && Self::read(&place.with_file_name(METRICS_FILE))? == Self::Run;
            Ok(if is_of_run { Self::Run } else { content })
        };
        let is_filled = path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
        is_filled.then(read).transpose().map_err(|error| Error::io(path, error))
    }

    fn read(path: &Path) -> io::Result<Self> {
        let mut start = Vec::new();
        File::open(path)?.take(START).read_to_end(&mut start)?;
        let text = String::from_utf8_lossy(&start);
        let packed: String = text.trim_start_matches('\u{feff}').split_whitespace().collect();
        let title = packed.find("<title>").filter(|_| packed.starts_with("<!doctypehtml>"));
        if let Some(known) = OPENINGS.iter().find(|known| packed[title.unwrap_or(0)..].starts_with(known.0)) {
            return Ok(known.1);
        }
        let is_json = packed.starts_with('{');
        let is_safetensors = start.get(6..10) == Some(b"\0\0{\"");
        let is_table = path
            .extension()
            .is_some_and(|ending| ["csv", "tsv"].iter().any(|own| ending.eq_ignore_ascii_case(own)));
        Ok(match format::format_by_start(&start) {
            _ if is_safetensors || (is_json && packed.contains("\"learned\":{")) => Self::Checkpoint,
            _ if is_json && packed.contains("\"found_by\":") => Self::SolveLog,
            _ if start.get(23..34) == Some(b"brain.Event") => Self::Run,
            _ if is_table || format::is_archive(&start) => Self::OtherModel,
            Some(Format::Json) => {
                let name = packed.split_once("\"name\":\"").and_then(|parts| parts.1.split('"').next());
                Self::Json { are_drawn: name.is_some_and(is_drawn), are_several: has_second_object(path)? }
            }
            Some(Format::Lp) => Self::Lp,
            // Many a text passes for a table, which is therefore known by its ending.
            Some(Format::Table) | None => Self::Other,
            Some(_) => Self::OtherModel,
        })
    }

    /// That of `count` models in JSON, of which the first has this `name`.
    pub(crate) fn of_json(name: &str, count: usize) -> Self {
        Self::Json { are_drawn: is_drawn(name), are_several: count > 1 }
    }

    /// Checks that this may go to a `path` that the user has named: over its own kind, or over what is nothing to upom.
    ///
    /// # Errors
    /// If the file holds a model or another command's result, or cannot be read.
    pub fn check_file(self, path: &Path) -> Result<()> {
        let old = place_of(path).map(|_| Self::of(path)).transpose()?.flatten();
        old.filter(|&old| old != Self::Other).map_or(Ok(()), |old| self.check_over(old, path))
    }

    /// The same for files in `folder`. Since the user has not named them, only its own kind may be there.
    pub(crate) fn check_folder<'a>(
        self,
        folder: &Path,
        names: impl IntoIterator<Item = &'a str>,
    ) -> Result<()> {
        let check = |path: &Path| Self::of(path)?.map_or(Ok(()), |old| self.check_over(old, path));
        names.into_iter().try_for_each(|name| check(&folder.join(name)))
    }

    fn check_over(self, old: Self, path: &Path) -> Result<()> {
        let has_grown = matches!(self, Self::Json { are_drawn, .. } if old == Self::Json { are_drawn, are_several: false });
        if self == old || has_grown {
            return Ok(());
        }
        let cause =
            format!("this holds {old}, which would be lost; write somewhere else, or delete it first");
        Err(Error::input(path.display(), None, cause))
    }
}

/// `generate` names a model by its family and its seed.
fn is_drawn(name: &str) -> bool {
    name.rsplit_once('-').is_some_and(|(_, seed)| seed.len() == 16 && u64::from_str_radix(seed, 16).is_ok())
}

/// Whether an object opens on the first line and another at the start of the next, as in JSON Lines.
fn has_second_object(path: &Path) -> io::Result<bool> {
    let mut file = BufReader::new(File::open(path)?);
    file.skip_until(b'\n')?;
    Ok(file.bytes().find(|byte| !matches!(byte, Ok(b'\r' | b'\n'))).transpose()? == Some(b'{'))
}

impl fmt::Display for Content {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Json { are_drawn: true, are_several: true } => "several generated models",
            Self::Json { are_drawn: true, are_several: false } => "a generated model",
            Self::Json { are_drawn: false, are_several: true } => "several models",
            Self::Json { are_drawn: false, are_several: false } => "a model or other data in JSON",
            Self::Lp => "a model in LP",
            Self::OtherModel => "a model, a table or an archive",
            Self::Checkpoint => "a checkpoint",
            Self::Run => "a part of a training run",
            Self::Evaluation => "a result of `evaluate`",
            Self::Explanation => "the report of `explain`",
            Self::Answer => "the answer of a solve",
            Self::SolveLog => "the log of a solve",
            Self::SolveReport => "the report of a solve",
            Self::Other => "something that upom did not write",
        })
    }
}
