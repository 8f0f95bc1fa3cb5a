//! Writes the answer to the file of `--out`, in the format that its ending names.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use upom_core::problem::Formulation;
use upom_core::{Result, format};

use super::answer::Answer;
use crate::cli::options::by_ending;
use crate::cli::terminal::{emit, inert, note, write_json};
use crate::files::inert_cell;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Ending {
    Sol,
    Csv,
    Json,
}

#[derive(Clone)]
pub(super) struct Out {
    pub path: PathBuf,
    ending: Ending,
}

impl Out {
    pub fn new(path: PathBuf) -> Result<Self, &'static str> {
        by_ending(&path).map(|ending| Self { path, ending }).ok_or("must end in .sol, .csv or .json")
    }

    /// Without a `solution` only JSON has anything to say, and a file of another kind is left as it is.
    pub fn write(&self, answer: &Answer, solution: Option<(&Formulation, &[f64])>) -> Result<()> {
        let file: Option<&Path> = Some(&self.path);
        match (self.ending, solution) {
            (Ending::Json, _) => emit(file, |out| write_json(answer, out)),
            (Ending::Sol, Some((model, x))) => emit(file, |out| format::write_solution(model, x, out)),
            (Ending::Csv, Some((model, x))) => emit(file, |out| write_csv(model, x, out)),
            (_, None) => {
                note(format!("warning: {}: not written, since there is no solution", self.path.display()));
                Ok(())
            }
        }
    }
}

fn write_csv(model: &Formulation, x: &[f64], out: &mut dyn Write) -> io::Result<()> {
    let mut table = csv::Writer::from_writer(out);
    table.write_record(format::SOLUTION_HEADER.split(','))?;
    for (variable, value) in model.variables().iter().zip(x) {
        table.write_record([inert_cell(&inert(&variable.name)), (value + 0.0).to_string()])?;
    }
    table.flush()
}
