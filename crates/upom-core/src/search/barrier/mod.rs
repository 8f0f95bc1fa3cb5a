//! Solves a convex quadratic program before any restart, by the interior-point method.

use crate::instance::ReducedModel;
use crate::lp::{Candidate, ConvexProver, Interior, Program, state_at};
use crate::stop::Stop;
use crate::subsolver::{Point, Record};

/// The best solution that was found, with its multipliers, and the best bound.
pub(crate) struct Minimum {
    pub record: Record,
    pub multipliers: Vec<f64>,
    pub bound: Option<f64>,
    pub work: usize,
}

/// Whether it has continuous variables alone, linear rows, and squares or products in its objective.
pub(crate) fn suits(model: &ReducedModel) -> bool {
    model.suits_an_engine()
        && !model.has_linear_relaxation()
        && !model.columns.iter().any(|own| own.is_whole())
}

/// `None` if the objective is not convex, or no solution is found within the work and before the `stop`.
pub(crate) fn minimise(model: &ReducedModel, most_work: usize, stop: &Stop) -> Option<Minimum> {
    let mut prover = ConvexProver::new(model.presolved, most_work)?;
    let mut interior = Interior::new(&Program::relaxing(model.presolved), prover.work_left)?;
    let (mut best, mut bound) =
        (None::<(Record, Vec<f64>)>, Some(model.floor).filter(|floor| floor.is_finite()));
    let solution = |Candidate { x, multipliers }: Candidate| {
        let largest = x.iter().fold(0.0, |most, value| value.abs().max(most));
        let record =
            Point::new(model, &model.all_rows, &state_at(model.presolved, |i| (x[i], largest))).record;
        (record.broken == 0).then(|| (Record { objective: record.value(model), ..record }, multipliers))
    };
    let is_proved = |best: &Option<(Record, _)>, bound: Option<f64>| {
        best.as_ref()
            .zip(bound)
            .is_some_and(|(best, bound)| model.optimum_between(bound, best.0.objective).is_some())
    };
    while !is_proved(&best, bound)
        && let Some(candidate) = interior.next_candidate(stop)
    {
        bound = bound.into_iter().chain(prover.bound(&candidate)).reduce(f64::max);
        let is_better = |own: &(Record, _)| {
            best.as_ref()
                .is_none_or(|best| model.optimum_between(own.0.objective, best.0.objective).is_none())
        };
        best = solution(candidate).filter(is_better).or(best);
    }
    let (record, multipliers) = best.or_else(|| solution(interior.present()))?;
    Some(Minimum { record, multipliers, bound, work: interior.work() + most_work - prover.work_left })
}
