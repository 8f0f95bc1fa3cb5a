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
    Products(Form),
    Sets,
    /// The row whose coefficients order the marked sets, which only SOS2 needs.
    ReferenceRow,
    Indicators,
    Functions,
    Unsupported(&'static str),
    End,
}

/// How a section's entries state a symmetric matrix `Q`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Form {
    /// One triangle, for `x'Qx / 2`.
    Triangle,
    /// Both triangles, for the objective's `x'Qx / 2`.
    Matrix,
    /// Both triangles, for a row's `x'Qx`.
    RowMatrix,
}

/// Each heading, its section, and how many words may follow it on its line.
const HEADINGS: [(&str, Section, usize); 26] = [
    ("NAME", Section::Name, 0),
    ("OBJSENSE", Section::Sense, 1),
    ("OBJSENS", Section::Sense, 1),
    ("OBJSEN", Section::Sense, 1),
    ("OBJNAME", Section::ObjectiveName, 1),
    ("REFROW", Section::ReferenceRow, 0),
    ("ROWS", Section::Rows, 0),
    ("LAZYCONS", Section::Rows, 1),
    ("USERCUTS", Section::Rows, 0),
    ("COLUMNS", Section::Columns, 0),
    ("RHS", Section::Rhs, 0),
    ("RANGES", Section::Ranges, 0),
    ("BOUNDS", Section::Bounds, 0),
    ("QUADOBJ", Section::Products(Form::Triangle), 0),
    ("QSECTION", Section::Products(Form::Triangle), 1),
    ("QMATRIX", Section::Products(Form::Matrix), 0),
    ("QCMATRIX", Section::Products(Form::RowMatrix), 1),
    ("SOS", Section::Sets, 0),
    ("SETS", Section::Sets, 0),
    ("INDICATORS", Section::Indicators, 0),
    ("GENCONS", Section::Functions, 0),
    ("PWLOBJ", Section::Unsupported("piecewise-linear terms"), 0),
    ("PWLNAM", Section::Unsupported("piecewise-linear terms"), 0),
    ("CSECTION", Section::Unsupported("cones"), 3),
    ("SCENARIOS", Section::Unsupported("scenarios"), 1),
    ("ENDATA", Section::End, 0),
];

const FIXED_COLUMNS: [Range<usize>; 6] = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

/// The section that `line` opens, and the rest of the line. Data may start with a keyword too,
/// but has more fields. `NAME` takes a name only `in_preamble`, before the rows.
pub(super) fn heading(line: &str, in_preamble: bool) -> Option<(Section, &str)> {
    let text = line.trim();
    let (word, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count());
    if !rest.chars().next().is_none_or(char::is_whitespace) {
        return None;
    }
    let &(_, section, arguments) = HEADINGS.iter().find(|heading| heading.0.eq_ignore_ascii_case(word))?;
    let fits = match section {
        Section::Name if in_preamble => true,
        Section::End if indent(line) == 0 => true,
        Section::Unsupported(_) if indent(line) > 0 => rest.is_empty(),
        // In fixed columns, the row's name may hold a space.
        Section::Products(Form::RowMatrix) if indent(line) == 0 => true,
        _ => rest.split_whitespace().nth(arguments).is_none(),
    };
    fits.then_some((section, rest.trim()))
}

pub(super) fn indent(line: &str) -> usize {
    line.len() - line.trim_start().len()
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
