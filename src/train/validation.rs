//! Scores a model by running the real solve loop on problems that it is not trained on.
//!
//! The op's gradient holds at equilibrium, and real chains are not always there; this does not lean on it.

use std::sync::Arc;

use rayon::prelude::*;
use upom_core::generate::Source;
use upom_core::policy::Method;
use upom_core::problem::Problem;
use upom_core::sampler::{Incumbent, Instance, NativeSampler, Sampler};
use upom_core::solver::{Search, Stop};
use upom_core::{Result, split_seed};

use super::VALIDATION_STREAM;
use crate::evaluate::relative_gap;

/// The gap that stands for having no feasible sample, and the most that any gap counts.
const WORST_GAP: f64 = 0.1;
/// The yardstick is what the untrained model finds with this many times the sweeps.
const YARDSTICK_EFFORT: usize = 8;

pub(super) struct Validation {
    /// Each instance with its yardstick, the same for every generation. Those with none are left out.
    cases: Vec<(Arc<Instance>, f64)>,
    seed: u64,
    /// Cuts the work short. The caller then discards the result.
    stop: Stop,
}

impl Validation {
    /// On `count` problems of `source`, for a run of this seed.
    pub fn new(
        (source, count): (&dyn Source, usize),
        untrained: &dyn Method,
        sampler: &NativeSampler,
        seed: u64,
        stop: &Stop,
    ) -> Result<Self> {
        let (mut sampler, seed) = (sampler.clone(), split_seed(seed, VALIDATION_STREAM));
        sampler.sweeps = sampler.sweeps.saturating_mul(YARDSTICK_EFFORT);
        let case = |problem: Problem| {
            let (instance, mut best) = (Arc::new(untrained.prepare(Arc::new(problem))), Incumbent::default());
            Search::new(&instance, untrained, &sampler).run(&mut best, stop, |_, _| ())?;
            Ok(best.objective().map(|yardstick| (instance, yardstick)))
        };
        let cases: Vec<_> = source.problems(count, seed)?.into_par_iter().map(case).collect::<Result<_>>()?;
        Ok(Self { cases: cases.into_iter().flatten().collect(), seed, stop: stop.clone() })
    }

    /// The mean gap in percent of the best raw sample, over the sampler calls from the `first` on.
    pub fn gap(&self, method: &dyn Method, sampler: &dyn Sampler, first: usize) -> Result<Option<f64>> {
        let run = |(index, (instance, yardstick)): (usize, &(Arc<Instance>, f64))| {
            let (mut search, mut gaps) = (Search::new(instance, method, sampler), Vec::new());
            search.seed = split_seed(self.seed, index as u64);
            search.run(&mut Incumbent::default(), &self.stop, |_, best| {
                let gap =
                    best.objective().map(|value| relative_gap(instance.problem().sense(), value, *yardstick));
                gaps.push(gap.unwrap_or(WORST_GAP).clamp(-WORST_GAP, WORST_GAP));
            })?;
            Ok(gaps.split_off(first.min(gaps.len())))
        };
        let gaps = self.cases.par_iter().enumerate().map(run).collect::<Result<Vec<_>>>()?.concat();
        Ok((!gaps.is_empty()).then(|| 100.0 * gaps.iter().sum::<f64>() / gaps.len() as f64))
    }
}
