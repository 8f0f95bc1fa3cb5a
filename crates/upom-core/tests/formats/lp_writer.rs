//! Writing CPLEX LP.

use upom_core::format;
use upom_core::problem::{
    Condition, Constraint, Domain, Expression, FormulationBuilder, Penalty, ProblemBuilder, Relation,
    Requirement, Sense, Variable,
};

use crate::{as_lp, best_within, constraints, formulation, problem, terms, variables};

#[test]
fn a_name_that_lp_cannot_hold_is_written_under_a_noted_alias() {
    let mut builder = ProblemBuilder::new(Sense::Min, [1.0, -2.0]);
    builder.variables(vec!["water filter".into(), "_x0".into()]);
    let mut text = Vec::new();
    format::write_formulation_lp(&(&builder.build().unwrap()).into(), &mut text).unwrap();
    let expected = "\\ upom alias _x0_ \"water filter\"\nMinimize\n obj: +1 _x0_ -2 _x0\nSubject To\nBinary\n _x0_ _x0\nEnd\n";
    assert_eq!(String::from_utf8(text).unwrap(), expected);
}

#[test]
fn only_names_that_some_solver_misreads_get_an_alias() {
    let misread = ["E.x", "e1", "Scenario", "GENCONS", "g.c.", "Constant", "infinite", "sos"];
    let sound = ["east", "e_1", "scenario1", "x(1,2)", "s.t.x"];
    for name in misread.into_iter().chain(sound) {
        let mut builder = FormulationBuilder::new(Sense::Min);
        builder.variable(Variable::binary(name));
        let text = as_lp(&builder.build().unwrap());
        assert_eq!(text.contains("alias"), misread.contains(&name), "{name}");
        assert_eq!(problem(text).variables(), [name]);
    }
}

#[test]
fn the_constant_is_the_cost_of_a_fixed_variable() {
    let text = as_lp(&formulation("max\n 2 a - 7.5\nbinary\n a\nend"));
    let expected = "\\ upom constant Constant\nMaximize\n obj: +2 a -7.5 Constant\nSubject To\nBounds\n \
                    Constant = 1\nBinary\n a\nGeneral\n Constant\nEnd\n";
    assert_eq!(text, expected);
    assert_eq!((problem(&text).variables().len(), problem(&text).constant()), (1, -7.5));
    let edited = problem(text.replace("Subject To", "Subject To\n a - Constant <= 0"));
    assert_eq!((edited.linear(), edited.constant()), (&[2.0, -7.5][..], 0.0));
}

#[test]
fn soft_rows_spins_and_quadratic_indicators_get_helpers() {
    let mut builder = FormulationBuilder::new(Sense::Max);
    let spin = builder.variable(Variable::new("s", Domain::Spin, -1.0, 1.0));
    let bit = builder.variable(Variable::binary("s_up"));
    builder.objective([(spin, 6.0), (bit, 1.0)]);
    let soft = |relation, weight, penalty| Condition::Soft {
        requirement: Requirement::new([(spin, 1.0), (bit, 1.0)], relation, 0.0),
        weight,
        penalty,
    };
    let requirement =
        Requirement::new(Expression::default().with_products([(spin, bit, 1.0)]), Relation::AtMost, 0.0);
    builder.constraint(Constraint::new("cap", soft(Relation::AtMost, 2.0, Penalty::Linear)));
    builder.constraint(Constraint::new("aim", soft(Relation::Equal, 3.0, Penalty::Quadratic)));
    builder
        .constraint(Constraint::new("if", Condition::Indicator { variable: bit, value: true, requirement }));
    let original = builder.build().unwrap();
    let read = formulation(as_lp(&original));
    let expected = [
        "cap: 1 s, 1 s_up, -1 cap_over <= 0",
        "aim: 1 s, 1 s_up, -1 aim_over, 1 aim_under = 0",
        "if_value: -1 if_value, 1 s*s_up = 0",
        "if: s_up = 1 -> 1 if_value <= 0",
        "s_spin: 1 s, -2 s_up6 = -1",
    ];
    assert_eq!(constraints(&read), expected);
    let objective = "6 s, 1 s_up, -2 cap_over, -3 aim_over*aim_over, -3 aim_under*aim_under";
    assert_eq!(terms(&read, read.objective()), objective);
    assert_eq!(variables(&read)[..3], ["s Integer -1..1", "s_up Binary 0..1", "cap_over Continuous 0..inf"]);
    assert_eq!([&original, &read].map(|model| best_within(model, 2.0)), [Some(1.0); 2]);
}
