//! What a solve says in the user's own terms: refusals, impossible rows and multipliers.

use upom_core::policy::{Baseline, Policy, Update};
use upom_core::problem::Relation::{AtLeast, AtMost, Equal};
use upom_core::problem::{
    Condition, Constraint, Expression, Formulation, FormulationBuilder, Penalty, Relation, Requirement,
    Sense, Variable,
};
use upom_core::sampler::Units;
use upom_core::solver::{Status, Stop, solve_formulation};

use crate::ways::{Brief, options, solved};

const ENDLESS: f64 = f64::INFINITY;

/// A schedule's error for two bits, then `variable` on line 7 at a `cost`, and what `add` adds.
fn refusal(mut variable: Variable, cost: f64, add: impl Fn(&mut FormulationBuilder)) -> String {
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..2).for_each(|_| _ = builder.variable(Variable::binary("")));
    variable.line = Some(7);
    builder.variable(variable);
    add(builder.origin("plan.lp").objective([(0, 1.0), (1, -1.0), (2, cost)]));
    let model = builder.build().unwrap();
    solve_formulation(&model, &Brief::new(1), &options(1, false), &Stop::default()).unwrap_err().to_string()
}

#[test]
fn a_schedules_refusal_gives_the_name_the_line_and_the_reason() {
    let (whole, real) =
        (|| Variable::integer("v", 0.0, ENDLESS), |upper| Variable::continuous("v", 0.0, upper));
    let soft = |builder: &mut FormulationBuilder| {
        let requirement = Requirement::new([(0, 2.0), (2, 1.0)], AtLeast, 3.0);
        builder.constraint(Constraint::new(
            "",
            Condition::Soft { requirement, weight: 1.0, penalty: Penalty::Quadratic },
        ));
    };
    let shared = |builder: &mut FormulationBuilder| {
        let other = builder.variable(Variable::continuous("w", 0.0, 5.0));
        builder.objective([(other, 1.0)]).row("", [(0, 1.0), (2, 1.0), (other, 2.0)], AtLeast, 3.0);
        builder.row("", [(1, 1.0), (2, 2.0), (other, 1.0)], AtLeast, 3.0);
    };
    let product = Expression::new([(1, 1.0)]).with_products([(0, 2, 1.0)]);
    let cases = [
        (refusal(whole(), -1.0, |b| _ = b.row("", [(0, 1.0), (2, 2.0)], AtLeast, 1.0)), "has no upper bound"),
        (refusal(Variable::integer("v", -ENDLESS, 3.0), 1.0, |_| ()), "has no lower bound"),
        (refusal(Variable::integer("v", 1e16, ENDLESS), 1.0, |_| ()), "no longer told apart"),
        (refusal(real(ENDLESS), -1.0, |_| ()), "improves the objective without end"),
        (refusal(real(5.0), 1.0, shared), "shares a row with another continuous variable"),
        (refusal(real(5.0), 1.0, soft), "trades its cost against a soft row's"),
        (
            refusal(real(5.0), 1.0, |b| _ = b.row("", product.clone(), AtLeast, 1.5)),
            "in a product within a row",
        ),
        (
            refusal(whole(), -1.0, |b| _ = b.constraint(Constraint::new("", Condition::Sos1(vec![0, 2])))),
            "needs bounds",
        ),
    ];
    for (message, reason) in cases {
        assert!(
            message.starts_with("plan.lp, line 7: variable 'v' ") && message.contains(reason),
            "{message}"
        );
    }
}

#[test]
fn numbers_that_outgrow_double_precision_are_refused() {
    let free = || Variable::continuous("v", -ENDLESS, ENDLESS);
    let square = || Expression::default().with_products([(2, 2, 1.0)]);
    let define = |b: &mut FormulationBuilder| _ = b.row("", [(0, 16.0), (2, 1e-200)], Equal, 1.0);
    let soft = |builder: &mut FormulationBuilder| {
        let requirement = Requirement::new([(2, 1e100)], AtMost, 0.0);
        let condition = Condition::Soft { requirement, weight: 1e100, penalty: Penalty::Quadratic };
        builder.constraint(Constraint::new("risk", condition));
    };
    for (message, part) in [
        (refusal(free(), 1.0, |b| define(b.objective(square()))), "constraint 'c0'"),
        (
            refusal(free(), 1.0, |b| define(b.objective(square().with_products([(1, 2, 1.0)])))),
            "the objective",
        ),
        (refusal(free(), 1.0, |b| define(b.row("risk", square(), AtLeast, 1.0))), "constraint 'risk'"),
        (refusal(Variable::integer("v", 0.0, 1e15), -1.0, soft), "constraint 'risk'"),
    ] {
        assert!(message.starts_with(&format!("plan.lp: {part} reaches numbers too large")), "{message}");
    }
}

