//! A row is skipped if its name and its numbers say that it sums up others, and refused if only one of them does.

use upom_core::Result;

use super::{formulations, with_flags};
use crate::assert_refused;

const ITEMS: &str = "a;30;1200 b;55;2500 c;70;4100 d;42;1800 e;66;3300 f;9;600";

/// The names of the items among `rows`, which spaces part.
fn items(rows: &str, flags: &str) -> Result<String> {
    let text = format!("Name;Value;Cost\n{}\n", rows.replace(' ', "\n").replace('_', " "));
    Ok(with_flags(text, &format!("capacity 9000|{flags}"))?.problems[0].variables().join(" "))
}

#[track_caller]
fn assert_doubted(rows: &str, line: usize, flag: &str) {
    let message = items(rows, "").expect_err(rows).to_string();
    assert!(message.contains(&format!("line {line}: ")) && message.contains(flag), "{message}");
}

#[test]
fn a_row_whose_name_and_numbers_agree_is_skipped() {
    for closing in [
        "Total;272;13500",
        "Total_(6_projects);272;13500",
        "Total_cost;;13500",
        ";272;13500",
        "GRAND_TOTAL:;45,3;13500",
        "Итого;#REF!;#REF!",
        "Summe;272;13500 Mittelwert;45,33;2250",
        "Moyenne;45;2250 Total;272;13500 Source:_the_survey",
    ] {
        assert_eq!(items(&format!("{ITEMS} {closing}"), "").unwrap(), "a b c d e f", "{closing}");
    }
    assert_eq!(items(&format!("Total;272;13500 {ITEMS}"), "").unwrap(), "a b c d e f");
    for rows in [
        "a;10,33;100 b;20,33;250 c;31,33;410 d;0;1 Total;62,00;761",
        "North a;30;12 Subtotal;30;12 South b;55;25 c;70;41 d;42;18 Subtotal;167;84 Total;197;96",
        "a;30;12 b;55;25 North_total;85;37 c;70;41 d;42;18 South_total;112;59 Average;56;29,5",
        "North_total;85;37 a;30;12 b;55;25 South_total;112;59 c;70;41 d;42;18",
    ] {
        assert_eq!(items(rows, "").unwrap(), "a b c d", "{rows}");
    }
    let notes = formulations("name,value,cost\na,1,2\nb,3,5\nSum,4,7\n", "capacity 3").notes;
    assert_eq!(notes[0], "input: line 4: 'Sum' is skipped as a row of totals");
    assert_refused(with_flags("name,value,cost\nTotal,,\n", "capacity 3"), 1, "no items");
}

#[test]
fn a_name_or_numbers_alone_are_refused_and_either_flag_settles_them() {
    for closing in [
        "Total;45;20",
        "Total;270;13000",
        "Moyenne;40;2000",
        "Jumla;272;13500",
        "Jumla;45,3;13500",
        "Wastani;45,33;2250",
        "Median;48,5;2150",
    ] {
        let rows = format!("{ITEMS} {closing}");
        let name = closing.split(';').next().unwrap();
        assert_doubted(&rows, 8, &format!("--skip-row {name} to leave it out, or --keep-row {name} if"));
        for row in [name, &name.to_uppercase(), "8"] {
            assert_eq!(items(&rows, &format!("skip-row {row}")).unwrap(), "a b c d e f");
            assert_eq!(items(&rows, &format!("keep-row {row}")).unwrap(), format!("a b c d e f {name}"));
        }
    }
    assert_doubted(&format!("Jumla;272;13500 {ITEMS}"), 2, "--keep-row Jumla");
    assert_doubted("a;10;1 b;20;3 c;30;2 d;40;4 Roof;100;10 e;60;9", 6, "--keep-row Roof");
    assert_doubted("a;10;5 Total;15;7 c;45;9", 3, "--keep-row Total");
    assert_doubted("a;10;1 b;20;2 c;30;3", 4, "--keep-row c");
    assert_doubted("a;30;12 b;55;25 X;85;37 c;70;41 d;42;18 Y;112;59", 4, "in doubt too: Y");
    assert_doubted("a;30;12 Subtotal;1;1 b;55;25 Subtotal;2;2", 3, "--skip-row 3 ");
}

#[test]
fn a_flag_must_name_a_row_and_leave_an_item() {
    for (flags, cause) in [
        ("skip-row z", "--skip-row 'z' is neither"),
        ("keep-row 1", "--keep-row '1' is neither"),
        ("skip-row a|keep-row 2", "both name this row"),
        ("skip-row a|skip-row b", "every item is skipped"),
    ] {
        let message = items("a;1;2 b;3;4", flags).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn ordinary_items_raise_no_doubt() {
    for (rows, names) in [
        ("a;5;5 b;5;5 c;5;5 d;5;5 e;5;5", "a b c d e"),
        ("a;1;1 b;2;2 c;4;4 d;8;8 e;16;16", "a b c d e"),
        ("a;10;1 b;30;3 c;20;2 d;7;9", "a b c d"),
        ("a;10;1 b;20;2 c;30;3 d;45;5", "a b c d"),
        ("a;10;1 b;20;3 c;30;2", "a b c"),
        ("Total_Gym;9;4 Max;3;8 Media;7;7 b;12;3", "Total Gym Max Media b"),
        // The total counts `d`, so that is an item.
        ("a;10;1 b;20;2 c;40;4 d;70;7 e;5;9 Total;145;23", "a b c d e"),
    ] {
        assert_eq!(items(rows, "").unwrap(), names, "{rows}");
    }
}

#[test]
fn a_total_may_count_each_item_by_its_quantity() {
    let text = "name,value,cost,qty\na,3,5,2\nb,4,7,1\nc,9,2,3\nTotal,37,23,6\n";
    assert_eq!(formulations(text, "quantity qty|capacity 9").formulations[0].variables().len(), 3);
}
