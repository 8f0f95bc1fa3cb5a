//! Why a solve has no solution, in the same words for the terminal and the report.

use upom_core::problem::{Condition, Constraint, Expression, Formulation};
use upom_core::solver::Solution;

use super::{Table, plain, short, sides};

/// A row is quoted up to this many terms.
const MOST_TERMS: usize = 4;

pub(crate) struct Finding {
    pub heading: &'static str,
    pub text: String,
    pub table: Table,
    /// The rows that the table has no room for.
    pub left_out: usize,
}

/// The conflict and the least relaxation, where there are any, each with at most so many rows.
pub(crate) fn findings(model: &Formulation, solution: &Solution<f64>, most: usize) -> Vec<Finding> {
    [conflict(model, solution, most), relaxation(solution, most)].into_iter().flatten().collect()
}

fn conflict(model: &Formulation, solution: &Solution<f64>, most: usize) -> Option<Finding> {
    let conflict = solution.conflict.as_ref()?;
    let (count, mut table) = (conflict.rows.len(), Table::new(["row", "says"]));
    for constraint in conflict.rows.iter().take(most).map(|&k| &model.constraints()[k]) {
        table.push([constraint.name.clone(), statement(model, constraint)]);
    }
    let (rows, within) =
        (format!("These {count} rows cannot hold together"), "within the variables' bounds and types");
    let text = match (count, conflict.is_minimal) {
        (1, _) => format!("This row can never hold {within}:"),
        (_, true) => format!("{rows} {within}. Without any one of them, the others can:"),
        (_, false) => format!("{rows} {within}. Not all of them may be needed for that:"),
    };
    Some(Finding { heading: "Conflict", text, table, left_out: count.saturating_sub(most) })
}

fn relaxation(solution: &Solution<f64>, most: usize) -> Option<Finding> {
    let (amounts, mut table) =
        (solution.relaxation(), Table::new(["row", "activity", "", "rhs", "broken by"]));
    for &(k, amount) in amounts.iter().take(most) {
        table.push(sides(&solution.rows[k]).chain([plain(amount)]));
    }
    let total = short(amounts.iter().map(|pair| pair.1).sum());
    let text = format!("The least relaxation found is {total} in all. The closest sample breaks these rows:");
    let left_out = amounts.len().saturating_sub(most);
    (!amounts.is_empty()).then_some(Finding { heading: "Least relaxation", text, table, left_out })
}

fn statement(model: &Formulation, Constraint { condition, .. }: &Constraint) -> String {
    let Some(row) = condition.requirement() else { return condition.kind().to_owned() };
    let switch = match condition {
        Condition::Indicator { variable, value, .. } => {
            format!("{} = {} -> ", model.variables()[*variable].name, u8::from(*value))
        }
        _ => String::new(),
    };
    format!("{switch}{} {} {}", sum(model, &row.lhs), row.relation, short(row.rhs))
}

fn sum(model: &Formulation, Expression { linear, quadratic, .. }: &Expression) -> String {
    let name = |i: usize| &model.variables()[i].name;
    let products = quadratic.iter().map(|&(i, j, value)| (value, format!("{} * {}", name(i), name(j))));
    let terms = linear.iter().map(|&(i, value)| (value, name(i).clone())).chain(products);
    let mut text = String::new();
    for (value, factors) in terms.take(MOST_TERMS) {
        text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())][usize::from(value < 0.0)];
        text += &if value.abs() == 1.0 { factors } else { format!("{} {factors}", short(value.abs())) };
    }
    match linear.len() + quadratic.len() {
        0 => "0".to_owned(),
        1..=MOST_TERMS => text,
        count => format!("{text} + {} more", count - MOST_TERMS),
    }
}
