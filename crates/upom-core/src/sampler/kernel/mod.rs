//! The SIMD kernels behind the native samplers.
//!
//! Each is written once for 16 lanes of `f32`, and compiled for every instruction set that
//! `fearless_simd` can pick at run time. All functions on the way down from a dispatch are
//! `inline(always)`, because only inlined code gets the wider instructions.

mod coupled;
mod exchanges;
mod fields;
mod lanes;
mod moves;
mod product;
mod random;
mod rows;
mod tables;

use exchanges::exchanges_suit;
use fearless_simd::{Level, dispatch};
pub(crate) use lanes::LANES;
pub(super) use product::Product;
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use tables::Tables;

use super::{Algorithm, Controls};
use crate::instance::{Incumbent, Instance};
use crate::stop::Stop;

pub(crate) const MOST_WATCHED_ROWS: usize = 64;

impl Instance {
    /// About the work of setting up one call of the solver's sampler, and of one sweep of its 16 chains.
    pub(crate) fn lanes_work(&self) -> (f64, f64) {
        let [variables, terms, couplings] =
            [self.variable_count(), self.rows.non_zeros(), self.couplings.non_zeros()]
                .map(|count| count as f64);
        let exchanges =
            if exchanges_suit(self) { variables.min(96.0) * self.row_count() as f64 } else { 0.0 };
        let call = 2000.0 + 100.0 * variables + 15.0 * terms + 3.0 * couplings + 100.0 * exchanges;
        (
            0.5 * call,
            50.0 + 5.0 * variables + 0.6 * terms + 0.6 * couplings.min(100.0 * variables) + 4.0 * exchanges,
        )
    }
}

/// One sampler call, as each chain sees it.
pub(super) struct Call<'a> {
    pub instance: &'a Instance,
    pub controls: &'a Controls,
    pub stop: &'a Stop,
    pub algorithm: Algorithm,
    /// Samples for each chain, at least 1.
    pub samples: usize,
    pub sweeps_per_sample: usize,
    /// Every `stride`-th sample is kept, counting back from the last.
    pub stride: usize,
    pub searching: bool,
}

impl Call<'_> {
    /// Checking feasibility at every flip pays only when there are few rows.
    fn watches_flips(&self) -> bool {
        self.searching && (1..=MOST_WATCHED_ROWS).contains(&self.instance.row_count())
    }

    fn keeps(&self, sample: usize) -> bool {
        (self.samples - 1 - sample).is_multiple_of(self.stride)
    }
}

/// What a block of chains gathers in one call.
pub(super) struct Tally {
    pub count: usize,
    pub residual_sums: Vec<f64>,
    pub objectives: Vec<f64>,
    pub residuals: Vec<f64>,
    pub states: Vec<Vec<bool>>,
    pub incumbent: Incumbent,
}

/// Up to 16 chains, and their random streams.
pub(super) struct Block {
    chains: usize,
    /// For each variable, its value in every lane.
    bits: Vec<u16>,
    random: random::RandomState,
}

impl Block {
    /// Starts `chains` chains at uniformly random states.
    pub fn new(instance: &Instance, chains: usize, seed: u64) -> Self {
        let mut source = Xoshiro256PlusPlus::seed_from_u64(seed);
        let random = random::RandomState::new(&mut source);
        Self { chains, bits: (0..instance.variable_count()).map(|_| source.random()).collect(), random }
    }

    /// Runs one call, by the kernel for independent bits when `product` is given.
    pub fn run(
        &mut self,
        level: Level,
        call: &Call,
        product: Option<&Product>,
        incumbent: Incumbent,
    ) -> Tally {
        let kept = self.chains * call.samples.div_ceil(call.stride);
        let mut tally = Tally {
            count: 0,
            residual_sums: vec![0.0; call.instance.row_count()],
            objectives: Vec::with_capacity(kept),
            residuals: Vec::with_capacity(kept * call.instance.row_count()),
            states: Vec::new(),
            incumbent,
        };
        match product {
            Some(product) => dispatch!(level, simd => product.run(simd, self, call, &mut tally)),
            None => dispatch!(level, simd => coupled::run(simd, self, call, &mut tally)),
        }
        if !call.controls.keeps_states {
            tally.states = (0..self.chains).map(|lane| lanes::state(&self.bits, lane)).collect();
        }
        tally
    }
}
