//! A model's sizes and ranges, what presolve makes of it, and what each encoding would ask of an annealer.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;
use upom_core::problem::{Domain, Formulation, Problem, Relation, Sense, Variable};
use upom_core::sampler::{Instance, Units};
use upom_core::solver::Reductions;

use crate::checkpoint::shipped::GENERAL;

/// Past this many pairs within rows, couplings are bounded and not counted.
const MOST_COUNTED_PAIRS: u64 = 1_000_000_000;

#[derive(Serialize)]
pub(crate) struct Summary {
    pub name: String,
    pub sense: Sense,
    pub variables: usize,
    pub fixed_variables: usize,
    pub variable_kinds: BTreeMap<&'static str, usize>,
    pub quadratic_terms: usize,
    pub constraint_kinds: BTreeMap<&'static str, usize>,
    pub rows: RowCounts,
    pub row_non_zeros: usize,
    pub magnitudes: Magnitudes,
    pub stated_optimum: Option<f64>,
    pub checkpoint: &'static str,
    /// Empty unless the model comes to bits under hard linear rows.
    pub encodings: Vec<Encoding>,
    /// What presolve does, unless it refuses the model or proves it infeasible.
    pub presolve: Option<Reductions>,
    pub refusal: Option<String>,
    pub impossible_row: Option<String>,
}

#[derive(Serialize)]
pub(crate) struct RowCounts {
    pub at_most: usize,
    pub at_least: usize,
    pub equal: usize,
}

/// The least and greatest magnitudes that are not zero.
#[derive(Serialize)]
pub(crate) struct Magnitudes {
    pub linear: Option<[f64; 2]>,
    pub quadratic: Option<[f64; 2]>,
    pub rows: Option<[f64; 2]>,
    pub rhs: Option<[f64; 2]>,
}

#[derive(Serialize)]
pub(crate) struct Encoding {
    pub name: &'static str,
    pub variables: usize,
    pub couplings: u64,
    /// Whether `couplings` is a count, and not an upper bound.
    pub exact: bool,
}

impl Summary {
    pub fn of(model: &Formulation) -> Self {
        let (variables, constraints) = (model.variables(), model.constraints());
        let rows = || constraints.iter().filter_map(|constraint| constraint.condition.requirement());
        let count = |relation: Relation| rows().filter(|row| row.relation == relation).count();
        let coefficients = || {
            rows().flat_map(|row| {
                row.lhs.linear.iter().map(|term| term.1).chain(row.lhs.quadratic.iter().map(|term| term.2))
            })
        };
        let (constraint_kinds, reductions) =
            (tally(constraints.iter().map(|row| row.condition.kind())), model.reductions());
        let refusal = reductions.as_ref().err().map(ToString::to_string);
        let impossible_row = reductions.as_ref().ok().and_then(|reductions| reductions.impossible_row);
        let presolve = reductions.ok().filter(|_| impossible_row.is_none());
        // A helper or a slack that costs something leaves a soft row behind.
        let in_bits = presolve.as_ref().is_some_and(|done| {
            done.continuous_helpers
                + done.substituted_variables
                + done.continuous
                + done.implied_integers
                + done.open_variables
                == 0
        }) && constraint_kinds.keys().all(|&kind| kind == "linear");
        let binary =
            model.to_problem().ok().or_else(|| Some(in_bits.then(|| model.sampled_problem().ok())??.0));
        Self {
            name: model.name().to_owned(),
            sense: model.sense(),
            variables: variables.len(),
            fixed_variables: variables.iter().filter(|variable| variable.lower == variable.upper).count(),
            variable_kinds: tally(variables.iter().map(kind)),
            quadratic_terms: model.objective().quadratic.len(),
            constraint_kinds,
            rows: RowCounts {
                at_most: count(Relation::AtMost),
                at_least: count(Relation::AtLeast),
                equal: count(Relation::Equal),
            },
            row_non_zeros: coefficients().count(),
            magnitudes: Magnitudes {
                linear: magnitudes(model.objective().linear.iter().map(|term| term.1)),
                quadratic: magnitudes(model.objective().quadratic.iter().map(|term| term.2)),
                rows: magnitudes(coefficients()),
                rhs: magnitudes(rows().map(|row| row.rhs)),
            },
            stated_optimum: model.optimum(),
            checkpoint: GENERAL,
            encodings: binary.map(Encoding::all).unwrap_or_default(),
            presolve,
            refusal,
            impossible_row: impossible_row.map(|row| constraints[row].name.clone()),
        }
    }
}

impl Encoding {
    fn all(problem: Problem) -> Vec<Self> {
        let problem = Arc::new(problem);
        let plain = Instance::new(problem.clone(), Units::Original);
        let slack = Self::squared("slack", &Instance::with_slack_bits(problem, Units::Original));
        let upom = Self {
            name: "upom",
            variables: plain.variable_count(),
            couplings: own_couplings(&plain),
            exact: true,
        };
        vec![slack, Self::squared("up", &plain), upom]
    }

    /// With each row squared, any two variables that share a row are coupled.
    fn squared(name: &'static str, instance: &Instance) -> Self {
        let (variables, pairs) =
            (instance.variable_count(), |count: usize| count as u64 * (count as u64).saturating_sub(1) / 2);
        let lengths = || (0..instance.row_count()).map(|row| instance.row(row).len());
        let (in_rows, complete) =
            (lengths().map(pairs).sum::<u64>(), lengths().any(|length| length == variables));
        if complete || in_rows > MOST_COUNTED_PAIRS {
            return Self {
                name,
                variables,
                couplings: (in_rows + own_couplings(instance)).min(pairs(variables)),
                exact: complete,
            };
        }
        let (mut last_partner, mut couplings) = (vec![usize::MAX; variables], 0);
        for i in 0..variables {
            for (j, _) in
                instance.column(i).flat_map(|(row, _)| instance.row(row)).chain(instance.couplings(i))
            {
                couplings += u64::from(j > i && std::mem::replace(&mut last_partner[j], i) != i);
            }
        }
        Self { name, variables, couplings, exact: true }
    }
}

fn kind(variable: &Variable) -> &'static str {
    match variable.domain {
        Domain::Binary => "binary",
        Domain::Spin => "spin",
        Domain::Integer => "integer",
        _ => "continuous",
    }
}

fn tally(kinds: impl Iterator<Item = &'static str>) -> BTreeMap<&'static str, usize> {
    let mut counts = BTreeMap::new();
    kinds.for_each(|kind| *counts.entry(kind).or_default() += 1);
    counts
}

fn own_couplings(instance: &Instance) -> u64 {
    (0..instance.variable_count()).map(|i| instance.couplings(i).len() as u64).sum::<u64>() / 2
}

fn magnitudes(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let ranges = values.filter(|&value| value != 0.0).map(|value| [value.abs(); 2]);
    ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}
