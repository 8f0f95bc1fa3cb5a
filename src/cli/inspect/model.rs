//! A model's summary, as text.

use std::collections::BTreeMap;

use upom_core::problem::Sense;
use upom_core::solver::Reductions;

use super::Inspection;
use super::summary::Summary;
use crate::cli::terminal::inert;
use crate::report::{Table, short};

pub(super) fn describe(inspection: &Inspection) -> String {
    let summary = &inspection.summary;
    let presolve = match (&summary.refusal, &summary.impossible_row, &summary.presolve) {
        (Some(reason), ..) => format!("solve refuses this model: {}\n", inert(reason)),
        (_, Some(row), _) => format!("Presolve proves it infeasible: row '{}' can never hold.\n", inert(row)),
        (.., reductions) => reductions.as_ref().map(presolve).unwrap_or_default(),
    };
    format!("{}\n{presolve}{}", facts(inspection), encodings(summary))
}

fn facts(Inspection { format, instances, index, summary }: &Inspection) -> String {
    let range = |range: Option<[f64; 2]>| {
        range.map_or("none".into(), |[low, high]| format!("{} to {}", short(low), short(high)))
    };
    let kinds = |kinds: &BTreeMap<&str, usize>| listed(kinds.iter().map(|(&kind, &count)| (count, kind)));
    let (rows, ranges) = (&summary.rows, &summary.magnitudes);
    lines([
        ("format", format.clone()),
        ("instance", format!("{index} of {instances}, counted from 0")),
        ("name", summary.name.clone()),
        ("sense", if summary.sense == Sense::Max { "maximise" } else { "minimise" }.into()),
        ("variables", format!("{} ({} fixed)", summary.variables, summary.fixed_variables)),
        ("kinds of variables", kinds(&summary.variable_kinds)),
        ("quadratic terms", summary.quadratic_terms.to_string()),
        ("kinds of constraints", kinds(&summary.constraint_kinds)),
        ("rows", format!("{} with <=, {} with >=, {} with =", rows.at_most, rows.at_least, rows.equal)),
        ("row non-zeros", summary.row_non_zeros.to_string()),
        ("|linear objective|", range(ranges.linear)),
        ("|quadratic objective|", range(ranges.quadratic)),
        ("|row coefficients|", range(ranges.rows)),
        ("|right sides|", range(ranges.rhs)),
        ("stated optimum", summary.stated_optimum.map_or("none".into(), |value| value.to_string())),
        ("solve would use", summary.checkpoint.into()),
    ])
}

fn presolve(found: &Reductions) -> String {
    let removed = [
        (found.fixed_variables, "fixed variable(s)"),
        (found.substituted_variables, "defined or slack variable(s)"),
        (found.continuous_helpers, "continuous helper(s)"),
        (found.redundant_rows, "redundant row(s)"),
        (found.merged_rows, "parallel row(s)"),
    ];
    let tightened =
        [(found.inferred_bounds, "missing bound(s)"), (found.tightened_coefficients, "big-M coefficient(s)")];
    let largest = found.permutations.iter().max().unwrap_or(&0);
    let structure = [
        (found.one_hot_groups, "one-hot group(s)"),
        (found.at_most_one_groups, "at-most-one group(s)"),
        (found.cardinality_rows, "cardinality row(s)"),
        (found.permutations.len(), &format!("permutation(s) of up to {largest}")),
        (found.tours, "tour(s)"),
        (found.gates, "gate(s)"),
        (found.implied_integers, "integer(s) in disguise"),
        (found.ordered_tasks, "task(s) in an order"),
        (found.route_stops, "stop(s) on routes"),
    ];
    let left = [
        (found.bits, "bit(s)"),
        (found.integers, "integer(s)"),
        (found.continuous, "continuous variable(s)"),
        (found.open_variables, "in a box"),
        (found.rows, "row(s)"),
        (found.row_non_zeros, "non-zero(s)"),
    ];
    lines([
        ("presolve removes", listed(removed)),
        ("presolve tightens", listed(tightened)),
        ("presolve finds", listed(structure)),
        ("left to search", listed(left)),
    ])
}

fn encodings(summary: &Summary) -> String {
    let mut table = Table::new(["encoding", "variables", "couplings"]);
    for encoding in &summary.encodings {
        let bound = if encoding.exact { "" } else { "at most " };
        table.push([
            encoding.name.into(),
            encoding.variables.to_string(),
            format!("{bound}{}", encoding.couplings),
        ]);
    }
    if summary.encodings.is_empty() { String::new() } else { format!("\n{table}") }
}

/// The counts that are not zero, each with its noun, in which `(s)` marks the plural.
fn listed<'a>(counts: impl IntoIterator<Item = (usize, &'a str)>) -> String {
    let counted = |(count, noun): (usize, &str)| {
        format!("{count} {}", noun.replace("(s)", if count == 1 { "" } else { "s" }))
    };
    let parts: Vec<_> = counts.into_iter().filter(|part| part.0 > 0).map(counted).collect();
    if parts.is_empty() { "none".into() } else { parts.join(", ") }
}

fn lines<const N: usize>(facts: [(&str, String); N]) -> String {
    facts.iter().map(|(label, value)| format!("{label:<23}{}\n", inert(value))).collect()
}
