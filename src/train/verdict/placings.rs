//! Sets a trained model and its start beside greedy and `solve`, on the problems of its verdict.

use std::sync::Arc;

use rayon::prelude::*;
use upom_core::Result;
use upom_core::problem::{Formulation, exact_solution};
use upom_core::sampler::{Instance, Units, greedy};
use upom_core::solver::Stop;

use super::PairedRuns;
use crate::checkpoint::{Contestant, Placing};
use crate::evaluate::{Tally, mean, primal_gap, reference_solution, solved};

/// Greedy reads every variable for each one that it sets, which takes too long beyond this many.
const MOST_GREEDY_VARIABLES: usize = 10_000;

/// What is known of one problem besides the pairs. Every objective is minimised, and has its constant.
pub(super) struct References {
    /// `None` if the problem is no binary one.
    pub greedy: Option<Option<f64>>,
    pub solve: Option<f64>,
    /// The optimum, if the file states it or an exact method finds it.
    pub optimum: Option<f64>,
}

/// The `pairs` took the `models` in turn. `work` is that of each `solve`. What `stop` cuts short is left out.
pub(super) fn placings(
    pairs: &PairedRuns,
    models: &[&Formulation],
    work: Option<f64>,
    stop: &Stop,
) -> Result<Vec<Placing>> {
    let measure = |model: &&Formulation| {
        let found = (!stop.is_due()).then(|| References::of(model, work, stop)).transpose()?;
        Ok(found.filter(|_| !stop.is_due()))
    };
    let references: Vec<_> =
        models.par_iter().take(pairs.scores.len()).with_max_len(1).map(measure).collect::<Result<_>>()?;
    Ok(tabulate(pairs, &references))
}

impl References {
    fn of(model: &Formulation, work: Option<f64>, stop: &Stop) -> Result<Self> {
        let minimised = |objective: Option<f64>| objective.map(|objective| model.sense().sign() * objective);
        let problem = model.to_problem().ok().map(Arc::new);
        let exact = problem.as_ref().and_then(|problem| Some(problem.objective(&exact_solution(problem)?)));
        let small = problem.filter(|problem| problem.linear().len() <= MOST_GREEDY_VARIABLES);
        Ok(Self {
            greedy: small
                .map(|problem| minimised(greedy(&Instance::new(problem, Units::Natural), stop).objective())),
            solve: minimised(reference_solution(model, work, stop)?.map(|x| model.objective_at(&x))),
            optimum: minimised(exact.or(model.optimum())),
        })
    }
}

pub(super) fn tabulate(pairs: &PairedRuns, references: &[Option<References>]) -> Vec<Placing> {
    let mut runs = Vec::new();
    let mut best = vec![f64::INFINITY; references.len()];
    for (problem, [trained, start]) in pairs.finished() {
        let Some(known) = &references[problem] else { continue };
        let values = [Some(solved(trained)), Some(solved(start)), known.greedy, Some(known.solve)];
        best[problem] =
            values.into_iter().flatten().flatten().chain(known.optimum).fold(best[problem], f64::min);
        runs.push((problem, values));
    }
    let placing = |(at, method): (usize, Contestant)| {
        let own =
            runs.iter().filter_map(|(problem, values)| Some((best[*problem], [values[0]?, values[at]?])));
        let Tally { wins, ties, losses, .. } = Tally::of_figures(own.clone().map(|run| run.1));
        let gaps: Vec<f64> = own.filter_map(|(best, [_, value])| Some(primal_gap(value?, best))).collect();
        (wins + ties + losses > 0).then_some(Placing {
            method,
            solved: gaps.len(),
            gap: mean(&gaps),
            wins,
            ties,
            losses,
        })
    };
    let contestants = [Contestant::Trained, Contestant::Start, Contestant::Greedy, Contestant::Solve];
    contestants.into_iter().enumerate().filter_map(placing).collect()
}

#[cfg(test)]
mod tests {
    use upom_core::solver::Score;

    use super::*;

    fn ending(objective: Option<f64>) -> Score {
        let mut score = Score::default();
        score.broken = objective.is_none().into();
        score.objective = objective.unwrap_or(0.0);
        score
    }

    #[test]
    fn a_gap_is_to_the_best_known_value_and_the_counts_are_paired() {
        let known = |greedy, solve, optimum| Some(References { greedy: Some(greedy), solve, optimum });
        let references =
            [known(Some(-90.0), Some(-95.0), Some(-100.0)), known(None, Some(-10.0), None), None];
        let ends = [[Some(-60.0), Some(-50.0)], [Some(-8.0), None], [Some(-1.0), Some(-2.0)]];
        let scores = ends.map(|pair| Some(pair.map(ending))).into();
        let placings = tabulate(&PairedRuns { scores, problems: 3, budget: 1.0, unit: 1.0 }, &references);
        let lines = placings
            .iter()
            .map(|own| (own.solved, (1e3 * own.gap.unwrap()).round(), [own.wins, own.ties, own.losses]));
        assert_eq!(
            lines.collect::<Vec<_>>(),
            [(2, 300.0, [0, 2, 0]), (1, 500.0, [2, 0, 0]), (1, 100.0, [1, 0, 1]), (2, 25.0, [0, 0, 2])]
        );
    }
}
