//! The kernel for any instance: each thread sweeps one chain, and records a sample after each sweep.
//!
//! [`Plan`](super::plan::Plan) counts the iterations of every loop here, and must change with them.

use cubecl::prelude::*;

use super::flip::{chain_key, flip_chance, flips, hash, price, row_unit, settled_residual};
use super::layout::{
    ACTIVITIES, BEST_BITS, BEST_OBJECTIVE, BETA, COLUMN, COUPLINGS, Call, END, ENTRY_SLOTS, HAS_BEST,
    IS_EQUALITY, LINEAR, Layout, MULTIPLIERS, OBJECTIVE, OBJECTIVE_UNIT, PENALTY, RHS, WORD_BITS,
};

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
    /// Where its instance's tables and controls start.
    table: usize,
    controls: usize,
    thread: usize,
    threads: usize,
}

#[cube]
impl Place {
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
    let instance = thread / layout.chains;
    let control_slots = MULTIPLIERS + layout.rows + call.has_fields as usize * layout.variables;
    let at = Place { table: layout.table(instance), controls: instance * control_slots, thread, threads };
    let key_low = chain_key(tables, at.table, thread % layout.chains, 0u32);
    let key_high = chain_key(tables, at.table, thread % layout.chains, 1u32);
    let (beta, penalty) = (controls[at.controls + BETA], controls[at.controls + PENALTY]);
    let objective_unit = f32::reinterpret(tables[at.table + OBJECTIVE_UNIT]);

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
                    sign * (tables[at.table + first + LINEAR] + state[at.own(layout.field(variable))]);
                let mut cost = f32::cast_from(change) * objective_unit;
                if call.has_fields == 1u32 {
                    cost +=
                        f32::cast_from(sign) * controls[at.controls + MULTIPLIERS + layout.rows + variable];
                }
                if penalty > 0.0f32 {
                    cost +=
                        penalised_cost(tables, controls, &*state, layout, &at, first, sign, call.two_sided);
                } else {
                    cost += f32::cast_from(sign)
                        * price(tables, at.table, layout, first, controls, at.controls + MULTIPLIERS);
                }
                let random = hash(key_low, key_high, call.clock + sweep as u32, variable as u32);
                if flips(random, sign < 0i32, flip_chance(beta * cost, call.heat_bath)) {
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
    let penalty = controls[at.controls + PENALTY];
    let mut sum = 0.0f32;
    let mut entry = tables[at.table + first + COLUMN] as usize;
    let end = tables[at.table + first + COUPLINGS] as usize;
    while entry < end {
        let row = tables[at.table + entry] as usize;
        let (multiplier, unit) =
            (controls[at.controls + MULTIPLIERS + row], row_unit(tables, at.table, layout, row));
        let count = state[at.own(ACTIVITIES + row)] - tables[at.table + layout.row(row) + RHS];
        let mut before = f32::cast_from(count) * unit;
        let mut after = f32::cast_from(count + sign * tables[at.table + entry + 1]) * unit;
        if two_sided == 0u32 && tables[at.table + layout.row(row) + IS_EQUALITY] == 0i32 {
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
    let mut entry = tables[at.table + first + COLUMN] as usize;
    let couplings = tables[at.table + first + COUPLINGS] as usize;
    let end = tables[at.table + first + END] as usize;
    while entry < end {
        let index = tables[at.table + entry] as usize;
        let slot = select(entry < couplings, ACTIVITIES + index, layout.field(index));
        state[at.own(slot)] += sign * tables[at.table + entry + 1];
        entry += ENTRY_SLOTS;
    }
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
    let (kept, first) = (call.keeps(sweep), layout.kept_sample(call.kept_index(sweep)));
    if kept {
        let unit = f32::reinterpret(tables[at.table + OBJECTIVE_UNIT]);
        output[at.own(first)] = f32::cast_from(state[at.own(OBJECTIVE)]) * unit;
        if call.keeps_bits == 1u32 {
            let first_bits = layout.kept_sample(call.kept());
            copy_bits(state, output, layout, at, first_bits + layout.words() * call.kept_index(sweep));
        }
    }
    for row in 0..layout.rows {
        let count = settled_residual(tables, at.table, layout, row, state[at.own(ACTIVITIES + row)]);
        let (value, mean) =
            (f32::cast_from(count) * row_unit(tables, at.table, layout, row), output[at.own(row)]);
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
    if call.keeps(sweep) {
        copy_bits(&*state, output, layout, at, layout.kept_state(call.kept_index(sweep)));
    }
    let objective = state[at.own(OBJECTIVE)];
    if output[at.own(HAS_BEST)] == 0.0f32 || objective < state[at.own(BEST_OBJECTIVE)] {
        let mut broken = 0u32;
        for row in 0..layout.rows {
            let count = settled_residual(tables, at.table, layout, row, state[at.own(ACTIVITIES + row)]);
            if count > 0i32 || (count < 0i32 && tables[at.table + layout.row(row) + IS_EQUALITY] == 1i32) {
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
