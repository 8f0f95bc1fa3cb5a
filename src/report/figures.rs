//! What each chart shows.

use super::chart::{Chart, Series};
use crate::checkpoint::Checkpoint;
use crate::evaluate::{Comparison, Curves};

/// The order in which methods take the chart styles.
const METHODS: [&str; 7] = ["du-upom", "upom", "lom", "slack", "up", "untrained", "greedy"];

/// The paper's figures.
pub(super) const FILES: [&str; 5] = [
    "figure1-up-mse.svg",
    "figure2-up-optimal-rate.svg",
    "figure3-mse.svg",
    "figure4-optimal-rate.svg",
    "figure5-step-sizes.svg",
];

/// A value at one iteration, with its interval if it has one.
type Reading = Option<(f64, Option<[f64; 2]>)>;

/// With `sweeps`, the horizontal axis counts Monte Carlo steps in place of iterations.
fn by_iteration(
    [title, y_label]: [&str; 2],
    methods: &[&Curves],
    sweeps: Option<usize>,
    read: impl Fn(&Curves, usize) -> Reading,
) -> Chart {
    let are_known = methods.iter().all(|curves| METHODS.contains(&curves.name.as_str()));
    let series = |(place, curves): (usize, &&Curves)| {
        let x = |at: usize| (at + 1) as f64 * sweeps.unwrap_or(1) as f64;
        let readings: Vec<_> =
            (0..curves.mse.len()).filter_map(|at| Some((x(at), read(curves, at)?))).collect();
        Series {
            name: curves.name.clone(),
            style: METHODS
                .iter()
                .position(|&name| name == curves.name)
                .filter(|_| are_known)
                .unwrap_or(place),
            points: readings.iter().map(|&(x, (y, _))| (x, y)).collect(),
            band: readings.iter().filter_map(|(_, (_, interval))| *interval).collect(),
        }
    };
    let x_label = if sweeps.is_some() { "Monte Carlo steps (sweeps)" } else { "Iteration (sampler calls)" };
    let series = methods.iter().enumerate().map(series).filter(|series| !series.points.is_empty()).collect();
    Chart { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), series }
}

fn percent(value: f64, interval: [f64; 2]) -> Reading {
    Some((100.0 * value, Some(interval.map(|end| 100.0 * end))))
}

pub(super) fn optimal_rate(methods: &[&Curves], sweeps: Option<usize>) -> Chart {
    let are_optima = methods.iter().all(|curves| curves.has_optima);
    by_iteration(
        [
            if are_optima { "Optimal instance rate" } else { "Rate at the best known value" },
            "Instances at the reference value (%)",
        ],
        methods,
        sweeps,
        |curves, at| percent(curves.best_known_rate[at], curves.best_known_rate_interval[at]),
    )
}

pub(super) fn mse(methods: &[&Curves], sweeps: Option<usize>) -> Chart {
    by_iteration(["Mean squared error", "MSE of the best sample's bits"], methods, sweeps, |curves, at| {
        Some((curves.mse[at], Some(curves.mse_interval[at])))
    })
}

pub(super) fn gap(methods: &[&Curves]) -> Chart {
    by_iteration(["Gap of the feasible instances", "Mean gap (%)"], methods, None, |curves, at| {
        percent(curves.mean_gap[at]?, curves.mean_gap_interval[at]?)
    })
}

pub(super) fn multipliers(methods: &[&Curves]) -> Chart {
    by_iteration(
        ["The multiplier's path", "Shadow price (first instance, first row)"],
        methods,
        None,
        |curves, at| Some((*curves.multiplier_path.get(at)?, None)),
    )
}

fn single([title, x_label, y_label]: [&str; 3], values: impl Iterator<Item = f64>) -> Chart {
    let points = values.enumerate().map(|(index, value)| ((index + 1) as f64, value)).collect();
    let series = vec![Series { name: y_label.into(), style: 0, points, band: Vec::new() }];
    Chart { title: title.into(), x_label: x_label.into(), y_label: y_label.into(), series }
}

pub(super) fn step_sizes(checkpoint: &Checkpoint) -> Chart {
    single(["Learned step sizes", "Layer", "Step size"], checkpoint.step_sizes().iter().copied())
}

/// The loss, the validation gap and the learned schedule, as far as the checkpoint has them.
pub(super) fn training(checkpoint: &Checkpoint) -> impl Iterator<Item = Chart> {
    let history = checkpoint.history().iter();
    let has_layers = checkpoint.step_sizes().len() == checkpoint.recipe().layers();
    let learned = |name: &str| checkpoint.learned().get(name).into_iter().flatten().map(|log| log.exp());
    let [loss, gap] = match checkpoint.recipe().general() {
        Some(_) => ["Share of runs with no solution", "Losses less wins (%)"],
        None if checkpoint.recipe().model.learns_from_runs() => {
            ["Share of runs with no solution", "Mean gap (%)"]
        }
        None if checkpoint.recipe().is_guide() => ["Cross-entropy", "Gap (%)"],
        None if checkpoint.recipe().relaxation().is_some() => ["Logarithm of the residual", "Residual (%)"],
        None => ["Mean loss", "Mean gap (%)"],
    };
    let is_tuned = checkpoint.0.start.is_some();
    let gap = if is_tuned { "Margin behind the start (%)" } else { gap };
    let loss = if is_tuned && checkpoint.recipe().general().is_some() {
        "Share of a run before its first solution"
    } else {
        loss
    };
    let charts = [
        single(["Training loss", "Generation", loss], history.clone().map(|record| record.loss)),
        single(["Validation", "Generation", gap], history.filter_map(|record| record.validation_gap)),
        step_sizes(checkpoint),
        single(["Learned inverse temperature", "Sampler call", "Beta"], learned("log_beta")),
        single(["Learned penalty", "Sampler call", "Penalty strength"], learned("log_penalty")),
        single(["Learned damping", "Layer", "Damping"], learned("log_damping")),
    ];
    charts
        .into_iter()
        .take(if has_layers { usize::MAX } else { 2 })
        .filter(|chart| !chart.series[0].points.is_empty())
}

/// The paper's five figures, by file name. The first two need `up` among the methods.
pub(super) fn of_the_paper(
    checkpoint: &Checkpoint,
    comparison: &Comparison,
    sweeps: usize,
) -> Vec<(&'static str, Chart)> {
    let those =
        |keep: fn(&str) -> bool| comparison.methods.iter().filter(|c| keep(&c.name)).collect::<Vec<_>>();
    let (pair, others) = (those(|name| name == "up" || name == "upom"), those(|name| name != "up"));
    let mut figures = Vec::new();
    if others.len() < comparison.methods.len() {
        figures.push((FILES[0], mse(&pair, Some(sweeps))));
        figures.push((FILES[1], optimal_rate(&pair, Some(sweeps))));
    }
    if !others.is_empty() {
        figures.push((FILES[2], mse(&others, None)));
        figures.push((FILES[3], optimal_rate(&others, None)));
    }
    figures.push((FILES[4], step_sizes(checkpoint)));
    figures
}
