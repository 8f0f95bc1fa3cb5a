//! Keeps the score of each emphasis, from solves of one model under all of them.

use upom_core::policy::Emphasis;

use super::solves::Solved;
use crate::evaluate::{margin, primal_gap, solved};

/// What the score so far counts for beside the next race's, whose guide is a better one.
const FADING: f64 = 0.95;
/// A solve that ends this far behind the race's best loses one more point, and so on up to the second gap. Without that,
/// an emphasis that is mostly quick and sometimes far off would win.
const COSTLY_GAPS: [f64; 2] = [0.01, 0.05];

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
        let best = scores.iter().filter_map(solved).reduce(f64::min);
        for (total, own) in self.0.iter_mut().zip(&scores) {
            let wins: f64 = scores.iter().map(|other| margin(own, other, 0.0)).sum();
            let gap = best.map_or(0.0, |best| solved(own).map_or(1.0, |own| primal_gap(own, best)));
            *total = FADING * *total + wins - gap.min(COSTLY_GAPS[1]) / COSTLY_GAPS[0];
        }
    }

    /// Of equal scores, the earlier.
    pub fn leader(&self) -> Emphasis {
        let scores = Emphasis::ALL.into_iter().zip(self.0).rev();
        scores.max_by(|a, b| a.1.total_cmp(&b.1)).map(|best| best.0).unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_bad_ending_outweighs_some_quicker_ties() {
        let solve =
            |at: [f64; 2]| Some(Solved { x: None, is_proved: false, milestones: vec![at], seconds: 1.0 });
        let mut race = Race::default();
        (0..4).for_each(|_| race.count(&[[0.9, 100.0], [0.3, 100.0], [0.1, 100.0]].map(solve)));
        assert_eq!(race.leader(), Emphasis::Diving);
        race.count(&[[0.9, 100.0], [0.3, 100.0], [0.1, 110.0]].map(solve));
        assert_eq!(race.leader(), Emphasis::Lp);
    }
}
