//! Solves a reduced model by a schedule of sampler calls, which see bits alone.
//!
//! A quadratic or soft row needs no bits of its own: `u * F(x)` is priced into the objective like
//! any other row, and only moves the couplings.

use std::sync::Arc;

use super::results::Results;
use super::{Solution, Steering, StoppedBy, schedule};
use crate::error::{Error, Result};
use crate::instance::{Incumbent, Instance, Units};
use crate::policy::Method;
use crate::presolve::{Bits, Reduced};
use crate::problem::{Formulation, Problem};
use crate::sampler::{Controls, NativeSampler, Sampler, Samples};
use crate::seed::split_seed;
use crate::stop::Stop;

/// The built-in sampler's chains and their sweeps in one call. Each call has new couplings, so it starts anew.
const CHAINS: usize = 64;
const SWEEPS: usize = 64;

pub(super) fn solve(
    formulation: &Formulation,
    reduced: &Reduced,
    method: &dyn Method,
    steering: Steering,
) -> Result<Solution<f64>> {
    let (bits, mut results) = (Bits::new(reduced), Results::new(formulation, reduced));
    let problem = bits.problem(&bits.objective, &bits.rows);
    let found = if bits.is_plain() {
        let show = steering.show.map(|show| |state: &[bool]| show(&bits.decode(state)));
        let show = show.as_ref().map(|show| show as _);
        let found = schedule::solve(problem.into(), method, steering.options, steering.stop, show)?;
        found.samples.iter().for_each(|sample| _ = results.offer(&bits.decode(sample)));
        found
    } else {
        price_rows((&bits, &first_priced_row(formulation, &bits)), problem, method, steering, &mut results)?
    };
    if found.samples.is_empty() {
        results.offer(&bits.decode(&vec![false; bits.owners.len()]));
    }
    let in_reduced_rows = |prices: &Vec<f64>| {
        let mut multipliers = vec![0.0; reduced.rows.len()];
        bits.rows.iter().zip(prices).for_each(|(row, price)| multipliers[row.0] -= price);
        multipliers
    };
    // The schedule reports the multipliers of its best bound, which its last ones may swing about.
    let settled =
        Some(found.rows.iter().map(|row| row.multiplier).collect()).filter(|_| !found.rows.is_empty());
    let history: Vec<_> = found.multiplier_history.iter().chain(&settled).map(in_reduced_rows).collect();
    let carries_over = reduced.error.is_some() && found.x.is_some() == results.has_feasible();
    let stopped_by = if found.stopped_by == StoppedBy::Proof && !carries_over {
        StoppedBy::Budget
    } else {
        found.stopped_by
    };
    let mut solution = results.into_solution(
        stopped_by,
        found.bound.map(|bound| bound + bits.offset),
        &history,
        found.restarts,
    );
    solution.multiplier_history.truncate(found.multiplier_history.len());
    Ok(Solution { failure: found.failure, ..solution })
}

/// Says which of the user's constraints first became a soft or a quadratic row.
fn first_priced_row(formulation: &Formulation, bits: &Bits) -> String {
    let row = bits.rows.iter().map(|row| &row.1).find(|row| !row.is_hard_and_linear());
    let describe = |row: &crate::presolve::Row| {
        let name = &formulation.constraints()[row.origin(row.sides().next()?.0).constraint].name;
        let kind = if row.cost.is_some() { "soft, or priced by a continuous variable" } else { "quadratic" };
        Some(format!("constraint '{name}' is {kind}"))
    };
    row.and_then(describe).unwrap_or_else(|| "a constraint is soft or quadratic".to_owned())
}

