//! What a policy, or a model that is no list of step sizes, has learned, as a table.

use upom_core::policy::Policy;

use super::steps::steps_table;
use super::{Table, significant};
use crate::checkpoint::{Checkpoint, ModelConfig};

/// How to read [`policy_table`].
const POLICY_LEGEND: &str = "A control is its starting value, moved by a constant and by weighted features.\n\
    Their sum raises it if it is positive, most often through its logarithm.";

/// A control's line names this many features, if their weights show in two decimals.
const SHOWN_FEATURES: usize = 3;
const LEAST_SHOWN: f64 = 0.005;

/// A parameter's numbers are listed if they are no more than this.
const MOST_LISTED: usize = 8;

/// A heading, how to read the table, and the table. `None` for a shipped schedule of layers.
pub(crate) fn learned_table(checkpoint: &Checkpoint) -> Option<(&'static str, &'static str, Table)> {
    if let Some(settings) = checkpoint.layer_settings() {
        return Some(("Learned steps", "Beta is on costs of unit scale.", steps_table(&settings)));
    }
    match checkpoint.policy() {
        Ok(policy) if policy.weights().is_some() && !checkpoint.recipe().is_guide() => {
            Some(("Learned policy", POLICY_LEGEND, policy_table(&policy)))
        }
        _ if matches!(checkpoint.recipe().model, ModelConfig::Paper(_) | ModelConfig::ScaleFree(_)) => None,
        _ => Some((
            "Learned parameters",
            "Each has its numbers or, if they are many, their range.",
            parameter_table(checkpoint),
        )),
    }
}

fn parameter_table(checkpoint: &Checkpoint) -> Table {
    let mut table = Table::new(["parameter", "values"]);
    for (name, values) in checkpoint.values().0 {
        let ends = [f64::min, f64::max].map(|pick| values.iter().copied().reduce(pick).unwrap_or(0.0));
        let (shown, between) =
            if values.len() > MOST_LISTED { (&ends[..], " to ") } else { (&values[..], ", ") };
        table
            .push([name, shown.iter().map(|&value| significant(value, 3)).collect::<Vec<_>>().join(between)]);
    }
    table
}

/// A line for each control, with its constant and the features that weigh most.
fn policy_table(policy: &Policy) -> Table {
    let names = Policy::feature_names();
    let alone = |feature: usize| (0..names.len()).map(|at| f64::from(at == feature)).collect::<Vec<_>>();
    let weights: Vec<_> = (0..names.len()).map(|feature| policy.sums(&alone(feature))).collect();
    let mut table = Table::new(["control", "constant", "heaviest features"]);
    for (control, name) in Policy::setting_names().enumerate() {
        let features = names.iter().zip(&weights).skip(1).map(|(name, weights)| (name, weights[control]));
        let mut features: Vec<_> = features.filter(|feature| feature.1.abs() >= LEAST_SHOWN).collect();
        features.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let heaviest =
            features.iter().take(SHOWN_FEATURES).map(|(name, weight)| format!("{name} {weight:+.2}"));
        table.push([
            name.to_owned(),
            format!("{:+.2}", weights[0][control]),
            heaviest.collect::<Vec<_>>().join(", "),
        ]);
    }
    table
}
