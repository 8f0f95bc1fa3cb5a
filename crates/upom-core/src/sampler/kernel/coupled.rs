//! The kernel for bits that interact, through couplings or a penalty. Each lane is a chain.

use fearless_simd::f32x16;
use fearless_simd::prelude::*;

use super::exchanges::Exchanges;
use super::fields::{DenseFields, Fields, NoFields, SparseFields};
use super::lanes::{self, LANES, Lanes, add_exactly, choose, less, only};
use super::moves::Move;
use super::random::Random;
use super::rows::{Rows, may_hold};
use super::tables::Couplings;
use super::{Block, Call, Tables, Tally};
use crate::sampler::Algorithm;
use crate::sampler::acceptance::FROZEN;

/// Running sums are recomputed after this many samples, which bounds their drift.
const SAMPLES_BETWEEN_REFRESHES: usize = 256;
/// The clock is read once in about this many visited coefficients.
const WORK_BETWEEN_CLOCKS: usize = 1 << 16;
/// Where an anneal starts, as a share of the final beta.
const FIRST_BETA_SHARE: f32 = 0.1;
/// Where a quantum anneal starts: beta times the transverse field, for each slice.
const FIRST_TRANSVERSE_FIELD: f32 = 2.0;

#[inline(always)]
pub(super) fn run<S: Simd>(simd: S, block: &mut Block, call: &Call, tally: &mut Tally) {
    match &call.instance.tables().couplings {
        Couplings::None => run_with(simd, NoFields, block, call, tally),
        Couplings::Sparse(lines) => run_with(simd, SparseFields(lines), block, call, tally),
        Couplings::Dense(matrix) => {
            run_with(simd, DenseFields::new(matrix, block.bits.len()), block, call, tally);
        }
    }
}

#[inline(always)]
fn run_with<S: Simd, F: Fields<S>>(simd: S, fields: F, block: &mut Block, call: &Call, tally: &mut Tally) {
    let instance = call.instance;
    let quantum = call.algorithm == Algorithm::QuantumAnnealing;
    let anneals = quantum || call.algorithm == Algorithm::Annealing;
    let mut chains = Chains {
        simd,
        call,
        fields,
        rows: Rows::new(call),
        random: Random::load(simd, &block.random),
        moving: lanes::first(if quantum { LANES } else { block.chains }),
        observed: block.chains,
        bits: &mut block.bits,
        base: [0.0; LANES],
        drift: f32x16::splat(simd, 0.0),
        threshold: Lanes::default(),
        sweep_best: None,
    };
    let work = instance.coefficient_count().max(1);
    // Exchanges update no fields, and know nothing of Trotter slices or of a tilt. `F::NONE` keeps
    // their code out of the kernels that could never use it.
    let exchanges =
        if F::NONE && !quantum && call.controls.tilt.is_none() { Exchanges::new(call) } else { None };
    let sweeps_between_clocks = (WORK_BETWEEN_CLOCKS / work).max(1);
    let (mut sums, mut sweeps) = (vec![Lanes::default(); instance.row_count()], 0_usize);
    for sample in 0..call.samples {
        if anneals {
            chains.scramble();
        }
        // The first sweep after new controls can move far, and leaves the largest rounding errors.
        if anneals || sample == 0 || sample % SAMPLES_BETWEEN_REFRESHES == 1 {
            chains.refresh(tally);
            chains.bank(&mut sums, tally);
        }
        let mut stopped = false;
        for step in 0..call.sweeps_per_sample {
            let (beta, moves, count) = schedule(call, step);
            for &kind in &moves[..count] {
                chains.sweep(kind, beta);
            }
            if let Some(exchanges) = &exchanges {
                chains.exchange(exchanges, beta);
            }
            sweeps += 1;
            stopped = sweeps.is_multiple_of(sweeps_between_clocks) && call.stop.is_due();
            if stopped {
                break;
            }
        }
        if anneals {
            chains.refresh(tally);
        }
        chains.observe(&mut sums, stopped || call.keeps(sample), tally);
        if stopped {
            break;
        }
    }
    chains.bank(&mut sums, tally);
    chains.random.store(&mut block.random);
}

