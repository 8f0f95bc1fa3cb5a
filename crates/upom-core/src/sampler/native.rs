//! The built-in samplers: their settings, and how one call is shared out over the kernels.

use std::sync::Arc;

use fearless_simd::Level;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::kernel::{Block, Call, LANES, Product, Tally};
use super::{Algorithm, Chains, Controls, Sampler, Samples};
use crate::error::{Error, Result};
use crate::instance::{Incumbent, Instance};
use crate::seed::split_seed;
use crate::stop::Stop;

/// The most residuals kept from one call, so that memory does not grow with rows times sweeps.
const MOST_KEPT_NUMBERS: usize = 1 << 16;
const MOST_STATE_BYTES: f64 = 2e9;

/// The built-in Markov-chain samplers. A sweep visits every variable once, in order.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct NativeSampler {
    /// How the chains move. Default: Metropolis.
    pub algorithm: Algorithm,
    /// Sweeps in one call, shared equally among the chains; a remainder is not run. At fixed beta
    /// each gives a sample.
    /// Default: 1,000.
    pub sweeps: usize,
    /// Independent chains, each carried from one call to the next. Default: 1.
    pub chains: usize,
    /// Sweeps in one anneal, for the two annealing algorithms. Default: 20.
    pub anneal_sweeps: usize,
    /// About how many evenly spaced samples a call keeps for covariances and losses; fewer when
    /// there are very many rows. Default: 256.
    pub kept_samples: usize,
    /// For the solver: the states between sweeps also count as solutions, and sweeps end with exchanges.
    #[serde(skip)]
    pub(crate) searching: bool,
}

impl Default for NativeSampler {
    fn default() -> Self {
        let algorithm = Algorithm::Metropolis;
        Self { algorithm, sweeps: 1000, chains: 1, anneal_sweeps: 20, kept_samples: 256, searching: false }
    }
}

impl NativeSampler {
    /// The solver's sampler: one vector of chains, which looks for solutions between sweeps too if `searching`.
    pub(crate) fn searching(algorithm: Algorithm, sweeps: usize, searching: bool) -> Self {
        Self { algorithm, sweeps, chains: LANES, kept_samples: 128, searching, ..Self::default() }
    }

    /// Checks the settings.
    ///
    /// # Errors
    /// If a count is 0 or absurdly large.
    pub fn validate(&self) -> Result<()> {
        let counts = [
            ("sweeps", self.sweeps, 1 << 40),
            ("chains", self.chains, 1 << 24),
            ("anneal_sweeps", self.anneal_sweeps, 1 << 24),
            ("kept_samples", self.kept_samples, 1 << 24),
        ];
        match counts.into_iter().find(|&(_, count, most)| !(1..=most).contains(&(count as u64))) {
            Some((name, count, most)) => {
                Err(Error::invalid(format!("{name} must be 1 to {most}, not {count}")))
            }
            None => Ok(()),
        }
    }

    /// About how many samples a call keeps when there are so many `rows`.
    pub fn kept_under(&self, rows: usize) -> usize {
        self.kept_samples.min(MOST_KEPT_NUMBERS / rows.max(1))
    }

    pub(super) fn start_at(&self, level: Level, instance: Arc<Instance>, seed: u64) -> NativeChains {
        let chains = self.chains.min(self.sweeps);
        // Trotter slices fill a block's lanes, so there a block is one chain.
        let width = if self.algorithm == Algorithm::QuantumAnnealing { 1 } else { LANES };
        let block = |index: usize| {
            Block::new(&instance, width.min(chains - index * width), split_seed(seed, index as u64))
        };
        let blocks = (0..chains.div_ceil(width)).map(block).collect();
        NativeChains { settings: Self { chains, ..self.clone() }, level, instance, blocks }
    }
}

impl Sampler for NativeSampler {
    fn start(&self, instance: Arc<Instance>, seed: u64) -> Result<Box<dyn Chains>> {
        self.validate()?;
        let (chains, size) =
            (self.chains.min(self.sweeps), instance.variable_count() + 16 * instance.row_count());
        if chains as f64 * size as f64 > MOST_STATE_BYTES {
            return Err(Error::TooLarge(format!(
                "{chains} chains of this problem would not fit in memory; use fewer"
            )));
        }
        Ok(Box::new(self.start_at(Level::new(), instance, seed)))
    }
}

pub(super) struct NativeChains {
    settings: NativeSampler,
    level: Level,
    instance: Arc<Instance>,
    blocks: Vec<Block>,
}

impl Chains for NativeChains {
    fn draw(&mut self, controls: &Controls, incumbent: &mut Incumbent, stop: &Stop) -> Result<Samples> {
        let (instance, settings) = (&*self.instance, &self.settings);
        controls.check(instance)?;
        let sweeps = settings.sweeps / settings.chains;
        let anneals = matches!(settings.algorithm, Algorithm::Annealing | Algorithm::QuantumAnnealing);
        let sweeps_per_sample = if anneals { settings.anneal_sweeps.min(sweeps) } else { 1 };
        let samples = sweeps / sweeps_per_sample;
        let kept = settings.kept_under(instance.row_count());
        let call = Call {
            instance,
            controls,
            stop,
            samples,
            sweeps_per_sample,
            algorithm: settings.algorithm,
            stride: samples.div_ceil((kept / settings.chains).max(1)),
            searching: settings.searching,
        };
        let independent = instance.is_linear() && controls.penalty == 0.0 && !anneals;
        let product = independent.then(|| Product::new(&call));
        let run = |block: &mut Block| block.run(self.level, &call, product.as_ref(), incumbent.clone());
        let tallies: Vec<Tally> = match self.blocks.as_mut_slice() {
            [block] => vec![run(block)],
            blocks => blocks.par_iter_mut().map(run).collect(),
        };
        Ok(pool(instance, tallies, incumbent))
    }

    fn takes_tilt(&self) -> bool {
        true
    }
}

/// Joins the blocks' results in their own order, which no thread count changes.
fn pool(instance: &Instance, tallies: Vec<Tally>, incumbent: &mut Incumbent) -> Samples {
    let count = tallies.iter().map(|tally| tally.count).sum::<usize>() as f64;
    let mut samples = Samples { mean_residuals: vec![0.0; instance.row_count()], ..Samples::default() };
    for tally in tallies {
        samples
            .mean_residuals
            .iter_mut()
            .zip(&tally.residual_sums)
            .for_each(|(mean, sum)| *mean += sum / count);
        samples.objectives.extend(tally.objectives);
        samples.residuals.extend(tally.residuals);
        samples.states.extend(tally.states);
        incumbent.merge(tally.incumbent);
    }
    samples.weights = vec![1.0 / samples.objectives.len() as f64; samples.objectives.len()];
    if incumbent.objective().is_none() {
        for x in samples.states.iter().take(LANES) {
            incumbent.offer(instance, x);
        }
    }
    samples
}
