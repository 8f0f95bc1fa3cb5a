//! Reading dimod's `.cqm` files. `python/tests/test_formats.py` compares more of them with dimod itself.

use std::io::{Cursor, Read, Write};

use upom_core::format::{self, Format, ReadOptions};
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use crate::solvers::saved;
use crate::{assert_refused, constraints, formulation, parse, terms, variables};

/// The file `soft-row.cqm`, with `edit` applied to each entry. An emptied entry is left out.
fn edited(edit: impl Fn(&str, &mut Vec<u8>)) -> Vec<u8> {
    let original = saved("soft-row.cqm");
    let header = original.windows(4).position(|mark| mark == b"PK\x03\x04").unwrap();
    let mut archive = ZipArchive::new(Cursor::new(&original)).unwrap();
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for index in 0..archive.len() {
        let (mut entry, mut bytes) = (archive.by_index(index).unwrap(), Vec::new());
        entry.read_to_end(&mut bytes).unwrap();
        let name = entry.name().unwrap().to_string();
        edit(&name, &mut bytes);
        if !bytes.is_empty() {
            writer.start_file(name, SimpleFileOptions::default()).unwrap();
            writer.write_all(&bytes).unwrap();
        }
    }
    [&original[..header], &writer.finish().unwrap().into_inner()].concat()
}

#[test]
fn both_versions_hold_every_kind() {
    for name in ["version-1.cqm", "version-2.cqm"] {
        let contents = format::parse_formulations(&saved(name), "input", &ReadOptions::default()).unwrap();
        let read = &contents.formulations[0];
        assert_eq!(contents.format, Format::Cqm);
        let declared = [
            "1' Binary 0..1",
            "1 Binary 0..1",
            "('s', 0) Spin -1..1",
            "n Integer -2..5",
            "y Continuous 0..2.5",
        ];
        assert_eq!(variables(read), declared, "{name}");
        assert_eq!(terms(read, read.objective()), "2 1', -1 1, 0.5 y, 3 ('s', 0)*n, 1 n*n", "{name}");
        assert_eq!(read.constant(), 4.0);
        let stated = [
            "pick: 1 1', 1 1 = 1",
            "('cap', 2): 1 y, 2 1'*n <= 5",
            "wish: 1 1', 2 1'*1 >= 1 or 1.5 Quadratic",
        ];
        assert_eq!(constraints(read), stated, "{name}");
    }
}

#[test]
fn an_infinite_side_asks_for_nothing_and_an_infinite_label_is_a_name() {
    let with = |sense: &'static str, side: f64| {
        edited(move |name, bytes| match name.rsplit('/').next() {
            Some("sense") => *bytes = sense.into(),
            Some("rhs") => *bytes = side.to_le_bytes().into(),
            Some("variable_labels.json") => {
                let count = serde_json::from_slice::<Vec<serde_json::Value>>(bytes).unwrap().len();
                let others: String = (2..count).map(|index| format!(", {index}")).collect();
                *bytes = format!(r#"[["\"NaN", -Infinity, NaN], Infinity{others}]"#).into();
            }
            _ => {}
        })
    };
    for (sense, side) in [("<=", f64::INFINITY), (">=", f64::NEG_INFINITY)] {
        let read = formulation(with(sense, side));
        assert!(read.constraints().is_empty());
        assert_eq!([&read.variables()[0].name, &read.variables()[1].name], ["('\"NaN', -inf, nan)", "inf"]);
        assert_refused(parse(with(sense, -side)), None, "not a finite number");
    }
}

#[test]
fn a_damaged_file_is_refused_with_its_entry() {
    assert_eq!(
        constraints(&formulation(edited(|_, _| {}))),
        constraints(&formulation(saved("soft-row.cqm")))
    );
    for (part, content, cause) in [
        ("objective", &b""[..], "the entry 'objective' is missing"),
        ("objective", b"DIMODEXPR\x02", "the entry 'objective': the data ends early"),
        ("varinfo", b"VTYP\x01\0\0\0\x07", "unknown variable type 7"),
        ("variable_labels.json", b"[\"a\"]", "labels, and the file holds 1"),
        ("sense", b"<", "the sense is not"),
        ("penalty", b"cubic", "the penalty is neither"),
        ("weight", b"", "soft constraints, and the file holds 0"),
        ("rhs", &f64::NAN.to_le_bytes(), "not a finite number"),
    ] {
        let bytes = edited(|name, bytes| {
            if name.ends_with(part) {
                *bytes = content.to_vec();
            }
        });
        assert_refused(parse(bytes), None, cause);
    }
    let mut file = saved("soft-row.cqm");
    assert_refused(parse(&file[..file.len() / 2]), None, "truncated");
    file[8] = 3;
    assert_refused(parse(file), None, "version 3.0");
    assert_refused(parse(b"DIMODBQM\x02\0"), None, "not a ConstrainedQuadraticModel");
}

#[test]
fn an_entry_that_would_expand_past_the_limit_is_not_unpacked() {
    const SIZE_AT: usize = 24;
    let mut file = edited(|_, _| {});
    let listing = file.windows(4).position(|mark| mark == b"PK\x01\x02").unwrap();
    file[listing + SIZE_AT..][..4].copy_from_slice(&128_000_001_u32.to_le_bytes());
    assert_refused(parse(&file), None, "expands past its limit of 128000000 bytes");
    file[listing + SIZE_AT..][..4].copy_from_slice(&1_u32.to_le_bytes());
    assert_refused(parse(&file), None, "damaged");
}
