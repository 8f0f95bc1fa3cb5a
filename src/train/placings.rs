//! Sets a trained model and its start beside greedy and `solve`, on the problems of its verdict.

use std::sync::Arc;

use rayon::prelude::*;
use upom_core::Result;
use upom_core::problem::{Formulation, exact_solution};
use upom_core::sampler::{Instance, Units, greedy};
use upom_core::solver::{Score, Stop};

use super::judge::Duels;
use crate::checkpoint::{Contestant, Placing};
use crate::evaluate::{ReferenceSolver, verdict};

/// Greedy reads every variable for each one that it sets, which takes too long beyond this many.
const MOST_GREEDY_VARIABLES: usize = 10_000;

/// What is known of one problem besides the duels. Every objective is minimised, and has its constant.
struct References {
    /// `None` if the problem is no binary one.
    greedy: Option<Score>,
    solve: Score,
    /// The optimum, if the file states it or an exact method finds it.
    optimum: Option<f64>,
}

/// The duels took the `models` in turn. `solve` gets the `work` of each. What `stop` cuts short is left out.
pub(super) fn placings(
    duels: &Duels,
    models: &[&Formulation],
    work: impl Fn(&Formulation) -> f64 + Sync,
    stop: &Stop,
) -> Result<Vec<Placing>> {
    let solver = ReferenceSolver::new()?;
    let measure = |model: &&Formulation| {
        let found =
            (!stop.is_due()).then(|| References::of(model, &solver, work(model), stop)).transpose()?;
        Ok(found.filter(|_| !stop.is_due()))
    };
    let references: Vec<_> =
        models.par_iter().take(duels.len()).with_max_len(1).map(measure).collect::<Result<_>>()?;
    Ok(tabulate(duels, &references))
}

impl References {
    fn of(model: &Formulation, solver: &ReferenceSolver, work: f64, stop: &Stop) -> Result<Self> {
        let sign = model.sense().sign();
        let ending = |objective: Option<f64>| {
            let mut score = Score::default();
            score.broken = objective.is_none().into();
            score.objective = sign * objective.unwrap_or(0.0);
            score
        };
        let problem = model.to_problem().ok().map(Arc::new);
        let exact = problem.as_ref().and_then(|problem| Some(problem.objective(&exact_solution(problem)?)));
        let small = problem.filter(|problem| problem.linear().len() <= MOST_GREEDY_VARIABLES);
        Ok(Self {
            greedy: small
                .map(|problem| ending(greedy(&Instance::new(problem, Units::Natural), stop).objective())),
            solve: ending(solver.solve(model, work, stop)?.map(|x| model.objective_at(&x))),
            optimum: exact.or(model.optimum()).map(|optimum| sign * optimum),
        })
    }
}

fn tabulate(duels: &Duels, references: &[Option<References>]) -> Vec<Placing> {
    let mut runs = Vec::new();
    let mut best = vec![f64::INFINITY; references.len()];
    for (duel, (problem, known)) in duels.iter().zip(references.iter().enumerate().cycle()) {
        let Some(([trained, start], known)) = duel.as_ref().zip(known.as_ref()) else { continue };
        let scores = [Some(trained), Some(start), known.greedy.as_ref(), Some(&known.solve)];
        let values = scores.iter().flatten().filter(|score| score.broken == 0).map(|score| score.objective);
        best[problem] = values.chain(known.optimum).fold(best[problem], f64::min);
        runs.push((problem, scores));
    }
    let placing = |(at, method): (usize, Contestant)| {
        let own =
            || runs.iter().filter_map(|(problem, scores)| Some((best[*problem], scores[0]?, scores[at]?)));
        // A schedule's run does not count its broken rows, so all runs without a solution are alike.
        let outcome = |trained: &Score, score: &Score| {
            if trained.broken > 0 && score.broken > 0 { 0.0 } else { verdict(trained, score) }
        };
        let [wins, ties, losses] = [1.0, 0.0, -1.0]
            .map(|wanted| own().filter(|&(_, trained, score)| outcome(trained, score) == wanted).count());
        let gap = |(best, _, score): (f64, &Score, &Score)| {
            (score.broken == 0).then(|| {
                (score.objective - best) / score.objective.abs().max(best.abs()).max(f64::MIN_POSITIVE)
            })
        };
        let gaps: Vec<f64> = own().filter_map(gap).collect();
        let gap = (!gaps.is_empty()).then(|| gaps.iter().sum::<f64>() / gaps.len() as f64);
        (wins + ties + losses > 0).then_some(Placing { method, solved: gaps.len(), gap, wins, ties, losses })
    };
    let contestants = [Contestant::Trained, Contestant::Start, Contestant::Greedy, Contestant::Solve];
    contestants.into_iter().enumerate().filter_map(placing).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ending(objective: Option<f64>) -> Score {
        let mut score = Score::default();
        score.broken = objective.is_none().into();
        score.objective = objective.unwrap_or(0.0);
        score
    }

    #[test]
    fn a_gap_is_to_the_best_known_value_and_the_counts_are_paired() {
        let known = |greedy, solve, optimum| {
            Some(References { greedy: Some(ending(greedy)), solve: ending(solve), optimum })
        };
        let references =
            [known(Some(-90.0), Some(-95.0), Some(-100.0)), known(None, Some(-10.0), None), None];
        let duels = [[Some(-60.0), Some(-50.0)], [Some(-8.0), None], [Some(-1.0), Some(-2.0)]];
        let placings = tabulate(&duels.map(|duel| Some(duel.map(ending))).into(), &references);
        let lines = placings
            .iter()
            .map(|own| (own.solved, (1e3 * own.gap.unwrap()).round(), [own.wins, own.ties, own.losses]));
        assert_eq!(
            lines.collect::<Vec<_>>(),
            [(2, 300.0, [0, 2, 0]), (1, 500.0, [2, 0, 0]), (1, 100.0, [1, 0, 1]), (2, 25.0, [0, 0, 2])]
        );
    }
}
