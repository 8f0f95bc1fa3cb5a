//! Reading CPLEX LP.

use upom_core::problem::Sense;

use crate::{
    assert_refused, constraints, formulation, grid, optimum, parse, problem, rows, variables, warnings,
};

/// A model over the bits `a` and `b`, whose rows start on line 4.
fn model(objective: &str, rows: &str) -> String {
    format!("Maximize\n obj: {objective}\nSubject To\n{rows}\nBinary\n a b\nEnd\n")
}

#[test]
fn the_objective_keeps_its_sense_halves_and_constants() {
    let read = problem(model("2 + 3 a - b + a - [ 4 a^2 - 6 a * b + 2 b*a ] / 2 + 5", ""));
    assert_eq!(read.sense(), Sense::Max);
    assert_eq!((read.linear(), read.quadratic()), (&[2.0, -1.0][..], &[(0, 1, 2.0)][..]));
    assert_eq!((read.constant(), optimum(&read)), (7.0, Some(10.0)));
}

#[test]
fn rows_are_read_in_every_spelling() {
    for (row, expected) in [
        ("a + b - 1 >= 1", &["c0: 1 a, 1 b >= 2"][..]),
        ("r: a + 2a - -b =< +3", &["r: 3 a, 1 b <= 3"]),
        ("- 2.5e-1 a\n + .5b\n > -1\n -a = 0", &["c0: -0.25 a, 0.5 b >= -1", "c1: -1 a = 0"]),
        ("r: 1 <= a + b + 1 <= 2", &["r_lower: 1 a, 1 b >= 0", "r_upper: 1 a, 1 b <= 1"]),
        ("2 >= 3 a", &["c0: 3 a <= 2"]),
        ("7: 2 * a <= 1 \\ comment\n end: b <= inf", &["7: 2 a <= 1"]),
        ("e: >= -1\n z: 0 a <= 1\n k: 2 <= 3", &["e:  >= -1", "z:  <= 1", "k:  <= 1"]),
        ("a + 0.1 + 0.2 <= 0.3", &["c0: 1 a <= 0"]),
    ] {
        assert_eq!(rows(&problem(model("a + b", row))), expected, "{row}");
    }
}

#[test]
fn edge_cases_have_the_right_optimum() {
    for (objective, row, expected) in [
        ("- a - b", "a + b - 1 >= 1", Some(-2.0)),
        ("a + b", "a + b <= 0", Some(0.0)),
        ("", "a + b >= 1", Some(0.0)),
        ("a + b", "a + b <= 9", Some(2.0)),
        ("a + b", "a + b >= 3", None),
        ("a + b", "empty: >= 1", None),
        ("a + b", "0.1 a + 0.2 b <= 0.3", Some(2.0)),
        ("a + b", "1e10 a + b <= 1e10", Some(1.0)),
    ] {
        assert_eq!(optimum(&problem(model(objective, row))), expected, "{row}");
    }
    assert_eq!(optimum(&problem("min\n 4\nend")), Some(4.0));
}

#[test]
fn names_may_look_like_keywords_or_numbers() {
    let names = ["st", "end", "bin", "max", "free", "inf", "e1", "bounds", "x[1,-2]", "y#1$@"];
    for indent in ["", " "] {
        let each =
            |pattern: &str| names.map(|name| format!("{indent}{}\n", pattern.replace('_', name))).concat();
        let text = format!(
            "MAX\n{}ST\n{}BOUNDS\n{}BINARY\n{}END",
            each("+ 2 _"),
            each("_ + _ <= 2"),
            each("_ <= 1"),
            each("_")
        );
        let read = problem(text);
        assert_eq!(read.variables(), names);
        assert_eq!((read.rows().len(), optimum(&read)), (10, Some(20.0)));
    }
}

