//! Reads problems from the files that users have, and writes them as JSON or LP.
//!
//! ```
//! use upom_core::format::{self, Format, ReadOptions};
//!
//! let text = "Maximize\n 3 a + 4 b\nSubject To\n a + b <= 1\nBinary\n a b\nEnd\n";
//! let contents = format::parse(text.as_bytes(), "example", &ReadOptions::default())?;
//! assert_eq!(contents.format, Format::Lp);
//! assert_eq!(contents.problems[0].linear(), [3.0, 4.0]);
//! # Ok::<(), upom_core::Error>(())
//! ```

mod benchmark;
mod cqm;
mod detect;
mod fault;
mod json;
mod kind;
mod limits;
mod lp;
mod model;
mod mps;
mod name_map;
mod number;
mod solution;
mod source;
mod start;
mod suggestion;
mod table;
mod text;

use std::path::Path;

use fault::{Fault, Parsed};
pub use json::{write_formulation_json, write_json};
pub use kind::Format;
pub use lp::write_formulation_lp;
pub use solution::write_solution;
pub use start::SOLUTION_HEADER;
pub use start::Start;
pub use suggestion::suggest;

use crate::error::Result;
use crate::problem::{Formulation, Problem};

/// What a file cannot say for itself. The default tells everything from the content.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The format (`--format`).
    pub format: Option<Format>,
    /// A table's capacities (`--capacity`): each is `VALUE`, in column order, or `COLUMN=VALUE`.
    pub capacities: Vec<String>,
    /// The encoding of a file with no byte-order mark (`--encoding`), such as `windows-1251`.
    pub encoding: Option<String>,
    /// A table's decimal mark (`--decimal`): `.` or `,`.
    pub decimal: Option<char>,
    /// The table's column to maximise (`--value`).
    pub value: Option<String>,
    /// The table's column that says how many of each item there are (`--quantity`).
    pub quantity: Option<String>,
    /// A workbook's sheet (`--sheet`).
    pub sheet: Option<String>,
    /// A table's rows that are no items (`--skip-row`): each is a line, or a row's first text.
    pub skipped_rows: Vec<String>,
    /// Those that are items, whatever they look like (`--keep-row`).
    pub kept_rows: Vec<String>,
    /// What a workbook's hidden rows are (`--hidden-rows`). With neither choice, a table that has one is refused.
    pub hidden_rows: Option<HiddenRows>,
}

/// What to do with the rows that a workbook hides or filters away.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HiddenRows {
    /// Leave them out.
    Skip,
    /// Read them as items.
    Keep,
}

/// What was read from one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Contents {
    /// The format that the file was read as.
    pub format: Format,
    /// The problems in the file's order: at least one.
    pub problems: Vec<Problem>,
    /// What was assumed or left out. Each message starts with the file's name.
    pub warnings: Vec<String>,
}

/// The formulations in one file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Formulations {
    /// The format that the file was read as.
    pub format: Format,
    /// The formulations in the file's order: at least one.
    pub formulations: Vec<Formulation>,
    /// What was assumed or left out. Each message starts with the file's name.
    pub warnings: Vec<String>,
    /// How a table was read: which column is maximised, and which capacity went where.
    pub notes: Vec<String>,
}

/// What a reader knows besides its text, and what it has to say besides its result.
struct Context<'a> {
    origin: &'a str,
    options: &'a ReadOptions,
    warnings: Vec<String>,
    notes: Vec<String>,
}

/// Reads the formulations in a file, which may be compressed. The path `-` is standard input.
///
/// # Errors
/// The file cannot be read, or [`parse_formulations`] refuses it.
pub fn read_formulations(path: &Path, options: &ReadOptions) -> Result<Formulations> {
    parse_formulations(&source::load(path)?, &source::origin(path), options)
}

/// Reads the formulations in `bytes`. Messages call them `origin`.
///
/// # Errors
/// The content is malformed, ambiguous or past a limit.
pub fn parse_formulations(bytes: &[u8], origin: &str, options: &ReadOptions) -> Result<Formulations> {
    let mut context = Context { origin, options, warnings: Vec::new(), notes: Vec::new() };
    let (format, formulations) = parse_bytes(bytes, &mut context).map_err(|fault| fault.in_file(origin))?;
    formulations.iter().try_for_each(limits::check_formulation).map_err(|fault| fault.in_file(origin))?;
    let [warnings, notes] = [context.warnings, context.notes]
        .map(|messages| messages.iter().map(|message| format!("{origin}: {message}")).collect());
    Ok(Formulations { format, formulations, warnings, notes })
}

