//! The shape of a model in a few numbers, by which a guide knows its own kind.

use serde::{Deserialize, Serialize};

use crate::problem::{Condition, Domain, Formulation, Relation, Sense};

/// What each number is, and how far it may lie outside those of the past models. The first four are logarithms.
const MEASURES: [(&str, f64); 10] = [
    ("number of variables", 2.3),
    ("number of rows for each variable", 0.7),
    ("number of terms for each variable", 0.7),
    ("number of products for each variable", 0.7),
    ("share of whole variables", 0.15),
    ("share of general integers", 0.15),
    ("share of variables with a cost", 0.2),
    ("share of equations", 0.2),
    ("share of soft, logical or quadratic rows", 0.15),
    ("sense", 0.5),
];

/// The least and the greatest of each measure.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub(super) struct Profile([[f64; 2]; MEASURES.len()]);

impl Profile {
    pub fn of<'a>(models: impl Iterator<Item = &'a Formulation>) -> Self {
        let mut ranges = [[f64::MAX, f64::MIN]; MEASURES.len()];
        for model in models {
            for ([least, most], value) in ranges.iter_mut().zip(measure(model)) {
                (*least, *most) = (least.min(value), most.max(value));
            }
        }
        Self(ranges)
    }

    /// The first measure in which `model` is unlike the past ones. The more those differ, the more it may.
    pub fn first_difference(&self, model: &Formulation) -> Option<&'static str> {
        let mut measures = MEASURES.iter().zip(self.0).zip(measure(model));
        measures.find_map(|((&(name, play), [least, most]), value)| {
            let play = play + 0.4 * (most - least);
            (value < least - play || value > most + play).then_some(name)
        })
    }
}

fn measure(model: &Formulation) -> [f64; MEASURES.len()] {
    let (variables, constraints) = (model.variables(), model.constraints());
    let rows = || constraints.iter().filter_map(|row| row.condition.requirement());
    let for_each_variable = |count: usize| ((count + 1) as f64 / (variables.len() + 1) as f64).ln();
    let of_variables = |count: usize| count as f64 / variables.len().max(1) as f64;
    let of_rows = |count: usize| count as f64 / constraints.len().max(1) as f64;
    let products =
        model.objective().quadratic.len() + rows().map(|row| row.lhs.quadratic.len()).sum::<usize>();
    let is_plain =
        |condition: &Condition| matches!(condition, Condition::Hard(row) if row.lhs.quadratic.is_empty());
    [
        -for_each_variable(0),
        for_each_variable(constraints.len()),
        for_each_variable(rows().map(|row| row.lhs.linear.len()).sum()),
        of_variables(products).ln_1p(),
        of_variables(variables.iter().filter(|own| own.is_whole()).count()),
        of_variables(variables.iter().filter(|own| own.domain == Domain::Integer).count()),
        of_variables(model.objective().linear.len()),
        of_rows(rows().filter(|row| row.relation == Relation::Equal).count()),
        of_rows(constraints.iter().filter(|row| !is_plain(&row.condition)).count()),
        f64::from(model.sense() == Sense::Max),
    ]
}
