//! Which of two runs on one problem did better. That needs no optimum and no scale.

use upom_core::Result;
use upom_core::sampler::Incumbent;
use upom_core::solver::{Score, Search, Stop};

/// Between two runs that end alike, the one that got there first wins by up to this much.
const WORTH_OF_SPEED: f64 = 0.6;

/// 1 if `run` ended better than `other`, -1 if worse, and else 0.
pub(crate) fn verdict(run: &Score, other: &Score) -> f64 {
    let notable = 1e-9 * run.objective.abs().max(other.objective.abs());
    match (run.broken, other.broken) {
        (0, 0) if (run.objective - other.objective).abs() > notable => {
            (other.objective - run.objective).signum()
        }
        (own, others) => f64::from(others.cmp(&own) as i8),
    }
}

/// The same, with a tie between solutions going to the faster run. `prompt` is the work that counts as no time at all.
pub(crate) fn margin(run: &Score, other: &Score, prompt: f64) -> f64 {
    match verdict(run, other) {
        0.0 if run.broken == 0 => WORTH_OF_SPEED * lead(run.work + prompt, other.work + prompt),
        verdict => verdict,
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
