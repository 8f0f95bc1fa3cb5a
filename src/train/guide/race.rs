//! Keeps the score of each emphasis, from solves of one model under all of them.

use upom_core::policy::Emphasis;

use super::solves::Solved;
use crate::evaluate::margin;

/// What the score so far counts for beside the next race's, whose guide is a better one.
const FADING: f64 = 0.9;

#[derive(Default)]
pub(super) struct Race([f64; Emphasis::ALL.len()]);

impl Race {
    /// One in which `leader` has won once.
    pub fn led_by(leader: Emphasis) -> Self {
        Self(Emphasis::ALL.map(|own| f64::from(own == leader)))
    }

    /// Takes in a solve under each emphasis, in their order. A race that was cut short counts for nothing.
    pub fn count(&mut self, solves: &[Option<Solved>]) {
        let Some(scores) =
            solves.iter().map(|own| own.as_ref().map(Solved::score)).collect::<Option<Vec<_>>>()
        else {
            return;
        };
        for (total, own) in self.0.iter_mut().zip(&scores) {
            *total = FADING * *total + scores.iter().map(|other| margin(own, other, 0.0)).sum::<f64>();
        }
    }

    /// Of equal scores, the earlier.
    pub fn leader(&self) -> Emphasis {
        let scores = Emphasis::ALL.into_iter().zip(self.0).rev();
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0).unwrap_or_default()
    }
}
