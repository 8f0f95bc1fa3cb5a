//! Cuts a sampler call into launches, and those into submissions, that are short enough for any driver.

use std::ops::Range;
use std::sync::Arc;

use upom_core::sampler::Instance;
use upom_core::{Error, Result};

use super::layout::{Layout, WORKGROUP};
use super::product::{OTHER_LINES, WORD_SAMPLES};

/// The most loop iterations of all threads in one submission. A desktop resets a GPU that one keeps busy
/// for about two seconds, and CubeCL on its own puts 32 launches in each. This is half a second at 1e9 a second.
pub(super) const SUBMISSION_ITERATIONS: usize = 1 << 29;
/// Fewer threads than a small GPU runs at once take no less time.
const LEAST_THREADS: usize = 1 << 12;

/// The threads that fill a large GPU.
const FILLING_THREADS: usize = 1 << 18;
/// A lane with fewer terms to add is not worth its part in the reduction.
const LEAST_LANE_TERMS: usize = 16;
/// The most tiles of a row's mean, which one thread adds up.
const MOST_TILES: usize = 1 << 10;

/// How the sweeps of the [sweep kernel](super::sweep) map to launches: several whole sweeps in one, or one sweep in several.
#[derive(Clone)]
pub(super) struct Plan {
    /// The sweeps in one launch; 1 if a sweep has several parts.
    sweeps: usize,
    /// The variables in each part of a sweep.
    parts: Vec<Range<usize>>,
    /// The launches in one submission.
    pub submission: usize,
}

impl Plan {
    /// Plans for the worst case, in which every visit flips its bit and waits for the longest in the batch.
    pub fn new(instances: &[Arc<Instance>], layout: Layout, budget: usize) -> Result<Self> {
        // Each loop takes one iteration more than its length, to find that it has ended.
        let visit = |variable: usize| {
            let holders = instances.iter().filter(|one| variable < one.variable_count());
            let (column, couplings) = holders.fold((0, 0), |(column, couplings), one| {
                (one.column(variable).len().max(column), one.couplings(variable).len().max(couplings))
            });
            1 + 3 * (column + 1) + (couplings + 1)
        };
        let record = 2 + 2 * (layout.rows + 1) + 2 * (layout.words() + 1);

        let visits: Vec<usize> = (0..layout.variables).map(visit).collect();
        let least = record + visits.iter().max().unwrap_or(&0);
        if least > budget {
            return Err(too_large());
        }
        let of_submission = SUBMISSION_ITERATIONS / layout.threads().max(LEAST_THREADS);
        let budget = of_submission.clamp(least, budget);

        let (mut parts, mut first, mut iterations) = (Vec::new(), 0, record);
        for (variable, visit) in visits.into_iter().enumerate() {
            if iterations + visit > budget {
                parts.push(first..variable);
                (first, iterations) = (variable, record);
            }
            iterations += visit;
        }
        let sweeps = if parts.is_empty() { budget / iterations } else { 1 };
        parts.push(first..layout.variables);
        Ok(Self { sweeps, parts, submission: (of_submission / budget).max(1) })
    }

    /// The sweeps and the variables of each launch in a call of `sweeps` sweeps.
    pub fn launches(&self, sweeps: usize) -> impl Iterator<Item = (Range<usize>, Range<usize>)> {
        (0..sweeps).step_by(self.sweeps).flat_map(move |first| {
            self.parts.iter().map(move |part| (first..sweeps.min(first + self.sweeps), part.clone()))
        })
    }

    /// The sweeps that take about this many launches; at least 1.
    pub fn sweeps_in(&self, launches: usize) -> usize {
        (launches * self.sweeps).div_ceil(self.parts.len())
    }
}

/// How those of the [product kernels](super::product) do.
pub(super) struct ProductPlan {
    /// The sweeps in one pair of launches, and the loop iterations of all its threads.
    pub sweeps: usize,
    pub iterations: usize,
    pub words: usize,
    pub lanes: usize,
    pub tiles: usize,
}

impl ProductPlan {
    pub fn new(layout: Layout, sweeps: usize, budget: usize, buffer_words: usize) -> Result<Self> {
        // No row is longer than the objective, and no column than the list of rows.
        let least_lanes = (2 * layout.variables).div_ceil(budget).next_power_of_two();
        if least_lanes > WORKGROUP || layout.rows > budget {
            return Err(too_large());
        }
        let sums = layout.threads() * sweeps * (layout.rows + OTHER_LINES);
        let filling = (FILLING_THREADS / sums).min(layout.variables / LEAST_LANE_TERMS);
        let lanes = filling.next_power_of_two().clamp(least_lanes, WORKGROUP);
        let tile_samples = WORKGROUP / lanes;

        // The words of the history, or of the means, for each sample.
        let history = layout.variables.div_ceil(WORD_SAMPLES).max(layout.rows.div_ceil(tile_samples));
        let of_sample = layout.instances * (layout.entries / 2 + layout.variables + layout.rows);
        let by_time = SUBMISSION_ITERATIONS / of_sample;
        let samples = by_time.min(buffer_words / (layout.instances * history)).min(MOST_TILES * tile_samples);
        let sweeps = (samples / layout.chains).clamp(1, sweeps);
        let samples = sweeps * layout.chains;
        Ok(Self {
            sweeps,
            iterations: samples * of_sample,
            words: samples.div_ceil(WORD_SAMPLES),
            lanes,
            tiles: samples.div_ceil(tile_samples),
        })
    }
}

fn too_large() -> Error {
    Error::TooLarge(
        "an instance has too many rows, variables or couplings of one variable for the wgpu backend: use \
         `--backend ndarray`"
            .into(),
    )
}

#[cfg(test)]
mod tests {
    use upom_core::problem::{ProblemBuilder, Sense};
    use upom_core::sampler::Units;

    use super::*;
    use crate::gpu::LAUNCH_ITERATIONS;

    #[test]
    fn a_submission_is_bounded_however_many_threads_there_are() {
        let problem = ProblemBuilder::new(Sense::Max, vec![1.0; 200]).build().unwrap();
        let instances = [Arc::new(Instance::new(problem, Units::Original))];
        for chains in [1, 1 << 12, 1 << 16, 1 << 22] {
            let plan = Plan::new(&instances, Layout::of(&instances, chains), LAUNCH_ITERATIONS).unwrap();
            let launches: Vec<_> =
                plan.launches(1000).map(|(sweeps, bits)| sweeps.len() * bits.len()).collect();
            assert_eq!(launches.iter().sum::<usize>(), 200 * 1000);
            // A visit with no row and no coupling takes five iterations.
            let longest: usize =
                launches.chunks(plan.submission).map(|visits| visits.iter().sum()).max().unwrap();
            let work = 5 * longest * chains.max(LEAST_THREADS);
            assert!((SUBMISSION_ITERATIONS / 2..=SUBMISSION_ITERATIONS).contains(&work), "{chains}: {work}");
        }
    }
}
