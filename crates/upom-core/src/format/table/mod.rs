//! A table of items from a spreadsheet, read as a knapsack with a row for each weight column.

mod amount;
mod capacities;
mod choices;
mod columns;
mod decimal;
mod delimited;
mod flags;
mod header;
mod headings;
mod names;
mod numbers;
mod record;
mod sheet;
mod totals;
mod unit;
mod vocabulary;
mod workbook;

use choices::Choices;
use columns::Columns;
pub(super) use flags::check_flags;
use numbers::{Mark, Numbers};
use sheet::Sheet;
pub(super) use workbook::is_workbook;

use super::fault::{Fault, Parsed, quoted};
use super::{Context, Format, limits};
use crate::problem::{Formulation, FormulationBuilder, Relation, Sense, Variable};

pub(super) fn has_header(text: &str) -> bool {
    delimited::find_header(text, None).is_some()
}

pub(super) fn read(text: &str, context: &mut Context<'_>) -> Parsed<Formulation> {
    if context.options.sheet.is_some() {
        return Err(Fault::whole("--sheet is for .xlsx and .ods workbooks, and this table is text"));
    }
    knapsack(delimited::read(text, context.options.value.as_deref())?, context)
}

/// `file_size` is the size before any unpacking, which bounds how far the workbook may expand.
pub(super) fn read_workbook(
    bytes: &[u8],
    file_size: usize,
    context: &mut Context<'_>,
) -> Parsed<Formulation> {
    if let Some(format) = context.options.format.filter(|&format| format != Format::Table) {
        return Err(Fault::whole(format!("--format is {format}, but this file is a workbook")));
    }
    let (name, records) = workbook::table(bytes, limits::unpacked_bytes(file_size), context.options)?;
    context.notes.push(format!("reading the sheet {}", quoted(&name)));
    Sheet::new(records.into_iter(), None)
        .and_then(|sheet| knapsack(sheet, context))
        .map_err(|fault| fault.noting(format!("sheet {}", quoted(&name))))
}

fn knapsack(mut sheet: Sheet, context: &mut Context<'_>) -> Parsed<Formulation> {
    let Context { origin, options, warnings, notes } = context;
    limits::VARIABLES.check(sheet.items.len(), None)?;
    let choices = Choices::apply(options, &mut sheet, notes)?;
    sheet.drop_remarks(warnings)?;
    notes.extend(sheet.units.iter().map(|units| format!("line {} holds the columns' units", units.line)));
    let columns = Columns::of(&sheet, options, warnings)?;
    let mark = Mark::of(&sheet, columns.amounts().chain(columns.quantity), options.decimal)?;
    totals::remove(&mut sheet, &columns, mark, &choices, notes)?;
    choices.remove_hidden(&mut sheet, notes)?;

    let mut builder = FormulationBuilder::new(Sense::Max);
    builder.origin(*origin);
    let names = names::names(&sheet, &columns)?;
    let quantities = columns.quantity.map(|column| numbers::quantities(&sheet, column, mark)).transpose()?;
    for (index, (item, name)) in sheet.items.iter().zip(names).enumerate() {
        let most = quantities.as_ref().map_or(1.0, |quantities| quantities[index]);
        builder.variable(Variable { line: Some(item.line), ..Variable::integer(name, 0.0, most) });
    }
    let heading = |column| quoted(sheet.heading(column));
    let Numbers { values, unit } = Numbers::read(&sheet, columns.value, mark)?;
    builder.objective(values.into_iter().enumerate());
    let unit = if unit.is_none() { String::new() } else { format!(", in {unit}") };
    notes.push(format!("maximising {}{unit}", heading(columns.value)));
    for capacity in &columns.capacities {
        let weights = Numbers::read(&sheet, capacity.column, mark)?;
        let most = capacity.value(&sheet, &weights, mark)?;
        notes.push(
            format!("keeping {} at most {most} {}", heading(capacity.column), weights.unit)
                .trim_end()
                .to_owned(),
        );
        builder.row(
            sheet.heading(capacity.column),
            weights.values.into_iter().enumerate(),
            Relation::AtMost,
            most,
        );
    }
    notes.extend(columns.quantity.map(|column| format!("taking up to {} of each item", heading(column))));
    Ok(builder.build()?)
}
