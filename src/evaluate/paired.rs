//! Which of two runs on one problem did better, and whether one method beats another over many such pairs.
//!
//! None of this needs an optimum or a scale.

use serde::Serialize;
use statrs::distribution::{Binomial, DiscreteCDF};
use upom_core::Result;
use upom_core::sampler::Incumbent;
use upom_core::solver::{Score, Search, Stop};

/// Figures that differ by less than this share of the larger are the same.
const ROUNDING: f64 = 1e-9;
/// Between two runs that end alike, the one that got there first wins by up to this much.
const WORTH_OF_SPEED: f64 = 0.6;

/// How one method did against another, in pairs of runs on the same problems.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// The pairs in which it did better.
    pub wins: usize,
    /// Those in which both did alike.
    pub ties: usize,
    /// Those in which the other did better.
    pub losses: usize,
    /// The chance that equal methods split at least as unevenly: the two-sided sign test, which leaves out the ties.
    pub p_value: f64,
}

impl Tally {
    /// From each pair's figures, the method's and then the other's. The lower wins, and `None` loses to any figure.
    pub fn of_figures(pairs: impl IntoIterator<Item = [Option<f64>; 2]>) -> Self {
        Self::of_outcomes(pairs.into_iter().map(|[own, other]| outcome_of_figures(own, other)))
    }

    /// From a number for each pair that is positive for a win, and negative for a loss.
    pub(crate) fn of_outcomes(outcomes: impl IntoIterator<Item = f64>) -> Self {
        let (mut wins, mut ties, mut losses) = (0, 0, 0);
        for outcome in outcomes {
            wins += usize::from(outcome > 0.0);
            ties += usize::from(outcome == 0.0);
            losses += usize::from(outcome < 0.0);
        }
        let coin = Binomial::new(0.5, (wins + losses) as u64).expect("a half is a probability");
        Self { wins, ties, losses, p_value: (2.0 * coin.cdf(wins.min(losses) as u64)).min(1.0) }
    }
}

fn outcome_of_figures(own: Option<f64>, other: Option<f64>) -> f64 {
    match own.zip(other) {
        Some((own, other)) if (own - other).abs() > ROUNDING * own.abs().max(other.abs()) => {
            (other - own).signum()
        }
        _ => f64::from(own.is_some()) - f64::from(other.is_some()),
    }
}

/// The objective of a run that has a solution.
pub(crate) fn solved(run: &Score) -> Option<f64> {
    (run.broken == 0).then_some(run.objective)
}

/// 1 if `run` ended better than `other`, -1 if worse, and else 0. Without a solution, fewer broken rows are better.
pub(crate) fn outcome(run: &Score, other: &Score) -> f64 {
    match other.broken.cmp(&run.broken) {
        std::cmp::Ordering::Equal => outcome_of_figures(solved(run), solved(other)),
        order => f64::from(order as i8),
    }
}

/// The same, with a tie between solutions going to the faster run. `prompt` is the work that counts as no time at all.
pub(crate) fn margin(run: &Score, other: &Score, prompt: f64) -> f64 {
    match outcome(run, other) {
        0.0 if run.broken == 0 => WORTH_OF_SPEED * lead(run.work + prompt, other.work + prompt),
        outcome => outcome,
    }
}

/// From 1 if `work` is nothing beside the `other`, to -1.
pub(crate) fn lead(work: f64, other: f64) -> f64 {
    (other - work) / (other + work).max(1.0)
}

/// Runs a schedule on raw samples. Its work is counted in sampler calls.
pub(crate) fn score(search: &Search, stop: &Stop) -> Result<Score> {
    let (mut score, sign) = (Score::default(), search.instance.problem().sense().sign());
    search.run(&mut Incumbent::default(), stop, |_, best| {
        score.spent += 1.0;
        let objective = best.objective().map(|objective| sign * objective);
        if let Some(objective) = objective.filter(|&new| score.solved_at.is_none() || new < score.objective) {
            (score.objective, score.work) = (objective, score.spent);
            score.solved_at.get_or_insert(score.spent);
            score.milestones.push([score.spent, objective]);
        }
    })?;
    score.broken = score.solved_at.is_none().into();
    Ok(score)
}

#[cfg(test)]
mod tests {
    use super::Tally;

    #[test]
    fn the_sign_test_matches_binomial_tables() {
        for (wins, losses, p) in
            [(0, 0, 1.0), (4, 4, 1.0), (5, 0, 0.0625), (2, 8, 0.109375), (1050, 950, 0.026824)]
        {
            let tally = Tally::of_outcomes([vec![1.0; wins], vec![0.0; 3], vec![-0.5; losses]].concat());
            assert!((tally.p_value - p).abs() < 1e-6, "{tally:?}");
        }
    }

    #[test]
    fn the_lower_figure_wins_and_any_beats_none() {
        let pairs = [
            [Some(-2.0), Some(1.0)],
            [Some(5.0), None],
            [None, None],
            [Some(0.1 + 0.2), Some(0.3)],
            [Some(0.0), Some(0.0)],
            [None, Some(7.0)],
        ];
        let Tally { wins, ties, losses, .. } = Tally::of_figures(pairs);
        assert_eq!([wins, ties, losses], [2, 3, 1]);
    }
}
