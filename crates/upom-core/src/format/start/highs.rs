//! HiGHS's solution files, in each `write_solution_style`. Two of those are GLPK's.

use super::{Line, Style, Values, no_solution, not_a_pair, split_last};
use crate::format::fault::{Fault, Parsed};
use crate::format::number::is_number;

pub(super) fn style_of(first_line: &str) -> Option<Style> {
    match first_line {
        "Model status" => Some(raw),
        "Columns" => Some(pretty),
        line if line.starts_with("Model status:") => Some(|_, _| Err(no_solution())),
        line if line.starts_with("c Problem:") => Some(glpk_raw),
        line if line.starts_with("Problem:") => Some(glpk_pretty),
        line if line.contains(": Number of columns and rows") => Some(old_raw),
        _ => None,
    }
}

/// The lines after the first that `opens`, and before the next that `closes`.
fn between<'a, 'b>(
    lines: &'a [Line<'b>],
    opens: impl Fn(&str) -> bool,
    closes: impl Fn(&str) -> bool,
) -> Parsed<&'a [Line<'b>]> {
    let rest = &lines[1 + lines.iter().position(|line| opens(line.1)).ok_or_else(no_solution)?..];
    Ok(&rest[..rest.iter().position(|line| closes(line.1)).unwrap_or(rest.len())])
}

/// `# Columns 3` and as many lines of `name value`; or `# Columns -3`, and each has its index too.
fn raw(lines: &[Line], values: &mut Values) -> Parsed<()> {
    let primal = between(lines, |line| line.starts_with("# Primal"), |line| line.starts_with("# Dual"))?;
    let heading = |(at, &(line, content)): (usize, &Line)| {
        let count: isize = content.strip_prefix("# Columns")?.split_whitespace().next()?.parse().ok()?;
        Some((&primal[at + 1..], count, line))
    };
    let (rest, count, line) = primal.iter().enumerate().find_map(heading).ok_or_else(no_solution)?;
    let columns = rest.get(..count.unsigned_abs());
    let columns = columns.ok_or_else(|| Fault::truncated(line, "its last column"))?;
    columns.iter().try_for_each(|&(line, content)| {
        let pair = if count < 0 { split_last((line, content))?.0 } else { content };
        let (name, value) = split_last((line, pair))?;
        values.read(name, value, line)
    })
}

/// A table whose fourth number is the value, after the index and the bounds, and whose last word is the name.
fn pretty(lines: &[Line], values: &mut Values) -> Parsed<()> {
    let columns = between(lines, |line| line.starts_with("Index"), |line| line == "Rows")?;
    columns.iter().try_for_each(|&(line, content)| {
        let (numbers, name) = split_last((line, content))?;
        let value =
            numbers.split_whitespace().filter(|word| is_number(word)).nth(3).ok_or_else(no_solution)?;
        values.read(name, value, line)
    })
}

/// A table of number, name and value, with a mark before the value. A long name has its line to itself.
fn glpk_pretty(lines: &[Line], values: &mut Values) -> Parsed<()> {
    let is_in_table = |line: &str| {
        line.starts_with(|c: char| c.is_ascii_digit() || "*-".contains(c)) || {
            line.split_whitespace().next().is_some_and(|word| ["B", "NL", "NU", "NF", "NS"].contains(&word))
        }
    };
    let table = between(lines, |line| line.contains("Column name"), |line| !is_in_table(line))?;
    let mut rest = table.iter().skip(1);
    while let Some(&(line, content)) = rest.next() {
        let mut words: Vec<&str> = content.split_whitespace().collect();
        if words.len() == 2 {
            words.extend(rest.next().into_iter().flat_map(|next| next.1.split_whitespace()));
        }
        let value = words.iter().skip(2).find(|word| is_number(word));
        let value = value.ok_or_else(|| not_a_pair((line, content)))?;
        values.read(words[1], value, line)?;
    }
    Ok(())
}

/// Lines of `j number value`, with a status before the value if the model is an LP.
fn glpk_raw(lines: &[Line], values: &mut Values) -> Parsed<()> {
    let columns = lines.iter().filter_map(|&(line, content)| {
        Some((line, content.strip_prefix("j ")?.split_whitespace().skip(1).find(|word| is_number(word))?))
    });
    values.read_in_order(&columns.collect::<Vec<_>>())
}

/// A line for each column, which starts with its value.
fn old_raw(lines: &[Line], values: &mut Values) -> Parsed<()> {
    between(lines, |line| line == "T Primal solution", |_| true)?;
    let columns = between(lines, |line| line == "Columns", |line| line == "Rows")?.iter();
    let columns = columns.filter_map(|&(line, content)| Some((line, content.split_whitespace().next()?)));
    values.read_in_order(&columns.collect::<Vec<_>>())
}
