//! The sampler's kernel: each thread sweeps one chain, and records a sample after each sweep.
//!
//! [`Plan`](super::plan::Plan) counts the iterations of every loop here, and must change with them.

use cubecl::prelude::*;
use upom_core::sampler::acceptance::{FROZEN, PROPOSAL_RATE};

use super::layout::{
    ACTIVITIES, BEST_BITS, BEST_OBJECTIVE, BETA, COLUMN, COUPLINGS, END, ENTRY_SLOTS, HAS_BEST, IS_EQUALITY,
    LINEAR, Layout, MULTIPLIERS, OBJECTIVE, OBJECTIVE_UNIT, PENALTY, RHS, ROUNDING, SEED, UNIT, WORD_BITS,
};

/// The storage buffers that [`sample`] binds: its own five, and CubeCL's for their lengths and its numbers.
pub(super) const STORAGE_BUFFERS: u32 = 6;

/// What all launches of one sampler call share. Each flag is 0 or 1.
#[derive(CubeType, CubeLaunch)]
pub(super) struct Call {
    /// The sweeps that each chain made before this call.
    clock: u32,
    sweeps: usize,
    /// Every `stride`-th sample is kept, counting back from the last.
    stride: usize,
    heat_bath: u32,
    two_sided: u32,
    has_fields: u32,
    /// Whether the output is states, not moments.
    keeps_states: u32,
    /// With moments, the output's slot of the first kept bits; 0 for none.
    first_bits: usize,
}

/// One launch's share of a call.
#[derive(CubeType, CubeLaunch)]
pub(super) struct Share {
    first_sweep: usize,
    end_sweep: usize,
    first_variable: usize,
    end_variable: usize,
}

/// A thread's place in the buffers.
#[derive(CubeType)]
struct Place {
    instance: usize,
    instances: usize,
    thread: usize,
    threads: usize,
}

#[cube]
impl Place {
    /// The index of a slot of the tables or the controls.
    fn shared(&self, slot: usize) -> usize {
        slot * self.instances + self.instance
    }

    /// The index of a slot of the state or the output.
    fn own(&self, slot: usize) -> usize {
        slot * self.threads + self.thread
    }
}

/// Runs one share of a call, and adds 1 to `finished` for each chain that got to its end.
#[cube(launch)]
#[allow(clippy::too_many_arguments, reason = "each buffer is a binding of its own")]
pub(super) fn sample(
    tables: &[i32],
    controls: &[f32],
    state: &mut [i32],
    output: &mut [f32],
    finished: &mut [f32],
    layout: &Layout,
    call: &Call,
    share: &Share,
) {
    let (thread, threads) = (ABSOLUTE_POS, layout.threads());
    if thread >= threads {
        terminate!();
    }
    let at = Place { instance: thread / layout.chains, instances: layout.instances, thread, threads };
    let (seed_low, seed_high) = (tables[at.shared(SEED)] as u32, tables[at.shared(SEED + 1)] as u32);
    let chain = (thread % layout.chains) as u32;
    let (key_low, key_high) =
        (hash(seed_low, seed_high, chain, 0u32), hash(seed_low, seed_high, chain, 1u32));
    let (beta, penalty) = (controls[at.shared(BETA)], controls[at.shared(PENALTY)]);
    let objective_unit = f32::reinterpret(tables[at.shared(OBJECTIVE_UNIT)]);

    // A driver that cuts any loop short also ends this one, before the extra pass that reports.
    for sweep in share.first_sweep..share.end_sweep + 1 {
        if sweep == share.end_sweep {
            finished[thread] += 1.0f32;
        } else {
            for variable in share.first_variable..share.end_variable {
                let first = layout.variable(variable);
                let word = at.own(layout.word(variable / WORD_BITS));
                let shift = (variable % WORD_BITS) as i32;
                let sign = 1i32 - 2i32 * ((state[word] >> shift) & 1i32);
                let change =
                    sign * (tables[at.shared(first + LINEAR)] + state[at.own(layout.field(variable))]);
                let mut cost = f32::cast_from(change) * objective_unit;
                if call.has_fields == 1u32 {
                    cost += f32::cast_from(sign) * controls[at.shared(MULTIPLIERS + layout.rows + variable)];
                }
                if penalty > 0.0f32 {
                    cost +=
                        penalised_cost(tables, controls, &*state, layout, &at, first, sign, call.two_sided);
                } else {
                    cost += f32::cast_from(sign) * price(tables, controls, layout, &at, first);
                }
                let random = hash(key_low, key_high, call.clock + sweep as u32, variable as u32);
                if uniform(random) < flip_chance(beta * cost, call.heat_bath) {
                    state[word] ^= 1i32 << shift;
                    state[at.own(OBJECTIVE)] += change;
                    spread_flip(tables, state, layout, &at, first, sign);
                }
            }
            if share.end_variable == layout.variables {
                if call.keeps_states == 1u32 {
                    record_state(tables, state, output, layout, &at, call, sweep);
                } else {
                    record_moments(tables, &*state, output, layout, &at, call, sweep);
                }
            }
        }
    }
}