/// Beta and the passes, with their number, of sweep `step` on the way to one sample.
fn schedule(call: &Call, step: usize) -> (f32, [Move; 3], usize) {
    let beta = call.controls.beta as f32;
    let left = 1.0 - (step + 1) as f32 / call.sweeps_per_sample as f32;
    match call.algorithm {
        Algorithm::Metropolis => (beta, [Move::Metropolis; 3], 1),
        Algorithm::HeatBath => (beta, [Move::HeatBath; 3], 1),
        Algorithm::Annealing => (beta * FIRST_BETA_SHARE.powf(left), [Move::Metropolis; 3], 1),
        Algorithm::QuantumAnnealing => {
            let field = (FIRST_TRANSVERSE_FIELD * left.powi(3)).max(1e-6);
            let slices = |moving: u16| Move::Slices { moving, coupling: -0.5 * field.tanh().ln() };
            (beta, [slices(0x5555), slices(0xaaaa), Move::Worldline], 3)
        }
    }
}

struct Chains<'a, S: Simd, F> {
    simd: S,
    call: &'a Call<'a>,
    fields: F,
    rows: Rows<'a>,
    random: Random<S>,
    bits: &'a mut [u16],
    /// The lanes that move, and how many of them, from the first, give samples.
    moving: u16,
    observed: usize,
    /// Each lane's objective is `base`, from the last refresh, plus `drift`.
    base: [f64; LANES],
    drift: f32x16<S>,
    /// The drift under which a lane may beat the incumbent.
    threshold: Lanes,
    /// The best state met within this sweep: every lane's bits, and the lane.
    sweep_best: Option<(Vec<u16>, usize)>,
}

