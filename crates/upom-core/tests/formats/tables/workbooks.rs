//! Tables in `.xlsx` and `.ods` workbooks.

use std::io::{Cursor, Write};

use zip::write::{SimpleFileOptions, ZipWriter};

use super::{formulations, reading, with_flags};
use crate::assert_refused;

/// The same workbook from openpyxl and odfpy: a sheet of text, then a table at C3 with formats, dates
/// and totals that were never calculated. The first also has a hidden table.
const XLSX: &[u8] = include_bytes!("projects.xlsx");
const ODS: &[u8] = include_bytes!("projects.ods");

fn zip(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A workbook with a sheet of each name. Each has a header and the item `a`, and then `rows`.
fn xlsx(sheets: &[&str], rows: &str) -> Vec<u8> {
    let text = |cell: &str| format!("<c t='inlineStr'><is><t>{cell}</t></is></c>");
    let (header, name) = (["name", "value", "cost"].map(text).concat(), text("a"));
    let sheet = format!(
        "<worksheet><sheetData><row>{header}</row><row>{name}<c><v>1.234</v></c><c><v>2</v></c></row>{rows}</sheetData></worksheet>"
    );
    let sheets: String = sheets.iter().map(|name| format!("<sheet name='{name}' r:id='s'/>")).collect();
    let link = |kind, target| {
        let kind = format!("http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}");
        format!("<Relationships><Relationship Id='s' Type='{kind}' Target='{target}'/></Relationships>")
    };
    zip(&[
        ("[Content_Types].xml", "<Types/>"),
        ("_rels/.rels", &link("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", &format!("<workbook><sheets>{sheets}</sheets></workbook>")),
        ("xl/_rels/workbook.xml.rels", &link("worksheet", "worksheets/s.xml")),
        ("xl/worksheets/s.xml", &sheet),
    ])
}

fn with_value_cell(cell: &str) -> Vec<u8> {
    xlsx(&["S"], &format!("<row><c t='str'><v>b</v></c>{cell}<c><v>7</v></c></row>"))
}

#[test]
fn both_kinds_keep_every_digit_and_show_their_units() {
    for (bytes, currency) in [(XLSX, "€"), (ODS, "EUR")] {
        let flags = "capacity €5000|capacity 60%";
        assert_eq!(
            reading(bytes, flags),
            "[0.3, 1.234, 70.0]; Cost: 1200.125 Roof, 2500 Boiler, 4100 Lift <= 5000; Risk: 7 Roof, 29 Boiler, 50 Lift <= 60"
        );
        let contents = formulations(bytes, flags);
        assert_eq!(contents.notes[0], "input: reading the sheet 'Projects'");
        assert_eq!(contents.notes[3], format!("input: keeping 'Cost' at most 5000 {currency}"));
        assert_eq!(contents.notes[1], "input: line 7: 'Total' is skipped as a row of totals");
        assert_refused(with_flags(&bytes[..bytes.len() / 2], flags), None, "truncated");
    }
}

/// From openpyxl and odfpy: five items, of which a filter and a folded group hide two, and the total of those in view.
#[test]
fn a_hidden_row_is_refused_until_a_flag_says_what_it_is() {
    for bytes in [&include_bytes!("hidden.xlsx")[..], include_bytes!("hidden.ods")] {
        let items = |flags: &str| {
            with_flags(bytes, &format!("capacity 9|{flags}")).unwrap().problems[0].variables().join(" ")
        };
        assert_refused(
            with_flags(bytes, "capacity 9"),
            3,
            "'Canoe' and 1 more are hidden: pass --hidden-rows skip",
        );
        assert_eq!(items("hidden-rows skip"), "Tent Stove Axe");
        assert_eq!(items("hidden-rows keep"), "Tent Canoe Stove Lamp Axe");
        assert_eq!(items("skip-row Canoe|keep-row 5"), "Tent Stove Lamp Axe");
    }
}

#[test]
fn a_sheet_is_chosen_by_name_or_number() {
    for sheet in ["old", "3"] {
        assert_eq!(reading(XLSX, &format!("sheet {sheet}|capacity cost=9")), "[5.0]; cost: 6 Shed <= 9");
    }
    assert_refused(with_flags(ODS, "sheet Project"), None, "did you mean 'Projects'?");
    assert_refused(with_flags(ODS, "sheet Read me"), None, "no header was found");
    assert_refused(
        with_flags(xlsx(&["A", "Plan B"], ""), "capacity 9"),
        None,
        "--sheet A or --sheet 'Plan B'",
    );
}

#[test]
fn a_formula_gives_its_saved_result_or_an_error() {
    let read = |cell| reading(with_value_cell(cell), "capacity 9");
    assert_eq!(
        read("<c><f>0.1+0.2</f><v>0.30000000000000004</v></c>"),
        "[1.234, 0.30000000000000004]; cost: 2 a, 7 b <= 9"
    );
    assert_eq!(read("<c t='str'><v>2,5</v></c>"), "[1.234, 2.5]; cost: 2 a, 7 b <= 9");
    for (cell, cause) in [
        ("<c t='e'><f>1/0</f><v>#DIV/0!</v></c>", "'#DIV/0!' is not a number (column 'value') (sheet 'S')"),
        ("<c><f>B2*2</f></c>", "no saved result"),
        ("<c><f>B2*2</f><v>0</v></c>", "no saved result"),
        ("<c t='b'><v>1</v></c>", "'true' is not a number"),
    ] {
        assert_refused(with_flags(with_value_cell(cell), "capacity 9"), 3, cause);
    }
}

#[test]
fn a_far_cell_costs_nothing() {
    let far = xlsx(&["S"], "<row r='1048576'><c r='XFD1048576'><v>1</v></c></row>");
    assert_eq!(reading(&far, "capacity 9"), "[1.234]; cost: 2 a <= 9");
    assert!(
        with_flags(&far, "capacity 9").unwrap().warnings[0]
            .contains("line 1048576: the cell '1' has no heading")
    );
}

#[test]
fn repeats_are_measured_before_they_are_unfolded() {
    let row = |rows: usize, columns: usize, text: &str| {
        format!(
            "<table:table-row table:number-rows-repeated='{rows}'><table:table-cell office:value-type='string' \
             table:number-columns-repeated='{columns}'>{text}</table:table-cell></table:table-row>"
        )
    };
    let blank = "<table:table-row table:number-rows-repeated='900000'><table:table-cell/></table:table-row>";
    for rows in [
        row(9000, 9000, "x"),
        row(100, 100, "<text:s text:c='30000'/>"),
        row(1, 100, "x") + blank + &row(1, 1, "x"),
        row(usize::MAX, usize::MAX, "x"),
    ] {
        let content = format!("<table:table table:name='S'>{rows}</table:table>");
        assert_refused(with_flags(zip(&[("content.xml", &content)]), ""), None, "expands past");
    }
    assert_refused(with_flags(zip(&[("model.lp", "max")]), ""), None, "no .xlsx or .ods workbook");
}

#[test]
fn strings_and_formats_are_measured_before_they_are_held() {
    let long_font = format!("<font><name val='{}'/></font>", "n".repeat(100_000));
    for (part, text) in [
        ("xl/sharedStrings.xml", "<si/>".repeat(2_100_000)),
        ("xl/styles.xml", "<xf/>".repeat(1_000_000)),
        ("xl/Styles.xml", long_font + &"<xf fontId='0'/>".repeat(2000)),
    ] {
        let book = zip(&[("[Content_Types].xml", "<Types/>"), (part, &text)]);
        assert_refused(with_flags(book, ""), None, "expands past");
    }
}
