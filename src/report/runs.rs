//! Several checkpoints side by side, as text and as files.

use std::path::Path;

use upom_core::Result;

use super::page::Page;
use super::table::{rate_name, shown_iterations};
use super::{CSV_FILE, JSON_FILE, REPORT_FILE, Table};
use crate::evaluate::{CurvesSpread, Leaderboard, Seeds, Spread};
use crate::files::{csv_text, inert_cell, pretty_json, write_atomically};

const LEADERBOARD_HEADER: [&str; 4] = ["method", "feasible %", "at the best %", "gap %"];

/// What a table across seeds is of.
pub(super) fn seeds_heading<T>(seeds: &Seeds<T>) -> String {
    format!(
        "Across the {} seeds of {}, with Student's 95% intervals",
        seeds.seeds.len(),
        seeds.methods.join(", ")
    )
}

fn cell(spread: Option<Spread>, factor: f64, digits: usize) -> String {
    spread.map_or("-".into(), |Spread { mean, interval: [low, high] }| {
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

impl Leaderboard {
    pub fn text(&self, models: &str) -> String {
        let part = |(heading, table): (String, Table)| format!("{}:\n{table}\n", super::inert(&heading));
        self.tables(models).map(part).collect()
    }

    /// Writes a page, and the numbers as JSON and CSV.
    pub fn write_all(&self, title: &str, models: &str, folder: &Path) -> Result<()> {
        let mut page = Page::new(title);
        for (heading, table) in self.tables(models) {
            page.section("Comparison", &heading);
            page.table(&table);
        }
        write_atomically(&folder.join(REPORT_FILE), &page.finish())?;
        write_atomically(&folder.join(JSON_FILE), &pretty_json(self))?;
        let header = ["method", "feasible_rate", "best_rate", "mean_gap"].map(str::to_owned);
        let lines = self.methods.iter().map(|entry| {
            let [feasible, best, gap] =
                [entry.rates.feasible_rate, entry.rates.best_rate, entry.rates.mean_gap]
                    .map(|rate| rate.to_string());
            [inert_cell(&entry.name), feasible, best, gap]
        });
        write_atomically(&folder.join(CSV_FILE), &csv_text([header].into_iter().chain(lines))?)
    }

    fn tables(&self, models: &str) -> impl Iterator<Item = (String, Table)> {
        let mut all = Table::new(LEADERBOARD_HEADER);
        for entry in &self.methods {
            let rates =
                [(entry.rates.feasible_rate, 1), (entry.rates.best_rate, 1), (entry.rates.mean_gap, 4)];
            all.push(
                [entry.name.clone()]
                    .into_iter()
                    .chain(rates.map(|(rate, digits)| format!("{:.digits$}", 100.0 * rate))),
            );
        }
        let heading = format!(
            "{} {models}, each solved with one seed and a work of {:e} under every policy. A gap is to the best of them, and 100% without a solution",
            self.instances, self.work
        );
        let across = self.across_seeds.iter().map(|seeds| {
            let (mut table, rates) = (Table::new(LEADERBOARD_HEADER), &seeds.metrics);
            table.push([
                "mean".into(),
                cell(rates.feasible_rate, 100.0, 1),
                cell(rates.best_rate, 100.0, 1),
                cell(rates.mean_gap, 100.0, 4),
            ]);
            (seeds_heading(seeds), table)
        });
        [(heading, all)].into_iter().chain(across)
    }
}
