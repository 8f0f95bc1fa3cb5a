//! Tables of means across seeds.

use super::Table;
use super::table::{rate_name, shown_iterations};
use crate::evaluate::{CurvesSpread, Estimate, Seeds};

/// What a table across seeds is of.
pub(super) fn seeds_heading<T>(seeds: &Seeds<T>) -> String {
    format!(
        "Across the {} seeds of {}, with Student's 95% intervals",
        seeds.seeds.len(),
        seeds.methods.join(", ")
    )
}

pub(super) fn cell(estimate: Option<Estimate>, factor: f64, digits: usize) -> String {
    estimate.map_or("-".into(), |Estimate { mean, interval: [low, high] }| {
        format!("{:.digits$} [{:.digits$}, {:.digits$}]", factor * mean, factor * low, factor * high)
    })
}

pub(super) fn seeds_table(
    CurvesSpread { best_known_rate, has_optima, mse, mean_gap, .. }: &CurvesSpread,
) -> Table {
    let mut table = Table::new(["iteration", &format!("{} %", rate_name(*has_optima)), "MSE", "gap %"]);
    for at in shown_iterations(mse.len()).map(|iteration| iteration - 1) {
        table.push([
            (at + 1).to_string(),
            cell(best_known_rate[at], 100.0, 1),
            cell(mse[at], 1.0, 5),
            cell(mean_gap[at], 100.0, 4),
        ]);
    }
    table
}

pub(crate) fn seeds_text(all: &[Seeds<CurvesSpread>]) -> String {
    all.iter()
        .map(|seeds| format!("\n{}:\n{}", super::inert(&seeds_heading(seeds)), seeds_table(&seeds.metrics)))
        .collect()
}
