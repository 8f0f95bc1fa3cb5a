//! The kernels for bits that are independent given the multipliers: no couplings, and no penalty.
//!
//! Each bit is then a chain of its own. [`draw_bits`] gives a thread 32 samples of one bit, and
//! [`sum_samples`] adds up each sample's objective and rows. A launch's samples stand chain after chain.

use cubecl::prelude::*;

use super::flip::{chain_key, flip_chance, flips, hash, price, row_unit, settled_residual};
use super::layout::{
    ACTIVITIES, Call, ENTRY_SLOTS, LINEAR, Layout, OBJECTIVE, OBJECTIVE_UNIT, TERMS, TERMS_END, WORD_BITS,
    WORKGROUP,
};

/// The samples in a word of a bit's history.
pub(super) const WORD_SAMPLES: usize = 32;
/// What is summed beside the rows: the objective, and the bits into their words.
pub(super) const OTHER_LINES: usize = 2;

/// One launch's share of a call.
#[derive(CubeType, CubeLaunch)]
pub(super) struct Span {
    first_sweep: usize,
    sweeps: usize,
    /// The words of one bit's history.
    words: usize,
    /// The threads that share one sum. A workgroup takes a tile of as many samples as that leaves.
    lanes: usize,
    tiles: usize,
}

/// Writes the `history` of every bit, `[instances, variables, words]`, from where `state` has its chains.
#[cube(launch)]
#[allow(clippy::too_many_arguments, reason = "each buffer is a binding of its own")]
pub(super) fn draw_bits(
    tables: &[i32],
    multipliers: &[f32],
    betas: &[f32],
    fields: &[f32],
    state: &[i32],
    history: &mut [u32],
    layout: &Layout,
    call: &Call,
    span: &Span,
) {
    if ABSOLUTE_POS >= layout.instances * layout.variables * span.words {
        terminate!();
    }
    let bit = ABSOLUTE_POS / span.words;
    let instance = bit / layout.variables;
    let variable = bit % layout.variables;
    let table = layout.table(instance);
    let first = layout.variable(variable);

    let mut cost =
        f32::cast_from(tables[table + first + LINEAR]) * f32::reinterpret(tables[table + OBJECTIVE_UNIT]);
    if call.has_fields == 1u32 {
        cost += fields[bit];
    }
    cost += price(tables, table, layout, first, multipliers, instance * layout.rows);
    let rising = flip_chance(betas[instance] * cost, call.heat_bath);
    let falling = flip_chance(-betas[instance] * cost, call.heat_bath);

    let first_sample = ABSOLUTE_POS % span.words * WORD_SAMPLES;
    let mut chain = first_sample / span.sweeps;
    let mut sweep = first_sample % span.sweeps;
    let mut word = 0u32;
    let mut place = 0u32;
    let clock = call.clock + span.first_sweep as u32;
    while place < WORD_SAMPLES as u32 && chain < layout.chains {
        let key_low = chain_key(tables, table, chain, 0u32);
        let key_high = chain_key(tables, table, chain, 1u32);
        let packed = state[layout.own(layout.word(variable / WORD_BITS), instance, chain)];
        let mut is_set = (packed >> (variable % WORD_BITS) as i32) & 1i32 == 1i32;

        // Coupling from the past: back to a visit whose outcome is the same for both values, which 1 in 8 is at least.
        let mut earlier = sweep;
        let mut is_inverted = false;
        while earlier > 0 {
            earlier -= 1;
            let random = hash(key_low, key_high, clock + earlier as u32, variable as u32);
            let rises = flips(random, false, rising);
            if rises == flips(random, true, falling) {
                is_inverted = is_inverted != rises;
            } else {
                is_set = rises;
                earlier = 0;
            }
        }
        is_set = is_set != is_inverted;

        while place < WORD_SAMPLES as u32 && sweep < span.sweeps {
            let random = hash(key_low, key_high, clock + sweep as u32, variable as u32);
            is_set = is_set != flips(random, is_set, select(is_set, falling, rising));
            word |= u32::cast_from(is_set) << place;
            place += 1u32;
            sweep += 1;
        }
        chain += 1;
        sweep = 0;
    }
    history[ABSOLUTE_POS] = word;
}