/// One word of the PCG4D hash. As a counter-based generator it needs no state, so a chain's
/// numbers depend neither on its batch nor on how a call is cut into launches.
#[cube]
fn hash(first: u32, second: u32, third: u32, fourth: u32) -> u32 {
    let mut x = first * 1664525u32 + 1013904223u32;
    let mut y = second * 1664525u32 + 1013904223u32;
    let mut z = third * 1664525u32 + 1013904223u32;
    let mut w = fourth * 1664525u32 + 1013904223u32;
    x += y * w;
    y += z * x;
    z += x * y;
    w += y * z;
    x ^= x >> 16u32;
    y ^= y >> 16u32;
    z ^= z >> 16u32;
    w ^= w >> 16u32;
    x += y * w;
    y += z * x;
    z += x * y;
    w + y * z
}

/// A number strictly between 0 and 1.
#[cube]
fn uniform(random: u32) -> f32 {
    (f32::cast_from(random >> 9u32) + 0.5f32) / 8388608.0f32
}

/// The chance of a flip that adds `exponent` to `beta * H`.
#[cube]
fn flip_chance(exponent: f32, heat_bath: u32) -> f32 {
    let gain = -exponent;
    let odds = gain.min(FROZEN).exp();
    let chance = select(heat_bath == 1u32, odds / (1.0f32 + odds), odds.min(1.0f32) * PROPOSAL_RATE);
    select(gain > FROZEN, 1.0f32, chance)
}

/// `-u.F` along the variable whose slots start at `first`.
#[cube]
fn price(tables: &[i32], controls: &[f32], layout: &Layout, at: &Place, first: usize) -> f32 {
    let mut sum = 0.0f32;
    let mut entry = tables[at.shared(first + COLUMN)] as usize;
    let end = tables[at.shared(first + COUPLINGS)] as usize;
    while entry < end {
        let row = tables[at.shared(entry)] as usize;
        let value = f32::cast_from(tables[at.shared(entry + 1)]) * row_unit(tables, layout, at, row);
        sum -= controls[at.shared(MULTIPLIERS + row)] * value;
        entry += ENTRY_SLOTS;
    }
    sum
}

/// The change of the rows' terms, under a penalty, when that variable changes by `sign`.
#[cube]
#[allow(clippy::too_many_arguments, reason = "each buffer is a binding of its own")]
fn penalised_cost(
    tables: &[i32],
    controls: &[f32],
    state: &[i32],
    layout: &Layout,
    at: &Place,
    first: usize,
    sign: i32,
    two_sided: u32,
) -> f32 {
    let penalty = controls[at.shared(PENALTY)];
    let mut sum = 0.0f32;
    let mut entry = tables[at.shared(first + COLUMN)] as usize;
    let end = tables[at.shared(first + COUPLINGS)] as usize;
    while entry < end {
        let row = tables[at.shared(entry)] as usize;
        let (multiplier, unit) = (controls[at.shared(MULTIPLIERS + row)], row_unit(tables, layout, at, row));
        let count = residual(tables, state, layout, at, row);
        let mut before = f32::cast_from(count) * unit;
        let mut after = f32::cast_from(count + sign * tables[at.shared(entry + 1)]) * unit;
        if two_sided == 0u32 && tables[at.shared(layout.row(row) + IS_EQUALITY)] == 0i32 {
            before = before.max(multiplier / penalty);
            after = after.max(multiplier / penalty);
        }
        sum += (after - before) * (0.5f32 * penalty * (after + before) - multiplier);
        entry += ENTRY_SLOTS;
    }
    sum
}