#[test]
fn bounded_integers_are_bits_and_fixed_variables_stay() {
    let text = "min\n a + b + 21 one + zero + c\nst\n one = 1\nbounds\n 0 <= a <= 1\n b >= 1\n zero = 0\n c <= 0.5\n\
                general\n a c\nbinary\n b\nsemi-continuous\nsos\nend";
    let read = problem(text);
    assert_eq!(read.fixed(), [(1, true), (2, true), (3, false), (4, false)]);
    assert_eq!(optimum(&read), Some(22.0));
}

#[test]
fn refusals_name_the_line_and_cause() {
    for (text, line, cause) in [
        ("a + y <= 1", 4, "'y' is continuous"),
        ("Bounds\n y <= 5\nGeneral\n y", 7, "'y' is a general integer"),
        ("Bounds\n y = 5", 5, "'y' is fixed at 5"),
        ("Bounds\n a >= 2", 7, "'a' has no value"),
        ("q: a + [ a * b ] <= 1", 4, "'q' is quadratic"),
        ("SOS\n s: S1:: a:1 b:2", 5, "SOS"),
        ("a = 1 -> b = 0", 4, "indicator"),
        ("nan a <= 1", 4, "not a finite number"),
        ("a + 1e999 b <= 1", 4, "not a finite number"),
        ("a >= inf", 4, "not a finite number"),
        ("a <= 1 + b", 4, "right side"),
        ("a b <= 1", 4, "found 'b'"),
        ("1,5 a <= 1", 4, "found ','"),
        ("0 <= a >= 1", 4, "range"),
    ] {
        assert_refused(parse(model("a + b", text)), line, cause);
    }
    assert_refused(parse(model("[ a * b ]", "")), 3, "'/2'");
    assert_refused(parse(model("a * b", "")), 2, "inside");
    assert_refused(parse("max\n a\nst\n a <= 1\nbinary\n a\n"), 6, "truncated");
}

#[test]
fn types_and_bounds_combine_in_any_order() {
    for (sections, expected) in [
        (&["Bounds\n x = 0", "Binary\n x"][..], "x Binary 0..0"),
        (&["Bounds\n -4 <= x <= 5", "Binary\n x", "General\n x"], "x Binary 0..1"),
        (&["Bounds\n x >= -2.5", "Bounds\n x <= 3.9999999", "General\n x"], "x Integer -2..4"),
        (&["Bounds\n x free", "General\n x"], "x Integer -inf..inf"),
        (&["Bounds\n -1e30 <= x <= 1e+20"], "x Continuous -inf..inf"),
        (&["General\n x"], "x Integer 0..inf"),
    ] {
        for order in [sections.to_vec(), sections.iter().rev().copied().collect()] {
            let read = formulation(format!("min\n x\nst\n{}\nend", order.join("\n")));
            assert_eq!(variables(&read), [expected], "{order:?}");
        }
    }
}