/// A workgroup for each instance, line and tile. It writes what a call gives of the kept samples, adds the tile's
/// share of each row's mean to `means`, `[instances, rows, tiles]`, and leaves each chain's last sample in `state`.
#[cube(launch)]
#[allow(clippy::too_many_arguments, reason = "each buffer is a binding of its own")]
pub(super) fn sum_samples(
    tables: &[i32],
    history: &[u32],
    state: &mut [i32],
    objectives: &mut [f32],
    residuals: &mut [f32],
    means: &mut [f32],
    bits: &mut [f32],
    layout: &Layout,
    call: &Call,
    span: &Span,
) {
    let lines = layout.rows + OTHER_LINES;
    if CUBE_POS >= layout.instances * lines * span.tiles {
        terminate!();
    }
    let tile = CUBE_POS % span.tiles;
    let line = CUBE_POS / span.tiles % lines;
    let instance = CUBE_POS / span.tiles / lines;
    let table = layout.table(instance);

    let unit = UNIT_POS as usize;
    let tile_samples = WORKGROUP / span.lanes;
    let lane = unit / tile_samples;
    let sample = tile * tile_samples + unit % tile_samples;
    let chain = sample / span.sweeps;
    let sweep = span.first_sweep + sample % span.sweeps;
    let exists = chain < layout.chains;
    let is_last = exists && sweep + 1 == span.first_sweep + span.sweeps;
    let is_kept = exists && call.keeps(sweep);
    let kept = (instance * call.kept() + call.kept_index(sweep)) * layout.chains + chain;
    let past = Past {
        first: instance * layout.variables * span.words + sample / WORD_SAMPLES,
        words: span.words,
        shift: (sample % WORD_SAMPLES) as u32,
    };

    let mut sum = 0i32;
    if exists && line < layout.rows {
        let first = tables[table + layout.row(line) + TERMS] as usize + ENTRY_SLOTS * lane;
        let end = tables[table + layout.row(line) + TERMS_END] as usize;
        for entry in range_stepped(first, end, ENTRY_SLOTS * span.lanes) {
            sum += tables[table + entry + 1] * past.bit(history, tables[table + entry] as usize);
        }
    } else if exists && line == layout.rows {
        for variable in range_stepped(lane, layout.variables, span.lanes) {
            sum += tables[table + layout.variable(variable) + LINEAR] * past.bit(history, variable);
        }
    } else if is_last || (is_kept && call.keeps_bits == 1u32) {
        for word in range_stepped(lane, layout.words(), span.lanes) {
            let mut packed = 0i32;
            for variable in word * WORD_BITS..layout.variables.min((word + 1) * WORD_BITS) {
                let bit = past.bit(history, variable);
                packed |= bit << (variable % WORD_BITS) as i32;
                if is_kept && call.keeps_bits == 1u32 {
                    bits[kept * layout.variables + variable] = f32::cast_from(bit);
                }
            }
            if is_last {
                state[layout.own(layout.word(word), instance, chain)] = packed;
            }
        }
    }

    let mut sums = Shared::<[i32]>::new_slice(WORKGROUP);
    let mut values = Shared::<[f32]>::new_slice(WORKGROUP);
    sums[unit] = sum;
    values[unit] = 0.0f32;
    sync_cube();
    if exists && lane == 0 && line <= layout.rows {
        for other in 1..span.lanes {
            sum += sums[unit + other * tile_samples];
        }
        if is_last {
            state[layout.own(select(line < layout.rows, ACTIVITIES + line, OBJECTIVE), instance, chain)] =
                sum;
        }
        if line < layout.rows {
            let count = settled_residual(tables, table, layout, line, sum);
            values[unit] = f32::cast_from(count) * row_unit(tables, table, layout, line);
            if is_kept {
                residuals[kept * layout.rows + line] = values[unit];
            }
        } else if is_kept {
            objectives[kept] = f32::cast_from(sum) * f32::reinterpret(tables[table + OBJECTIVE_UNIT]);
        }
    }
    sync_cube();
    if unit == 0 && line < layout.rows {
        let mut share = 0.0f32;
        for other in 0..tile_samples {
            share += values[other];
        }
        share /= f32::cast_from(call.sweeps) * f32::cast_from(layout.chains);
        let place = (instance * layout.rows + line) * span.tiles + tile;
        if span.first_sweep > 0 {
            share += means[place];
        }
        means[place] = share;
    }
}

/// Where one sample lies in the history.
#[derive(CubeType)]
struct Past {
    first: usize,
    words: usize,
    shift: u32,
}

#[cube]
impl Past {
    fn bit(&self, history: &[u32], variable: usize) -> i32 {
        ((history[self.first + variable * self.words] >> self.shift) & 1u32) as i32
    }
}