impl<S: Simd, F: Fields<S>> Chains<'_, S, F> {
    #[inline(always)]
    fn sweep(&mut self, kind: Move, beta: f32) {
        let (simd, tables) = (self.simd, self.call.instance.tables());
        let watch = self.call.watches_flips();
        // Where a flip costs next to nothing, a test for no flip would lose more in mispredictions.
        let skips = F::CHEAP || !tables.windows.is_empty();
        let (up, down) = (f32x16::splat(simd, 1.0), f32x16::splat(simd, -1.0));
        let dropped_share =
            self.call.controls.tilt.as_ref().map_or(0.0, |tilt| tilt.coupling_share as f32 - 1.0);
        let (mut random, mut drift, moving) = (self.random, self.drift, self.moving);
        // Each threshold is drawn one use ahead, so that no mispredicted branch waits for a logarithm.
        let mut next_threshold = kind.threshold(&mut random);
        for (variable, &linear) in tables.linear.iter().enumerate() {
            let on = self.bits[variable];
            let sign = choose(on, down, up);
            let local = self.fields.local(simd, variable, self.bits);
            let gain = local + linear;
            let slope = gain + self.rows.pull(simd, variable);
            let slope = if F::NONE { slope } else { local.mul_add(dropped_share, slope) };
            let least_cost = kind.cost(sign * beta * slope, on);
            if skips && less(least_cost, FROZEN) & moving == 0 {
                continue;
            }
            let threshold = std::mem::replace(&mut next_threshold, kind.threshold(&mut random));
            let mut flips = less(least_cost, threshold) & moving;
            if self.rows.is_penalised() && flips != 0 {
                let tilted = gain + self.rows.tilt(variable);
                let cost = sign.mul_add(tilted, self.rows.cost(tables.columns.line(variable), sign));
                flips &= less(kind.cost(cost * beta, on), threshold);
            }
            if flips == 0 && skips {
                continue;
            }
            let change = only(flips, sign);
            self.bits[variable] = on ^ flips;
            drift = change.mul_add(gain, drift);
            self.fields.flipped(variable, flips, change);
            self.rows.flipped(tables.columns.line(variable), change);
            if watch {
                self.watch(tables, flips, drift);
            }
        }
        (self.random, self.drift) = (random, drift);
    }

    /// Proposes each exchange in the lanes where just one of its variables is set.
    #[inline(always)]
    fn exchange(&mut self, exchanges: &Exchanges, beta: f32) {
        let (simd, tables) = (self.simd, self.call.instance.tables());
        let (mut random, mut drift) = (self.random, self.drift);
        for (index, &(first, second, gain)) in exchanges.pairs.iter().enumerate() {
            let unlike = (self.bits[first] ^ self.bits[second]) & self.moving;
            if unlike == 0 {
                continue;
            }
            let sign = choose(self.bits[first], f32x16::splat(simd, -1.0), f32x16::splat(simd, 1.0));
            let cost = sign.mul_add(gain, self.rows.cost(exchanges.columns.line(index), sign));
            let flips = less(cost * beta, Move::Metropolis.threshold(&mut random)) & unlike;
            if flips != 0 {
                let change = only(flips, sign);
                self.bits[first] ^= flips;
                self.bits[second] ^= flips;
                drift = change.mul_add(gain, drift);
                self.rows.flipped(exchanges.columns.line(index), change);
                self.watch(tables, flips, drift);
            }
        }
        (self.random, self.drift) = (random, drift);
    }

    /// Looks for a new best among the lanes that have just `moved`.
    #[inline(always)]
    fn watch(&mut self, tables: &Tables, moved: u16, drift: f32x16<S>) {
        let better = moved & less(drift, self.threshold.get(self.simd));
        let found = may_hold(self.simd, tables, &self.rows.residuals, better);
        if found != 0 {
            self.note(found, drift.to_array());
        }
    }

    /// Remembers the best of the lanes in `found`. Its exact check waits for the end of the sweep.
    #[cold]
    fn note(&mut self, found: u16, drift: [f32; LANES]) {
        let objectives = self.objectives(drift);
        let lane = lanes::least(found, &self.relative(objectives));
        self.set_threshold(objectives[lane]);
        let sweep_best = self.sweep_best.get_or_insert_default();
        sweep_best.0.clear();
        sweep_best.0.extend_from_slice(self.bits);
        sweep_best.1 = lane;
    }

    /// Counts the present states as samples, and offers those that may beat the incumbent.
    #[inline(always)]
    fn observe(&mut self, sums: &mut [Lanes], keep: bool, tally: &mut Tally) {
        let (simd, instance) = (self.simd, self.call.instance);
        tally.count += self.observed;
        for (sum, residual) in sums.iter_mut().zip(&self.rows.residuals) {
            sum.add(residual.get(simd));
        }
        if let Some((bits, lane)) = self.sweep_best.take() {
            tally.incumbent.offer(instance, &lanes::state(&bits, lane));
            self.set_threshold(tally.incumbent.threshold(instance));
        }
        let better = lanes::first(self.observed) & less(self.drift, self.threshold.get(simd));
        let mut found = may_hold(simd, instance.tables(), &self.rows.residuals, better);
        while found != 0 {
            let lane = lanes::least(found, &self.relative(self.objectives(self.drift.to_array())));
            tally.incumbent.offer(instance, &lanes::state(self.bits, lane));
            self.set_threshold(tally.incumbent.threshold(instance));
            found &= !(1 << lane) & less(self.drift, self.threshold.get(simd));
        }
        if keep {
            tally.objectives.extend(&self.objectives(self.drift.to_array())[..self.observed]);
            if self.call.controls.keeps_states {
                tally.states.extend((0..self.observed).map(|lane| lanes::state(self.bits, lane)));
            }
            for lane in 0..self.observed {
                tally
                    .residuals
                    .extend(self.rows.residuals.iter().map(|residual| f64::from(residual.0[lane])));
            }
        }
    }

    /// Moves the single-precision sums of residuals into the tally's double-precision ones.
    fn bank(&self, sums: &mut [Lanes], tally: &mut Tally) {
        for (total, sum) in tally.residual_sums.iter_mut().zip(sums) {
            *total += std::mem::take(sum).0[..self.observed].iter().map(|&sum| f64::from(sum)).sum::<f64>();
        }
    }

    #[inline(always)]
    fn scramble(&mut self) {
        for bits in self.bits.iter_mut() {
            *bits = self.random.coins();
        }
    }

    #[inline(always)]
    fn refresh(&mut self, tally: &Tally) {
        let (simd, instance) = (self.simd, self.call.instance);
        self.fields.refresh(simd, self.bits);
        self.rows.refresh(simd, instance, self.bits);
        let mut base = [0.0; LANES];
        for (variable, &on) in self.bits.iter().enumerate() {
            add_exactly(&mut base, on, instance.linear[variable], simd);
            let shares = only(on, self.fields.local(simd, variable, self.bits)).to_array();
            for (base, share) in base.iter_mut().zip(shares) {
                *base += 0.5 * f64::from(share);
            }
        }
        (self.base, self.drift) = (base, f32x16::splat(simd, 0.0));
        self.set_threshold(tally.incumbent.threshold(instance));
    }

    fn set_threshold(&mut self, objective: f64) {
        self.threshold = Lanes(self.base.map(|base| (objective - base) as f32));
    }

    fn objectives(&self, drift: [f32; LANES]) -> [f64; LANES] {
        std::array::from_fn(|lane| self.base[lane] + f64::from(drift[lane]))
    }

    /// Objectives less the first lane's base, which single precision can tell apart.
    fn relative(&self, objectives: [f64; LANES]) -> [f32; LANES] {
        objectives.map(|objective| (objective - self.base[0]) as f32)
    }
}
