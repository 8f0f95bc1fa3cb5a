//! Cuts a sampler call into launches that are short enough for any driver.

use std::ops::Range;
use std::sync::Arc;

use upom_core::{Error, Instance, Result};

use super::layout::Layout;

/// The most loop iterations of one thread in one launch. Mesa's software driver silently ends a
/// thread's loops after 65,535, and a desktop resets a GPU that stays busy for seconds.
pub(super) const LAUNCH_ITERATIONS: usize = 50_000;

/// How sweeps map to launches: several whole sweeps in one, or one sweep in several.
pub(super) struct Plan {
    /// The sweeps in one launch; 1 if a sweep has several parts.
    sweeps: usize,
    /// The variables in each part of a sweep.
    parts: Vec<Range<usize>>,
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

        let (mut parts, mut first, mut iterations) = (Vec::new(), 0, record);
        for variable in 0..layout.variables {
            let visit = visit(variable);
            if record + visit > budget {
                return Err(Error::invalid(
                    "an instance has too many rows, variables or couplings of one variable for the wgpu \
                     backend: use `--backend ndarray`",
                ));
            }
            if iterations + visit > budget {
                parts.push(first..variable);
                (first, iterations) = (variable, record);
            }
            iterations += visit;
        }
        let sweeps = if parts.is_empty() { budget / iterations } else { 1 };
        parts.push(first..layout.variables);
        Ok(Self { sweeps, parts })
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
