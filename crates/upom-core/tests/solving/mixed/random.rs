//! Small random mixed models in tenths, and their exact answers: every choice is tried, with an LP for each.

use dashu_ratio::RBig;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use upom_core::problem::{
    Condition, Constraint, Formulation, FormulationBuilder, Penalty, Relation, Requirement, Sense, Variable,
};

use super::elimination::{Exact, Half, minimise};

pub fn draw(seed: u64) -> Formulation {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let mut whole = |least: i32, most: i32| random.random_range(least..=most);
    let mut builder = FormulationBuilder::new([Sense::Min, Sense::Max][whole(0, 1) as usize]);
    let (integers, continuous, unit) =
        (whole(0, 3) as usize, whole(1, 3) as usize, [1, 10][whole(0, 1) as usize]);
    let mut hidden = Vec::new();
    for i in 0..integers {
        let (lower, upper) = if i == 0 { (0, 1) } else { (whole(-2, 0), whole(1, 2)) };
        builder.variable(Variable::integer("", lower.into(), upper.into()));
        hidden.push(whole(lower, upper));
    }
    for _ in 0..continuous {
        let (most, none) = (f64::from(whole(3 * unit, 9 * unit)) / f64::from(unit), f64::INFINITY);
        let [lower, upper] =
            [[0.0, most], [0.0, most], [0.0, none], [-none, none], [-most, most], [-none, most]]
                [whole(0, 5) as usize];
        builder.variable(match whole(0, 7) {
            0 => Variable::continuous("", 1.5, most).or_zero(),
            _ => Variable::continuous("", lower, upper),
        });
        hidden.push(whole(0, 3));
    }
    let count = hidden.len();
    builder.objective(
        (0..count).map(|i| (i, f64::from(whole(-5 * unit, 5 * unit)) / f64::from(unit))).collect::<Vec<_>>(),
    );
    for _ in 0..whole(1, 4) {
        let most = [unit, 4 * unit][whole(0, 1) as usize];
        let terms: Vec<i32> = (0..count).map(|_| whole(-most, most) * whole(0, 2).min(1)).collect();
        let activity: i32 = terms.iter().zip(&hidden).map(|(value, x)| value * x).sum();
        let (relation, way) =
            [(Relation::AtMost, 1), (Relation::AtLeast, -1), (Relation::Equal, 0)][whole(0, 4) as usize / 2];
        let rhs = f64::from(activity + way * whole(-2 * unit, 4 * unit) + whole(0, 1)) / f64::from(unit);
        let terms: Vec<_> =
            terms.into_iter().map(|value| f64::from(value) / f64::from(unit)).enumerate().collect();
        let requirement = Requirement::new(terms, relation, rhs);
        builder.constraint(Constraint::new(
            "",
            match whole(0, 7) {
                0 if integers > 0 => {
                    Condition::Indicator { variable: 0, value: whole(0, 1) == 1, requirement }
                }
                1 => Condition::Soft { requirement, weight: 2.5, penalty: Penalty::Linear },
                _ => Condition::Hard(requirement),
            },
        ));
    }
    if count >= 3 && whole(0, 5) == 0 {
        let members = (count - 3..count).collect();
        builder.constraint(Constraint::new(
            "",
            if whole(0, 2) > 0 { Condition::Sos2(members) } else { Condition::Sos1(members) },
        ));
    }
    builder.build().unwrap()
}

fn exact(value: f64) -> RBig {
    RBig::from((10.0 * value).round() as i64) / RBig::from(10)
}

/// Some rows, with what they add to the costs and to the objective.
#[derive(Clone)]
struct Case {
    rows: Vec<Half>,
    costs: Vec<RBig>,
    constant: RBig,
}

