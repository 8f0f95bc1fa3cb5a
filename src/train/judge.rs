//! Judges a trained model against its start, from their runs on held-out problems.

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;
use upom_core::policy::Method;
use upom_core::problem::Problem;
use upom_core::sampler::Sampler;
use upom_core::solver::{Score, Search, Stop};
use upom_core::{Result, split_seed};

use crate::checkpoint::{Stage, Verdict};
use crate::evaluate::{is_above_chance, margin, score, verdict};

/// The points of an anytime curve.
const STAGES: usize = 20;
/// Fewer runs than this show nothing.
const LEAST_RUNS: usize = 4;
/// The share of the budget that counts as no time at all.
pub(super) const PROMPT: f64 = 0.02;

/// The trained model's score, and its start's; `None` for a run that was cut short. Runs take the problems in turn.
pub(super) type Duels = Vec<Option<[Score; 2]>>;

/// `count` duels of two schedules.
pub(super) fn schedule_duels(
    methods: [&dyn Method; 2],
    (problems, count): (&[Problem], usize),
    sampler: &dyn Sampler,
    seed: u64,
    stop: &Stop,
) -> Result<Duels> {
    let duel = |index: usize| {
        let instance = Arc::new(methods[0].prepare(Arc::new(problems[index % problems.len()].clone())));
        let [tuned, start] = methods.map(|method| {
            let mut search = Search::new(&instance, method, sampler);
            search.seed = split_seed(seed, index as u64);
            score(&search, stop)
        });
        Ok(Some([tuned?, start?]).filter(|_| !stop.is_due()))
    };
    (0..count).into_par_iter().map(|index| if stop.is_due() { Ok(None) } else { duel(index) }).collect()
}

/// Each run had the work `budget`, of which `unit` is one unit of the curve's time.
pub(super) fn judge(
    duels: &Duels,
    problems: usize,
    (budget, unit): (f64, f64),
    generations: usize,
) -> Verdict {
    let runs =
        || duels.iter().enumerate().filter_map(|(index, duel)| Some((index % problems, duel.as_ref()?)));
    let margins: Vec<f64> = runs().map(|(_, [tuned, start])| margin(tuned, start, PROMPT * budget)).collect();
    let ending =
        |wanted: f64| runs().map(|run| run.1).filter(move |[tuned, start]| verdict(tuned, start) == wanted);
    let [wins, ties, losses] = [1.0, 0.0, -1.0].map(|wanted| ending(wanted).count());
    let [sooner, later] = [1.0, -1.0].map(|side: f64| {
        ending(0.0).filter(|[tuned, start]| side * margin(tuned, start, PROMPT * budget) > 0.0).count()
    });
    let mut best = vec![f64::INFINITY; problems];
    for (problem, scores) in runs() {
        best[problem] =
            scores.iter().flat_map(|score| &score.milestones).fold(best[problem], |best, at| best.min(at[1]));
    }
    let stage = |number: usize| {
        // A run ends a little past its budget.
        let work = budget * number as f64 / STAGES as f64;
        let reach = if number == STAGES { f64::INFINITY } else { work };
        let gaps = [0, 1].map(|side| {
            let gap = |(problem, scores): (usize, &[Score; 2])| {
                let value = scores[side].milestones.iter().rfind(|milestone| milestone[0] <= reach)?[1];
                Some((value - best[problem]) / value.abs().max(best[problem].abs()).max(f64::MIN_POSITIVE))
            };
            runs().filter_map(gap).collect::<Vec<f64>>()
        });
        Stage {
            time: work / unit,
            feasible: gaps.each_ref().map(|gaps| gaps.len() as f64 / margins.len().max(1) as f64),
            gap: gaps.map(|gaps| (!gaps.is_empty()).then(|| gaps.iter().sum::<f64>() / gaps.len() as f64)),
        }
    };
    let mut by_problem = BTreeMap::<usize, Vec<f64>>::new();
    runs().zip(&margins).for_each(|(run, &margin)| by_problem.entry(run.0).or_default().push(margin));
    let means: Vec<f64> = by_problem.values().map(|own| own.iter().sum::<f64>() / own.len() as f64).collect();
    // Seeds of one problem share its luck, so each problem counts once. Only a run from format version 2
    // can have held out a single one, and it ends by the rule that it began under.
    let carries_over = problems == 1 || is_above_chance(&means);
    let beats_seeds = margins.len() >= LEAST_RUNS && is_above_chance(&margins);
    let (helped, problems) = (generations > 0 && wins >= losses && beats_seeds && carries_over, means.len());
    let curve = (1..=STAGES).map(stage).collect();
    Verdict { helped, generations, problems, wins, ties, losses, sooner, later, curve, ..Verdict::default() }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A run that had `objective` after `work` of 100, and twice that from the start.
    fn run(objective: f64, work: f64) -> Score {
        let mut score = Score::default();
        (score.objective, score.work) = (objective, work);
        score.milestones = vec![[0.0, 2.0 * objective], [work, objective]];
        score
    }

    fn judged(duels: &[([f64; 2], [f64; 2], usize)]) -> Verdict {
        let repeated = |&(tuned, start, count): &([f64; 2], [f64; 2], usize)| {
            vec![Some([tuned, start].map(|[objective, work]| run(objective, work))); count]
        };
        judge(&duels.iter().flat_map(repeated).chain([None]).collect(), 1, (100.0, 10.0), 1)
    }

    #[test]
    fn it_takes_more_than_chance_to_have_helped() {
        let (good, slow, bad) = ([8.0, 10.0], [8.0, 90.0], [10.0, 10.0]);
        assert!(judged(&[(good, bad, 14), (bad, good, 6)]).helped);
        assert!(!judged(&[(good, bad, 11), (bad, good, 9)]).helped);
        assert!(!judged(&[(good, bad, 3)]).helped);
        assert!(!judged(&[(good, good, 20)]).helped);
        assert!(judged(&[(good, slow, 20)]).helped);
        assert!(!judged(&[(good, slow, 50), (bad, good, 1)]).helped, "speed never pays for a loss");
    }

    #[test]
    fn many_seeds_of_one_problem_count_as_one_problem() {
        let helped = |gains: &[f64]| {
            let duel = |gain: &f64| Some([run(10.0 - gain, 10.0), run(10.0, 10.0)]);
            judge(&gains.iter().cycle().take(120).map(duel).collect(), gains.len(), (100.0, 10.0), 1).helped
        };
        assert!(!helped(&[1.0, 0.0]), "60 wins and 60 ties, but from one problem each");
        assert!(!helped(&[1.0, 1.0, -1.0]), "80 wins to 40");
        assert!(helped(&[1.0, 1.0]) && helped(&[1.0, 1.0, 1.0, 1.0, 1.0, -1.0]));
    }

    #[test]
    fn the_counts_and_the_curve_are_from_the_tuned_side() {
        let verdict = judged(&[([8.0, 10.0], [10.0, 50.0], 3), ([8.0, 10.0], [8.0, 50.0], 1)]);
        assert_eq!(
            [verdict.wins, verdict.ties, verdict.losses, verdict.sooner, verdict.later],
            [3, 1, 0, 1, 0]
        );
        let gaps = |stage: usize| verdict.curve[stage].gap.map(|gap| (1e3 * gap.unwrap()).round());
        assert_eq!([gaps(0), gaps(1), gaps(19)], [[500.0, 575.0], [0.0, 575.0], [0.0, 150.0]]);
        assert_eq!((verdict.curve[19].time, verdict.curve[19].feasible), (10.0, [1.0; 2]));
    }
}
