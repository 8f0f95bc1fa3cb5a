//! Splits a line of an MPS file into a heading or into fields.

use std::ops::Range;

#[derive(Clone, Copy)]
pub(super) enum Layout {
    Free,
    Fixed,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Section {
    Name,
    Sense,
    ObjectiveName,
    Rows,
    Columns,
    Rhs,
    Ranges,
    Bounds,
    /// One triangle of the objective's matrix.
    Triangle,
    /// Both triangles of the objective's matrix.
    Matrix,
    Unsupported(&'static str),
    End,
}

/// Each heading, its section, and how many words may follow it on its line.
const HEADINGS: [(&str, Section, usize); 21] = [
    ("NAME", Section::Name, 0),
    ("OBJSENSE", Section::Sense, 1),
    ("OBJSENS", Section::Sense, 1),
    ("OBJNAME", Section::ObjectiveName, 1),
    ("ROWS", Section::Rows, 0),
    ("LAZYCONS", Section::Rows, 0),
    ("USERCUTS", Section::Rows, 0),
    ("COLUMNS", Section::Columns, 0),
    ("RHS", Section::Rhs, 0),
    ("RANGES", Section::Ranges, 0),
    ("BOUNDS", Section::Bounds, 0),
    ("QUADOBJ", Section::Triangle, 0),
    ("QSECTION", Section::Triangle, 1),
    ("QMATRIX", Section::Matrix, 0),
    ("QCMATRIX", Section::Unsupported("quadratic rows"), 1),
    ("SOS", Section::Unsupported("SOS constraints"), 0),
    ("SETS", Section::Unsupported("SOS constraints"), 0),
    ("INDICATORS", Section::Unsupported("indicator constraints"), 0),
    ("GENCONS", Section::Unsupported("general constraints"), 0),
    ("PWLOBJ", Section::Unsupported("piecewise-linear terms"), 0),
    ("ENDATA", Section::End, 0),
];

const FIXED_COLUMNS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

/// The section that `line` opens, and the rest of the line. Data may start with a keyword too,
/// but has more fields. `NAME` takes a name only `in_preamble`, before the rows.
pub(super) fn heading(line: &str, in_preamble: bool) -> Option<(Section, &str)> {
    let line = line.trim();
    let (word, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
    let &(_, section, arguments) = HEADINGS.iter().find(|heading| heading.0.eq_ignore_ascii_case(word))?;
    let fits = (in_preamble && section == Section::Name) || rest.split_whitespace().nth(arguments).is_none();
    fits.then_some((section, rest.trim()))
}

impl Layout {
    /// Replaces `fields` with those of `line` that are not blank. A line that strays from the fixed
    /// columns is split at its spaces.
    pub fn split<'a>(self, line: &'a str, fields: &mut Vec<&'a str>) {
        fields.clear();
        if matches!(self, Self::Free) || split_fixed(line, fields).is_none() {
            fields.clear();
            fields.extend(line.split_whitespace());
        }
    }
}

fn split_fixed<'a>(line: &'a str, fields: &mut Vec<&'a str>) -> Option<()> {
    let part = |from: usize, to: usize| line.get(from.min(line.len())..to.min(line.len())).map(str::trim);
    let mut gap_start = 0;
    for Range { start, end } in FIXED_COLUMNS {
        part(gap_start, start).filter(|gap| gap.is_empty())?;
        fields.extend(Some(part(start, end)?).filter(|field| !field.is_empty()));
        gap_start = end;
    }
    part(gap_start, line.len())?.is_empty().then_some(())
}