/// The answer for the objective as it is minimised.
pub fn answer(model: &Formulation) -> Exact {
    let count = model.variables().len();
    let dense = |terms: &[(usize, f64)], factor: f64| {
        let mut all = vec![RBig::ZERO; count];
        terms.iter().for_each(|&(i, value)| all[i] = exact(value) * exact(factor));
        all
    };
    let between = |terms: &[(usize, f64)], lower: f64, upper: f64| {
        let sides = [(-1.0, lower), (1.0, upper)].into_iter().filter(|side| side.1.is_finite());
        let rows = sides.map(|(sign, side)| (dense(terms, sign), exact(sign * side))).collect();
        Case { rows, costs: dense(&[], 0.0), constant: RBig::ZERO }
    };
    let at = |i: usize, value: f64| between(&[(i, 1.0)], value, value);
    let both = |a: &Case, b: &Case| Case {
        rows: [&a.rows[..], &b.rows].concat(),
        costs: a.costs.iter().zip(&b.costs).map(|(a, b)| a + b).collect(),
        constant: &a.constant + &b.constant,
    };
    let (none, free) = (f64::INFINITY, between(&[], f64::NEG_INFINITY, f64::INFINITY));
    let holding = |row: &Requirement| match row.relation {
        Relation::AtMost => between(&row.lhs.linear, -none, row.rhs),
        Relation::AtLeast => between(&row.lhs.linear, row.rhs, none),
        _ => between(&row.lhs.linear, row.rhs, row.rhs),
    };
    let of_variable = |(i, own): (usize, &Variable)| match own {
        _ if own.is_whole() => {
            (own.lower as i32..=own.upper as i32).map(|value| at(i, value.into())).collect()
        }
        _ if own.threshold > 0.0 => vec![at(i, 0.0), between(&[(i, 1.0)], own.threshold, own.upper)],
        _ => vec![between(&[(i, 1.0)], own.lower, own.upper)],
    };
    let of_constraint = |constraint: &Constraint| match &constraint.condition {
        Condition::Hard(row) => vec![holding(row)],
        Condition::Indicator { variable, value, requirement } => {
            vec![at(*variable, f64::from(!value)), holding(requirement)]
        }
        Condition::Soft { requirement: row, weight, .. } => {
            let past = |sign: f64| {
                let [lower, upper] = if sign > 0.0 { [row.rhs, none] } else { [-none, row.rhs] };
                let (costs, constant) =
                    (dense(&row.lhs.linear, sign * weight), exact(-sign * weight) * exact(row.rhs));
                Case { costs, constant, ..between(&row.lhs.linear, lower, upper) }
            };
            let signs = [(1.0, Relation::AtLeast), (-1.0, Relation::AtMost)]
                .into_iter()
                .filter(|pair| pair.1 != row.relation);
            signs.map(|pair| past(pair.0)).chain([holding(row)]).collect()
        }
        condition @ (Condition::Sos1(members) | Condition::Sos2(members)) => {
            let open = members.windows(if matches!(condition, Condition::Sos1(_)) { 1 } else { 2 });
            let others = |open: &[usize]| {
                members
                    .iter()
                    .filter(|i| !open.contains(i))
                    .fold(free.clone(), |all, &i| both(&all, &at(i, 0.0)))
            };
            open.map(others).collect()
        }
        other => panic!("no cases for {other:?}"),
    };
    let sign = if model.sense() == Sense::Max { -1.0 } else { 1.0 };
    let choices = model
        .variables()
        .iter()
        .enumerate()
        .map(of_variable)
        .chain(model.constraints().iter().map(of_constraint));
    let first = vec![Case { costs: dense(&model.objective().linear, sign), ..free.clone() }];
    let cases = choices.fold(first, |cases, ways: Vec<Case>| {
        cases.iter().flat_map(|case| ways.iter().map(|way| both(case, way))).collect()
    });
    let solved = |case: Case| match minimise(&case.costs, &case.rows) {
        Exact::Optimum(value) => Exact::Optimum(value + case.constant),
        other => other,
    };
    cases.into_iter().map(solved).min().unwrap()
}
