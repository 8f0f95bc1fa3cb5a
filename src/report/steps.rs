//! What a layer's steps have gained, as text and as a page.

use std::path::Path;

use upom_core::Result;
use upom_core::relax::{Settings, Step};

use super::page::Page;
use super::{REPORT_FILE, Table, finish_page, gist, significant};
use crate::checkpoint::Checkpoint;
use crate::files::write_atomically;
use crate::train::Run;

const EXAMPLES: usize = 200;
/// The untrained steps are tried at these multiples of the depth.
const DEPTHS: [usize; 4] = [1, 2, 4, 8];

/// Writes the page for steps that gave the settings `learned`, on costs with this `noise`, and gives its gist.
pub(super) fn write_page(
    title: &str,
    (run, checkpoint): (&Run, &Checkpoint),
    (learned, noise): (Settings, f64),
    folder: &Path,
) -> Result<String> {
    let subjects = run.all_subjects()?;
    let untrained = DEPTHS.map(|times| ("untrained", Step::ramp(times * learned.steps.len(), learned.beta)));
    let mut table = Table::new(["steps", "layers", "residual", "Newton steps"]);
    for (name, steps) in [("learned", learned.steps.clone())].into_iter().chain(untrained) {
        let [layers_alone, settled] = [0, learned.newton_steps].map(|newton_steps| {
            let mut settings = learned.clone();
            (settings.steps, settings.newton_steps) = (steps.clone(), newton_steps);
            subjects.measure(&settings, (super::training::COMPARISON_SEED, EXAMPLES), noise, &run.stop)
        });
        table.push([
            name.to_owned(),
            steps.len().to_string(),
            significant(layers_alone?[0], 3),
            significant(settled?[1], 3),
        ]);
    }
    if run.stop.is_due() {
        return Err(upom_core::Error::Interrupted);
    }
    let method = format!(
        "On {EXAMPLES} fresh sets of costs: how far the layers alone leave the means off their worst row, in its mean\n\
         coefficient (a geometric mean), and the steps of Newton's method that settle them from there."
    );
    let mut page = Page::new(title);
    let verdict = checkpoint.verdict().map(|verdict| gist(checkpoint, verdict));
    verdict.iter().for_each(|verdict| page.section("Verdict", verdict));
    page.section("Comparison", &method);
    page.table(&table);
    write_atomically(&folder.join(REPORT_FILE), &finish_page(page, checkpoint)?).map(|()| {
        format!("{method}\n\n{table}{}", verdict.map(|verdict| format!("\n{verdict}")).unwrap_or_default())
    })
}

/// A line for each layer.
pub(super) fn steps_table(settings: &Settings) -> Table {
    let mut table = Table::new(["layer", "beta", "step size", "momentum", "floor"]);
    for (layer, &Step { beta, size, momentum, floor }) in (1..).zip(&settings.steps) {
        table.push(
            [format!("{layer}")]
                .into_iter()
                .chain([beta, size, momentum, floor].map(|value| significant(value, 3))),
        );
    }
    table
}
