//! A comparison of general policies, as text and as files.

use std::path::Path;

use upom_core::Result;

use super::page::Page;
use super::seeds::{cell, seeds_heading};
use super::{CSV_FILE, JSON_FILE, REPORT_FILE, Table, finish_page, inert, significant};
use crate::checkpoint::Checkpoint;
use crate::evaluate::{FamilyTally, PolicyComparison, Rival};
use crate::files::{csv_text, inert_cell, pretty_json, write_atomically};

const RATES_HEADER: [&str; 4] = ["method", "feasible %", "at the best %", "gap %"];
const RATES_CSV_HEADER: [&str; 4] = ["method", "feasible_rate", "best_rate", "mean_gap"];
const TALLY_HEADER: [&str; 7] =
    ["family", "wins", "ties", "losses", "sign test p", "feasible", "rival feasible"];
const TALLY_CSV_HEADER: [&str; 8] =
    ["rival", "family", "wins", "ties", "losses", "p_value", "feasible", "rival_feasible"];

pub(crate) struct PolicyReport<'a> {
    pub title: String,
    /// What the models were, to follow their number.
    pub models: &'a str,
    /// The one whose rivals the other policies are, unless several are compared.
    pub checkpoint: Option<&'a Checkpoint>,
    pub comparison: &'a PolicyComparison,
}

impl PolicyReport<'_> {
    pub fn text(&self) -> String {
        let part = |(heading, table): (String, Table)| format!("\n{}:\n{table}", inert(&heading));
        format!("{}\n{}", self.method(), self.tables().map(part).collect::<String>())
    }

    pub fn write_page(&self, folder: &Path) -> Result<()> {
        let mut page = Page::new(&self.title);
        page.section("Comparison", &self.method());
        for (heading, table) in self.tables() {
            page.section(&heading, "");
            page.table(&table);
        }
        let page = match self.checkpoint {
            Some(checkpoint) => finish_page(page, checkpoint)?,
            None => page.finish(),
        };
        write_atomically(&folder.join(REPORT_FILE), &page)
    }

    /// Writes the page, and the numbers as JSON and CSV. The CSV has one checkpoint's tallies, or the rates of several.
    pub fn write_all(&self, folder: &Path) -> Result<()> {
        self.write_page(folder)?;
        write_atomically(&folder.join(JSON_FILE), &pretty_json(self.comparison))?;
        let mut lines: Vec<Vec<String>> = Vec::new();
        if self.checkpoint.is_some() {
            lines.push(TALLY_CSV_HEADER.map(str::to_owned).into());
            for rival in &self.comparison.rivals {
                let line = |own| [&[rival.name.clone()][..], &cells(own, |p| p.to_string())].concat();
                lines.extend(tallies(rival).map(line));
            }
        } else {
            lines.push(RATES_CSV_HEADER.map(str::to_owned).into());
            lines.extend(self.rates(|rate, _| rate.to_string()).map(Vec::from));
        }
        lines.iter_mut().flatten().for_each(|cell| *cell = inert_cell(cell));
        write_atomically(&folder.join(CSV_FILE), &csv_text(lines)?)
    }

    fn method(&self) -> String {
        format!(
            "{} {}, each solved with one seed and a work of {:e} under every policy. A gap is to the best of them, and 100% \
             without a solution. The better objective wins or, without a solution, fewer broken rows. The sign test is \
             two-sided, and leaves out the ties.",
            self.comparison.instances, self.models, self.comparison.work
        )
    }

    /// Each policy's name and rates. `show` also gets the decimals that a percentage needs.
    fn rates(&self, show: fn(f64, usize) -> String) -> impl Iterator<Item = [String; 4]> {
        self.comparison.methods.iter().map(move |entry| {
            let rates = &entry.rates;
            [
                entry.name.clone(),
                show(rates.feasible_rate, 1),
                show(rates.best_rate, 1),
                show(rates.mean_gap, 4),
            ]
        })
    }

    fn tables(&self) -> impl Iterator<Item = (String, Table)> {
        let all = Table::of(RATES_HEADER, self.rates(|rate, digits| format!("{:.digits$}", 100.0 * rate)));
        let across = self.comparison.across_seeds.iter().map(|seeds| {
            let rates = &seeds.metrics;
            let line = [
                "mean".into(),
                cell(rates.feasible_rate, 100.0, 1),
                cell(rates.best_rate, 100.0, 1),
                cell(rates.mean_gap, 100.0, 4),
            ];
            (seeds_heading(seeds), Table::of(RATES_HEADER, [line]))
        });
        let against = self.comparison.rivals.iter().map(|rival| {
            let lines = tallies(rival).map(|own| cells(own, |p| significant(p, 2)));
            (
                format!("{} against {}", self.comparison.methods[0].name, rival.name),
                Table::of(TALLY_HEADER, lines),
            )
        });
        [("All policies".to_owned(), all)].into_iter().chain(across).chain(against)
    }
}

fn tallies(rival: &Rival) -> impl Iterator<Item = &FamilyTally> {
    rival.families.iter().chain([&rival.total])
}

fn cells(own: &FamilyTally, show_chance: fn(f64) -> String) -> [String; 7] {
    let [wins, ties, losses, feasible, rival_feasible] =
        [own.tally.wins, own.tally.ties, own.tally.losses, own.feasible, own.rival_feasible]
            .map(|count| count.to_string());
    [own.family.clone(), wins, ties, losses, show_chance(own.tally.p_value), feasible, rival_feasible]
}
