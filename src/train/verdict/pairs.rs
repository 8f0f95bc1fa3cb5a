//! Judges a trained model against its start, from their runs on held-out problems.

use std::collections::BTreeMap;

use upom_core::solver::Score;

use crate::checkpoint::{Stage, Verdict};
use crate::evaluate::{Tally, is_above_chance, margin, mean, outcome, primal_gap};

/// The points of an anytime curve.
const STAGES: usize = 20;
/// Fewer runs than this show nothing.
const LEAST_RUNS: usize = 4;
/// The share of the budget that counts as no time at all.
const PROMPT: f64 = 0.02;

/// Runs of a trained model and its start. The two of a pair share a problem, a seed and a budget.
pub(in crate::train) struct PairedRuns {
    /// The trained model's score, and its start's; `None` for a pair that was cut short. They take the problems in turn.
    pub scores: Vec<Option<[Score; 2]>>,
    pub problems: usize,
    /// The work of a run.
    pub budget: f64,
    /// The work that is one unit of the anytime curve's time.
    pub unit: f64,
}

impl PairedRuns {
    /// Each finished pair, after its problem's place.
    pub fn finished(&self) -> impl Iterator<Item = (usize, &[Score; 2])> + Clone {
        self.scores
            .iter()
            .enumerate()
            .filter_map(|(index, pair)| Some((index % self.problems, pair.as_ref()?)))
    }

    /// By how much the trained model led in each of those.
    pub fn margins(&self) -> Vec<f64> {
        self.finished().map(|(_, [trained, start])| margin(trained, start, PROMPT * self.budget)).collect()
    }

    /// The verdict after so many `generations`.
    pub fn judge(&self, generations: usize) -> Verdict {
        let margins = self.margins();
        let outcomes = self.finished().map(|(_, [trained, start])| outcome(trained, start));
        let Tally { wins, ties, losses, .. } = Tally::of_outcomes(outcomes.clone());
        let in_ties =
            Tally::of_outcomes(outcomes.zip(&margins).filter(|pair| pair.0 == 0.0).map(|pair| *pair.1));
        let mut by_problem = BTreeMap::<usize, Vec<f64>>::new();
        for ((problem, _), &margin) in self.finished().zip(&margins) {
            by_problem.entry(problem).or_default().push(margin);
        }
        let means: Vec<f64> = by_problem.values().filter_map(|own| mean(own)).collect();
        // Seeds of one problem share its luck, so each problem counts once. Only a run from format version 2
        // can have held out a single one, and it ends by the rule that it began under.
        let carries_over = self.problems == 1 || is_above_chance(&means);
        let beats_seeds = margins.len() >= LEAST_RUNS && is_above_chance(&margins);
        Verdict {
            helped: generations > 0 && wins >= losses && beats_seeds && carries_over,
            generations,
            problems: means.len(),
            wins,
            ties,
            losses,
            sooner: in_ties.wins,
            later: in_ties.losses,
            curve: self.anytime_curve(),
            ..Verdict::default()
        }
    }

    fn anytime_curve(&self) -> Vec<Stage> {
        let mut best = vec![f64::INFINITY; self.problems];
        for (problem, scores) in self.finished() {
            let values = scores.iter().flat_map(|score| &score.milestones).map(|milestone| milestone[1]);
            best[problem] = values.fold(best[problem], f64::min);
        }
        let runs = self.finished().count().max(1);
        let stage = |number: usize| {
            // A run ends a little past its budget.
            let work = self.budget * number as f64 / STAGES as f64;
            let reach = if number == STAGES { f64::INFINITY } else { work };
            let gaps = [0, 1].map(|side| {
                let gap = |(problem, scores): (usize, &[Score; 2])| {
                    let milestone =
                        scores[side].milestones.iter().rfind(|milestone| milestone[0] <= reach)?;
                    Some(primal_gap(milestone[1], best[problem]))
                };
                self.finished().filter_map(gap).collect::<Vec<f64>>()
            });
            Stage {
                time: work / self.unit,
                feasible: gaps.each_ref().map(|gaps| gaps.len() as f64 / runs as f64),
                gap: gaps.map(|gaps| mean(&gaps)),
            }
        };
        (1..=STAGES).map(stage).collect()
    }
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

    fn judge(scores: Vec<Option<[Score; 2]>>, problems: usize) -> Verdict {
        PairedRuns { scores, problems, budget: 100.0, unit: 10.0 }.judge(1)
    }

    fn judged(pairs: &[([f64; 2], [f64; 2], usize)]) -> Verdict {
        let repeated = |&(tuned, start, count): &([f64; 2], [f64; 2], usize)| {
            vec![Some([tuned, start].map(|[objective, work]| run(objective, work))); count]
        };
        judge(pairs.iter().flat_map(repeated).chain([None]).collect(), 1)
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
            let pair = |gain: &f64| Some([run(10.0 - gain, 10.0), run(10.0, 10.0)]);
            judge(gains.iter().cycle().take(120).map(pair).collect(), gains.len()).helped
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
