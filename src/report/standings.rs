//! A general policy against its rivals, as text and as files.

use std::path::Path;

use upom_core::Result;

use super::page::Page;
use super::{CSV_FILE, JSON_FILE, REPORT_FILE, Table, finish_page, significant};
use crate::checkpoint::Checkpoint;
use crate::evaluate::{Standing, Standings, Tally};
use crate::files::{csv_text, inert_cell, pretty_json, write_atomically};

const HEADER: [&str; 7] = ["family", "wins", "ties", "losses", "sign test p", "feasible", "rival feasible"];
const CSV_HEADER: [&str; 8] =
    ["rival", "family", "wins", "ties", "losses", "p_value", "feasible", "rival_feasible"];

/// A checkpoint beside the standings that were measured with it.
pub(crate) struct StandingsReport<'a> {
    pub title: String,
    /// What the models were, to follow their number.
    pub models: &'a str,
    pub checkpoint: &'a Checkpoint,
    pub standings: &'a Standings,
}

impl StandingsReport<'_> {
    pub fn text(&self) -> String {
        let part = |rival: &Standing| format!("\nAgainst {}:\n{}", rival.name, table(rival));
        format!("{}\n{}", self.method(), self.standings.rivals.iter().map(part).collect::<String>())
    }

    pub fn write_page(&self, folder: &Path) -> Result<()> {
        let mut page = Page::new(&self.title);
        for rival in &self.standings.rivals {
            page.section(&format!("Against {}", rival.name), &self.method());
            page.table(&table(rival));
        }
        write_atomically(&folder.join(REPORT_FILE), &finish_page(page, self.checkpoint)?)
    }

    /// Writes the page, and the numbers as JSON and CSV.
    pub fn write_all(&self, folder: &Path) -> Result<()> {
        self.write_page(folder)?;
        write_atomically(&folder.join(JSON_FILE), &pretty_json(self.standings))?;
        let mut lines = vec![CSV_HEADER.map(str::to_owned).to_vec()];
        for rival in &self.standings.rivals {
            let line = |tally: &Tally| {
                let cells = [rival.name.clone()].into_iter().chain(cells(tally, tally.p_value.to_string()));
                cells.map(|cell| inert_cell(&cell)).collect()
            };
            lines.extend(tallies(rival).map(line));
        }
        write_atomically(&folder.join(CSV_FILE), &csv_text(lines)?)
    }

    fn method(&self) -> String {
        format!(
            "{} {}, each solved with one seed and a work of {:e} under every policy. The better objective wins \
             or, without a solution, fewer broken rows. The sign test is two-sided, and leaves out the ties.",
            self.standings.instances, self.models, self.standings.work
        )
    }
}

fn tallies(rival: &Standing) -> impl Iterator<Item = &Tally> {
    rival.families.iter().chain([&rival.total])
}

fn cells(tally: &Tally, p_value: String) -> [String; 7] {
    let [wins, ties, losses, feasible, rival_feasible] =
        [tally.wins, tally.ties, tally.losses, tally.feasible, tally.rival_feasible]
            .map(|count| count.to_string());
    [tally.family.clone(), wins, ties, losses, p_value, feasible, rival_feasible]
}

fn table(rival: &Standing) -> Table {
    let mut table = Table::new(HEADER);
    tallies(rival).for_each(|tally| table.push(cells(tally, significant(tally.p_value, 2))));
    table
}
