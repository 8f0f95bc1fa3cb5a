//! Compares methods iteration by iteration, on the same problems with the same sampler and budget.

mod curves;
mod explain;
mod paired;
mod policies;
mod reference;
mod seeds;
mod statistics;
mod tune;

use std::sync::Arc;

pub use curves::{Comparison, Curves, Reference};
pub(crate) use explain::{Ablation, Explanation};
pub use paired::Tally;
pub(crate) use paired::{lead, margin, outcome, score, solved};
pub(crate) use policies::{FamilyTally, ModelSet, PolicyComparison, PolicyEvaluation, Rival};
use rayon::prelude::*;
pub(crate) use reference::reference_solution;
pub(crate) use seeds::{CurvesSpread, Seeds, across_seeds};
pub(crate) use statistics::{Estimate, is_above_chance, mean, primal_gap, relative_gap};
pub(crate) use tune::{STEP_SIZES, StepTrial, UpTrial, step_grid, up_search};
use upom_core::policy::Method;
use upom_core::problem::{Formulation, Problem, exact_solution};
use upom_core::sampler::{Controls, Incumbent, Instance, Sampler, SamplerTogether, Units, greedy};
use upom_core::solver::{Search, Stop};
use upom_core::{Error, Result, split_seed};

/// The most iterations times problems that are recorded for one method.
const MOST_RECORDS: usize = 50_000_000;

/// The settings that every compared method shares.
#[non_exhaustive]
pub struct Evaluation<'a> {
    /// The sampler.
    pub sampler: &'a dyn Sampler,
    /// The number of sampler calls.
    pub iterations: usize,
    /// As [`Search::repair_sweeps`]. Default: `None`, for raw samples only.
    pub repair_sweeps: Option<usize>,
    /// Whether a short `solve` joins in the search for the reference of a problem that no exact method solves. Default: no.
    pub solves_references: bool,
    /// The samplers' seed. Default: 0.
    pub seed: u64,
    /// Abandons the evaluation.
    pub stop: Stop,
    /// Called each time that one method has finished one problem.
    pub tick: &'a (dyn Fn() + Sync),
}

/// One method's way through one problem.
#[derive(Default)]
struct Trace {
    /// For each iteration, the index in `bests` of the best feasible sample so far.
    steps: Vec<Option<usize>>,
    bests: Vec<(f64, Vec<bool>)>,
    /// The first row's shadow price at each iteration.
    multipliers: Vec<f64>,
}

impl Trace {
    fn best(&self, iteration: usize) -> Option<&(f64, Vec<bool>)> {
        self.steps[iteration].map(|at| &self.bests[at])
    }

    fn observe(&mut self, instance: &Instance, controls: &Controls, incumbent: &Incumbent) {
        self.record(incumbent);
        self.multipliers.extend(instance.shadow_prices(&controls.multipliers).first());
    }

    fn record(&mut self, incumbent: &Incumbent) {
        if let Some((objective, x)) = incumbent.objective().zip(incumbent.best())
            && self.bests.last().is_none_or(|last| last.0 != objective)
        {
            self.bests.push((objective, x.to_vec()));
        }
        self.steps.push(self.bests.len().checked_sub(1));
    }
}

/// Something to compare.
#[derive(Clone, Copy)]
pub(crate) enum Contender<'a> {
    Method(&'a dyn Method),
    Greedy,
}

impl<'a> Evaluation<'a> {
    /// An evaluation with the default settings.
    pub fn new(sampler: &'a dyn Sampler, iterations: usize) -> Self {
        Self {
            sampler,
            iterations,
            repair_sweeps: None,
            solves_references: false,
            seed: 0,
            stop: Stop::default(),
            tick: &|| (),
        }
    }

    /// Runs each named method on each problem.
    ///
    /// # Errors
    /// If there is nothing to evaluate, a sampler or a rule fails, or it is stopped.
    pub fn compare(&self, methods: &[(&str, &dyn Method)], problems: &[Problem]) -> Result<Comparison> {
        let contenders: Vec<_> =
            methods.iter().map(|&(name, method)| (name, Contender::Method(method))).collect();
        self.contest(&contenders, problems)
    }