#[test]
fn a_sum_that_overflows_is_never_a_result() {
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..2).for_each(|_| _ = builder.variable(Variable::continuous("", 0.0, ENDLESS)));
    let mut capped = builder.clone();
    capped.row("", Expression::default().with_products([(0, 1, 1.0)]), AtMost, 1.0);
    assert!(!capped.build().unwrap().is_feasible(&[1e200, 1e200]));

    // The two squares cancel in presolve, but not in the user's own sum.
    builder.objective(Expression::default().with_products([(0, 0, 1.0), (1, 1, -1.0)]));
    builder.row("", [(0, 1.0), (1, -1.0)], Equal, 0.0);
    let mut options = options(1, true);
    options.start = Some(vec![Some(1e200); 2]);
    let solve = |builder: FormulationBuilder, options| {
        solve_formulation(&builder.build().unwrap(), &Policy::default(), options, &Stop::default())
    };
    assert_eq!(solve(builder.clone(), &options).unwrap().objective, Some(0.0));
    builder.row("", [(0, 1e-200), (1, 1e-200)], Equal, 2.0);
    assert!(solve(builder, &options).unwrap_err().to_string().starts_with("the objective reaches numbers"));
}

#[test]
fn an_impossible_row_is_the_users() {
    let mut builder = FormulationBuilder::new(Sense::Min);
    (0..3).for_each(|_| _ = builder.variable(Variable::integer("", 0.0, 9.0)));
    builder.objective([(0, 1.0)]).row("", [(0, 1.0)], AtMost, 99.0).row(
        "",
        [(0, 2.0), (1, -4.0), (2, 6.0)],
        Equal,
        7.0,
    );
    let solution = solved(&builder.build().unwrap());
    assert_eq!((solution.status, solution.impossible_row), (Status::Infeasible, Some(1)));
}

#[test]
fn a_stock_that_is_carried_too_long_to_substitute_is_not_refused() {
    let (mut builder, mut last) = (FormulationBuilder::new(Sense::Min), None);
    for _ in 0..3000 {
        let (made, stock) =
            (builder.variable(Variable::binary("")), builder.variable(Variable::continuous("", 0.0, 9.0)));
        let carried = last.replace(stock).map(|last| (last, 1.0));
        builder.objective([(stock, 1.0)]).row(
            "",
            [(made, 2.5), (stock, -1.0)].into_iter().chain(carried),
            Equal,
            1.0,
        );
    }
    let left = builder.build().unwrap().reductions().unwrap();
    assert_eq!((left.continuous_helpers, left.impossible_row), (3000, None));
}

/// Items of weight 2, each a little worse than the last, under a row that is written `scale` times over.
fn selection(sense: Sense, relation: Relation, scale: f64) -> Formulation {
    let mut builder = FormulationBuilder::new(sense);
    (0..40).for_each(|_| _ = builder.variable(Variable::binary("")));
    builder.objective((0..40).map(|i| (i, -sense.sign() * (100.0 - 0.1 * i as f64))));
    builder.row("idle", [(0, 1.0), (1, 1.0)], AtMost, 5.0);
    builder.row("limit", (0..40).map(|i| (i, 2.0 * scale)), relation, 40.0 * scale);
    builder.build().unwrap()
}

#[test]
fn multipliers_are_in_the_users_rows_sign_and_units() {
    let mut schedule = Baseline::new(Update::Lom { step_size: 0.02 });
    (schedule.units, schedule.beta) = (Units::Natural, 2.0);
    let spellings = [(AtMost, 1.0), (AtMost, 1.0 / 3.0), (AtLeast, -50.0), (Equal, 0.1), (Equal, -1.0)];
    for (sense, (relation, scale)) in
        [Sense::Min, Sense::Max].into_iter().flat_map(|s| spellings.map(|row| (s, row)))
    {
        let model = selection(sense, relation, scale);
        let scheduled = solve_formulation(&model, &schedule, &options(1, true), &Stop::default()).unwrap();
        let steered =
            solve_formulation(&model, &Policy::default(), &options(64, true), &Stop::default()).unwrap();
        // The last item that is taken is worth 98.1, and the next 98. A sampler's estimate is blurred by its temperature.
        for (solution, within) in [(steered, 0.06), (scheduled, 3.0)] {
            let worth = -sense.sign() * solution.rows[1].multiplier * 2.0 * scale;
            assert!((worth - 98.05).abs() < within, "{sense:?} {relation} {scale}: {worth}");
            assert_eq!((solution.rows[0].multiplier, &solution.rows[1].name[..]), (0.0, "limit"));
        }
    }
}
