//! The device sampler for the solve loop: one instance, whose states come back to be rechecked in `f64`.

use std::slice;
use std::sync::Arc;

use upom_core::{Chains, Controls, Error, Incumbent, Instance, Result, Sampler, Samples, Stop};

use super::DeviceSampler;
use super::chains::{DeviceChains, Output, Request};
use super::layout::{BEST_BITS, HAS_BEST, WORD_BITS};
use crate::backend::{tensor, try_numbers};

/// [`Samples`] takes its mean from whole states, so all come back unless they hold more bits and
/// residuals than this. Then evenly spaced ones do.
const MOST_RETURNED_NUMBERS: usize = 1 << 22;
/// About how many launches pass between two looks at the [`Stop`].
const ROUND_LAUNCHES: usize = 64;

struct SolvingChains {
    sampler: DeviceSampler,
    instance: Arc<Instance>,
    chains: DeviceChains,
    request: Request,
}

impl Sampler for DeviceSampler {
    fn start(&self, instance: Arc<Instance>, seed: u64) -> Result<Box<dyn Chains>> {
        let numbers = (instance.variable_count() + instance.row_count()).max(1);
        let request = Request {
            sweeps: self.sweeps,
            stride: self.stride(MOST_RETURNED_NUMBERS.min(self.buffer_words) / numbers),
            heat_bath: self.heat_bath,
            two_sided: false,
            output: Output::States,
        };
        self.capacity(slice::from_ref(&instance), &request)?;
        let chains = DeviceChains::new(self, slice::from_ref(&instance), &[seed])?;
        Ok(Box::new(SolvingChains { sampler: self.clone(), instance, chains, request }))
    }
}

impl Chains for SolvingChains {
    fn draw(&mut self, controls: &Controls, incumbent: &mut Incumbent, stop: &Stop) -> Result<Samples> {
        let (instance, layout) = (&*self.instance, self.chains.layout);
        if controls.multipliers.len() != instance.row_count() {
            return Err(Error::invalid("the controls need one multiplier for each row"));
        }
        let mut values = [&[controls.beta, controls.penalty], controls.multipliers.as_slice()].concat();
        if values.iter().any(|&value| !(value as f32).is_finite()) {
            return Err(Error::invalid("the controls are beyond the single precision of the wgpu backend"));
        }
        values.resize(values.len() + layout.rows - instance.row_count(), 0.0);
        let shape = [values.len(), 1];
        let values = tensor(values, shape, &self.sampler.device);

        let (mut states, mut left) = (Vec::new(), self.request.sweeps);
        while left > 0 && (states.is_empty() || !stop.is_due()) {
            let sweeps = left.min(self.chains.plan.sweeps_in(ROUND_LAUNCHES));
            let request = Request { sweeps, two_sided: controls.two_sided, ..self.request };
            let output = try_numbers(self.chains.run(values.clone(), &request)?)?;
            self.chains.check()?;
            let word = |slot: usize, chain: usize| output[slot * layout.chains + chain] as u32;
            let bits = |first: usize, chain: usize| -> Vec<bool> {
                let bit = |i: usize| (word(first + i / WORD_BITS, chain) >> (i % WORD_BITS)) & 1 == 1;
                (0..instance.variable_count()).map(bit).collect()
            };
            for chain in (0..layout.chains).filter(|&chain| word(HAS_BEST, chain) == 1) {
                incumbent.offer(instance, &bits(BEST_BITS, chain));
            }
            let weight = sweeps as f64 / request.kept() as f64;
            for first in (0..request.kept()).rev().map(|index| layout.kept_state(index)) {
                states.extend((0..layout.chains).map(|chain| (bits(first, chain), weight)));
            }
            left -= sweeps;
        }
        // Repair starts from the first states, which should be the last of each chain.
        states.reverse();
        Samples::from_states(instance, states, incumbent)
    }
}
