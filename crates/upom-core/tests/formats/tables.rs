//! Reading tables saved from spreadsheets.

use upom_core::Result;
use upom_core::format::{self, Contents};

use crate::{assert_refused, rows, with_capacities};

const CLEAN: &str = "name,value,weight,volume\ntent,1200,3.5,12\nstove,450,1.25,3\n";

fn table(text: &str, capacities: &[&str]) -> Result<Contents> {
    format::parse(text.as_bytes(), "input", &with_capacities(capacities))
}

#[test]
fn tables_as_people_save_them_equal_the_clean_one() {
    let clean = table(CLEAN, &["4.5", "14"]).unwrap().problems;
    assert_eq!(rows(&clean[0]), ["weight: 3.5 tent, 1.25 stove <= 4.5", "volume: 12 tent, 3 stove <= 14"]);
    assert_eq!(clean[0].linear(), [1200.0, 450.0]);
    for text in [
        "Name;VALUE;weight;volume\r\ntent;1.200;3,5;12\r\n;;;\r\n\r\nstove;450;1,25;3",
        "Max load, by value\nYear,2024\n\nname, value, weight, volume,\ntent, 1200, 3.5, 12,\n# note\nstove, 450, 1.25, 3,\n",
        "sep=\t\nweight\tvolume\tProfit (EUR)\titem\n3.5\t12\t1,200\ttent\n1.25\t3\t450\tstove\n",
        "id,name,value,weight,notes,volume\n1,\"tent\",\"1 200\",3.5,\"big,\ngreen\",12\n2,stove,450,1.25,,3\n",
        "Ding;Wert;weight;volume\ntent;1200;3,5;12\nstove;450;1,25;3\n",
    ] {
        assert_eq!(table(text, &["4.5", "14"]).unwrap().problems, clean, "{text}");
    }
    assert_eq!(table(CLEAN, &["Volume=14", "4,5"]).unwrap().problems, clean);
}

#[test]
fn a_column_without_a_named_capacity_is_left_out_with_a_warning() {
    let contents = table(CLEAN, &["volume=14"]).unwrap();
    assert_eq!(rows(&contents.problems[0]), ["volume: 12 tent, 3 stove <= 14"]);
    assert!(contents.warnings[0].contains("'weight' has no capacity"));
}

#[test]
fn an_ambiguous_number_needs_the_decimal_option() {
    let text = "name;value;weight\na;1,250;2\n";
    assert_refused(table(text, &["3"]), 2, "--decimal");
    for (mark, value) in [(',', 1.25), ('.', 1250.0)] {
        let mut options = with_capacities(&["3"]);
        options.decimal = Some(mark);
        assert_eq!(format::parse(text.as_bytes(), "input", &options).unwrap().problems[0].linear(), [value]);
    }
}

#[test]
fn capacities_must_match_the_columns() {
    assert_refused(table(CLEAN, &[]), 1, "'weight', 'volume'");
    assert_refused(table(CLEAN, &["4"]), 1, "one --capacity for each");
    assert_refused(table(CLEAN, &["wieght=4"]), 1, "did you mean 'weight'?");
    assert_refused(table(CLEAN, &["weight=4", "weight=5"]), 1, "twice");
    assert_refused(table(CLEAN, &["4", "1,000"]), None, "--decimal");
    assert_refused(table(CLEAN, &["4", "lots"]), None, "'lots'");
    assert_refused(table("1 9\n10 4\n", &["4"]), None, "--capacity is for tables");
}

#[test]
fn refusals_name_the_line_and_cause() {
    for (row, cause) in [
        ("lamp,5,,1", "missing (column 'weight')"),
        ("lamp,5,2 kg,1", "'2 kg' is not a number"),
        ("lamp,NaN,2,1", "not a finite number"),
        ("lamp,5,2,5,1", "no heading"),
        ("lamp,5,\"2,5\",1", "decimal mark"),
        ("tent,5,2,1", "also on line 2"),
        ("Total,1650,4.75,15", "totals"),
        ("\"lamp,5,2,1\nmat,1,1,1", "quoted cell"),
    ] {
        assert_refused(table(&format!("{CLEAN}\n{row}\n"), &["4", "14"]), 5, cause);
    }
    assert_refused(table("name,value,weight\n", &["4"]), 1, "no items");
    assert_refused(table("name,weight,volume\na,1,2\n", &["4"]), 1, "no column is headed 'value'");
}
