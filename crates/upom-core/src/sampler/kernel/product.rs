//! The kernel for independent bits: a linear objective and no penalty. Lanes are successive sweeps.
//!
//! Each bit is its own two-state chain, at rest or excited. Frozen bits stay at rest and cost
//! nothing. For the others, 64 sweeps are decided at once as a word of bits.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::lanes::{self, LANES, Lanes, less, only};
use super::random::Random;
use super::rows::may_hold;
use super::{Block, Call, Tally};
use crate::sampler::Algorithm;
use crate::sampler::acceptance::{FROZEN, PROPOSAL_RATE};

/// Sweeps in one word.
const WORD: usize = 64;
const VECTORS: usize = WORD / LANES;
/// The clock is read once in about this many words of one bit.
const WORK_BETWEEN_CLOCKS: usize = 1 << 13;

/// A bit that is not frozen.
struct Active {
    variable: usize,
    /// Its change on being excited: 1 or -1.
    sign: f32,
    /// The chances, out of 2^32, of being excited after a sweep, from rest and from excitement.
    rise: u32,
    stay: u32,
}

/// The product distribution of one call.
pub(in crate::sampler) struct Product {
    rest: Vec<bool>,
    rest_objective: f64,
    rest_residuals: Vec<f64>,
    active: Vec<Active>,
}

/// The objective, less its value at rest, and the residuals, for each sweep of a word.
struct Sweeps {
    objectives: [Lanes; VECTORS],
    residuals: [Vec<Lanes>; VECTORS],
    /// For each active bit, the sweeps after which it is excited.
    excited: Vec<u64>,
}

impl Product {
    pub fn new(call: &Call) -> Self {
        let (instance, controls) = (call.instance, call.controls);
        let chance = |probability: f64| (probability * 2f64.powi(32)) as u32;
        let costs = instance.reduced_costs(&controls.multipliers).enumerate();
        let costs: Vec<f64> = costs.map(|(variable, cost)| cost + controls.field(variable)).collect();
        let rest: Vec<bool> = costs.iter().map(|&cost| cost < 0.0).collect();
        let mut active = Vec::with_capacity(64);
        for (variable, cost) in costs.into_iter().enumerate() {
            let gap = controls.beta * cost.abs();
            if gap < f64::from(FROZEN) {
                let (odds, rate) = ((-gap).exp(), f64::from(PROPOSAL_RATE));
                let (rise, stay) = match call.algorithm {
                    Algorithm::HeatBath => (odds / (1.0 + odds), odds / (1.0 + odds)),
                    _ => (rate * odds, 1.0 - rate),
                };
                let sign = if cost < 0.0 { -1.0 } else { 1.0 };
                active.push(Active { variable, sign, rise: chance(rise), stay: chance(stay) });
            }
        }
        let (rest_objective, rest_residuals) =
            (instance.objective(&rest), instance.residuals(&rest).collect());
        Self { rest, rest_objective, rest_residuals, active }
    }

    #[inline(always)]
    pub(super) fn run<S: Simd>(&self, simd: S, block: &mut Block, call: &Call, tally: &mut Tally) {
        let mut random = Random::load(simd, &block.random);
        let mut sweeps = Sweeps {
            objectives: Default::default(),
            residuals: std::array::from_fn(|_| vec![Lanes::default(); self.rest_residuals.len()]),
            excited: vec![0; self.active.len()],
        };
        let words_between_clocks =
            WORK_BETWEEN_CLOCKS / (self.active.len() + self.rest_residuals.len() + 1) + 1;
        let mut bits: Vec<u16> = self.rest.iter().map(|&on| if on { u16::MAX } else { 0 }).collect();
        let mut words = 0_usize;
        for chain in 0..block.chains {
            for (bit, excited) in self.active.iter().zip(&mut sweeps.excited) {
                *excited = u64::from((block.bits[bit.variable] ^ bits[bit.variable]) >> chain & 1);
            }
            let mut last = 0;
            for first in (0..call.samples).step_by(WORD) {
                self.advance(simd, call, &mut random, &mut sweeps, last);
                let count = WORD.min(call.samples - first);
                self.observe(simd, call, &sweeps, first, count, tally);
                last = count - 1;
                words += 1;
                if (words.is_multiple_of(words_between_clocks) || chain > 0 && first == 0)
                    && call.stop.is_due()
                {
                    if tally.objectives.is_empty() {
                        self.keep(call, &sweeps, last, tally);
                    }
                    break;
                }
            }
            for (bit, excited) in self.active.iter().zip(&sweeps.excited) {
                bits[bit.variable] ^= (excited >> last & 1) as u16 * (1 << chain);
            }
        }
        block.bits = bits;
        random.store(&mut block.random);
    }

