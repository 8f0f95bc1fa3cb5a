//! Why a schedule works, as text and as a page.

use std::path::Path;

use upom_core::Result;

use super::chart::{Chart, Series};
use super::page::Page;
use super::{REPORT_FILE, Table, figures, significant};
use crate::checkpoint::Checkpoint;
use crate::evaluate::{Ablation, Curves, Explanation};
use crate::files::write_atomically;

const SIDES: [&str; 2] = ["learned", "start"];

pub(crate) struct ExplanationReport<'a> {
    pub title: String,
    pub checkpoint: &'a Checkpoint,
    pub explanation: &'a Explanation,
    pub sweeps: usize,
}

impl ExplanationReport<'_> {
    pub fn text(&self) -> String {
        format!(
            "{}\n\n{}\n{}\n{}",
            self.finding(),
            self.steps_table(),
            self.layers_legend(),
            self.layers_table()
        )
    }

    pub fn write_page(&self, folder: &Path) -> Result<()> {
        let (mut page, Explanation { curves, trajectories, .. }) = (Page::new(&self.title), self.explanation);
        page.section("In short", &self.finding());
        let first = self.checkpoint.first_values()?.0.remove("step_size").unwrap_or_default();
        let sizes = [self.checkpoint.step_sizes(), &first]
            .map(|sizes| sizes.iter().copied().map(Some).collect::<Vec<_>>());
        let sizes = chart(["Step sizes", "Layer", "Step size"], SIDES.into_iter().zip(sizes));
        let rates = figures::optimal_rate(&[&curves[0], &curves[1]], None);
        page.charts(drawn([sizes, rates]))?;

        page.section("The multipliers", match self.explanation.dual_optimum {
            Some(_) => "The optimum of the dual is that of the continuous relaxation. The second chart is a median over all instances.",
            None => "The optimum of the dual is known only for a linear objective, so it is not shown.",
        });
        let paths =
            curves.each_ref().map(|own| own.multiplier_path.iter().copied().map(Some).collect::<Vec<_>>());
        let optimum = ("optimum", vec![self.explanation.dual_optimum; paths[0].len()]);
        let paths = chart(
            ["The first instance's path", "Iteration", "Shadow price of its first row"],
            SIDES.into_iter().zip(paths).chain([optimum]),
        );
        let distances = trajectories.iter().map(|own| logarithms(&own.distances));
        let distances = chart(
            ["Distance from the dual's optimum", "Iteration", "log10 of the relative distance"],
            SIDES.into_iter().zip(distances),
        );
        page.charts(drawn([paths, distances]))?;

        page.section(
            "Each step against Newton's",
            "A step is the multipliers' move over the residual that prompted it. Newton's, 1 / (beta * Var[F]), would take that residual \
             to 0 if the variance stayed as it is. Where the samples hardly vary it is far too long, and where they do not vary it is left out. \
             Each number is a median over the instances.",
        );
        let beside_newton = |side: usize| {
            let lines = [
                ("step", logarithms(&trajectories[side].steps)),
                ("Newton's", logarithms(&trajectories[side].newton_steps)),
            ];
            chart([["The learned steps", "The start's steps"][side], "Iteration", "log10 of the step"], lines)
        };
        page.charts(drawn([0, 1].map(beside_newton)))?;
        page.table(&self.steps_table());

        page.section("What each layer is worth", &self.layers_legend());
        let (layers, rate) = (&self.explanation.layers, |curves: &Curves| Some(100.0 * self.rate(curves)));
        let lines = [
            ("put back", layers.iter().map(|own| rate(&own.without)).collect()),
            ("alone", layers.iter().map(|own| rate(&own.alone)).collect()),
            ("learned", vec![rate(&curves[0]); layers.len()]),
            ("start", vec![rate(&curves[1]); layers.len()]),
        ];
        page.charts(drawn([chart(
            [
                &format!("At the reference value by iteration {}", self.explanation.telling),
                "Layer",
                "Instances (%)",
            ],
            lines,
        )]))?;
        page.table(&self.layers_table());
        write_atomically(&folder.join(REPORT_FILE), &page.finish())
    }

    fn rate(&self, curves: &Curves) -> f64 {
        curves.best_known_rate[self.explanation.telling - 1]
    }

    fn finding(&self) -> String {
        let Explanation { instances, curves, trajectories, telling, layers, .. } = self.explanation;
        let [own, start] = curves.each_ref().map(|own| 100.0 * self.rate(own));
        let mut text = format!(
            "On {instances} instances, from raw samples at {} sweeps an iteration, the learned schedule has {own:.1}% at the reference \
             value by iteration {telling}, and its start {start:.1}%.",
            self.sweeps
        );
        let by_loss = |a: &&Ablation, b: &&Ablation| self.rate(&a.without).total_cmp(&self.rate(&b.without));
        if let Some(Ablation { layer, without, alone }) =
            layers.iter().min_by(by_loss).filter(|least| 100.0 * self.rate(&least.without) < own)
        {
            let [without, alone] = [without, alone].map(|own| 100.0 * self.rate(own));
            text += &format!(
                " Layer {layer} matters most: put back to its start it leaves {without:.1}%, and learned alone it gives {alone:.1}%."
            );
        }
        if let [Some(own), Some(start)] =
            trajectories.each_ref().map(|own| own.overshot.iter().flatten().copied().reduce(f64::max))
        {
            text += &format!(
                " At worst, the learned multipliers are more than a quarter past the dual's optimum on {:.0}% of the instances, and the start's on {:.0}%.",
                100.0 * own,
                100.0 * start
            );
        }
        text
    }

    fn steps_table(&self) -> Table {
        let mut table = Table::new([
            "iteration",
            "distance",
            "step",
            "Newton's",
            "start's distance",
            "start's step",
            "start's Newton's",
        ]);
        let columns: Vec<_> = self
            .explanation
            .trajectories
            .iter()
            .flat_map(|own| [&own.distances, &own.steps, &own.newton_steps])
            .collect();
        for at in 0..columns[0].len() {
            let cells =
                columns.iter().map(|column| column[at].map_or("-".into(), |value| significant(value, 3)));
            table.push([(at + 1).to_string()].into_iter().chain(cells));
        }
        table
    }

    fn layers_legend(&self) -> String {
        format!(
            "The percentage at the reference value by iteration {}, and its mean over all iterations: with one layer put back to its \
             start, and with that layer alone learned.",
            self.explanation.telling
        )
    }

    fn layers_table(&self) -> Table {
        let mut table = Table::new(["layer", "put back", "its mean", "alone", "its mean"]);
        let cells = |curves: &Curves| {
            let mean = curves.best_known_rate.iter().sum::<f64>() / curves.best_known_rate.len() as f64;
            [self.rate(curves), mean].map(|rate| format!("{:.1}", 100.0 * rate))
        };
        let Explanation { curves, layers, .. } = self.explanation;
        let lines = layers.iter().map(|own| (own.layer.to_string(), &own.without, &own.alone));
        for (name, without, alone) in [("none".to_owned(), &curves[0], &curves[1])].into_iter().chain(lines) {
            table.push([name].into_iter().chain(cells(without)).chain(cells(alone)));
        }
        table
    }
}

fn logarithms(values: &[Option<f64>]) -> Vec<Option<f64>> {
    values.iter().map(|value| value.filter(|&value| value > 0.0).map(f64::log10)).collect()
}

/// Lines whose values are at 1, 2, 3 and so on.
fn chart<'a>(
    [title, x_label, y_label]: [&str; 3],
    lines: impl IntoIterator<Item = (&'a str, Vec<Option<f64>>)>,
) -> Chart {
    let series = |(style, (name, values)): (usize, (&str, Vec<Option<f64>>))| {
        let points = (1..).zip(values).filter_map(|(at, value)| Some((f64::from(at), value?))).collect();
        Series { name: name.to_owned(), style, points, band: Vec::new() }
    };
    let series =
        lines.into_iter().enumerate().map(series).filter(|series| !series.points.is_empty()).collect();
    Chart { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), series }
}

fn drawn(charts: impl IntoIterator<Item = Chart>) -> impl Iterator<Item = Chart> {
    charts.into_iter().filter(|chart| !chart.series.is_empty())
}
