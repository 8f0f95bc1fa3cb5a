//! Reading tables saved from spreadsheets.

mod totals;
mod workbooks;

use upom_core::Result;
use upom_core::format::{self, Contents, Formulations, HiddenRows, ReadOptions};
use upom_core::problem::Domain;

use crate::{assert_refused, optimum, rows, with_capacities};

const CLEAN: &str = "name,value,weight,volume\ntent,1200,3.5,12\nstove,450,1.25,3\n";

fn table(text: &str, capacities: &[&str]) -> Result<Contents> {
    format::parse(text.as_bytes(), "input", &with_capacities(capacities))
}

/// The options for flags that are parted by `|`, such as `value Points|capacity 7`.
fn options(flags: &str) -> ReadOptions {
    let mut options = ReadOptions::default();
    for (flag, argument) in flags.split('|').filter_map(|flag| flag.split_once(' ')) {
        let argument = argument.to_owned();
        match flag {
            "capacity" => options.capacities.push(argument),
            "value" => options.value = Some(argument),
            "quantity" => options.quantity = Some(argument),
            "sheet" => options.sheet = Some(argument),
            "skip-row" => options.skipped_rows.push(argument),
            "keep-row" => options.kept_rows.push(argument),
            "hidden-rows" => {
                options.hidden_rows =
                    Some(if argument == "skip" { HiddenRows::Skip } else { HiddenRows::Keep })
            }
            _ => panic!("no flag is called {flag}"),
        }
    }
    options
}

fn with_flags(bytes: impl AsRef<[u8]>, flags: &str) -> Result<Contents> {
    format::parse(bytes.as_ref(), "input", &options(flags))
}

fn formulations(bytes: impl AsRef<[u8]>, flags: &str) -> Formulations {
    format::parse_formulations(bytes.as_ref(), "input", &options(flags)).unwrap()
}

/// The values and the rows, such as `[3.0, 4.0]; weight: 2 a, 3 b <= 5`.
#[track_caller]
fn reading(bytes: impl AsRef<[u8]>, flags: &str) -> String {
    let problem = with_flags(bytes, flags).unwrap().problems.remove(0);
    format!("{:?}; {}", problem.linear(), rows(&problem).join("; "))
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
        ",,,,\n,,name,value,weight,volume\n,,,EUR,kg,l\n,,tent,1200,3.5,12\n,,stove,450,1.25,3\n",
        ";;Arvo;weight;volume\n;tent;1.200 €;3,5 kg;12 l\n;stove;450 €;1,25 KG;3 litres\n",
        "Thing,Foo,weight,volume\nUnit,(gold),(stone),-\ntent,\"$1,200\",3.5,12%\nstove,$450,1.25,3 %\n",
        "group,thing,value,weight,volume\ncamp,tent,USD 1200,3.5kg,12\ncamp,stove,450 usd,1.25kg,3\n",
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
fn decimals_that_only_another_column_vouches_for_are_refused() {
    let text = "```\nname;value;cost\na;4,5;1,200\nb;3;600\n```\n";
    assert_refused(table(text, &["700"]), 3, "--decimal");
    let fixed_places = table(&text.replace("600", "2,500"), &["700"]).unwrap();
    assert_eq!(rows(&fixed_places.problems[0]), ["cost: 1.2 a, 2.5 b <= 700"]);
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
        ("lamp,5,2-3 kg,1", "'2-3 kg' is not a number"),
        ("lamp,,,", "missing (column 'value')"),
        ("lamp,NaN,2,1", "not a finite number"),
        ("lamp,5,2,5,1", "no heading"),
        ("lamp,5,\"2,5\",1", "decimal mark"),
        ("tent,5,2,1", "also on line 2"),
        ("\"lamp,5,2,1\nmat,1,1,1", "quoted cell"),
    ] {
        assert_refused(table(&format!("{CLEAN}\n{row}\n"), &["4", "14"]), 5, cause);
    }
    assert_refused(table("name,value,weight\n", &["4"]), 1, "no items");
    assert_refused(table("name,weight,volume\na,1,2\n", &["4"]), 1, "no column is headed 'value'");
}