/// Runs the schedule with the rows priced. `problem` is their linear likeness, which gives the rule its units.
fn price_rows(
    (bits, culprit): (&Bits, &str),
    problem: Problem,
    method: &dyn Method,
    Steering { options, stop, show, .. }: Steering,
    results: &mut Results,
) -> Result<Solution> {
    let instance = Arc::new(method.prepare(Arc::new(problem)));
    let native = NativeSampler {
        algorithm: options.algorithm,
        chains: CHAINS,
        sweeps: CHAINS * SWEEPS,
        ..NativeSampler::default()
    };
    let pricing =
        Pricing { bits, instance: &instance, sampler: options.sampler.as_deref().unwrap_or(&native), stop };
    let mut found = Solution::empty();
    let mut multipliers = None;
    let ending = |found: &Solution| {
        let spent = options.restarts.is_some_and(|restarts| found.restarts >= restarts);
        StoppedBy::of(found.failure.is_some(), false, stop)
            .or(spent.then_some(StoppedBy::Budget))
            .filter(|_| found.restarts > 0)
    };
    while ending(&found).is_none() {
        let mut rule = method.rule(&instance);
        let mut controls = rule.start();
        if controls.penalty > 0.0 || controls.tilt.is_some() || instance.variable_count() != bits.owners.len()
        {
            return Err(Error::Unsupported(format!(
                "{culprit}, which this checkpoint cannot take here; use the general one with its own samplers, or a \
                 penalty-free schedule that has no mean fields, such as quadratic-free"
            )));
        }
        controls.multipliers = multipliers.take().unwrap_or(controls.multipliers);
        found.restarts += 1;
        found.multiplier_history.clear();
        for call in 0..method.iterations() {
            pricing.cap_soft_rows(&mut controls.multipliers);
            found.multiplier_history.push(instance.shadow_prices(&controls.multipliers));
            let seed = split_seed(split_seed(options.seed, found.restarts as u64), call as u64);
            match pricing.draw(&controls, seed) {
                Ok(samples) => {
                    for state in samples.states().iter().map(|state| bits.decode(state)) {
                        if results.offer(&state) {
                            show.inspect(|show| show(&state));
                        }
                    }
                    controls = Some(rule.update(call, controls.clone(), &samples))
                        .filter(Controls::is_finite)
                        .unwrap_or(controls);
                }
                Err(failure) => found.failure = Some(failure),
            }
            if found.failure.is_some() || stop.is_due() {
                break;
            }
        }
        multipliers = Some(controls.multipliers);
    }
    Ok(Solution { stopped_by: ending(&found).unwrap_or(StoppedBy::Budget), ..found })
}

struct Pricing<'a> {
    bits: &'a Bits,
    instance: &'a Instance,
    sampler: &'a dyn Sampler,
    stop: &'a Stop,
}

impl Pricing<'_> {
    /// Breaking a soft row is never worth more than its weight.
    fn cap_soft_rows(&self, multipliers: &mut [f64]) {
        for (k, (_, row)) in self.bits.rows.iter().enumerate() {
            if let Some(cost) = row.cost.filter(|cost| cost.square == 0.0) {
                let most = cost.linear * self.instance.objective_scale / self.instance.row_scales[k].abs();
                multipliers[k] = multipliers[k].clamp(-most, most);
            }
        }
    }

    /// Samples `f0 - u.F` as a model with no rows, and gives the samples with their true residuals.
    fn draw(&self, controls: &Controls, seed: u64) -> Result<Samples> {
        let (bits, instance) = (self.bits, self.instance);
        let mut priced = bits.objective.clone();
        for ((_, row), price) in bits.rows.iter().zip(instance.shadow_prices(&controls.multipliers)) {
            priced.linear.extend(row.lhs.linear.iter().map(|&(i, value)| (i, -price * value)));
            priced.quadratic.extend(row.lhs.quadratic.iter().map(|&(i, j, value)| (i, j, -price * value)));
        }
        priced.coefficients_mut().for_each(|value| *value *= instance.objective_scale);
        let mut chains =
            self.sampler.start(Arc::new(Instance::new(bits.problem(&priced, &[]), Units::Original)), seed)?;
        let plain =
            Controls { keeps_states: controls.keeps_states, ..Controls::new(Vec::new(), controls.beta) };
        let drawn = chains.draw(&plain, &mut Incumbent::closed(), self.stop)?;
        let residuals = |state: &[bool]| {
            let x: Vec<f64> = state.iter().map(|&bit| f64::from(bit)).collect();
            let residual = |((_, row), scale): (&(usize, crate::presolve::Row), &f64)| {
                scale * (row.lhs.value(&x) - if row.upper.is_finite() { row.upper } else { row.lower })
            };
            bits.rows.iter().zip(&instance.row_scales).map(residual).collect()
        };
        drawn.restated(instance, residuals)
    }
}