/// Brings the rows' sums and the other variables' fields up to date with a flip.
#[cube]
fn spread_flip(tables: &[i32], state: &mut [i32], layout: &Layout, at: &Place, first: usize, sign: i32) {
    let mut entry = tables[at.shared(first + COLUMN)] as usize;
    let couplings = tables[at.shared(first + COUPLINGS)] as usize;
    let end = tables[at.shared(first + END)] as usize;
    while entry < end {
        let index = tables[at.shared(entry)] as usize;
        let slot = select(entry < couplings, ACTIVITIES + index, layout.field(index));
        state[at.own(slot)] += sign * tables[at.shared(entry + 1)];
        entry += ENTRY_SLOTS;
    }
}

#[cube]
fn row_unit(tables: &[i32], layout: &Layout, at: &Place, row: usize) -> f32 {
    f32::reinterpret(tables[at.shared(layout.row(row) + UNIT)])
}

/// `F - B` in the row's unit.
#[cube]
fn residual(tables: &[i32], state: &[i32], layout: &Layout, at: &Place, row: usize) -> i32 {
    state[at.own(ACTIVITIES + row)] - tables[at.shared(layout.row(row) + RHS)]
}

/// [`residual`], or 0 where rounding alone may explain it, so that a row met exactly is not broken.
#[cube]
fn settled_residual(tables: &[i32], state: &[i32], layout: &Layout, at: &Place, row: usize) -> i32 {
    let count = residual(tables, state, layout, at, row);
    select(count.abs() <= tables[at.shared(layout.row(row) + ROUNDING)], 0i32, count)
}

#[cube]
fn is_kept(call: &Call, sweep: usize) -> bool {
    (call.sweeps - 1 - sweep).is_multiple_of(call.stride)
}

/// The place of a kept sample in the output, where the last comes first.
#[cube]
fn kept_index(call: &Call, sweep: usize) -> usize {
    (call.sweeps - 1 - sweep) / call.stride
}

/// Takes the sample into the running means, and writes its objective and residuals if it is kept.
#[cube]
fn record_moments(
    tables: &[i32],
    state: &[i32],
    output: &mut [f32],
    layout: &Layout,
    at: &Place,
    call: &Call,
    sweep: usize,
) {
    let (kept, first) = (is_kept(call, sweep), layout.kept_sample(kept_index(call, sweep)));
    if kept {
        let unit = f32::reinterpret(tables[at.shared(OBJECTIVE_UNIT)]);
        output[at.own(first)] = f32::cast_from(state[at.own(OBJECTIVE)]) * unit;
        if call.first_bits > 0 {
            copy_bits(state, output, layout, at, call.first_bits + layout.words() * kept_index(call, sweep));
        }
    }
    for row in 0..layout.rows {
        let count = settled_residual(tables, state, layout, at, row);
        let (value, mean) = (f32::cast_from(count) * row_unit(tables, layout, at, row), output[at.own(row)]);
        output[at.own(row)] = mean + (value - mean) / f32::cast_from(sweep + 1);
        if kept {
            output[at.own(first + 1 + row)] = value;
        }
    }
}

/// Writes the sample's bits if it is kept, and again if it is the chain's best feasible one in this call.
#[cube]
fn record_state(
    tables: &[i32],
    state: &mut [i32],
    output: &mut [f32],
    layout: &Layout,
    at: &Place,
    call: &Call,
    sweep: usize,
) {
    if is_kept(call, sweep) {
        copy_bits(&*state, output, layout, at, layout.kept_state(kept_index(call, sweep)));
    }
    let objective = state[at.own(OBJECTIVE)];
    if output[at.own(HAS_BEST)] == 0.0f32 || objective < state[at.own(BEST_OBJECTIVE)] {
        let mut broken = 0u32;
        for row in 0..layout.rows {
            let count = settled_residual(tables, &*state, layout, at, row);
            if count > 0i32 || (count < 0i32 && tables[at.shared(layout.row(row) + IS_EQUALITY)] == 1i32) {
                broken += 1u32;
            }
        }
        if broken == 0u32 {
            state[at.own(BEST_OBJECTIVE)] = objective;
            output[at.own(HAS_BEST)] = 1.0f32;
            copy_bits(&*state, output, layout, at, BEST_BITS);
        }
    }
}

#[cube]
fn copy_bits(state: &[i32], output: &mut [f32], layout: &Layout, at: &Place, first: usize) {
    for word in 0..layout.words() {
        output[at.own(first + word)] = f32::cast_from(state[at.own(layout.word(word))]);
    }
}
