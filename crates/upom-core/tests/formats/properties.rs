//! Seeded properties: writing then reading keeps a problem, and damaged input never panics.

use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use upom_core::format::{self, Format};
use upom_core::{Problem, ProblemBuilder, Relation, Sense};

use crate::benchmarks::LAYOUTS;
use crate::{example, problem, with_capacities};

const AWKWARD_NAMES: &[&str] =
    &["end", "ST", "obj", "inf", "e1", "1", "_x0", "_c0", "a b", "x[0]", "free", "subject"];
const SPLICES: &[&str] = &[
    "",
    "\n",
    " ",
    "-",
    "0",
    "[",
    "]",
    "\"",
    ",",
    ":",
    "\\",
    "é",
    "\u{a0}",
    "1e999",
    "nan",
    "99999999999",
    "<=",
    "^",
    "\nend\n",
    "\nRANGES\n",
    "\nQMATRIX\n",
    "\nbounds\n",
];

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn names() -> impl Strategy<Value = String> {
    prop_oneof![
        select(AWKWARD_NAMES).prop_map(String::from),
        "[a-z]{1,3}",
        vec(any::<char>(), 0..4).prop_map(String::from_iter)
    ]
}

fn numbers() -> impl Strategy<Value = f64> {
    prop_oneof![
        (-3..4).prop_map(f64::from),
        (-1.0..1.0, -90..90).prop_map(|(m, e): (f64, i32)| m * 10f64.powi(e))
    ]
}

prop_compose! {
    fn problems()(
        (name, sense) in (names(), select(&[Sense::Min, Sense::Max][..])),
        variables in btree_set(names(), 0..12),
        linear in vec(numbers(), 12),
        pairs in vec((0..12_usize, 0..12_usize, numbers()), 0..12),
        (constant, optimum) in (numbers(), proptest::option::of(numbers())),
        rows in vec((names(), vec((0..12_usize, numbers()), 0..9), 0..3_usize, numbers()), 0..5),
        fixed in vec(proptest::option::weighted(0.2, any::<bool>()), 12),
    ) -> Problem {
        let count = variables.len();
        let mut builder = ProblemBuilder::new(sense, &linear[..count]);
        builder.name(name).variables(variables.into_iter().collect()).constant(constant);
        for (i, j, value) in pairs.into_iter().filter(|&(i, j, _)| i.max(j) < count) {
            builder.quadratic(i, j, value);
        }
        for (name, terms, relation, rhs) in rows {
            let relation = [Relation::AtMost, Relation::AtLeast, Relation::Equal][relation];
            builder.row(name, terms.into_iter().filter(|term| term.0 < count), relation, rhs);
        }
        for (index, value) in (0..count).filter_map(|index| Some((index, fixed[index]?))) {
            builder.fix(index, value);
        }
        if let Some(optimum) = optimum {
            builder.optimum(optimum);
        }
        builder.build().unwrap()
    }
}

fn samples() -> Vec<Vec<u8>> {
    let examples = ["tiny.json", "projects.lp", "depots.mps", "items.csv"]
        .map(|name| std::fs::read(example(name)).unwrap());
    LAYOUTS.iter().map(|layout| layout.1.into()).chain(examples).collect()
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn writing_then_reading_keeps_a_problem(original in problems()) {
        let (mut json, mut lp) = (Vec::new(), Vec::new());
        format::write_json(&original, &mut json).unwrap();
        format::write_lp(&original, &mut lp).unwrap();
        prop_assert_eq!(&problem(json), &original);
        prop_assert_eq!(&problem(lp), &original);
    }
}

proptest! {
    #![proptest_config(config(5000))]

    #[test]
    fn mutated_input_never_panics(
        mut bytes in select(samples()),
        edits in vec((any::<Index>(), 0..6_usize, select(SPLICES)), 1..4),
        stray_byte in proptest::option::weighted(0.2, (any::<Index>(), any::<u8>())),
        format in proptest::option::weighted(0.3, select(Format::ALL)),
    ) {
        let mut options = with_capacities(if bytes.starts_with(b"name,") { &["7", "25"] } else { &[] });
        options.format = format;
        for (place, length, splice) in edits {
            let start = place.index(bytes.len() + 1);
            bytes.splice(start..bytes.len().min(start + length), splice.bytes());
        }
        if let Some((place, byte)) = stray_byte {
            bytes.insert(place.index(bytes.len() + 1), byte);
        }
        match format::parse(&bytes, "input", &options) {
            Ok(contents) => prop_assert!(!contents.problems.is_empty()),
            Err(error) => prop_assert!(error.to_string().starts_with("input")),
        }
    }
}