#[test]
fn headings_that_speak_against_the_second_column_are_followed() {
    for header in [
        "Player,Salary,Points",
        "Spieler,Jahresgehalt,Punkte",
        "Projet,Coût (k€),Bénéfice",
        "Игрок,Зарплата,Очки",
        "项目,总成本,收益",
        "thing,unitPrice,expected_profit_per_year",
    ] {
        let (text, cost) = (format!("{header}\na,90,4\nb,70,3\n"), header.split(',').nth(1).unwrap());
        assert_eq!(reading(&text, "capacity 100"), format!("[4.0, 3.0]; {cost}: 90 a, 70 b <= 100"));
    }
    let ranked = "Rank,Player,Salary,Points\n1,a,90,4\n2,b,70,3\n";
    assert_eq!(reading(ranked, "capacity 100"), "[4.0, 3.0]; Salary: 90 a, 70 b <= 100");
    let silent = "Thing,Foo,Bar\na,90,4\nb,70,3\n";
    assert_refused(with_flags(silent, "capacity 5"), 1, "--value Foo or --value Bar");
    assert_eq!(reading(silent, "capacity Foo=100"), "[4.0, 3.0]; Foo: 90 a, 70 b <= 100");
    assert_eq!(reading(silent, "value bar|capacity 100"), "[4.0, 3.0]; Foo: 90 a, 70 b <= 100");
}

#[test]
fn an_open_choice_is_refused_with_the_flags_that_settle_it() {
    for (header, flags) in [
        ("Item,Price,Weight,Foo", "--value Foo or --value Price or --value Weight"),
        ("Item,Year,Foo,Cost", "--value Foo"),
        ("Item,Product ID,Foo,Cost", "--value 'Product ID'"),
        ("Item,Foo,Points,Cost", "--value Points or --value Foo"),
        ("Item,Cost,Revenue,Net gain", "--value Revenue or --value 'Net gain'"),
        ("Item,Revenue,Net gain,Cost", "--value Revenue or --value 'Net gain'"),
        ("Item,Profit,Score,Cost", "--value Profit or --value Score"),
        ("Item,Year,Value,Cost", "--capacity Cost=7 or --capacity Year=7"),
        ("Item,Value,Cost ($),Qty", "--capacity 'Cost ($)=7' or --capacity Qty=7; --quantity Qty"),
    ] {
        assert_refused(with_flags(format!("{header}\na,1,2,3\nb,5,7,4\n"), "capacity 7"), 1, flags);
    }
    let years = "Mradi,Mwaka,Faida\na,2024,3\nb,2025,5\nc,2024,9\n";
    assert_refused(with_flags(years, "capacity 7"), 1, "--value Faida");
    assert_refused(with_flags("Item,Value,Year\na,3,2024\n", "capacity 7"), 1, "--capacity Year=7");
    assert_refused(
        with_flags("Item,Value,Cost,Year\na,3,1,2024\n", "capacity 7|capacity 8"),
        1,
        "--capacity Year=8",
    );
    assert_refused(with_flags(CLEAN, "value valeu|capacity 7"), 1, "did you mean 'value'?");
}

#[test]
fn the_notes_say_what_went_where() {
    let text = "Project,NPV,2025,2026\n,k€,k€,weeks\na,3,4,5\nb,6,7,8\n";
    assert_eq!(
        formulations(text, "capacity 10|capacity 12").notes,
        [
            "input: line 2 holds the columns' units",
            "input: maximising 'NPV', in k €",
            "input: keeping '2025' at most 10 k €",
            "input: keeping '2026' at most 12 weeks"
        ]
    );
}

#[test]
fn a_column_of_amounts_never_leaves_its_capacity_to_another() {
    for [a, b] in [
        ["$5", "$7"],
        ["5 €", "7 €"],
        ["5%", "7%"],
        ["5 kg", "7 g"],
        ["5 zorks", "7 zorks"],
        ["~5", "~7"],
        ["#REF!", "#REF!"],
        ["5-6 kg", "7-8 kg"],
    ] {
        let text = format!("Item,Value,Foo,Bar\na,1,{a},2\nb,3,{b},4\n");
        assert_refused(with_flags(text, "capacity 9"), 1, "--capacity Foo=9 or --capacity Bar=9");
    }
    let texts = "Gadget,Value,Weight,Code,Added,Notes\n3D printer,1,2,A-1,2024-01-05,2 left\n4K TV,3,4,B-2,2024-02-06,\n";
    assert_eq!(reading(texts, "capacity 9"), "[1.0, 3.0]; Weight: 2 3D printer, 4 4K TV <= 9");
}

fn weighing(first: &str, second: &str, capacity: &str) -> Result<Contents> {
    with_flags(format!("name;value;load\na;1;{first}\nb;2;{second}\n"), &format!("capacity {capacity}"))
}

