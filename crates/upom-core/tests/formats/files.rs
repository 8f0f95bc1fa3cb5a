//! Encodings, compression and the shipped examples.

use std::io::Read;

use upom_core::format::{self, Format, ReadOptions};

use crate::{assert_refused, example, optimum, parse, problem, with_capacities};

const TEXT: &str = "max\n 2 café\nst\n café <= 1\nbinary\n café\nend\n";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    flate2::read::GzEncoder::new(bytes, flate2::Compression::fast()).read_to_end(&mut packed).unwrap();
    packed
}

#[test]
fn every_way_of_saving_gives_the_same_text() {
    let marked = format!("\u{feff}{TEXT}");
    for bytes in [
        marked.clone().into_bytes(),
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        TEXT.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        TEXT.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        encoding_rs::WINDOWS_1252.encode(TEXT).0.into_owned(),
        TEXT.replace('\n', "\r\n").into_bytes(),
        TEXT.replace('\n', "\r").into_bytes(),
        gzip(marked.as_bytes()),
    ] {
        assert_eq!(format::decode_text(&bytes, "input").unwrap(), TEXT);
        assert_eq!(problem(&bytes), problem(TEXT));
    }
}

#[test]
fn a_code_page_is_named_or_else_guessed_with_a_warning() {
    let text = TEXT.replace("café", "чай");
    let bytes = encoding_rs::WINDOWS_1251.encode(&text).0;
    assert!(parse(&bytes).unwrap().warnings[0].contains("--encoding"));
    let mut options = ReadOptions::default();
    options.encoding = Some("cp1251".to_owned());
    assert_eq!(format::parse(&bytes, "input", &options).unwrap().problems[0].variables(), ["чай"]);
    options.encoding = Some("utf-8".to_owned());
    assert_refused(format::parse(&bytes, "input", &options), 2, "not valid UTF-8");
}

#[test]
fn what_is_not_a_problem_is_refused() {
    assert_refused(parse([TEXT.as_bytes(), b"\xe9"].concat()), 8, "not valid UTF-8");
    assert_refused(parse(b"{\"name\": \"\x95\\\", }"), 1, "--encoding");
    assert_refused(parse(" \n"), None, "empty");
    assert_refused(parse("Dear reader,\nhello\n"), None, "not recognised");
    assert_refused(parse(b"PK\x03\x04rest"), None, "save the sheet as CSV");
    assert_refused(parse(&gzip(TEXT.as_bytes())[..20]), None, "truncated");
    assert!(format::read_text(&example("absent")).unwrap_err().to_string().contains("absent"));
}

#[test]
fn the_examples_have_their_optima() {
    for (name, format, capacities, best) in [
        ("tiny.json", Format::Json, &[][..], 11.0),
        ("projects.lp", Format::Lp, &[], 56.0),
        ("depots.mps", Format::Mps, &[], 11.0),
        ("items.csv", Format::Table, &["7", "25"], 4200.0),
    ] {
        let contents = format::read(&example(name), &with_capacities(capacities)).unwrap();
        assert_eq!((contents.format, optimum(&contents.problems[0])), (format, Some(best)), "{name}");
        assert!(contents.warnings.is_empty());
    }
}
