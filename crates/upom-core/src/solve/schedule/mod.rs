//! Runs a schedule of sampler calls, exactly as it was learned, in waves of restarts that grow longer.

mod bound;
mod findings;
mod restart;

use std::sync::Arc;
use std::time::Instant;

use findings::Findings;
use rayon::prelude::*;
use restart::{Outcome, Restart, settled_multipliers};

use super::{Show, Solution, SolveOptions, StoppedBy};
use crate::error::Result;
use crate::instance::{Instance, impossible_row, propagate};
use crate::policy::Method;
use crate::problem::Problem;
use crate::sampler::{LANES, NativeSampler};
use crate::seed::split_seed;
use crate::stop::Stop;

/// Restarts in a wave. With a fixed budget this does not follow the thread count, and so nor does the result.
const WAVE: usize = 8;
/// Sweeps of each chain in one sampler call: in the first wave, the growth from wave to wave, and at most.
const FIRST_SWEEPS: f64 = 16.0;
const GROWTH: f64 = 1.5;
const MOST_SWEEPS: f64 = 4096.0;
/// With presolve, this many free variables are simply enumerated.
const MOST_ENUMERATED: usize = 12;

pub(super) fn solve(
    problem: Arc<Problem>,
    method: &dyn Method,
    options: &SolveOptions,
    stop: &Stop,
    show: Show<bool>,
) -> Result<Solution> {
    // A row that fails by itself is the one to name, ahead of any that fails once values are forced.
    if let Some(row) = impossible_row(&problem) {
        return Ok(Solution::infeasible(row));
    }
    let forced = match options.presolve.then(|| propagate(&problem)).transpose() {
        Ok(forced) => forced.filter(|values| values.iter().flatten().count() > problem.fixed().len()),
        Err(row) => return Ok(Solution::infeasible(row)),
    };
    let instance = Arc::new(method.prepare(match forced {
        Some(values) => Arc::new(problem.with_fixed(&values)),
        None => problem,
    }));
    let mut solver = Solver { show, ..Solver::new(&instance, method, options, stop) };
    let stopped_by = solver.run();
    Ok(solver.findings.into_solution(&instance, stopped_by))
}

struct Solver<'a> {
    instance: &'a Arc<Instance>,
    method: &'a dyn Method,
    options: &'a SolveOptions,
    stop: &'a Stop,
    show: Show<'a, bool>,
    findings: Findings,
    sweeps: f64,
    /// The mean last multipliers of the previous wave's better half.
    multipliers: Option<Vec<f64>>,
}

impl<'a> Solver<'a> {
    fn new(
        instance: &'a Arc<Instance>,
        method: &'a dyn Method,
        options: &'a SolveOptions,
        stop: &'a Stop,
    ) -> Self {
        // A restart must reach the cold end of its schedule in time, at about 2 ns a coefficient.
        let sweep_time = 2e-9 * (instance.coefficient_count() * method.iterations()) as f64;
        let affordable = stop.remaining().map_or(f64::INFINITY, |left| 0.1 * left.as_secs_f64() / sweep_time);
        let sweeps = FIRST_SWEEPS.min(affordable).max(1.0);
        Self {
            instance,
            method,
            options,
            stop,
            show: None,
            findings: Findings::default(),
            sweeps,
            multipliers: None,
        }
    }

    fn run(&mut self) -> StoppedBy {
        let (options, budget) = (self.options, self.options.restarts.unwrap_or(usize::MAX));
        let threads = if options.restarts.is_some() { 1 } else { rayon::current_num_threads() };
        loop {
            match &options.sampler {
                Some(sampler) => self.findings.add(self.restart(0).run(&**sampler, self.stop)),
                None => self.wave(WAVE.next_multiple_of(threads).min(budget - self.findings.restarts)),
            }
            if options.presolve && self.instance.variable_count() <= MOST_ENUMERATED {
                self.findings.exhaust(self.instance, self.stop);
            }
            let ending = StoppedBy::of(
                self.findings.failure.is_some(),
                self.findings.is_proved(self.instance),
                self.stop,
            );
            if let Some(ending) = ending.or((self.findings.restarts >= budget).then_some(StoppedBy::Budget)) {
                return ending;
            }
        }
    }

    fn wave(&mut self, count: usize) {
        let started = Instant::now();
        let sampler = self.sampler();
        let run = |index: usize| {
            // The very first restart always runs, so that there is something to return.
            let needed = self.findings.restarts + index == 0 || !self.stop.is_due();
            needed.then(|| self.restart(index).run(&sampler, self.stop))
        };
        let outcomes: Vec<Outcome> = (0..count).into_par_iter().with_max_len(1).filter_map(run).collect();
        self.multipliers = settled_multipliers(outcomes.iter().collect());
        outcomes.into_iter().for_each(|outcome| self.findings.add(outcome));
        // A wave cut short would lose the cold ends of its schedules, so the last ones shrink to fit.
        let fits =
            self.stop.remaining().map_or(GROWTH, |left| 0.9 * left.div_duration_f64(started.elapsed()));
        self.sweeps = (self.sweeps * GROWTH.min(fits)).clamp(1.0, MOST_SWEEPS);
    }

    fn restart(&self, index: usize) -> Restart<'_> {
        // One schedule can be too short for the multipliers to settle, so most restarts take them over.
        let warm_start = self.multipliers.as_deref().filter(|_| index > 0);
        let seed = split_seed(self.options.seed, (self.findings.restarts + index) as u64);
        let repair_sweeps = self.options.repair.then_some(LANES * self.sweeps as usize);
        Restart {
            instance: self.instance,
            method: self.method,
            warm_start,
            repair_sweeps,
            seed,
            show: self.show,
        }
    }

    fn sampler(&self) -> NativeSampler {
        NativeSampler::searching(self.options.algorithm, LANES * self.sweeps as usize, self.options.repair)
    }
}
