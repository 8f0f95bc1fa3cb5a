//! A problem's sizes and ranges, and what each way of encoding it would ask of an annealer.

use serde::Serialize;
use upom_core::{Instance, Problem, Relation, Sense, Units};

use crate::Mode;
use crate::structure::checkpoint_name;

/// Past this many pairs within rows, couplings are bounded and not counted.
const MOST_COUNTED_PAIRS: u64 = 1_000_000_000;

#[derive(Serialize)]
pub(crate) struct Summary {
    pub name: String,
    pub sense: Sense,
    pub variables: usize,
    pub fixed_variables: usize,
    pub quadratic_terms: usize,
    pub rows: RowCounts,
    pub row_non_zeros: usize,
    pub magnitudes: Magnitudes,
    pub stated_optimum: Option<f64>,
    pub checkpoint: &'static str,
    pub encodings: [Encoding; 3],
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
    pub fn of(problem: &Problem) -> Self {
        let rows = problem.rows();
        let count = |relation: Relation| rows.iter().filter(|row| row.relation() == relation).count();
        let shared = std::sync::Arc::new(problem.clone());
        let plain = Instance::new(shared.clone(), Units::Original);
        let slack = Encoding::squared("slack", &Instance::with_slack_bits(shared, Units::Original));
        let upom = Encoding {
            name: "upom",
            variables: plain.variable_count(),
            couplings: own_couplings(&plain),
            exact: true,
        };
        Self {
            name: problem.name().to_owned(),
            sense: problem.sense(),
            variables: problem.linear().len(),
            fixed_variables: problem.fixed().len(),
            quadratic_terms: problem.quadratic().len(),
            rows: RowCounts {
                at_most: count(Relation::AtMost),
                at_least: count(Relation::AtLeast),
                equal: count(Relation::Equal),
            },
            row_non_zeros: rows.iter().map(|row| row.terms().len()).sum(),
            magnitudes: Magnitudes {
                linear: magnitudes(problem.linear().iter().copied()),
                quadratic: magnitudes(problem.quadratic().iter().map(|term| term.2)),
                rows: magnitudes(rows.iter().flat_map(|row| row.terms().iter().map(|term| term.1))),
                rhs: magnitudes(rows.iter().map(|row| row.rhs())),
            },
            stated_optimum: problem.optimum(),
            checkpoint: checkpoint_name(problem, Mode::Augmented),
            encodings: [slack, Encoding::squared("up", &plain), upom],
        }
    }
}

impl Encoding {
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

fn own_couplings(instance: &Instance) -> u64 {
    (0..instance.variable_count()).map(|i| instance.couplings(i).len() as u64).sum::<u64>() / 2
}

fn magnitudes(values: impl Iterator<Item = f64>) -> Option<[f64; 2]> {
    let ranges = values.filter(|&value| value != 0.0).map(|value| [value.abs(); 2]);
    ranges.reduce(|a, b| [a[0].min(b[0]), a[1].max(b[1])])
}
