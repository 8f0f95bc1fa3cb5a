//! Reading the layouts of the public benchmarks.

use upom_core::format::{self, Format, ReadOptions};

use crate::{assert_refused, parse, problem, rows};

/// The same three items in each layout.
pub const LAYOUTS: [(Format, &str); 8] = [
    (Format::Knapsack, "3 9\n10 4\n20 5\n30 6\n"),
    (Format::Knapsack, "3 9\n10 4\n20 5\n30 6\n1 1 0\n"),
    (Format::Kplib, "\n3\n9\n\n10 4\n20 5\n30 6\n"),
    (Format::Jooken, "3\n0 10 4\n1 20 5\n2 30 6\n9\n"),
    (Format::Pisinger, "first\nn 3\nc 9\nz 30\ntime 0.00\n1,10,4,1\n2,20,5,1\n3,30,6,0\n-----\n\n"),
    (Format::Mknap, " 1\n 3 1 0\n 10 20\n 30 4 5 6\n 9\n"),
    (
        Format::Mknap2,
        "Prose\n1 2 // example\n+++\nproblem ONE.DAT\n+++\n1 3\n10 20 30\n9\n4 5 6\n\n30\n+++\n",
    ),
    (Format::Qkp, "r_3\n3\n10 20 30\n7 0\n8\n\n0\n9\n4 5 6\n\nComments\nSeed : 1\n"),
];

#[test]
fn each_layout_is_told_by_content() {
    for (format, text) in LAYOUTS {
        let contents = parse(text).unwrap();
        assert_eq!(contents.format, format);
        let read = &contents.problems[0];
        assert_eq!((read.linear(), read.sense().sign()), (&[10.0, 20.0, 30.0][..], -1.0));
        assert_eq!(rows(read), ["c0: 4 x0, 5 x1, 6 x2 <= 9"]);
        assert_eq!(read.optimum(), matches!(format, Format::Pisinger | Format::Mknap2).then_some(30.0));
    }
    assert_eq!(problem(LAYOUTS[7].1).quadratic(), [(0, 1, 7.0), (1, 2, 8.0)]);
}

#[test]
fn a_file_may_hold_several_problems() {
    assert_eq!(parse(LAYOUTS[4].1.repeat(3)).unwrap().problems.len(), 3);
    assert_eq!(
        parse(LAYOUTS[6].1.to_owned() + "problem TWO.DAT\n+++\n1 1\n5 6 7 0").unwrap().problems[1].name(),
        "TWO"
    );
    let problems = parse("2\n2 1 0\n1 2\n3 4\n5\n2 2 6\n6 7\n1 2\n3 4\n2 3").unwrap().problems;
    assert_eq!(rows(&problems[1]), ["c0: 1 x0, 2 x1 <= 2", "c1: 3 x0, 4 x1 <= 3"]);
    assert_eq!(problems[1].optimum(), Some(6.0));
}

#[test]
fn the_format_can_be_named() {
    for &format in Format::ALL {
        assert_eq!(format.to_string().parse::<Format>().unwrap(), format);
    }
    assert!("knapsak".parse::<Format>().unwrap_err().to_string().contains("did you mean 'knapsack'?"));
    let mut options = ReadOptions::default();
    options.format = Some(Format::Mknap);
    assert_eq!(format::parse(b"1 1\n1 0\n7 2 3", "input", &options).unwrap().problems[0].linear(), [7.0]);
}

#[test]
fn counts_must_agree_with_the_data_and_the_limits() {
    for (text, line, cause) in [
        ("3 9\n10 4\n20 5\n", 3, "truncated"),
        ("1 9\n10 4\n20 5\n", 3, "a count disagrees"),
        ("2 9\n10 4 1\n20\n", 2, "'profit weight'"),
        ("2 9\n10 4\nnan 5\n", 3, "not a finite number"),
        ("2.5 9\n10 4\n", 1, "whole number"),
        ("2\n0 10 4\n1 20 5\n2 30 6\n9\n", 4, "a count disagrees"),
        ("r\n2\n10 20 30\n7 0\n8\n0\n9\n4 5 6\n", 4, "a count disagrees"),
        ("99999999999 9\n10 4\n", 1, "limit"),
        ("1\n1000000 1000000 0\n1 2\n", 2, "limit"),
        ("99999999999999\n2 1 0\n1 2\n3 4\n5\n", 5, "truncated"),
        ("r\n1000000\n1 2\n", 2, "limit"),
    ] {
        assert_refused(parse(text), line, cause);
    }
}