    /// Runs the 64 sweeps that follow sweep `last` of the previous word.
    #[inline(always)]
    fn advance<S: Simd>(
        &self,
        simd: S,
        call: &Call,
        random: &mut Random<S>,
        sweeps: &mut Sweeps,
        last: usize,
    ) {
        let tables = call.instance.tables();
        sweeps.objectives = Default::default();
        for residuals in &mut sweeps.residuals {
            for (residual, &rest) in residuals.iter_mut().zip(&self.rest_residuals) {
                *residual = Lanes([rest as f32; LANES]);
            }
        }
        for (bit, excited) in self.active.iter().zip(&mut sweeps.excited) {
            let (mut rises, mut stays) = (0, 0);
            for vector in 0..VECTORS {
                let words = random.words();
                rises |= words.simd_lt(bit.rise).to_bitmask() << (vector * LANES);
                stays |= words.simd_lt(bit.stay).to_bitmask() << (vector * LANES);
            }
            *excited = unroll(*excited >> last & 1 == 1, rises, stays);
            if *excited == 0 {
                continue;
            }
            for vector in 0..VECTORS {
                let change = only((*excited >> (vector * LANES)) as u16, f32x16::splat(simd, bit.sign));
                sweeps.objectives[vector].add(change * tables.linear[bit.variable]);
                for (row, value) in tables.columns.line(bit.variable) {
                    sweeps.residuals[vector][row].add(change * value);
                }
            }
        }
    }

    /// Counts `count` sweeps, the first being sample `first`, and offers those that may beat the incumbent.
    #[inline(always)]
    fn observe<S: Simd>(
        &self,
        simd: S,
        call: &Call,
        sweeps: &Sweeps,
        first: usize,
        count: usize,
        tally: &mut Tally,
    ) {
        let instance = call.instance;
        tally.count += count;
        for vector in 0..count.div_ceil(LANES) {
            let (counted, residuals) = (lanes::first(count - vector * LANES), &sweeps.residuals[vector]);
            for (sum, residual) in tally.residual_sums.iter_mut().zip(residuals) {
                *sum += f64::from(only(counted, residual.get(simd)).reduce_sum());
            }
            let objectives = &sweeps.objectives[vector];
            let mut found = counted;
            loop {
                found &= less(
                    objectives.get(simd),
                    (tally.incumbent.threshold(instance) - self.rest_objective) as f32,
                );
                found = may_hold(simd, instance.tables(), residuals, found);
                if found == 0 {
                    break;
                }
                let lane = lanes::least(found, &objectives.0);
                tally.incumbent.offer(instance, &self.state(sweeps, vector * LANES + lane));
                found &= !(1 << lane);
            }
        }
        for sweep in ((call.samples - 1 - first) % call.stride..count).step_by(call.stride) {
            self.keep(call, sweeps, sweep, tally);
        }
    }

    #[inline(always)]
    fn keep(&self, call: &Call, sweeps: &Sweeps, sweep: usize, tally: &mut Tally) {
        if call.controls.keeps_states {
            tally.states.push(self.state(sweeps, sweep));
        }
        let (vector, lane) = (sweep / LANES, sweep % LANES);
        tally.objectives.push(self.rest_objective + f64::from(sweeps.objectives[vector].0[lane]));
        tally.residuals.extend(sweeps.residuals[vector].iter().map(|residual| f64::from(residual.0[lane])));
    }

    fn state(&self, sweeps: &Sweeps, sweep: usize) -> Vec<bool> {
        let mut x = self.rest.clone();
        self.active
            .iter()
            .zip(&sweeps.excited)
            .for_each(|(bit, word)| x[bit.variable] ^= word >> sweep & 1 == 1);
        x
    }
}

/// The 64 states of a two-state chain whose next state is bit `t` of `stays` if it is excited, and
/// of `rises` if not. Each step is an affine map over GF(2), so a prefix scan composes them.
#[inline(always)]
fn unroll(excited: bool, rises: u64, stays: u64) -> u64 {
    let mut inherits = rises ^ stays;
    let mut states = rises ^ (inherits & u64::from(excited));
    for shift in [1, 2, 4, 8, 16, 32] {
        states ^= inherits & (states << shift);
        inherits &= inherits << shift;
    }
    states
}

#[cfg(test)]
mod tests {
    use super::unroll;
    use crate::seed::split_seed;

    #[test]
    fn the_scan_matches_its_scalar_twin() {
        for case in 0..1000 {
            let rises = split_seed(case, 0);
            let stays = if case % 3 == 0 { !rises } else { split_seed(case, 1) };
            let (mut state, mut expected) = (case & 1, 0);
            for sweep in 0..64 {
                state = if state == 1 { stays >> sweep & 1 } else { rises >> sweep & 1 };
                expected |= state << sweep;
            }
            assert_eq!(unroll(case & 1 == 1, rises, stays), expected);
        }
    }
}
