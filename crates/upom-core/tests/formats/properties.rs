//! Seeded properties: writing then reading keeps a model, and damaged input never panics.

use proptest::collection::{btree_set, vec};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use upom_core::format::{self, Format};
use upom_core::problem::{
    Condition, Constraint, Domain, Expression, Formulation, FormulationBuilder, Function, Penalty, Problem,
    ProblemBuilder, Relation, Requirement, Sense, Variable,
};

use crate::benchmarks::LAYOUTS;
use crate::{as_json, as_lp, constraints, example, formulation, problem, terms, variables, with_capacities};

const AWKWARD_NAMES: &[&str] = &[
    "end", "ST", "obj", "inf", "e1", "1", "_x0", "_c0", "a b", "x[0]", "free", "subject", "Constant", "E.x",
    "Scenario", "S1", "AND", "a,b", "a)", "g.c.",
];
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
    "\nSOS\n",
    "\nGENCONS\n",
    "<->",
    "(",
];

pub fn config(cases: u32) -> ProptestConfig {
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

/// The first two variables of a random formulation are bits, for its logical constraints.
const VARIABLES: usize = 6;

fn sums() -> impl Strategy<Value = Expression> {
    (vec((0..VARIABLES, numbers()), 0..5), vec((0..VARIABLES, 0..VARIABLES, numbers()), 0..3))
        .prop_map(|(linear, products)| Expression::new(linear).with_products(products))
}

fn conditions() -> impl Strategy<Value = Condition> {
    let rows = || {
        let relations = select(&[Relation::AtMost, Relation::AtLeast, Relation::Equal][..]);
        (sums(), relations, numbers()).prop_map(|(lhs, relation, rhs)| Requirement::new(lhs, relation, rhs))
    };
    let defined = |functions: &'static [Function], among: usize, count, constant: Option<_>| {
        let constant = constant.unwrap_or_else(|| Just(None).boxed());
        (0..among, select(functions), vec(0..among, count), constant).prop_map(
            |(result, function, operands, constant)| Condition::Defined {
                result,
                function,
                operands,
                constant,
            },
        )
    };
    prop_oneof![
        rows().prop_map(Condition::Hard),
        (rows(), 0.1..9.0, select(&[Penalty::Linear, Penalty::Quadratic][..]))
            .prop_map(|(requirement, weight, penalty)| Condition::Soft { requirement, weight, penalty }),
        (0..2_usize, any::<bool>(), rows()).prop_map(|(variable, value, requirement)| Condition::Indicator {
            variable,
            value,
            requirement
        }),
        vec(0..VARIABLES, 0..4).prop_map(Condition::Sos1),
        defined(&[Function::And, Function::Or], 2, 0..3, None),
        defined(
            &[Function::Max, Function::Min],
            VARIABLES,
            1..4,
            Some(proptest::option::of(numbers()).boxed())
        ),
        defined(&[Function::Abs], VARIABLES, 1..2, None),
    ]
}

prop_compose! {
    fn formulations()(
        sense in select(&[Sense::Min, Sense::Max][..]),
        labels in btree_set(names().prop_filter("unnamed", |name| !name.is_empty()), VARIABLES),
        declarations in vec((
            select(&[Domain::Binary, Domain::Spin, Domain::Integer, Domain::Continuous][..]),
            select(&[f64::NEG_INFINITY, -2.5, 0.0, 1.0][..]),
            select(&[1.0, 7.25, f64::INFINITY][..]),
        ), VARIABLES),
        (objective, constant) in (sums(), numbers()),
        rows in vec((names(), conditions()), 0..5),
    ) -> Formulation {
        let mut builder = FormulationBuilder::new(sense);
        for (index, (name, (domain, lower, upper))) in labels.into_iter().zip(declarations).enumerate() {
            builder.variable(Variable::new(name, if index < 2 { Domain::Binary } else { domain }, lower, upper));
        }
        builder.objective(objective).constant(constant);
        for (name, condition) in rows {
            builder.constraint(Constraint::new(name, condition));
        }
        builder.build().unwrap()
    }
}

/// All but the lines that the parts come from.
fn content(model: &Formulation) -> (Sense, Vec<String>, String, f64, Vec<String>) {
    (model.sense(), variables(model), terms(model, model.objective()), model.constant(), constraints(model))
}

/// Whether LP states it with no helper variables.
fn fits_lp(model: &Formulation) -> bool {
    let fits = |condition: &Condition| match condition {
        Condition::Indicator { requirement, .. } => requirement.lhs.quadratic.is_empty(),
        other => other.kind() != "soft",
    };
    model.variables().iter().all(|variable| variable.domain != Domain::Spin)
        && model.constraints().iter().all(|row| fits(&row.condition))
}

fn samples() -> Vec<Vec<u8>> {
    let examples = ["tiny.json", "projects.lp", "depots.mps", "items.csv"]
        .map(|name| std::fs::read(example(name)).unwrap());
    let every_kind = include_str!("version-2.json");
    let models = [
        every_kind.into(),
        as_lp(&formulation(every_kind)).into(),
        include_bytes!("solvers/gurobi-every-kind.lp").into(),
        include_bytes!("solvers/gurobi-every-kind.mps").into(),
        include_bytes!("solvers/soft-row.cqm").into(),
    ];
    LAYOUTS.iter().map(|layout| layout.1.into()).chain(examples).chain(models).collect()
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn writing_then_reading_keeps_a_problem(original in problems()) {
        let (mut json, mut lp) = (Vec::new(), Vec::new());
        format::write_json(&original, &mut json).unwrap();
        format::write_formulation_lp(&(&original).into(), &mut lp).unwrap();
        prop_assert_eq!(&problem(json), &original);
        prop_assert_eq!(&problem(lp), &original);
    }

    #[test]
    fn writing_then_reading_keeps_a_formulation(original in formulations()) {
        let from_json = formulation(as_json(&original));
        if original.is_problem() {
            prop_assert_eq!(from_json.to_problem().unwrap(), original.to_problem().unwrap());
        } else {
            prop_assert_eq!(content(&from_json), content(&original));
        }
        let from_lp = formulation(as_lp(&original));
        prop_assert_eq!(content(&formulation(as_lp(&from_lp))), content(&from_lp));
        if fits_lp(&original) {
            let [mut read, mut expected] = [&from_lp, &original].map(content);
            [&mut read.4, &mut expected.4].into_iter().for_each(|constraints| constraints.sort());
            prop_assert_eq!(read, expected);
        }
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
        match format::parse_formulations(&bytes, "input", &options) {
            Ok(contents) => prop_assert!(!contents.formulations.is_empty()),
            Err(error) => prop_assert!(error.to_string().starts_with("input")),
        }
    }
}
