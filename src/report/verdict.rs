//! What training on the user's problems gained, as text and as a page.

use std::path::Path;

use upom_core::Result;

use super::chart::{Chart, Series};
use super::page::Page;
use super::{REPORT_FILE, Table, finish_page, significant};
use crate::checkpoint::{Checkpoint, Contestant, Placing, Stage, Verdict};
use crate::files::write_atomically;

const LEGEND: &str = "A gap is to the best known value, in the runs that have a solution. Wins, ties and losses are the \
    trained model's against that method.";

impl Checkpoint {
    /// Its verdict in words, unless it has none or that is a success.
    pub fn failure(&self) -> Option<String> {
        let verdict = self.verdict().filter(|verdict| !verdict.is_success())?;
        Some((outcome(self, verdict) + &duels(self, verdict)).trim_end().replace('\n', " "))
    }
}

/// The verdict in a few sentences and a table.
pub(crate) fn gist(checkpoint: &Checkpoint, verdict: &Verdict) -> String {
    let table = placings(verdict).map(|table| format!("\n{table}{LEGEND}\n\n")).unwrap_or_default();
    format!("{}{table}{}", duels(checkpoint, verdict), outcome(checkpoint, verdict))
}

fn duels(checkpoint: &Checkpoint, verdict: &Verdict) -> String {
    let &Verdict { wins, ties, losses, sooner, later, problems, .. } = verdict;
    let runs = verdict.runs();
    let counts = format!("{wins} wins, {ties} ties and {losses} losses.");
    if checkpoint.recipe().relaxation().is_some() {
        return format!("Against its start, by the residual on {runs} sets of costs: {counts}\n");
    }
    let budget = significant(verdict.curve.last().map_or(0.0, |stage| stage.time), 2);
    let unit = if is_timed(checkpoint) { "s of one core" } else { "sampler calls" };
    let kind = if verdict.is_on_training_data { "training" } else { "held-out" };
    let plural = if problems == 1 { "" } else { "s" };
    let speedup = verdict.speedup.map(|times| {
        format!(
            "In the median run it reached the untrained solve's quality {} times as soon. That solve had up to ten times as long.\n",
            significant(times, 2)
        )
    });
    let speedup = speedup.unwrap_or_default();
    format!(
        "Against its start, in {runs} runs of about {budget} {unit} on {problems} {kind} problem{plural}:\n\
         {counts} In the ties it was first {sooner} times, and second {later}.\n{speedup}"
    )
}

fn is_timed(checkpoint: &Checkpoint) -> bool {
    checkpoint.recipe().general().is_some() || checkpoint.recipe().is_guide()
}

fn outcome(checkpoint: &Checkpoint, verdict: &Verdict) -> String {
    let is_tuned = checkpoint.0.start.is_some();
    let mut text = match (verdict.helped, is_tuned) {
        _ if verdict.is_on_training_data => {
            "No gain is shown: no problem was held out from training. A new run holds some out of five or more.\n"
        }
        (true, true) if verdict.trails_greedy() => "Tuning beat its start, and the checkpoint holds the tuned values.\n",
        (true, false) if verdict.trails_greedy() => "Training beat its start.\n",
        (true, true) => "Tuning helped, and the checkpoint holds the tuned values.\n",
        (true, false) => "Training helped: the model beats its start by more than chance.\n",
        (false, true) => "Tuning did not help by more than chance, so the checkpoint keeps the values of its start.\n",
        (false, false) => "Training did not help: the model does not beat its start by more than chance.\n",
    }
    .to_owned();
    if verdict.trails_greedy() {
        text += "The model has failed on these problems: it is worse than greedy. Solve them without it.\n";
    }
    let planned = &checkpoint.recipe().training;
    if is_tuned && !verdict.covers(planned.generations, planned.validation_size) {
        text += &format!(
            "The time limit ended it after {} of {} generations, and {} of {} runs; a resume goes on from there.\n",
            verdict.generations,
            planned.generations,
            verdict.runs(),
            planned.validation_size
        );
    }
    text
}

fn placings(verdict: &Verdict) -> Option<Table> {
    let mut table = Table::new(["method", "feasible %", "gap %", "wins", "ties", "losses"]);
    for &Placing { method, solved, gap, wins, ties, losses } in &verdict.placings {
        let name = match method {
            Contestant::Trained => "trained",
            Contestant::Start if verdict.speedup.is_some() => "untrained",
            Contestant::Solve if verdict.speedup.is_some() => "untrained, 10 times as long",
            Contestant::Start => "its start",
            Contestant::Greedy => "greedy",
            Contestant::Solve => "upom solve",
        };
        let feasible = format!("{:.0}", 100.0 * solved as f64 / (wins + ties + losses) as f64);
        let gap = gap.map_or("-".into(), |gap| format!("{:.2}", 100.0 * gap));
        let counts = [wins, ties, losses]
            .map(|count| if method == Contestant::Trained { "-".into() } else { count.to_string() });
        table.push([name.to_owned(), feasible, gap].into_iter().chain(counts));
    }
    (!verdict.placings.is_empty()).then_some(table)
}

/// Writes the page, and gives the gist.
pub(crate) fn write_page(
    title: &str,
    checkpoint: &Checkpoint,
    verdict: &Verdict,
    folder: &Path,
) -> Result<String> {
    let mut page = Page::new(title);
    page.section("Verdict", &(outcome(checkpoint, verdict) + &duels(checkpoint, verdict)));
    if let Some(table) = placings(verdict) {
        page.section("Beside greedy and solve", LEGEND);
        page.table(&table);
    }
    page.section(
        "Anytime curves",
        "The same runs, as they went on. A gap is the distance to the best of all runs on that problem, for the runs \
         that have a solution. A run that is given less time plans for it, and does better than these early points.",
    );
    let time = if is_timed(checkpoint) { "Seconds of one core" } else { "Sampler calls" };
    let chart = |title: &str, y_label: &str, stages: &[Stage], read: fn(&Stage, usize) -> Option<f64>| {
        let series = |(side, name): (usize, &str)| {
            let points =
                stages.iter().filter_map(|stage| Some((stage.time, 100.0 * read(stage, side)?))).collect();
            Series { name: name.into(), style: side, points, band: Vec::new() }
        };
        let series = ["trained", "start"].into_iter().enumerate().map(series).collect();
        Chart { title: title.into(), x_label: time.into(), y_label: y_label.into(), series }
    };
    let (all, later) = (&verdict.curve[..], &verdict.curve[verdict.curve.len() / 4..]);
    page.charts([
        chart("Gap", "Mean gap (%)", all, |stage, side| stage.gap[side]),
        chart("Gap, towards the end", "Mean gap (%)", later, |stage, side| stage.gap[side]),
        chart("Solutions", "Runs with a solution (%)", all, |stage, side| Some(stage.feasible[side])),
    ])?;
    write_atomically(&folder.join(REPORT_FILE), &finish_page(page, checkpoint)?)
        .map(|()| gist(checkpoint, verdict))
}
