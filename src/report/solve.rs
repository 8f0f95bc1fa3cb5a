//! The page of one solve: how its objective came down or why there is none, and which rows were hard.

use std::path::Path;

use upom_core::Result;
use upom_core::problem::Formulation;
use upom_core::solver::{RowReport, Solution};

use super::chart::{Chart, Series};
use super::page::Page;
use super::{Finding, Table, findings, inert, short};
use crate::files::write_atomically;

const MOST_ROWS: usize = 30;
const MOST_FOUND_ROWS: usize = 1000;

pub(crate) struct SolveReport<'a> {
    pub file: &'a Path,
    /// The status and the objective, as the terminal shows them.
    pub heading: String,
    pub model: &'a Formulation,
    pub solution: &'a Solution<f64>,
    /// The seconds and the objective of each improvement.
    pub curve: &'a [(f64, f64)],
    pub seconds: f64,
}

impl SolveReport<'_> {
    pub fn write(&self, path: &Path) -> Result<()> {
        let mut page = Page::new(&format!("upom solve {}", inert(&self.file.display().to_string())));
        page.code(&self.heading);
        for Finding { heading, text, table, left_out } in findings(self.model, self.solution, MOST_FOUND_ROWS)
        {
            page.section(heading, &text);
            page.table(&table);
            if left_out > 0 {
                page.code(&format!("... and {left_out} more"));
            }
        }
        match self.curve.last() {
            None => page.section("Anytime curve", "No solution was found."),
            Some(last) => {
                let text =
                    format!("Better solutions: {}. The last came after {:.3} s.", self.curve.len(), last.0);
                page.section("Anytime curve", &text);
                let late = &self.curve[self.curve.partition_point(|point| point.0 < 0.1 * last.0)..];
                let closer = (1 < late.len() && late.len() < self.curve.len())
                    .then(|| self.chart("Towards the end", late));
                page.charts([self.chart("Best objective so far", self.curve)].into_iter().chain(closer))?;
            }
        }
        if !self.solution.rows.is_empty() {
            page.section(
                "Hardest rows",
                "First those that are still broken, then by the share of the search in which each was, and then by \
                 the size of the multiplier: what the objective gains or loses with a unit of the right side.",
            );
            page.table(&self.hardest_rows());
        }
        write_atomically(path, &page.finish())
    }

    /// Each value holds until the next improvement.
    fn chart(&self, title: &str, curve: &[(f64, f64)]) -> Chart {
        let ends = curve.iter().skip(1).map(|next| next.0).chain([self.seconds]);
        let points = curve.iter().zip(ends).flat_map(|(&point, end)| [point, (end, point.1)]).collect();
        let series = vec![Series { name: String::new(), style: 0, points, band: Vec::new() }];
        Chart { title: title.into(), x_label: "Seconds".into(), y_label: "Objective".into(), series }
    }

    fn hardest_rows(&self) -> Table {
        let share = |k: usize| self.solution.difficulty.get(k).copied();
        let hardness = |&(k, row): &(usize, &RowReport)| (!row.satisfied, share(k), row.multiplier.abs());
        let mut rows: Vec<_> = self.solution.rows.iter().enumerate().collect();
        rows.sort_by(|a, b| hardness(b).partial_cmp(&hardness(a)).unwrap_or(std::cmp::Ordering::Equal));
        let mut table = Table::new(["row", "broken in the search", "broken now by", "slack", "multiplier"]);
        for (k, row) in rows.into_iter().take(MOST_ROWS) {
            let (by, slack) = if row.satisfied {
                (String::new(), short(row.slack))
            } else {
                (short(-row.slack), String::new())
            };
            let share = share(k).map_or_else(String::new, |share| format!("{:.1}%", 100.0 * share));
            table.push([row.name.clone(), share, by, slack, short(row.multiplier)]);
        }
        table
    }
}