#[test]
fn constraints_of_every_kind_are_read_in_every_spelling() {
    for (text, expected) in [
        ("q: a + [ 3 a * b - 2 n ^2 + n^2 ] <= 1", &["q: 1 a, 3 a*b, -1 n*n <= 1"][..]),
        ("q: - [ a*b + a^2 ] / 2 + 1 >= 0", &["q: -0.5 a, -0.5 a*b >= -1"]),
        ("q: 1 <= [ n * n ] <= 4", &["q_lower: 1 n*n >= 1", "q_upper: 1 n*n <= 4"]),
        ("i: a = 1 -> b + n <= 2\n a=0->n=>1", &["i: a = 1 -> 1 b, 1 n <= 2", "c1: a = 0 -> 1 n >= 1"]),
        ("i: a = 1 <-> 2 n <= 5", &["i: a = 1 -> 2 n <= 5", "i_converse: a = 0 -> 1 n >= 3"]),
        ("i: a = 0 <- 0.5 b + n >= 1", &["i: a = 1 -> 1 b, 2 n <= 1"]),
        ("i: a = 1 <-> b = 1", &["i: a = 1 -> 1 b = 1", "i_converse: a = 0 -> 1 b <= 0"]),
        ("r: a <-1", &["r: 1 a <= -1"]),
        ("Lazy Constraints 3\n l: a <= 1\nUser Cuts\n u: b <= 1", &["l: 1 a <= 1", "u: 1 b <= 1"]),
        ("Lazy Constraints -1\n 2 a <= 1\nSubject To\n b <= 1", &["c0: 2 a <= 1", "c1: 1 b <= 1"]),
        ("a <= 1e20\n r: -1e30 <= b <= 1\n a >= -1e+100", &["r: 1 b <= 1"]),
        ("r: 1e20 a <= 1e20", &["r: 100000000000000000000 a <= 100000000000000000000"]),
        ("SOS\n s:  S1 :: a:-1 n:2.5\n t: S1:: a : 1\n b : 2", &["s: SOS1(a, n)", "t: SOS1(a, b)"]),
        ("sos\nS1::\n a: 1\n b: 2\nS1::\n n: 1", &["c0: SOS1(a, b)", "c1: SOS1(n)"]),
        ("General Constraints\n g: a = AND ( b )\n a = or(a,b)", &["g: a = AND(b)", "c1: a = OR(a, b)"]),
        ("gencons\n g: n = MAX ( a , -2 ,\n b , 0.5 )", &["g: n = MAX(a, b, 0.5)"]),
        ("g.c.\n g: n = MIN ( a , 1e+100 )\n h: b = ABS ( n )", &["g: n = MIN(a)", "h: b = ABS(n)"]),
        ("General Constraints\n i: a = 1 -> n = 2", &["i: a = 1 -> 1 n = 2"]),
    ] {
        let read = formulation(model("a + b + n", &format!("{text}\nBounds\n n <= 5\nGeneral\n n")));
        assert_eq!(constraints(&read), expected, "{text}");
    }
}

#[test]
fn an_equivalence_holds_exactly_when_its_sides_agree() {
    type Holds = fn(f64) -> bool;
    let sides: [(&str, Holds); 5] = [
        ("= 2", |sum| sum == 2.0),
        ("= 2.5", |_| false),
        ("= -4", |sum| sum == -4.0),
        ("<= 0.5", |sum| sum <= 0.5),
        (">= -9", |_| true),
    ];
    for (side, holds) in sides {
        let row = format!("a = 1 <-> 3 b + 2 n {side}\nBounds\n -2 <= n <= 2\nGeneral\n n");
        let read = formulation(model("a + b + n", &row));
        for x in grid([(0, 1), (0, 1), (-2, 2)]) {
            assert_eq!(
                read.is_feasible(&x),
                (x[0] == 1.0) == holds(3.0 * x[1] + 2.0 * x[2]),
                "{side} at {x:?}"
            );
        }
    }
}

#[test]
fn the_variables_of_logical_constraints_are_binary() {
    let text = "min\n r\nst\n z = 1 -> r >= 1\nGeneral Constraints\n r = OR ( p , q )\nBinary\n p q\nend";
    assert_eq!(variables(&formulation(text))[..2], ["r Binary 0..1", "z Binary 0..1"]);
    assert_eq!(warnings(text).len(), 2);
}

#[test]
fn a_heading_is_not_the_continuous_variable_of_its_name() {
    let read = formulation("min\n obj: gen + a + n\nst\n r: gen + n >= 1\nbin\n a\ngen\n n\nsemi\nend");
    assert_eq!(variables(&read), ["gen Continuous 0..inf", "a Binary 0..1", "n Integer 0..inf"]);
}

#[test]
fn in_gurobis_files_a_name_ends_at_a_space() {
    let by_gurobi =
        |objective, rows| format!("\\ LP format - for model browsing.\n{}", model(objective, rows));
    let text = by_gurobi("a + b + 2 2nd", "r-1: 3 over-time - a >= -1\nBounds\n -infinity <= 2nd <= 4");
    assert_eq!(
        variables(&formulation(&text))[2..],
        ["2nd Continuous -inf..4", "over-time Continuous 0..inf"]
    );
    assert_eq!(constraints(&formulation(&text)), ["r-1: -1 a, 3 over-time >= -1"]);
    assert!(warnings(&text)[0].contains("'over-time' on line 5"));
    for edit in ["a+2b <= 1", "a+2b<=1"] {
        assert_eq!(rows(&problem(by_gurobi("a + b", edit))), ["c0: 1 a, 2 b <= 1"]);
    }
}

