//! Judges a guide by the clock: against the untrained solve in the same time, and in ten times that.

use std::borrow::Cow;
use std::time::Duration;

use upom_core::policy::Emphasis;
use upom_core::problem::Formulation;
use upom_core::solver::{Score, Stop};
use upom_core::{Result, split_seed};

use super::PairedRuns;
use super::placings::{References, tabulate};
use crate::checkpoint::{Checkpoint, Verdict};
use crate::evaluate::solved;
use crate::train::data::{Data, Part};
use crate::train::guide::{MICROSECONDS, Order, Search, Solved, Workers};
use crate::train::{Executor, Run, VERDICT_STREAM};

/// The least and the most runs. Fewer models are solved again with other seeds.
const RUNS: [usize; 2] = [6, 16];
/// The time of each solve in a run: the trained one's, the untrained one's, and the long untrained one's.
const LENGTHS: [f64; 3] = [1.0, 1.0, 10.0];
/// What the solves take beyond their limits, as a factor.
const OVERRUN: f64 = 1.1;
/// The most of a run's time that goes to its verdict.
const MOST_OF_A_RUN: f64 = 0.2;

/// What is kept of a run's `time` to judge a guide for solves of `solve_time` on so many `models`.
pub(super) fn judging_time(models: usize, solve_time: f64, time: Duration) -> Duration {
    let needed = solve_time * solves_in_a_row(models.clamp(RUNS[0], RUNS[1]));
    Duration::from_secs_f64(needed.min(MOST_OF_A_RUN * time.as_secs_f64()))
}

/// How long so many `runs` take on this process's threads, in short solves.
fn solves_in_a_row(runs: usize) -> f64 {
    OVERRUN * LENGTHS.iter().sum::<f64>() * runs.div_ceil(rayon::current_num_threads()) as f64
}

/// The judging of a guide.
pub(crate) struct Judging<'a> {
    pub models: &'a [Formulation],
    /// The solves are shorter than those that the guide is for, if all would not fit in this.
    pub time: Duration,
    pub executor: Option<&'a dyn Executor>,
    pub seed: u64,
    pub stop: &'a Stop,
}

impl Run {
    /// Judges a guide within `time`, on the last models that were held out.
    pub(super) fn verdict_on_guide(
        &self,
        checkpoint: &Checkpoint,
        data: &Data,
        time: Duration,
    ) -> Result<Verdict> {
        let held_out = data.formulations(Part::HeldOut);
        let models = &held_out[held_out.len().saturating_sub(RUNS[1])..];
        let judging =
            Judging { models, time, executor: self.executor.as_deref(), seed: self.seed, stop: &self.stop };
        let verdict = judging.verdict(checkpoint)?;
        Ok(Verdict {
            is_on_training_data: !data.is_held_out,
            helped: verdict.helped && data.is_held_out,
            ..verdict
        })
    }
}

impl Judging<'_> {
    /// From the runs that end before the stop. A checkpoint that has finished no generation has no runs.
    pub fn verdict(&self, checkpoint: &Checkpoint) -> Result<Verdict> {
        let guide = checkpoint.guide()?;
        let Some((guide, config)) = guide.as_ref().zip(checkpoint.recipe().guide()) else {
            return Ok(Verdict::default());
        };
        let (models, count) = (self.models, self.models.len().max(RUNS[0]));
        let seconds = config.solve_time.min(self.time.as_secs_f64() / solves_in_a_row(count)).max(1e-3);
        let mut workers = Workers::new(self.executor, self.stop);
        let mut runs = Vec::new();
        while runs.len() < count {
            let wave = runs.len()..count.min(runs.len() + workers.width);
            let mut sides = Vec::new();
            for (side, length) in LENGTHS.into_iter().enumerate() {
                let order = |run: usize| {
                    let search = if side == 0 {
                        Search::Guided(Cow::Borrowed(guide))
                    } else {
                        Search::Plain(Emphasis::Balanced)
                    };
                    let seed = split_seed(split_seed(self.seed, VERDICT_STREAM), run as u64);
                    (
                        &models[run % models.len()],
                        Order { search, start: None, seconds: length * seconds, seed },
                    )
                };
                sides.push(workers.run(&wave.clone().map(order).collect::<Vec<_>>())?);
            }
            let run = |at: usize| {
                let [trained, untrained, long] =
                    [0, 1, 2].map(|side| sides[side][at].as_ref().map(Solved::score));
                Some([trained?, untrained?, long?])
            };
            if self.stop.is_due() {
                break;
            }
            runs.extend((0..wave.len()).map(run));
        }

        let scores =
            runs.iter().map(|run| run.clone().map(|[trained, untrained, _]| [trained, untrained])).collect();
        let pairs =
            PairedRuns { scores, problems: models.len(), budget: seconds * MICROSECONDS, unit: MICROSECONDS };
        let mut verdict = pairs.judge(checkpoint.history().len());
        let references = |(run, model): (&Option<[Score; 3]>, &Formulation)| {
            let optimum = model.optimum().map(|optimum| model.sense().sign() * optimum);
            Some(References { greedy: None, solve: solved(&run.as_ref()?[2]), optimum })
        };
        verdict.placings = tabulate(&pairs, &runs.iter().zip(models).map(references).collect::<Vec<_>>());
        let mut speedups: Vec<f64> = runs.iter().flatten().filter_map(|run| speedup(run, seconds)).collect();
        speedups.sort_by(f64::total_cmp);
        verdict.speedup = speedups.get(speedups.len().saturating_sub(1) / 2).copied();
        Ok(verdict)
    }
}

/// How many times sooner the trained solve had the best value that both it and an untrained one reached. A side that
/// found no solution counts its whole time, which for the trained one is `seconds`.
fn speedup([trained, untrained @ ..]: &[Score; 3], seconds: f64) -> Option<f64> {
    let value = |score: &Score| score.milestones.last().map_or(f64::INFINITY, |last| last[1]);
    let best = [value(trained), value(&untrained[0]).min(value(&untrained[1]))];
    let shared = best[0].max(best[1]);
    let reached = |score: &Score| {
        score
            .milestones
            .iter()
            .find(|at| at[1] <= shared + 1e-9 * shared.abs())
            .map(|at| at[0] / MICROSECONDS)
    };
    let slow = untrained.iter().filter_map(reached).reduce(f64::min).unwrap_or(LENGTHS[2] * seconds);
    best.iter()
        .any(|value| value.is_finite())
        .then(|| slow / reached(trained).unwrap_or(seconds.max(slow)).max(1e-6))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_speedup_is_to_the_best_value_that_both_sides_reach() {
        let of = |runs: [&[[f64; 2]]; 3]| {
            let solved =
                |own: &[[f64; 2]]| Solved { x: None, is_proved: false, milestones: own.into(), seconds: 1.0 };
            speedup(&runs.map(|own| solved(own).score()), 1.0)
        };
        assert_eq!(of([&[[0.25, 7.0], [0.5, 5.0]], &[[0.5, 9.0]], &[[1.0, 9.0], [8.0, 6.0]]]), Some(16.0));
        assert_eq!(of([&[[0.5, 7.0]], &[[0.25, 7.0]], &[[1.0, 7.0], [8.0, 1.0]]]), Some(0.5));
        assert_eq!(of([&[[0.5, 7.0]], &[], &[]]), Some(20.0));
        assert_eq!(of([&[], &[], &[[4.0, 1.0]]]), Some(1.0));
        assert_eq!(of([&[], &[], &[]]), None);
    }
}