#[test]
fn a_capacity_is_read_in_its_columns_unit() {
    for (first, second, capacity, row) in [
        ("$1,200", "$600", "$7,000", "1200 a, 600 b <= 7000"),
        ("1.200 €", "600 €", "7.000 EUR", "1200 a, 600 b <= 7000"),
        ("1 day", "2 days", "2.5d", "1 a, 2 b <= 2.5"),
        ("12%", "7,5%", "30%", "12 a, 7.5 b <= 30"),
        ("12%", "7,5%", "30", "12 a, 7.5 b <= 30"),
        ("$4", "3", "9", "4 a, 3 b <= 9"),
        ("$1.5M", "$2M", "3M", "1.5 a, 2 b <= 3"),
        ("4", "3", "10 kg", "4 a, 3 b <= 10"),
    ] {
        assert_eq!(rows(&weighing(first, second, capacity).unwrap().problems[0]), [format!("load: {row}")]);
    }
    assert_refused(weighing("1,200 €", "600 €", "9"), 2, "--decimal");
    assert_refused(with_flags("name,value,price\na,1,€1.659\n", "capacity 9"), 2, "--decimal");
}

#[test]
fn units_are_never_mixed_or_converted() {
    for (first, second) in [
        ("4 kg", "500 g"),
        ("$4", "€5"),
        ("$4", "$5k"),
        ("4k", "500"),
        ("4%", "0.5"),
        ("4x", "5"),
        ("4 kg", "500"),
    ] {
        assert_refused(weighing(first, second, "9"), 3, "on line 2 are in different units");
    }
    for (first, second, capacity, cause) in [
        ("4 kg", "5 kg", "9000 g", "the column 'load' in 'kg'"),
        ("4", "5", "7k", "states no unit"),
        ("12%", "7,5%", "0.29", "write 29% or 0.29%"),
        ("0.5%", "2%", "0.8", "write 80% or 0.8%"),
        ("$1.5M", "$2M", "3000000", "write the unit"),
    ] {
        assert_refused(weighing(first, second, capacity), None, cause);
    }
    assert_refused(with_flags("name,value,weight (kg)\na,1,2\n", "capacity 5 lb"), None, "in 'kg'");
}

#[test]
fn a_quantity_makes_an_item_an_integer() {
    let text = "Item,Qty,Foo,Cost\na,3,30,12\nb,1,55,25\nc,0,70,41\nd,unlimited,9,6\n";
    let model = formulations(text, "quantity qty|value Foo|capacity 70").formulations.remove(0);
    let bounds: Vec<_> = model.variables().iter().map(|item| (item.domain, item.lower, item.upper)).collect();
    let (integer, binary) = (Domain::Integer, Domain::Binary);
    assert_eq!(
        bounds,
        [(integer, 0.0, 3.0), (binary, 0.0, 1.0), (binary, 0.0, 0.0), (integer, 0.0, f64::INFINITY)]
    );
    assert_eq!(model.objective_at(&[3.0, 1.0, 0.0, 1.0]), 154.0);
    assert!(model.is_feasible(&[3.0, 1.0, 0.0, 1.0]) && !model.is_feasible(&[3.0, 1.0, 0.0, 2.0]));
    assert_refused(with_flags(text, "quantity qty|value Foo|capacity 70"), 2, "'a' is a general integer");
    for count in ["2.5", "-1", "5%"] {
        let text = format!("name,value,cost,stock\na,1,2,{count}\n");
        assert_refused(with_flags(text, "quantity stock|capacity 7"), 2, "not a whole number");
    }
    assert_refused(with_flags(CLEAN, "quantity value|capacity 7"), 1, "which is maximised");
}

#[test]
fn one_column_may_be_both_value_and_weight() {
    let contents = with_flags("name,value\na,5\nb,4\nc,3\n", "capacity value=8").unwrap();
    assert_eq!(optimum(&contents.problems[0]), Some(8.0));
}

#[test]
fn the_flags_of_tables_are_refused_elsewhere() {
    for flag in ["value", "quantity", "sheet", "skip-row", "keep-row", "hidden-rows"] {
        assert_refused(
            with_flags("1 9\n10 4\n", &format!("{flag} a")),
            None,
            &format!("--{flag} is for tables"),
        );
    }
    assert_refused(with_flags(CLEAN, "sheet a"), None, "--sheet is for .xlsx and .ods");
}