#[test]
fn what_no_formulation_holds_is_refused_by_name() {
    for (text, line, cause) in [
        ("SOS\n s: S3:: a:1 b:2", 5, "set 's': SOS constraints of a type other than S1"),
        ("SOS\n s: S1:: a:1 a:2", 5, "holds 'a' twice"),
        ("SOS\n a:1 b:2", 5, "expected a set"),
        ("General Constraints\n g: y = EXP ( a )", 5, "constraint 'g': functions other than"),
        ("General Constraints\n g: ( PieceError=0.1 ) y = SIN ( a )", 5, "constraint 'g'"),
        ("General Constraints\n g: y = MAX ( a b )", 5, "expected ',' or ')'"),
        ("General Constraints\n g: y = ABS ( a , b )", 5, "row 'g'"),
        ("PWLObj\n a: (0, 1) (1, 2)", 5, "'a': piecewise-linear"),
        (" a <= 1\nScenario high\nMaximize\n a 2", 5, "scenarios"),
        ("i: a = 1 <-> y <= 1", 4, "the converse of 'i' cannot be stated"),
        ("a = 2 -> b = 0", 4, "starts with 'variable = 0'"),
        ("a * b <= 1", 4, "inside '[ ... ]'"),
    ] {
        assert_refused(parse(model("a + b", text)), line, cause);
    }
    assert_refused(parse("Minimize multi-objectives\n o: Priority=1\n a\nEnd"), 1, "multiple objectives");
}

#[test]
fn semi_continuous_variables_and_sos2_are_read_as_in_mps() {
    let lp = "min\n x + n + z\nst\n r: x + n + z >= 1\nbounds\n 2.5 <= x <= 9\n 3 <= n <= 8\ngeneral\n n\n\
              semi-continuous\n x n\nsos\n s: S2:: z:3 x:1 n:2\nend";
    let mps = "NAME\nROWS\n N obj\n G r\nCOLUMNS\n x obj 1 r 1\n n obj 1 r 1\n z obj 1 r 1\nRHS\n B r 1\nBOUNDS\n \
               LO B x 2.5\n SC B x 9\n LO B n 3\n SI B n 8\nSOS\n S2 s\n    z 3\n    x 1\n    n 2\nENDATA\n";
    for read in [formulation(lp), formulation(mps)] {
        assert_eq!(variables(&read), ["x Continuous 0..9", "n Integer 0..8", "z Continuous 0..inf"]);
        assert_eq!(read.variables().iter().map(|own| own.threshold).collect::<Vec<_>>(), [2.5, 3.0, 0.0]);
        assert_eq!(constraints(&read)[1], "s: SOS2(x, n, z)");
        let holds = [[0.0, 3.0, 1.0], [2.5, 3.0, 0.0], [2.0, 3.0, 0.0], [2.5, 2.0, 0.0], [2.5, 0.0, 1.0]];
        assert_eq!(holds.map(|x| read.is_feasible(&x)), [true, true, false, false, false]);
    }
}

#[test]
fn a_semi_continuous_bound_of_zero_closes_its_variable_and_none_leaves_it_open() {
    for (bounds, read) in [
        (" SC B x 0", "x Continuous 0..0"),
        (" LO B x 2\n SC B x 0", "x Continuous 0..0"),
        (" LO B x 2\n SC B x", "x Continuous 0..inf"),
        (" LO B x 2\n SC B x 1e30", "x Continuous 0..inf"),
    ] {
        let mps = format!("NAME\nROWS\n N obj\nCOLUMNS\n x obj 1\nRHS\nBOUNDS\n{bounds}\nENDATA\n");
        assert_eq!(variables(&formulation(&mps)), [read], "{bounds}");
    }
}
