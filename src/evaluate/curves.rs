//! The paper's metrics for each iteration, from the methods' traces.

use serde::Serialize;
use upom_core::problem::{Problem, SAME_VALUE, Sense};

use super::{Estimate, Tally, Trace, relative_gap};

/// What a problem's results are measured against.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Reference {
    /// An optimum found by dynamic programming or enumeration.
    Exact,
    /// The optimum that the problem's file states, if no method beats it. Bits are compared with the best state found.
    Stated,
    /// The best that any of the compared methods found, or a [solve](super::Evaluation::solves_references). It is no optimum.
    BestFound,
}

pub(super) struct Target {
    reference: Reference,
    sense: Sense,
    constant: f64,
    value: Option<f64>,
    x: Option<Vec<bool>>,
}

/// Whether `value` is worse than `other` by more than rounding, which the constant has no share in.
fn is_worse(sense: Sense, constant: f64, value: f64, other: f64) -> bool {
    relative_gap(sense, value - constant, other - constant) > SAME_VALUE
}

impl Target {
    /// `exact` is an optimal state, and `solved` what a solve found.
    pub fn new(
        problem: &Problem,
        exact: Option<Vec<bool>>,
        solved: Option<Vec<bool>>,
        traces: &[Trace],
    ) -> Self {
        let (sense, constant) = (problem.sense(), problem.constant());
        if let Some(x) = exact {
            return Self {
                reference: Reference::Exact,
                sense,
                constant,
                value: Some(problem.objective(&x)),
                x: Some(x),
            };
        }
        let solved = solved.map(|x| (problem.objective(&x), x));
        let finals = traces.iter().filter_map(|trace| trace.bests.last()).chain(&solved);
        let found = finals.min_by(|a, b| (sense.sign() * a.0).total_cmp(&(sense.sign() * b.0)));
        let beaten = |stated: &f64| found.is_some_and(|best| is_worse(sense, constant, *stated, best.0));
        let stated = problem.optimum().filter(|stated| !beaten(stated));
        let reference = if stated.is_some() { Reference::Stated } else { Reference::BestFound };
        let value = stated.or(found.map(|best| best.0));
        Self { reference, sense, constant, value, x: found.map(|best| best.1.clone()) }
    }

    fn is_optimum(&self) -> bool {
        self.reference != Reference::BestFound
    }

    /// The gap of a feasible objective: exactly 0 at the reference value, or beyond it.
    fn gap(&self, objective: f64) -> f64 {
        let reference = self.value.unwrap_or(objective);
        let differs = is_worse(self.sense, self.constant, objective, reference);
        if differs { relative_gap(self.sense, objective, reference) } else { 0.0 }
    }

    /// An objective as it is minimised, and without its constant.
    fn cost(&self, objective: f64) -> f64 {
        self.sense.sign() * (objective - self.constant)
    }

    /// The paper's squared error. Any state of optimal value has none, and no state counts as all zeros.
    fn error(&self, best: Option<&(f64, Vec<bool>)>) -> f64 {
        let Some(reference) = &self.x else { return 1.0 };
        let differing = match best {
            Some((objective, _)) if self.gap(*objective) == 0.0 => 0,
            Some((_, x)) => x.iter().zip(reference).filter(|(a, b)| a != b).count(),
            None => reference.iter().filter(|&&bit| bit).count(),
        };
        differing as f64 / reference.len().max(1) as f64
    }
}

/// One method's results. Each list has one entry for each iteration, and intervals are at 95%.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Curves {
    /// The method's name.
    pub name: String,
    /// The share of problems whose best feasible sample has an exact or a stated optimum.
    pub optimal_rate: Vec<f64>,
    /// Wilson's interval of that share.
    pub optimal_rate_interval: Vec<[f64; 2]>,
    /// The share whose best feasible sample has the reference value. Where every optimum is known, that is the same.
    pub best_known_rate: Vec<f64>,
    /// Wilson's interval of that share.
    pub best_known_rate_interval: Vec<[f64; 2]>,
    /// Whether every optimum is known.
    #[serde(skip)]
    pub(crate) has_optima: bool,
    /// The mean squared error of the best feasible sample's bits.
    pub mse: Vec<f64>,
    /// The interval of that mean.
    pub mse_interval: Vec<[f64; 2]>,
    /// The share of problems with a feasible sample.
    pub feasible_rate: Vec<f64>,
    /// The mean shortfall of those problems, as a share of the reference value.
    pub mean_gap: Vec<Option<f64>>,
    /// The interval of that mean.
    pub mean_gap_interval: Vec<Option<[f64; 2]>>,
    /// For each problem, for each iteration, the best feasible objective so far.
    pub best: Vec<Vec<Option<f64>>>,
    /// How the first of the compared methods did against this one, problem by problem, by that objective.
    pub paired: Vec<Tally>,
    /// The first row's multiplier on the first problem, as a shadow price.
    #[serde(skip)]
    pub(crate) multiplier_path: Vec<f64>,
}

