//! How each rule has fared, which sets the size of its next part and how often it has a turn.

use super::rules::Rule;
use super::sub_mip::SubMipResult;
use crate::rng::Rng;

/// The share of its record that a rule keeps at each turn.
const MEMORY: f64 = 0.85;
/// A rule that has gained nothing counts as having gained this often.
const HOPE: f64 = 0.15;
/// Each part that gains nothing lengthens the next search by this factor, up to the second.
const PATIENCE: [f64; 2] = [1.08, 8.0];
/// The same for one whose LP was cut short.
const HURRIED_PATIENCE: [f64; 2] = [2.0, 32.0];
/// What another rule's part counts for in the size of a rule's first.
const HINT: f64 = 0.5;

pub(super) struct RuleStatistics {
    pub rule: Rule,
    /// The odds that a decision is left open.
    odds: f64,
    /// The factor on the effort for one part.
    pub patience: f64,
    turns: f64,
    /// Its recent gains and turns, and the work of those.
    gains: f64,
    work: f64,
}

impl RuleStatistics {
    pub fn new(rule: Rule, open: f64) -> Self {
        Self { rule, odds: open / (1.0 - open), patience: 1.0, turns: 0.0, gains: 0.0, work: 0.0 }
    }

    /// A rule that has had no turn, or else one by its gains for its work.
    pub fn choose(statistics: &[Self], rng: &mut Rng) -> usize {
        let mut draw = |own: &Self| rng.exponential() * own.work / (HOPE + own.gains);
        let draws = statistics.iter().map(&mut draw).enumerate();
        draws.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |draw| draw.0)
    }

    /// The share of the decisions that its next part leaves open.
    pub fn open(&self) -> f64 {
        self.odds / (1.0 + self.odds)
    }

    /// Takes a hint from another rule's part, the more so the fewer turns it has had itself.
    pub fn observe(&mut self, searched: &SubMipResult) {
        self.resize(searched, HINT / (1.0 + self.turns).powi(2));
    }

    fn resize(
        &mut self,
        &SubMipResult { has_gained, is_exhausted, was_trivial, .. }: &SubMipResult,
        weight: f64,
    ) {
        let way = f64::from(is_exhausted) + f64::from(was_trivial) - f64::from(!is_exhausted && !has_gained);
        self.odds = (self.odds * (1.15 + 1.5 / self.turns.max(1.0)).powf(weight * way)).clamp(1e-4, 20.0);
    }

    /// A part that was searched to its end could have been larger, and one that gave nothing before that was too large.
    pub fn count(&mut self, searched @ &SubMipResult { work, has_gained, was_hurried, .. }: &SubMipResult) {
        self.turns += 1.0;
        (self.gains, self.work) =
            (MEMORY * self.gains + f64::from(has_gained), MEMORY * self.work + work as f64);
        self.resize(searched, 1.0);
        let [factor, most] = if was_hurried { HURRIED_PATIENCE } else { PATIENCE };
        self.patience = if has_gained {
            (0.8 * self.patience).max(1.0)
        } else {
            (factor * self.patience).min(most).max(self.patience)
        };
    }
}
