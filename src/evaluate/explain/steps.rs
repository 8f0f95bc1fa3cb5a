//! Measures the steps that any rule takes from its own sampler calls, beside Newton's step and the optimum of the dual.

use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;
use upom_core::Result;
use upom_core::policy::{Method, Policy, Rule};
use upom_core::problem::{FormulationBuilder, Problem, Variable};
use upom_core::sampler::{Controls, Incumbent, Instance, Samples, Units};
use upom_core::solver::{SolveOptions, Status, Stop, solve_formulation};

use crate::evaluate::Evaluation;

/// The shadow prices of the problem's continuous relaxation. With a linear objective they maximise its dual.
pub(super) fn dual_optimum(problem: &Problem, stop: &Stop) -> Result<Option<Vec<f64>>> {
    let (mut builder, mut bounds) =
        (FormulationBuilder::new(problem.sense()), vec![[0.0, 1.0]; problem.linear().len()]);
    if !problem.quadratic().is_empty() {
        return Ok(None);
    }
    problem.fixed().iter().for_each(|&(i, value)| bounds[i] = [value.into(); 2]);
    bounds
        .into_iter()
        .for_each(|[lower, upper]| _ = builder.variable(Variable::continuous("", lower, upper)));
    builder.objective(problem.linear().iter().copied().enumerate());
    problem
        .rows()
        .iter()
        .for_each(|row| _ = builder.row("", row.terms().iter().copied(), row.relation(), row.rhs()));
    let solution = solve_formulation(&builder.build()?, &Policy::default(), &SolveOptions::default(), stop)?;
    Ok((solution.status == Status::Optimal).then(|| solution.rows.iter().map(|row| row.multiplier).collect()))
}

/// What a schedule does at each iteration. Each number is a median over the problems that have one.
pub(crate) struct Trajectory {
    /// The distance of the multipliers from the dual's optimum, over that optimum's length.
    pub distances: Vec<Option<f64>>,
    /// The move of the multipliers over the residual that prompted it: the paper's `eta`.
    pub steps: Vec<Option<f64>>,
    /// `1 / (beta * Var[F])` along that residual, the step that would take it to 0 if the variance stayed as it is.
    pub newton_steps: Vec<Option<f64>>,
    /// The share of the problems whose multipliers have gone past the optimum, seen from where they began.
    pub overshot: Vec<Option<f64>>,
}

#[derive(Clone, Copy, Default)]
struct Call {
    distance: Option<f64>,
    step: Option<f64>,
    newton_step: Option<f64>,
    has_overshot: Option<f64>,
}

impl Trajectory {
    pub(super) fn follow(
        method: &dyn Method,
        evaluation: &Evaluation,
        problems: &[Problem],
        optima: &[Option<Vec<f64>>],
    ) -> Result<Self> {
        let calls = |(index, problem): (usize, &Problem)| {
            let (instance, watched) = (
                Arc::new(method.prepare(Arc::new(problem.clone()))),
                Watched { method, steps: Mutex::default() },
            );
            let mut prices = Vec::new();
            let observe = |controls: &Controls, _: &Incumbent| {
                prices.push(instance.shadow_prices(&controls.multipliers))
            };
            evaluation.search(&instance, &watched, index).run(
                &mut Incumbent::default(),
                &evaluation.stop,
                observe,
            )?;
            let mut calls = watched.steps.into_inner().unwrap_or_else(PoisonError::into_inner);
            calls.resize(evaluation.iterations, Call::default());
            for ((call, own), optimum) in calls.iter_mut().zip(&prices).zip(optima[index].iter().cycle()) {
                let [now, first] = [own, &prices[0]]
                    .map(|own| own.iter().zip(optimum).map(|(own, best)| own - best).collect::<Vec<_>>());
                call.distance =
                    Some((dot(&now, &now) / dot(optimum, optimum)).sqrt()).filter(|share| share.is_finite());
                call.has_overshot =
                    Some(f64::from(dot(&now, &first) < 0.0 && call.distance > Some(OVERSHOOT)));
            }
            Ok(calls)
        };
        let all: Vec<Vec<Call>> = problems.par_iter().enumerate().map(calls).collect::<Result<_>>()?;
        let each = |read: fn(&Call) -> Option<f64>, summary: fn(Vec<f64>) -> f64| {
            let values = |at: usize| all.iter().filter_map(|calls| read(&calls[at])).collect::<Vec<_>>();
            let at = |at: usize| {
                Some(values(at))
                    .filter(|values| !values.is_empty())
                    .map(summary)
                    .filter(|value| value.is_finite())
            };
            (0..evaluation.iterations).map(at).collect()
        };
        Ok(Self {
            distances: each(|call| call.distance, median),
            steps: each(|call| call.step, median),
            newton_steps: each(|call| call.newton_step, median),
            overshot: each(
                |call| call.has_overshot,
                |values| values.iter().sum::<f64>() / values.len() as f64,
            ),
        })
    }
}

/// Multipliers have overshot once they are past the optimum by this share of its length.
const OVERSHOOT: f64 = 0.25;

fn median(mut values: Vec<f64>) -> f64 {
    let middle = values.len() / 2;
    *values.select_nth_unstable_by(middle, f64::total_cmp).1
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A method that notes each step of its rule.
struct Watched<'a> {
    method: &'a dyn Method,
    steps: Mutex<Vec<Call>>,
}

impl Method for Watched<'_> {
    fn units(&self) -> Units {
        self.method.units()
    }

    fn iterations(&self) -> usize {
        self.method.iterations()
    }

    fn rule<'a>(&'a self, instance: &'a Arc<Instance>) -> Box<dyn Rule + 'a> {
        Box::new(WatchedRule { rule: self.method.rule(instance), steps: &self.steps })
    }
}

struct WatchedRule<'a> {
    rule: Box<dyn Rule + 'a>,
    steps: &'a Mutex<Vec<Call>>,
}

impl Rule for WatchedRule<'_> {
    fn start(&mut self) -> Controls {
        self.rule.start()
    }

    fn update(&mut self, iteration: usize, controls: Controls, samples: &Samples) -> Controls {
        let next = self.rule.update(iteration, controls.clone(), samples);
        // A row with room, whose multiplier stays at 0, asks for nothing.
        let moves: Vec<f64> = controls
            .multipliers
            .iter()
            .zip(&next.multipliers)
            .map(|(before, after)| before - after)
            .collect();
        let residuals: Vec<f64> = samples
            .mean_residuals()
            .iter()
            .zip(&moves)
            .map(|(&own, &step)| if step == 0.0 { 0.0 } else { own })
            .collect();
        let (square, along) = (dot(&residuals, &residuals), |own: &[f64]| dot(own, &residuals));
        let projected: Vec<f64> = samples.residuals().chunks(moves.len().max(1)).map(along).collect();
        let mean = dot(&projected, samples.weights());
        let variance: f64 =
            projected.iter().zip(samples.weights()).map(|(own, weight)| weight * (own - mean).powi(2)).sum();
        let [step, newton_step] = [along(&moves) / square, square / (controls.beta * variance)]
            .map(|size| (square > 0.0).then_some(size));
        self.steps.lock().unwrap_or_else(PoisonError::into_inner).push(Call {
            step,
            newton_step,
            ..Call::default()
        });
        next
    }
}