/// The result of an [`Evaluation`](super::Evaluation).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The methods, in the order given.
    pub methods: Vec<Curves>,
    /// For each problem, where its reference value comes from.
    pub references: Vec<Reference>,
    /// For each problem, that value. `None` if none is known and no feasible sample was found.
    pub reference_values: Vec<Option<f64>>,
}

impl Comparison {
    pub(super) fn new<'a>(
        names: impl Iterator<Item = &'a str>,
        iterations: usize,
        results: &[(Target, Vec<Trace>)],
    ) -> Self {
        let curves = |(method, name): (usize, &str)| Curves::new(name, method, iterations, results);
        Self {
            methods: names.enumerate().map(curves).collect(),
            references: results.iter().map(|result| result.0.reference).collect(),
            reference_values: results.iter().map(|result| result.0.value).collect(),
        }
    }
}

impl Curves {
    fn new(name: &str, method: usize, iterations: usize, results: &[(Target, Vec<Trace>)]) -> Self {
        let objectives = |trace: &Trace| (0..iterations).map(|at| Some(trace.best(at)?.0)).collect();
        let mut curves = Self {
            name: name.to_owned(),
            best: results.iter().map(|(_, traces)| objectives(&traces[method])).collect(),
            multiplier_path: results[0].1[method].multipliers.clone(),
            has_optima: results.iter().all(|(target, _)| target.is_optimum()),
            ..Self::default()
        };
        for at in 0..iterations {
            let bests = results.iter().map(|(target, traces)| (target, traces[method].best(at)));
            let errors: Vec<f64> = bests.clone().map(|(target, best)| target.error(best)).collect();
            let gaps: Vec<f64> =
                bests.clone().filter_map(|(target, best)| Some(target.gap(best?.0))).collect();
            let hits = bests.filter(|(target, best)| best.is_some_and(|best| target.gap(best.0) == 0.0));
            let optimal =
                Estimate::of_rate(hits.clone().filter(|hit| hit.0.is_optimum()).count(), results.len());
            let best_known = Estimate::of_rate(hits.count(), results.len());
            let mse = Estimate::of_mean(&errors, 1.0).unwrap_or_default();
            let gap = Estimate::of_mean(&gaps, f64::INFINITY);
            let pair = |(target, traces): &(Target, Vec<Trace>)| {
                [0, method].map(|place| Some(target.cost(traces[place].best(at)?.0)))
            };
            curves.best_known_rate.push(best_known.mean);
            curves.best_known_rate_interval.push(best_known.interval);
            curves.optimal_rate.push(optimal.mean);
            curves.optimal_rate_interval.push(optimal.interval);
            curves.mse.push(mse.mean);
            curves.mse_interval.push(mse.interval);
            curves.feasible_rate.push(gaps.len() as f64 / results.len() as f64);
            curves.mean_gap.push(gap.map(|gap| gap.mean));
            curves.mean_gap_interval.push(gap.map(|gap| gap.interval));
            curves.paired.push(Tally::of_figures(results.iter().map(pair)));
        }
        curves
    }

    /// The mean gap at the last iteration, with a problem that has no feasible sample counted as 1.
    pub(super) fn final_shortfall(&self) -> f64 {
        let feasible = self.feasible_rate.last().copied().unwrap_or(0.0);
        feasible * self.mean_gap.last().copied().flatten().unwrap_or(0.0) + (1.0 - feasible)
    }
}
