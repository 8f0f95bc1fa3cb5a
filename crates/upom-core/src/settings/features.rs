//! What the general policy sees. Every feature is free of scale, of about unit size, and bounded,
//! so that a model unlike any in training gets the settings of the nearest one that was like it.

use std::collections::HashMap;

use crate::instance::ReducedModel;
use crate::presolve::Row;

pub(super) const OF_MODEL: usize = 24;
const OF_RUN: usize = 2;
pub(super) const OF_ROW: usize = 3;

/// The name of each column of the policy's weights. Checkpoints know a feature by it, so one whose
/// meaning changes takes a new name.
pub(super) const NAMES: [&str; 1 + OF_MODEL + OF_RUN + OF_ROW] = [
    "constant",
    "variables",
    "column_length",
    "row_length",
    "equations",
    "grouped",
    "permuted",
    "coupled",
    "uneven_rows",
    "integers",
    "one_way",
    "priced",
    "unrowed",
    "covering",
    "packing",
    "pairs",
    "dense",
    "equal_costs",
    "aimless",
    "soft",
    "gated",
    "quadratic_rows",
    "balances",
    "continuous",
    "effort",
    "unsolved",
    "budget_left",
    "row.equation",
    "row.length",
    "row.uneven",
];

pub(crate) type RowFeatures = [f64; OF_ROW];

/// The features that stay the same during a solve.
pub(crate) struct Features {
    /// All but the last, which follows the work that is planned for.
    of_model: [f64; OF_MODEL - 1],
    size: f64,
    /// The different features that rows have, and for each row of the reduced model the place of its own.
    pub(super) kinds_of_row: Vec<RowFeatures>,
    pub(super) rows: Vec<u32>,
}

/// The features that change.
#[derive(Clone, Copy)]
pub(crate) struct Situation {
    pub solved: bool,
    /// The share of the budget that is left.
    pub left: f64,
    /// The work that is planned for.
    pub horizon: f64,
}

impl Features {
    pub fn new(model: &ReducedModel) -> Self {
        let (presolved, structure) = (model.presolved, model.structure);
        let (count, rows) = (model.variable_count().max(1) as f64, &presolved.rows);
        let loose = || rows.iter().zip(&structure.kept).filter(|pair| !pair.1).map(|pair| pair.0);
        let loose_count = loose().count() as f64;
        let terms = loose().map(Row::size).sum::<usize>() as f64;
        let share_of_rows =
            |test: fn(&Row) -> bool| loose().filter(|row| test(row)).count() as f64 / loose_count.max(1.0);
        let grouped =
            structure.groups.iter().filter(|group| !group.optional).map(|group| group.members.len());
        let permuted = structure.permutations.iter().map(|matrix| matrix.cells.len());
        let integers = presolved.columns.iter().filter(|column| !column.is_bit());
        let priced = model.costs.iter().filter(|&&cost| cost != 0.0);
        let mean_length = (terms + 1.0) / (loose_count + 1.0);
        let of_model = [
            around(count, 700.0, 8.0),
            around(1.0 + terms / count, 8.0, 6.0),
            if loose_count > 0.0 { around(mean_length, 15.0, 10.0) } else { 0.0 },
            share_of_rows(Row::is_equation).sqrt(),
            grouped.sum::<usize>() as f64 / count,
            permuted.sum::<usize>() as f64 / count,
            (1.0 + presolved.objective.quadratic.len() as f64 / count).log(50.0).min(1.2),
            share_of_rows(is_uneven).sqrt(),
            (integers.count() as f64 / count).sqrt(),
            one_way_share(model),
            priced.count() as f64 / count - 0.5,
            f64::from(loose_count == 0.0),
            share_of_rows(|row| row.is_count() && row.upper.is_infinite()),
            share_of_rows(|row| row.is_count() && row.lower.is_infinite()),
            share_of_rows(|row| row.size() == 2),
            terms / (count * loose_count).max(1.0),
            equal_share(&model.costs),
            f64::from(presolved.objective.coefficients().next().is_none()),
            share_of_rows(|row| row.cost.is_some()).sqrt(),
            f64::from(!model.gates.list.is_empty()),
            share_of_rows(|row| !row.lhs.quadratic.is_empty()).powf(0.25),
            share_of_rows(is_balance).sqrt(),
            (presolved.columns.iter().filter(|column| !column.is_decision()).count() as f64 / count)
                .powf(0.25),
        ];
        let of_row = |row: &Row| {
            [row.is_equation().into(), around(row.size() as f64, mean_length, 5.0), is_uneven(row).into()]
        };
        let (mut kinds_of_row, mut places) = (Vec::new(), HashMap::new());
        let place = |features: RowFeatures| {
            *places.entry(features.map(f64::to_bits)).or_insert_with(|| {
                kinds_of_row.push(features);
                kinds_of_row.len() as u32 - 1
            })
        };
        let rows = rows.iter().map(of_row).map(place).collect();
        Self { of_model, size: model.size() as f64, kinds_of_row, rows }
    }

    /// A value for each of [`NAMES`], with 0 for those of a row.
    pub fn seen(&self, situation: Situation) -> Vec<f64> {
        let of_run: [f64; OF_RUN] = [f64::from(!situation.solved), 2.0 * situation.left - 1.0];
        [
            &[1.0][..],
            &self.of_model,
            &[around(situation.horizon / self.size, 5e3, 10.0)],
            &of_run,
            &[0.0; OF_ROW],
        ]
        .concat()
    }

    /// The same, and then once more for each kind of row, with its features.
    pub(super) fn cases(&self, situation: Situation) -> Vec<f64> {
        let mut cases = self.seen(situation);
        for row in &self.kinds_of_row {
            cases.extend_from_within(..NAMES.len() - OF_ROW);
            cases.extend(row);
        }
        cases
    }
}

/// 0 at `middle`, 1 at `factor` times that, and never beyond 1.2 either way.
fn around(value: f64, middle: f64, factor: f64) -> f64 {
    (value / middle).log(factor).clamp(-1.2, 1.2)
}

fn is_uneven(row: &Row) -> bool {
    row.lhs.coefficients().any(|value| value.abs() != 1.0)
}

/// Whether it is an equation that does more than choose one bit: what goes in must come out.
fn is_balance(row: &Row) -> bool {
    row.is_equation() && !(row.is_count() && row.upper == 1.0)
}

/// The share of the variables whose cost is the median one of those that have any.
fn equal_share(costs: &[f64]) -> f64 {
    let mut sizes: Vec<f64> = costs.iter().map(|cost| cost.abs()).filter(|&size| size > 0.0).collect();
    let middle = sizes.len() / 2;
    if middle == 0 {
        return 0.0;
    }
    let median = *sizes.select_nth_unstable_by(middle, f64::total_cmp).1;
    sizes.iter().filter(|&&size| size == median).count() as f64 / costs.len() as f64
}

/// The share of the variables that all their rows want to move the same way, as in covering and packing.
fn one_way_share(model: &ReducedModel) -> f64 {
    let mut wants = vec![[false; 2]; model.variable_count()];
    for row in &model.presolved.rows {
        for (side, _) in row.sides() {
            row.lhs.linear.iter().for_each(|&(i, value)| wants[i][usize::from(side * value > 0.0)] = true);
        }
    }
    wants.iter().filter(|wants| wants[0] != wants[1]).count() as f64 / wants.len().max(1) as f64
}
