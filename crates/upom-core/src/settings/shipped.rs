//! The trained policy that solves by default, read from a table that needs no burn.

use std::sync::LazyLock;

use super::Policy;
use super::features::NAMES;
use super::table::{Scale, Setting};

/// Under a line of headings, a line for each setting: its name, its start, its spread, and its weight for each feature.
const TABLE: &str = include_str!("shipped.txt");

impl Policy {
    /// The trained policy of the checkpoint `general`, which the program solves with by default.
    pub fn general() -> Self {
        static POLICY: LazyLock<Policy> =
            LazyLock::new(|| read(TABLE).expect("the built-in table is well formed"));
        POLICY.clone()
    }
}

/// As in a checkpoint, a setting or a feature that the table lacks has weights of 0.
fn read(table: &str) -> Option<Policy> {
    let mut lines = table.lines().map(str::split_whitespace);
    let place = |feature: &str| NAMES.iter().position(|&name| name == feature);
    let features: Vec<usize> = lines.next()?.skip(3).map(place).collect::<Option<_>>()?;
    let mut policy = Policy::default();
    let mut scales = policy.scales.to_vec();
    for mut words in lines {
        let setting = Setting::named(words.next()?)? as usize;
        let mut number = || words.next()?.parse::<f64>().ok();
        scales[setting] = Scale { start: number()?, spread: number()? };
        for feature in &features {
            policy.weights[setting * NAMES.len() + feature] = number()?;
        }
    }
    policy.with_scales(&scales).ok()
}
