//! Takes out the rows whose names and numbers both say that they sum up others, and refuses those where only one does.

mod label;
mod tally;

use label::{Kind, Label};
use tally::{Agreement, Figure, Tally};

use super::amount::Amount;
use super::choices::{Choices, settling};
use super::columns::Columns;
use super::decimal;
use super::numbers::Mark;
use super::record::Record;
use super::sheet::Sheet;
use crate::format::fault::{Fault, Parsed};

/// Two items often add up to a third. That raises a doubt only at the table's end, or beside other such rows.
const LEAST_SUMMED: usize = 3;

struct Row {
    label: Label,
    /// The value and the weights.
    figures: Vec<Option<Figure>>,
    quantity: f64,
    is_caption: bool,
    is_hidden: bool,
    /// Whether the user has said that it is an item.
    is_kept: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Verdict {
    Item,
    Caption,
    Summary(Kind),
    /// Its name is a summary's, and its numbers are not.
    Named(Kind),
    /// Its numbers are a summary's, of so many rows, and its name is not.
    Numbered(Kind, usize),
}

pub(super) fn remove(
    sheet: &mut Sheet,
    columns: &Columns<'_>,
    mark: Mark,
    choices: &Choices<'_>,
    notes: &mut Vec<String>,
) -> Parsed<()> {
    let rows: Vec<Row> = sheet.items.iter().map(|item| row(item, columns, mark, choices)).collect();
    let verdicts = judge(&rows);
    let doubt = |(item, verdict): (&Record, &Verdict)| match *verdict {
        _ if choices.leaves_hidden(item) => None,
        Verdict::Named(kind) => {
            Some((item.line, format!("is named like {kind}, but its numbers do not show that")))
        }
        Verdict::Numbered(kind, _) => {
            Some((item.line, format!("has the numbers of {kind}, but not the name")))
        }
        _ => None,
    };
    let doubts: Vec<_> = sheet.items.iter().zip(&verdicts).filter_map(doubt).collect();
    if let Some((_, cause)) = doubts.first() {
        return Err(settling(sheet, doubts.iter().map(|doubt| doubt.0), cause));
    }
    // In a table with no totals, a name with no numbers is an unfinished item, and no group's title.
    let has_totals = verdicts.iter().any(|verdict| matches!(verdict, Verdict::Summary(_)));
    let mut verdicts = verdicts.into_iter();
    sheet.items.retain(|item| {
        let finding = match verdicts.next() {
            Some(Verdict::Summary(kind)) => format!("is skipped as {kind}"),
            Some(Verdict::Caption) if has_totals => "has no numbers, and is skipped".to_owned(),
            _ => return true,
        };
        notes.push(format!("line {}: {} {finding}", item.line, item.description()));
        false
    });
    if sheet.items.is_empty() {
        return Err(Fault::at(sheet.header.line, "the table has totals but no items"));
    }
    Ok(())
}

fn row(item: &Record, columns: &Columns<'_>, mark: Mark, choices: &Choices<'_>) -> Row {
    let figure = |column: usize| {
        let amount = Amount::of(item.cell(column))?;
        let mark = mark.at(item, column);
        Some(Figure { value: amount.value(mark)?, step: decimal::step(amount.digits, mark) })
    };
    // A total's label is put in any column.
    let name = columns.name.map(|column| item.cell(column)).filter(|name| !name.is_empty());
    let says_total = |&column: &usize| Label::of(item.cell(column)) == Label::Says(Kind::Total);
    let label = match Label::of(name.unwrap_or(item.first_text())) {
        Label::Missing if columns.name.is_none() => Label::Ordinary,
        Label::Ordinary if columns.texts.iter().any(says_total) => Label::Hints(Kind::Total),
        label => label,
    };
    Row {
        label,
        figures: columns.amounts().map(figure).collect(),
        quantity: columns.quantity.and_then(figure).map_or(1.0, |figure| figure.value),
        is_caption: item.is_caption(),
        is_hidden: item.is_hidden,
        is_kept: choices.keeps(item),
    }
}

/// From the top, and then from the bottom for totals that stand above their items.
fn judge(rows: &[Row]) -> Vec<Verdict> {
    let mut verdicts = scan(&rows.iter().collect::<Vec<_>>());
    let is_open = |&at: &usize| !matches!(verdicts[at], Verdict::Summary(_));
    let upwards: Vec<usize> = (0..rows.len()).rev().filter(is_open).collect();
    let from_below = scan(&upwards.iter().map(|&at| &rows[at]).collect::<Vec<_>>());
    // Totals stand above their items only in a table that opens with one.
    if let Some(Verdict::Summary(_) | Verdict::Numbered(Kind::Total, 2..)) = from_below.last() {
        for (&at, verdict) in upwards.iter().zip(from_below) {
            if matches!(verdict, Verdict::Summary(_) | Verdict::Numbered(Kind::Total, _)) {
                verdicts[at] = verdict;
            }
        }
    }
    let count =
        verdicts.iter().filter(|verdict| !matches!(verdict, Verdict::Item | Verdict::Caption)).count();
    let inner = verdicts.split_last_mut().map_or(&mut [][..], |parts| parts.1);
    for verdict in inner.iter_mut().filter(|_| count == 1) {
        if matches!(*verdict, Verdict::Numbered(_, summed) if summed < LEAST_SUMMED) {
            *verdict = Verdict::Item;
        }
    }
    verdicts
}

/// The sums of the items so far.
#[derive(Default)]
struct Tallies {
    all: Tally,
    shown: Tally,
    /// Those since the last row that is, or may be, no item.
    group: Tally,
    /// The group before, while no item has followed it.
    closed: Tally,
}

/// Compares each row with those before it.
fn scan(rows: &[&Row]) -> Vec<Verdict> {
    let last_item = rows.iter().rposition(|row| row.label == Label::Ordinary && !row.is_caption);
    let mut tallies = Tallies::default();
    // Every row that is not certainly a summary.
    let mut unsure = Tally::default();
    let mut verdicts = Vec::with_capacity(rows.len());
    for (at, row) in rows.iter().enumerate() {
        let Tallies { all, shown, group, closed } = &mut tallies;
        let agreements = [&*all, shown, group, closed, &unsure].map(|tally| tally.compare(&row.figures));
        let verdict = verdict_on(row, &agreements, last_item.is_none_or(|last| at >= last));
        if verdict == Verdict::Summary(Kind::Total) && agreements[4].is_total() && !agreements[0].is_total() {
            // A total that counts the doubtful rows shows that they are items.
            let is_doubt = |verdict: &&mut Verdict| matches!(verdict, Verdict::Numbered(..));
            verdicts.iter_mut().filter(is_doubt).for_each(|doubt| *doubt = Verdict::Item);
            all.clone_from(&unsure);
        }
        if verdict == Verdict::Item {
            let shown = (!row.is_hidden).then_some(shown);
            [all, group].into_iter().chain(shown).for_each(|tally| tally.add(&row.figures, row.quantity));
            *closed = Tally::default();
        } else if agreements[2].rows > 0 {
            *closed = std::mem::take(group);
        }
        if !matches!(verdict, Verdict::Summary(_) | Verdict::Caption) {
            unsure.add(&row.figures, row.quantity);
        }
        verdicts.push(verdict);
    }
    verdicts
}

/// `is_closing` if no row with an ordinary name follows it.
fn verdict_on(row: &Row, agreements: &[Agreement], is_closing: bool) -> Verdict {
    let most_rows =
        |fits: fn(&&Agreement) -> bool| agreements.iter().filter(fits).map(|found| found.rows).max();
    let summed = most_rows(|found| found.is_total());
    let averaged = most_rows(|found| found.is_average());
    let has_numbers = row.figures.iter().any(Option::is_some);
    let has_a_sum = most_rows(|found| found.sums > 0) >= Some(LEAST_SUMMED);
    match row.label {
        _ if row.is_kept => Verdict::Item,
        Label::Says(kind) if !has_numbers => Verdict::Summary(kind),
        _ if row.is_caption => Verdict::Caption,
        Label::Says(Kind::Total) if summed.is_some() => Verdict::Summary(Kind::Total),
        Label::Hints(Kind::Total) | Label::Missing if summed >= Some(2) => Verdict::Summary(Kind::Total),
        Label::Says(Kind::Average) if averaged.is_some() => Verdict::Summary(Kind::Average),
        Label::Says(kind) => Verdict::Named(kind),
        Label::Hints(kind) if is_closing || has_a_sum || summed.is_some() => Verdict::Named(kind),
        _ if let Some(rows @ 2..) = most_rows(|found| found.is_total() && found.varies) => {
            Verdict::Numbered(Kind::Total, rows)
        }
        _ if is_closing
            && let Some(rows @ LEAST_SUMMED..) = most_rows(|found| found.is_average() && found.varies) =>
        {
            Verdict::Numbered(Kind::Average, rows)
        }
        _ => Verdict::Item,
    }
}
