//! A checkpoint, as text.

use crate::checkpoint::Checkpoint;
use crate::report::{gist, learned_table, schedule_table, short};

pub(super) fn describe(checkpoint: &Checkpoint) -> String {
    let (recipe, done) = (checkpoint.recipe(), checkpoint.history().len());
    let learned = match learned_table(checkpoint) {
        Some((heading, legend, table)) => format!("{heading}:\n\n{legend}\n\n{table}"),
        None => schedule(checkpoint),
    };
    let verdict = checkpoint.verdict().map(|verdict| gist(checkpoint, verdict)).unwrap_or_default();
    let memory = checkpoint.0.training.memory.as_ref().map(|memory| {
        let ([names, solutions], emphasis) = (memory.size(), memory.emphasis);
        format!("It holds {names} names of variables and {solutions} past solutions. Its emphasis is {emphasis:?}.\n")
    });
    let memory = memory.unwrap_or_default();
    let warning = recipe.warning().map(|warning| format!("Warning: {warning}.\n")).unwrap_or_default();
    format!(
        "A checkpoint from seed {}, after {done} of {} generations; it holds the values of generation {}.\n\
         Mode: {}.\n{memory}{verdict}{warning}\nRecipe:\n\n{}\n{learned}",
        checkpoint.seed(),
        recipe.training.generations,
        checkpoint.kept_generation(),
        if recipe.is_penalty_free() { "penalty-free" } else { "augmented" },
        recipe.to_toml(),
    )
}

fn schedule(checkpoint: &Checkpoint) -> String {
    let others =
        checkpoint.learned().iter().filter(|(name, _)| !name.starts_with("log_") && *name != "margin");
    let listed = |values: &[f64]| values.iter().map(|&value| short(value)).collect::<Vec<_>>().join(", ");
    let others: String = others.map(|(name, values)| format!("{name}: {}\n", listed(values))).collect();
    format!("Learned schedule:\n\n{}{others}", schedule_table(checkpoint))
}
