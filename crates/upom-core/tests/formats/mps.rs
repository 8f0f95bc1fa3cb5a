//! Reading fixed and free MPS.

use upom_core::problem::Sense;

use crate::{
    as_json, assert_refused, constraints, formulation, optimum, parse, problem, rows, variables, warnings,
};

/// A model over the bits `a` and `1`, with `sections` from line 11.
fn model(row_type: &str, sections: &str) -> String {
    format!(
        "NAME m\nROWS\n N cost\n {row_type} RHS\nCOLUMNS\n a cost 1 RHS 2\n 1 cost 3 RHS 4 $ comment\n\
         BOUNDS\n BV B a\n UI B 1 1\n{sections}\nENDATA\n"
    )
}

#[test]
fn ranges_follow_the_row_type_and_sign() {
    for (row_type, range, lower, upper) in [("L", -2, 3, 5), ("G", -2, 5, 7), ("E", 2, 5, 7), ("E", -2, 3, 5)]
    {
        let read = problem(model(row_type, &format!("RHS\nRHS RHS 5\nRANGES\n RHS {range}")));
        assert_eq!(
            rows(&read),
            [format!("RHS_lower: 2 a, 4 1 >= {lower}"), format!("RHS_upper: 2 a, 4 1 <= {upper}")]
        );
    }
}

#[test]
fn the_sense_and_the_negated_constant_count() {
    let text = model("L", "RHS\n R RHS 5 cost -10");
    assert_eq!(optimum(&problem(&text)), Some(10.0));
    for sense in ["OBJSENSE\n    MAX\nROWS", "OBJSENSE MAXIMIZE\nROWS", "objsense\nmax\nrows"] {
        assert_eq!(optimum(&problem(text.replace("ROWS", sense))), Some(13.0));
    }
    assert_eq!(optimum(&problem(format!("OBJSENSE\n MAX\n{text}"))), Some(13.0));
    let pulp = parse(format!("*SENSE:Maximize\n{text}")).unwrap();
    assert_eq!((pulp.problems[0].sense(), pulp.warnings.len()), (Sense::Max, 1));
}

#[test]
fn both_quadratic_sections_mean_half_of_the_form() {
    for section in
        ["QUADOBJ\n a a 4\n a 1 6", "QSECTION cost\n a a 4\n 1 a 6", "QMATRIX\n a a 4\n a 1 6\n 1 a 6"]
    {
        let read = problem(model("L", section));
        assert_eq!((read.linear(), read.quadratic()), (&[3.0, 3.0][..], &[(0, 1, 6.0)][..]));
    }
}

#[test]
fn a_bound_may_introduce_a_variable() {
    let contents = parse(model("L", " BV B z\nQUADOBJ\n a z 5")).unwrap();
    assert_eq!(contents.problems[0].quadratic(), [(0, 2, 5.0)]);
    assert!(contents.warnings[0].contains("'z' on line 11"));
}

#[test]
fn fixed_columns_allow_spaces_in_names() {
    let text = "\
NAME          two words
ROWS
 N  cost
 N  spare
 G  my row
 L  empty
COLUMNS
    M 1       'MARKER'                 'INTORG'
    my bit    cost                 2   my row               1
    M 2       'MARKER'                 'INTEND'
    one       cost                 5   spare                1
RHS
              my row               1
BOUNDS
 FX           one                  1
ENDATA";
    let contents = parse(text).unwrap();
    let read = &contents.problems[0];
    assert_eq!(rows(read), ["my row: 1 my bit >= 1", "empty:  <= 0"]);
    assert_eq!((read.name(), read.fixed(), optimum(read)), ("two words", &[(1, true)][..], Some(7.0)));
    assert_eq!(contents.warnings.len(), 2, "the spare row, and the integer with no bounds");
}

