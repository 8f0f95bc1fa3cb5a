//! Whether a visit flips a bit. Both kernels ask here, so they draw the same samples.

use cubecl::prelude::*;
use upom_core::sampler::acceptance::{FROZEN, PROPOSAL_RATE};

use super::layout::{COLUMN, COUPLINGS, ENTRY_SLOTS, Layout, RHS, ROUNDING, SEED, UNIT};

/// What sets one chain's random numbers apart from all others'.
#[cube]
pub(super) fn chain_key(tables: &[i32], table: usize, chain: usize, half: u32) -> u32 {
    hash(tables[table + SEED] as u32, tables[table + SEED + 1] as u32, chain as u32, half)
}

/// One word of the PCG4D hash. As a counter-based generator it needs no state, so a chain's
/// numbers depend neither on its batch nor on how a call is cut into launches.
#[cube]
pub(super) fn hash(first: u32, second: u32, third: u32, fourth: u32) -> u32 {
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

/// The chance of a flip that adds `exponent` to `beta * H`.
#[cube]
pub(super) fn flip_chance(exponent: f32, heat_bath: u32) -> f32 {
    let gain = -exponent;
    let odds = gain.min(FROZEN).exp();
    let chance = select(heat_bath == 1u32, odds / (1.0f32 + odds), odds.min(1.0f32) * PROPOSAL_RATE);
    select(gain > FROZEN, 1.0f32, chance)
}

/// A bit that is set reads `random` from its other end. Most visits then leave the same value whatever they found.
#[cube]
pub(super) fn flips(random: u32, is_set: bool, chance: f32) -> bool {
    let level = select(is_set, random ^ 0xffff_ffffu32, random) >> 9u32;
    (f32::cast_from(level) + 0.5f32) / 8388608.0f32 < chance
}

/// `-u.F` along the variable whose slots start at `first`. The instance's multipliers start at `own`.
#[cube]
pub(super) fn price(
    tables: &[i32],
    table: usize,
    layout: &Layout,
    first: usize,
    multipliers: &[f32],
    own: usize,
) -> f32 {
    let mut sum = 0.0f32;
    let mut entry = tables[table + first + COLUMN] as usize;
    let end = tables[table + first + COUPLINGS] as usize;
    while entry < end {
        let row = tables[table + entry] as usize;
        let value = f32::cast_from(tables[table + entry + 1]) * row_unit(tables, table, layout, row);
        sum -= multipliers[own + row] * value;
        entry += ENTRY_SLOTS;
    }
    sum
}

#[cube]
pub(super) fn row_unit(tables: &[i32], table: usize, layout: &Layout, row: usize) -> f32 {
    f32::reinterpret(tables[table + layout.row(row) + UNIT])
}

/// `F - B` in the row's unit, or 0 where rounding alone may explain it, so that a row met exactly is not broken.
#[cube]
pub(super) fn settled_residual(
    tables: &[i32],
    table: usize,
    layout: &Layout,
    row: usize,
    activity: i32,
) -> i32 {
    let count = activity - tables[table + layout.row(row) + RHS];
    select(count.abs() <= tables[table + layout.row(row) + ROUNDING], 0i32, count)
}
