//! Tables of text, for the terminal and for reports.

use std::fmt;

use unicode_width::UnicodeWidthStr;
use upom_core::solver::RowReport;
pub(crate) use upom_core::solver::significant;

use super::inert;
use crate::checkpoint::Checkpoint;
use crate::evaluate::{Comparison, Tally};

/// Iterations that a comparison's table shows, besides the last.
const SHOWN_ITERATIONS: [usize; 11] = [1, 2, 4, 5, 10, 15, 20, 25, 30, 40, 50];

/// A header line and the lines under it. The first column is set left, the others right. Every cell is inert.
pub(crate) struct Table {
    pub(super) lines: Vec<Vec<String>>,
}

impl Table {
    pub fn new<'a>(header: impl IntoIterator<Item = &'a str>) -> Self {
        Self { lines: vec![header.into_iter().map(|cell| inert(cell).into_owned()).collect()] }
    }

    pub fn of<const N: usize>(header: [&str; N], lines: impl IntoIterator<Item = [String; N]>) -> Self {
        let mut table = Self::new(header);
        lines.into_iter().for_each(|line| table.push(line));
        table
    }

    pub fn push(&mut self, line: impl IntoIterator<Item = String>) {
        self.lines.push(line.into_iter().map(|cell| inert(&cell).into_owned()).collect());
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let width = |column: usize| {
            self.lines.iter().filter_map(|line| line.get(column)).map(|cell| cell.width()).max()
        };
        let widths: Vec<usize> =
            (0..self.lines[0].len()).map(|column| width(column).unwrap_or(0).min(200)).collect();
        for line in &self.lines {
            let cell = |(column, (cell, &width)): (usize, (&String, &usize))| {
                let padding = " ".repeat(width.saturating_sub(cell.width()));
                if column == 0 { format!("{cell}{padding}") } else { format!("  {padding}{cell}") }
            };
            writeln!(f, "{}", line.iter().zip(&widths).enumerate().map(cell).collect::<String>().trim_end())?;
        }
        Ok(())
    }
}

/// A number to six significant digits.
pub(crate) fn short(value: f64) -> String {
    significant(value, 6)
}

/// A number without the digits that are only rounding.
pub(crate) fn plain(value: f64) -> String {
    significant(value, 13)
}

/// The cells that state a row: its name, its activity, its sense and its right side.
pub(crate) fn sides(row: &RowReport) -> impl Iterator<Item = String> {
    [row.name.clone(), plain(row.activity), row.sense.to_string(), plain(row.rhs)].into_iter()
}

pub(super) fn shown_iterations(last: usize) -> impl Iterator<Item = usize> {
    SHOWN_ITERATIONS.into_iter().filter(move |&iteration| iteration < last).chain([last])
}

/// What to call a result that has the reference value.
pub(crate) fn rate_name(has_optima: bool) -> &'static str {
    if has_optima { "optimal" } else { "best known" }
}

/// How to read the last columns of [`comparison_table`].
pub(crate) const PAIRED_LEGEND: &str =
    "Wins and losses are the first method's against that line's, instance by instance.";

pub(crate) fn comparison_table(comparison: &Comparison) -> Table {
    let mut table = Table::new([
        "method",
        "iteration",
        &format!("{} %", rate_name(comparison.methods.iter().all(|curves| curves.has_optima))),
        "95% interval",
        "MSE",
        "95% interval",
        "feasible %",
        "gap %",
        "wins",
        "losses",
        "sign test p",
    ]);
    for (place, curves) in comparison.methods.iter().enumerate() {
        let last = curves.mse.len();
        for iteration in shown_iterations(last) {
            let at = iteration - 1;
            let ([low, high], [mse_low, mse_high]) =
                (curves.best_known_rate_interval[at], curves.mse_interval[at]);
            let Tally { wins, losses, p_value, .. } = curves.paired[at];
            let paired = [wins.to_string(), losses.to_string(), significant(p_value, 2)];
            let metrics = [
                curves.name.clone(),
                iteration.to_string(),
                format!("{:.1}", 100.0 * curves.best_known_rate[at]),
                format!("[{:.1}, {:.1}]", 100.0 * low, 100.0 * high),
                format!("{:.5}", curves.mse[at]),
                format!("[{mse_low:.5}, {mse_high:.5}]"),
                format!("{:.1}", 100.0 * curves.feasible_rate[at]),
                curves.mean_gap[at].map_or("-".into(), |gap| format!("{:.4}", 100.0 * gap)),
            ];
            table.push(metrics.into_iter().chain(paired.into_iter().filter(|_| place > 0)));
        }
    }
    table
}

/// Line `t` has the controls of sampler call `t`, and the step that follows it.
pub(crate) fn schedule_table(checkpoint: &Checkpoint) -> Table {
    let mut columns = vec![("step size", checkpoint.step_sizes().to_vec())];
    for name in ["margin", "pull"] {
        columns.extend(checkpoint.learned().get(name).map(|values| (name, values.clone())));
    }
    for (name, logs) in checkpoint.learned() {
        columns
            .extend(name.strip_prefix("log_").map(|name| (name, logs.iter().map(|log| log.exp()).collect())));
    }
    let mut table = Table::new(["iteration"].into_iter().chain(columns.iter().map(|column| column.0)));
    for at in 0..columns.iter().map(|column| column.1.len()).max().unwrap_or(0) {
        let cells = columns.iter().map(|column| column.1.get(at).map_or("-".into(), |&value| short(value)));
        table.push([(at + 1).to_string()].into_iter().chain(cells));
    }
    table
}