#[test]
fn refusals_name_the_line_and_cause() {
    for (sections, line, cause) in [
        (" UP B 1 3", 11, "'1' is a general integer"),
        ("QUADOBJ\n a z 1", 12, "'z' is not in COLUMNS"),
        ("COLUMNS\n y cost 1", 12, "'y' is continuous"),
        ("COLUMNS\n a cost NaN", 12, "not a finite number"),
        ("RHS\n R other 1", 12, "'other' is not in ROWS"),
        ("QCMATRIX RHS\n a 1 1", 4, "'RHS' is quadratic"),
        ("SOS\n S1 SOS s 1", 12, "SOS"),
        ("SOS\n S3 s\n    a 1", 12, "set 's': SOS constraints of a type other than S1"),
        ("SOS\n    a 1", 12, "expected a set's type"),
        ("GENCONS\n PWL g\n    a 1", 12, "constraint 'g': functions other than"),
        ("GENCONS\n AND g\n    a\n    z", 14, "'z' is not in COLUMNS"),
        ("GENCONS\n AND g", 12, "lists no variable"),
        ("INDICATORS\n IF RHS a 2", 12, "0 or 1"),
        ("INDICATORS\n IF cost a 1", 12, "N row"),
        ("INDICATORS\n IF RHS a 1\n IF RHS 1 0", 13, "two indicators"),
        ("SCENARIOS 1\n NAME high", 11, "scenarios"),
        ("ROWS\n N second 1 1 0 0", 12, "row 'second': multiple objectives"),
        ("QCMATRIX cost\n a 1 6", 11, "must name a constraint"),
        ("QMATRIX\n a 1 6\n 1 a 5", 12, "symmetric"),
        ("QMATRIX\n a 1 6", 12, "symmetric"),
        ("QUADOBJ\n a 1 6\n 1 a 6", 13, "both orders"),
    ] {
        assert_refused(parse(model("L", sections)), line, cause);
    }
    assert_refused(parse(model("L", "RHS").replace("ENDATA\n", "")), 11, "truncated");
}

#[test]
fn of_several_sets_the_first_counts() {
    let first = model("L", "RHS\n R RHS 5\nRANGES\n R RHS 2");
    let several =
        model("L", " FX OTHER a 0\nRHS\n S2 RHS 5\n S1 RHS 9\n S3 cost 1\nRANGES\n S1 RHS 2\n S2 RHS 1");
    assert_eq!(as_json(&formulation(&several)), as_json(&formulation(first)));
    let said = warnings(&several);
    assert!(said.len() == 3 && said[1].contains("first set, 'S2', is read; 'S1' on line 14"), "{said:?}");
}

#[test]
fn text_after_the_end_is_skipped_but_for_quadratic_terms() {
    let plain = model("L", "RHS\n R RHS 5");
    for (after, warned) in [
        ("\nTwo items.\n a cost 7\nENDATA\n", 0),
        ("  of the file\n\u{1a}", 0),
        ("\nBounds\n are tight", 1),
        (&format!("\n{plain}"), 1),
    ] {
        let text = plain.trim_end().to_owned() + after;
        assert_eq!(
            (as_json(&formulation(&text)), warnings(&text).len()),
            (as_json(&formulation(&plain)), warned)
        );
    }
    let appended = formulation(plain + "NAME m\nQUADOBJ\n a 1 6\nENDATA\nThe end.");
    assert_eq!(appended.objective().quadratic, [(0, 1, 6.0)]);
}

#[test]
fn a_repeated_entry_is_refused_at_its_line() {
    for (sections, line) in [
        ("COLUMNS\n 1 RHS 4", 12),
        ("COLUMNS\n a RHS 1", 12),
        ("COLUMNS\n a cost 1", 12),
        ("COLUMNS\n z cost 1 cost 1", 12),
        ("QUADOBJ\n a 1 6\n a 1 6", 13),
        ("QUADOBJ\n a a 6\n 1 1 6\n a a 6", 14),
        ("QMATRIX\n a 1 6\n 1 a 6\n a 1 6\n 1 a 6", 14),
        ("QUADOBJ\n a 1 6\nQMATRIX\n 1 a 6\n a 1 6", 14),
        ("QCMATRIX RHS\n a a 1\n a a 1", 13),
    ] {
        assert_refused(parse(model("L", sections)), line, "is repeated");
    }
    assert_refused(parse(model("L", "RHS\n R cost 1\n R cost 1")), 13, "two values");
    let scattered = model("L", "ROWS\n G more\nCOLUMNS\n 1 more 2\n a more 3 RHS 0");
    assert_eq!(rows(&problem(scattered)), ["RHS: 2 a, 4 1 <= 0", "more: 3 a, 2 1 >= 0"]);
}