/// Reads the binary problems in a file, which may be compressed. The path `-` is standard input.
///
/// # Errors
/// The file cannot be read, or [`parse`] refuses it.
pub fn read(path: &Path, options: &ReadOptions) -> Result<Contents> {
    parse(&source::load(path)?, &source::origin(path), options)
}

/// Reads the problems in `bytes`. Messages call them `origin`.
///
/// # Errors
/// The content is malformed, ambiguous, past a limit, or not a binary problem with linear rows.
pub fn parse(bytes: &[u8], origin: &str, options: &ReadOptions) -> Result<Contents> {
    let Formulations { format, formulations, warnings, .. } = parse_formulations(bytes, origin, options)?;
    let problems = formulations.into_iter().map(|model| model.to_problem()).collect::<Result<_>>()?;
    Ok(Contents { format, problems, warnings })
}

/// Reads a text file as [`decode_text`] does. The path `-` is standard input.
///
/// # Errors
/// The file cannot be read, or is not text.
pub fn read_text(path: &Path) -> Result<String> {
    decode_text(&source::load(path)?, &source::origin(path))
}

/// Decodes UTF-8, UTF-16 or else Windows-1252, compressed or not, into text whose lines end in `\n`.
///
/// # Errors
/// The bytes are not text, or are past the size limit.
pub fn decode_text(bytes: &[u8], origin: &str) -> Result<String> {
    let text =
        source::unpack(bytes).and_then(|bytes| Ok(text::decode(&bytes, None, &mut Vec::new())?.into_owned()));
    text.map_err(|fault| fault.in_file(origin))
}

/// Whether a file that starts so is compressed, a workbook or dimod's.
pub fn is_archive(start: &[u8]) -> bool {
    source::is_packed(start) || table::is_workbook(start) || cqm::is_by_dimod(start)
}

/// The format of a text that starts so, if it seems to have one.
pub fn format_by_start(start: &[u8]) -> Option<Format> {
    detect::format_of(&text::decode(start, None, &mut Vec::new()).ok()?).ok()
}

fn parse_bytes(packed: &[u8], context: &mut Context<'_>) -> Parsed<(Format, Vec<Formulation>)> {
    let options = context.options;
    let bytes = &*source::unpack(packed)?;
    if table::is_workbook(bytes) {
        return Ok((Format::Table, vec![table::read_workbook(bytes, packed.len(), context)?]));
    }
    if cqm::is_by_dimod(bytes) && matches!(options.format, None | Some(Format::Cqm)) {
        table::check_flags(options, Format::Cqm)?;
        return Ok((
            Format::Cqm,
            vec![cqm::read(bytes, limits::unpacked_bytes(packed.len()), context.origin)?],
        ));
    }
    let text = text::decode(bytes, options.encoding.as_deref(), &mut context.warnings)?;
    if text.trim().is_empty() {
        return Err(Fault::whole("the file is empty"));
    }
    let format = options.format.map_or_else(|| detect::format_of(&text), Ok)?;
    table::check_flags(options, format)?;
    let encoding_doubts = context.warnings.clone();
    let formulations = parse_text(&text, format, context)
        .map_err(|fault| encoding_doubts.iter().fold(fault, Fault::noting))?;
    if formulations.is_empty() {
        return Err(Fault::whole(format!("read as {format}, the file holds no problem")));
    }
    Ok((format, formulations))
}

fn parse_text(text: &str, format: Format, context: &mut Context<'_>) -> Parsed<Vec<Formulation>> {
    let problems = match format {
        Format::Table => return Ok(vec![table::read(text, context)?]),
        Format::Lp => return Ok(vec![lp::read(text)?.into_formulation(context)?]),
        Format::Mps => return Ok(vec![mps::read(text)?.into_formulation(context)?]),
        Format::Json => return json::read(text, context.origin),
        Format::Cqm => return Err(Fault::whole("this is text, not a file saved by dimod's to_file")),
        Format::Knapsack | Format::Kplib => benchmark::knapsack(text),
        Format::Pisinger => benchmark::pisinger(text),
        Format::Jooken => benchmark::jooken(text),
        Format::Mknap => benchmark::mknap(text),
        Format::Mknap2 => benchmark::mknap2(text),
        Format::Qkp => benchmark::qkp(text),
    };
    let name_layout =
        |fault: Fault| fault.noting(format!("read as {format}; --format chooses another layout"));
    Ok(problems.map_err(name_layout)?.iter().map(Formulation::from).collect())
}
