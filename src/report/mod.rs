//! Figures and the self-contained HTML reports of training, evaluation and a solve.

mod chart;
mod diagnosis;
mod explanation;
mod figures;
mod inert;
mod page;
mod policies;
mod policy;
mod seeds;
mod solve;
mod steps;
mod table;
mod training;
mod verdict;

use std::path::Path;

pub(crate) use diagnosis::{Finding, findings};
pub(crate) use explanation::ExplanationReport;
pub(crate) use inert::{inert, inert_lines};
use page::Page;
pub(crate) use policies::PolicyReport;
pub(crate) use policy::learned_table;
pub(crate) use seeds::seeds_text;
use serde::Serialize;
pub(crate) use solve::SolveReport;
pub(crate) use table::{
    PAIRED_LEGEND, Table, comparison_table, plain, rate_name, schedule_table, short, sides, significant,
};
use upom_core::Result;
pub(crate) use verdict::{gist, write_page as write_verdict_page};

use crate::checkpoint::Checkpoint;
use crate::evaluate::{Comparison, CurvesSpread, Reference, Seeds};
use crate::files::{Content, csv_text, inert_cell, pretty_json, write_atomically};

pub(crate) const REPORT_FILE: &str = "report.html";
const JSON_FILE: &str = "results.json";
const CSV_FILE: &str = "results.csv";

/// Checks that an evaluation's files would replace only those of an earlier one.
pub(crate) fn check_evaluation_folder(folder: &Path) -> Result<()> {
    Content::Evaluation
        .check_folder(folder, [REPORT_FILE, JSON_FILE, CSV_FILE].into_iter().chain(figures::FILES))
}

impl Checkpoint {
    /// A figure of the learned step sizes, as SVG.
    ///
    /// # Errors
    /// If the figure cannot be drawn.
    pub fn plot(&self) -> Result<String> {
        figures::step_sizes(self).svg()
    }
}

/// A checkpoint beside a comparison that was made with it.
pub(crate) struct Report<'a> {
    pub title: String,
    /// How the comparison was made, in a sentence.
    pub method: String,
    pub checkpoint: &'a Checkpoint,
    pub comparison: &'a Comparison,
    pub across_seeds: &'a [Seeds<CurvesSpread>],
    pub sweeps: usize,
}

/// A comparison as JSON.
#[derive(Serialize)]
pub(crate) struct Results<'a> {
    #[serde(flatten)]
    comparison: &'a Comparison,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    across_seeds: &'a [Seeds<CurvesSpread>],
}

#[derive(Serialize)]
struct Line {
    method: String,
    iteration: usize,
    optimal_rate: f64,
    optimal_rate_low: f64,
    optimal_rate_high: f64,
    mse: f64,
    mse_low: f64,
    mse_high: f64,
    feasible_rate: f64,
    mean_gap: Option<f64>,
    best_known_rate: f64,
}

/// Ends `page` with how `checkpoint` was trained and what it learned.
fn finish_page(mut page: Page, checkpoint: &Checkpoint) -> Result<String> {
    let (kept, done) = (checkpoint.kept_generation(), checkpoint.history().len());
    page.section(
        "Training",
        &format!("The values are those of generation {kept} of {done}, from seed {}.", checkpoint.seed()),
    );
    page.charts(figures::training(checkpoint))?;
    if let Some((heading, legend, table)) = learned_table(checkpoint) {
        page.section(heading, legend);
        page.table(&table);
    }
    page.section("Recipe", "");
    page.code(&checkpoint.recipe().to_toml());
    Ok(page.finish())
}

impl Report<'_> {
    pub fn results(&self) -> Results<'_> {
        Results { comparison: self.comparison, across_seeds: self.across_seeds }
    }

    pub fn write_page(&self, folder: &Path) -> Result<()> {
        let (checkpoint, all) = (self.checkpoint, self.comparison.methods.iter().collect::<Vec<_>>());
        let mut page = Page::new(&self.title);
        page.section("Comparison", &format!("{} Bands and brackets are 95% intervals.", self.method));
        page.charts([
            figures::optimal_rate(&all, None),
            figures::mse(&all, None),
            figures::gap(&all),
            figures::multipliers(&all),
        ])?;
        page.section("By iteration", PAIRED_LEGEND);
        page.table(&comparison_table(self.comparison));
        for seeds in self.across_seeds {
            page.section("Across seeds", &seeds::seeds_heading(seeds));
            page.table(&seeds::seeds_table(&seeds.metrics));
        }
        write_atomically(&folder.join(REPORT_FILE), &finish_page(page, checkpoint)?)
    }

    /// Writes the page, the numbers as JSON and CSV, and those of the paper's figures that the methods allow.
    pub fn write_all(&self, folder: &Path) -> Result<()> {
        self.write_page(folder)?;
        write_atomically(&folder.join(JSON_FILE), &pretty_json(&self.results()))?;
        write_atomically(&folder.join(CSV_FILE), &csv_text(self.lines())?)?;
        for (name, chart) in figures::of_the_paper(self.checkpoint, self.comparison, self.sweeps) {
            write_atomically(&folder.join(name), &chart.svg()?)?;
        }
        Ok(())
    }

    fn lines(&self) -> impl Iterator<Item = Line> {
        self.comparison.methods.iter().flat_map(|curves| {
            (0..curves.mse.len()).map(|at| Line {
                method: inert_cell(&curves.name),
                iteration: at + 1,
                optimal_rate: curves.optimal_rate[at],
                optimal_rate_low: curves.optimal_rate_interval[at][0],
                optimal_rate_high: curves.optimal_rate_interval[at][1],
                mse: curves.mse[at],
                mse_low: curves.mse_interval[at][0],
                mse_high: curves.mse_interval[at][1],
                feasible_rate: curves.feasible_rate[at],
                mean_gap: curves.mean_gap[at],
                best_known_rate: curves.best_known_rate[at],
            })
        })
    }
}

/// A sentence on what this comparison measures against.
pub(crate) fn references(comparison: &Comparison) -> String {
    let kinds = [
        (Reference::Exact, "the exact optimum"),
        (Reference::Stated, "the file's stated optimum (MSE is against the best state found)"),
        (
            Reference::BestFound,
            "the best that `solve` or any of these methods found, which need not be optimal,",
        ),
    ];
    let part = |(kind, words): (Reference, &str)| {
        let count = comparison.references.iter().filter(|&&reference| reference == kind).count();
        (count > 0).then(|| format!("{words} on {count} of them"))
    };
    format!("The reference is {}.", kinds.into_iter().filter_map(part).collect::<Vec<_>>().join(", and "))
}