#[test]
fn types_and_bounds_combine_in_any_order() {
    for (marked, bounds, expected, warned) in [
        (false, &["FX 0", "BV"][..], "x Binary 0..0", 0),
        (true, &["LO 1", "BV"], "x Binary 1..1", 0),
        (false, &["UP 3", "BV", "MI"], "x Binary 0..1", 0),
        (false, &["UI 3.5", "LO -2.5"], "x Integer -2..3", 0),
        (false, &["UP -2", "LO -5"], "x Continuous -5..-2", 0),
        (false, &["UP -2", "MI"], "x Continuous -inf..-2", 0),
        (false, &["UP 1e30", "LO -1e20"], "x Continuous -inf..inf", 0),
        (true, &["UP -2"], "x Integer -inf..-2", 1),
        (true, &["LO 0"], "x Integer 0..inf", 0),
        (true, &["PL"], "x Integer 0..inf", 0),
        (true, &[], "x Binary 0..1", 1),
    ] {
        let marker = if marked { " M 'MARKER' 'INTORG'\n" } else { "" };
        let lines: Vec<_> =
            bounds.iter().map(|bound| format!(" {} B x{}\n", &bound[..2], &bound[2..])).collect();
        for order in [lines.concat(), lines.iter().rev().cloned().collect()] {
            let text = format!("NAME\nROWS\n N cost\nCOLUMNS\n{marker} x cost 1\nBOUNDS\n{order}ENDATA");
            assert_eq!(
                (variables(&formulation(&text)), warnings(&text).len()),
                (vec![expected.into()], warned)
            );
        }
    }
    let twice = model("L", " UP B 1 7");
    assert_eq!(variables(&formulation(&twice))[1], "1 Integer 0..7");
    assert!(warnings(&twice)[0].contains("later value"));
}

#[test]
fn constraints_of_every_kind_are_read_in_every_spelling() {
    const ROW: &str = "RHS: 2 a, 4 1 <= 0";
    for (sections, expected) in [
        ("QCMATRIX RHS\n a 1 1.5\n 1 a 1.5\n a a 1", &["RHS: 3 a, 4 1, 3 a*1 <= 0"][..]),
        ("QSECTION RHS\n a 1 3\n a a 2", &["RHS: 3 a, 4 1, 3 a*1 <= 0"]),
        ("RHS\n R RHS 1e30", &[]),
        ("RANGES\n R RHS 1e20", &[ROW]),
        ("LAZYCONS 2\n G lazy\nUSERCUTS\n L cut", &[ROW, "lazy:  >= 0", "cut:  <= 0"]),
        ("INDICATORS\n IF RHS a 0", &["RHS: a = 0 -> 2 a, 4 1 <= 0"]),
        ("INDICATORS\n OI RHS a 0", &["RHS: a = 1 -> 1 a, 2 1 >= 1"]),
        ("INDICATORS\n FF RHS a 1", &["RHS: a = 1 -> 2 a, 4 1 <= 0", "RHS_converse: a = 0 -> 1 a, 2 1 >= 1"]),
        ("SOS\n S1 s\n    a 1\n    1 2\n S1\n    a", &[ROW, "s: SOS1(a, 1)", "c2: SOS1(a)"]),
        ("SOS\n S1 SOS s 9\n    s a 1\n    s 1:2", &[ROW, "s: SOS1(a, 1)"]),
        ("SOS\n S1 SOS s\n    a:1\n    1:2", &[ROW, "s: SOS1(a, 1)"]),
        (
            "COLUMNS\n S1 s 'MARKER' 'SOSORG'\n y cost 1\n y RHS 0\n z cost 1\n e 'MARKER' 'SOSEND'\n w cost 1",
            &[ROW, "s: SOS1(y, z)"],
        ),
        ("COLUMNS\n S1 cost 1\n sos cost 1\nSOS\n S1 s\n    S1 1\n    sos", &[ROW, "s: SOS1(S1, sos)"]),
        ("GENCONS\n OR g\n    a\n    1\n ABS h\n    a\n    1", &[ROW, "g: a = OR(1)", "h: a = ABS(1)"]),
        ("COLUMNS\n MAX cost 1\nGENCONS\n MIN g\n    MAX\n    a\n    -2.5", &[ROW, "g: MAX = MIN(a, -2.5)"]),
    ] {
        assert_eq!(constraints(&formulation(model("L", sections))), expected, "{sections}");
    }
}

#[test]
fn scip_writes_a_square_as_two_halves() {
    let text = format!("* SCIP STATISTICS\n{}", model("L", "QCMATRIX RHS\n a a 1.5\n a a 1.5"));
    assert_eq!(constraints(&formulation(text)), ["RHS: 5 a, 4 1 <= 0"]);
}
