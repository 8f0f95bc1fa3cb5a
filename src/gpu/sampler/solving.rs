//! The device sampler for the solve loop: many instances at once, whose states come back to be rechecked in `f64`.

use std::slice;
use std::sync::Arc;

use rayon::prelude::*;
use upom_core::sampler::{
    Chains, ChainsTogether, Controls, Incumbent, Instance, Sampler, SamplerTogether, Samples,
};
use upom_core::solver::Stop;
use upom_core::{Error, Result};

use super::DeviceSampler;
use super::chains::{DeviceChains, Output, Request};
use super::layout::{BEST_BITS, BETA, HAS_BEST, Layout, MULTIPLIERS, PENALTY, WORD_BITS};
use crate::unfold::{on_device, tensor, try_numbers};

/// [`Samples`] takes its mean from whole states, so all of an instance's come back unless they hold more
/// bits and residuals than this. Then evenly spaced ones do.
const MOST_RETURNED_NUMBERS: usize = 1 << 22;
/// About how many launches pass between two looks at the [`Stop`].
const ROUND_LAUNCHES: usize = 64;

/// States with their weights.
type States = Vec<(Vec<bool>, f64)>;

struct SolvingChains {
    chains: DeviceChains,
    request: Request,
}

impl DeviceSampler {
    fn states_request(&self, layout: Layout) -> Request {
        Request {
            sweeps: self.sweeps,
            stride: self
                .stride(MOST_RETURNED_NUMBERS.min(self.buffer_words) / (layout.variables + layout.rows)),
            heat_bath: self.heat_bath,
            two_sided: false,
            output: Output::States,
        }
    }

    fn start_solving(&self, instances: &[Arc<Instance>], seeds: &[u64]) -> Result<Box<SolvingChains>> {
        let layout = Layout::of(instances, self.chains);
        let request = self.states_request(layout);
        self.capacity(layout, &request)?;
        let chains = on_device(|| DeviceChains::new(self, instances, seeds))?;
        Ok(Box::new(SolvingChains { chains, request }))
    }
}

impl Sampler for DeviceSampler {
    fn start(&self, instance: Arc<Instance>, seed: u64) -> Result<Box<dyn Chains>> {
        Ok(self.start_solving(&[instance], &[seed])?)
    }

    fn together(&self) -> Option<&dyn SamplerTogether> {
        Some(self)
    }
}

impl SamplerTogether for DeviceSampler {
    fn most(&self, instances: &[Arc<Instance>]) -> Result<usize> {
        // On the host a bit takes a quarter of a word, and a residual two.
        self.part_size(
            instances,
            |layout| self.states_request(layout),
            |layout, request| self.chains * request.kept() * (layout.variables / 4 + 2 * layout.rows),
        )
    }

    fn start_all(&self, instances: &[Arc<Instance>], seeds: &[u64]) -> Result<Box<dyn ChainsTogether>> {
        Ok(self.start_solving(instances, seeds)?)
    }
}

impl Chains for SolvingChains {
    fn draw(&mut self, controls: &Controls, incumbent: &mut Incumbent, stop: &Stop) -> Result<Samples> {
        Ok(self.draw_all(&[controls], slice::from_mut(incumbent), stop)?.swap_remove(0))
    }
}

impl ChainsTogether for SolvingChains {
    fn draw_all(
        &mut self,
        controls: &[&Controls],
        incumbents: &mut [Incumbent],
        stop: &Stop,
    ) -> Result<Vec<Samples>> {
        let (layout, two_sided) = (self.chains.layout, controls[0].two_sided);
        let values = self.slots(controls)?;
        let (mut states, mut left) = (vec![States::new(); layout.instances], self.request.sweeps);
        while left == self.request.sweeps || (left > 0 && !stop.is_due()) {
            let sweeps = left.min(self.chains.plan()?.sweeps_in(ROUND_LAUNCHES));
            let request = &Request { sweeps, two_sided, ..self.request };
            let output = &on_device(|| {
                let values = tensor(
                    values.clone(),
                    [layout.instances, MULTIPLIERS + layout.rows],
                    &self.chains.sampler.device,
                );
                let output = try_numbers(self.chains.sweep(values, request)?)?;
                self.chains.check().map(|()| output)
            })?;
            let each = self.chains.instances.par_iter().zip(&mut states).zip(&mut *incumbents).enumerate();
            each.for_each(|(place, ((instance, states), incumbent))| {
                states.extend(unpack((instance, place), (output, layout, request), incumbent));
            });
            left -= sweeps;
        }
        // Repair starts from the first states, which should be the last of each chain.
        states.iter_mut().for_each(|states| states.reverse());
        let each = self.chains.instances.par_iter().zip(states).zip(incumbents);
        each.map(|((instance, states), incumbent)| Samples::from_states(instance, states, incumbent))
            .collect()
    }
}

impl SolvingChains {
    /// The controls as the kernel reads them.
    fn slots(&self, controls: &[&Controls]) -> Result<Vec<f64>> {
        let Layout { instances, rows, .. } = self.chains.layout;
        let mut values = vec![0.0; (MULTIPLIERS + rows) * instances];
        for (place, (own, instance)) in controls.iter().zip(&self.chains.instances).enumerate() {
            own.check(instance)?;
            if own.two_sided != controls[0].two_sided {
                return Err(Error::Unsupported(
                    "the wgpu backend takes one kind of penalty for all problems".into(),
                ));
            }
            let multipliers = (MULTIPLIERS..).zip(own.multipliers.iter().copied());
            for (slot, value) in [(BETA, own.beta), (PENALTY, own.penalty)].into_iter().chain(multipliers) {
                values[place * (MULTIPLIERS + rows) + slot] = value;
            }
        }
        if values.iter().all(|&value| (value as f32).is_finite()) {
            return Ok(values);
        }
        Err(Error::Unsupported("the controls are beyond the single precision of the wgpu backend".into()))
    }
}

/// Offers each chain's best state, and gives the kept ones in the order in which they were drawn.
fn unpack(
    (instance, place): (&Instance, usize),
    (output, layout, request): (&[f64], Layout, &Request),
    incumbent: &mut Incumbent,
) -> States {
    let threads = place * layout.chains..(place + 1) * layout.chains;
    let word = |slot: usize, thread: usize| output[slot * layout.threads() + thread] as u32;
    let bits = |first: usize, thread: usize| -> Vec<bool> {
        let bit = |i: usize| (word(first + i / WORD_BITS, thread) >> (i % WORD_BITS)) & 1 == 1;
        (0..instance.variable_count()).map(bit).collect()
    };
    for thread in threads.clone().filter(|&thread| word(HAS_BEST, thread) == 1) {
        incumbent.offer(instance, &bits(BEST_BITS, thread));
    }
    let (weight, firsts) = (request.sweeps as f64 / request.kept() as f64, (0..request.kept()).rev());
    let of_sweep =
        |index: usize| threads.clone().map(move |thread| (bits(layout.kept_state(index), thread), weight));
    firsts.flat_map(of_sweep).collect()
}