    pub(crate) fn contest(
        &self,
        contenders: &[(&str, Contender)],
        problems: &[Problem],
    ) -> Result<Comparison> {
        if !(1..=MOST_RECORDS).contains(&self.iterations.saturating_mul(problems.len())) {
            return Err(Error::invalid(format!("iterations times problems must be 1 to {MOST_RECORDS}")));
        }
        let problems: Vec<_> = problems.iter().cloned().map(Arc::new).collect();
        let mut all: Vec<Vec<Trace>> = problems.iter().map(|_| Vec::new()).collect();
        for &(name, contender) in contenders {
            let traces = self.traces(contender, &problems).map_err(|cause| cause.within(name))?;
            all.iter_mut().zip(traces).for_each(|(of_problem, trace)| of_problem.push(trace));
        }
        let judged = |(problem, traces): (&Arc<Problem>, Vec<Trace>)| {
            let exact = exact_solution(problem);
            let solve = || reference_solution(&Formulation::from(&**problem), None, &self.stop);
            let solved = (self.solves_references && exact.is_none()).then(solve).transpose()?.flatten();
            let solved = solved.map(|x| x.into_iter().map(|value| value == 1.0).collect());
            Ok((curves::Target::new(problem, exact, solved, &traces), traces))
        };
        let results: Vec<_> = problems.par_iter().zip(all).map(judged).collect::<Result<_>>()?;
        if self.stop.is_due() {
            return Err(Error::Interrupted);
        }
        Ok(Comparison::new(contenders.iter().map(|contender| contender.0), self.iterations, &results))
    }

    fn traces(&self, contender: Contender, problems: &[Arc<Problem>]) -> Result<Vec<Trace>> {
        if let (Contender::Method(method), Some(sampler)) = (contender, self.sampler.together()) {
            return self.traces_together(method, sampler, problems);
        }
        let trace = |(index, problem): (usize, &Arc<Problem>)| {
            let mut trace = Trace::default();
            if let Contender::Method(method) = contender {
                let instance = Arc::new(method.prepare(problem.clone()));
                let observe =
                    |controls: &Controls, best: &Incumbent| trace.observe(&instance, controls, best);
                let ended =
                    self.search(&instance, method, index).run(&mut Incumbent::default(), &self.stop, observe);
                ended.map_err(|cause| cause.within(format!("problem {index}")))?;
            } else {
                let found = greedy(&Instance::new(problem.clone(), Units::Natural), &self.stop);
                (0..self.iterations).for_each(|_| trace.record(&found));
            }
            self.finish_one().map(|()| trace)
        };
        problems.par_iter().enumerate().map(trace).collect()
    }

    fn traces_together(
        &self,
        method: &dyn Method,
        sampler: &dyn SamplerTogether,
        problems: &[Arc<Problem>],
    ) -> Result<Vec<Trace>> {
        let instances: Vec<_> =
            problems.par_iter().map(|problem| Arc::new(method.prepare(problem.clone()))).collect();
        let searches: Vec<_> =
            instances.iter().enumerate().map(|(index, one)| self.search(one, method, index)).collect();
        let (mut traces, most): (Vec<_>, _) =
            (problems.iter().map(|_| Trace::default()).collect(), sampler.most(&instances)?);
        for (searches, traces) in searches.chunks(most).zip(traces.chunks_mut(most)) {
            Search::run_together(searches, sampler, &self.stop, |at, controls, best| {
                traces[at].observe(searches[at].instance, controls, best)
            })?;
            searches.iter().try_for_each(|_| self.finish_one())?;
        }
        Ok(traces)
    }

    fn search<'s>(&'s self, instance: &'s Arc<Instance>, method: &'s dyn Method, index: usize) -> Search<'s> {
        let mut search = Search::new(instance, method, self.sampler);
        (search.iterations, search.seed) = (self.iterations, split_seed(!self.seed, index as u64));
        search.repair_sweeps = self.repair_sweeps;
        search
    }

    fn finish_one(&self) -> Result<()> {
        (self.tick)();
        if self.stop.is_due() { Err(Error::Interrupted) } else { Ok(()) }
    }
}
