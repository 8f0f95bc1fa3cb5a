//! Sums over the threads of a workgroup, and over the lines of a sparse matrix. Every thread must make each call.

use cubecl::prelude::*;

use super::layout::{END, ENTRY_WORDS, FIRST, HUGE, LANES, LINE, Layout, NONE, TEAM, WORKGROUP};

#[cube]
pub(super) fn thread() -> usize {
    UNIT_POS as usize
}

#[cube]
pub(super) fn float(tables: &[i32], index: usize) -> f32 {
    f32::reinterpret(tables[index])
}

/// By its bits, since a shader's compiler may take every float to be finite.
#[cube]
pub(super) fn is_finite(value: f32) -> bool {
    u32::reinterpret(value) & 0x7f80_0000u32 != 0x7f80_0000u32
}

#[cube]
pub(super) fn sum(value: f32) -> f32 {
    reduce(value, false)
}

#[cube]
pub(super) fn largest(value: f32) -> f32 {
    reduce(value, true)
}

#[cube]
fn join(a: f32, b: f32, #[comptime] is_maximum: bool) -> f32 {
    if is_maximum { a.max(b) } else { a + b }
}

/// In a fixed order, so that a result depends on nothing but its example.
#[cube]
fn reduce(value: f32, #[comptime] is_maximum: bool) -> f32 {
    let mut parts = Shared::<[f32]>::new_slice(WORKGROUP);
    let own = thread();
    parts[own] = value;
    sync_cube();
    let mut total = value;
    if own < TEAM {
        #[unroll]
        for other in 1..TEAM {
            total = join(total, parts[own + other * TEAM], is_maximum);
        }
        parts[own] = total;
    }
    sync_cube();
    if own == 0 {
        #[unroll]
        for other in 1..TEAM {
            total = join(total, parts[other], is_maximum);
        }
        parts[0] = total;
    }
    workgroup_uniform_load(&parts[0])
}

/// A thread's share of one line in a round.
#[derive(CubeType)]
pub(super) struct Lane {
    pub line: usize,
    pub first: usize,
    pub end: usize,
    pub step: usize,
    /// Whether it gets the line's result.
    pub leads: bool,
    lanes: usize,
    /// Whether any team of the round has several threads. The longest lines come first.
    is_shared: bool,
}

#[cube]
impl Lane {
    pub fn new(tables: &[i32], layout: &Layout, round: usize) -> Lane {
        let own = thread();
        let line = tables[layout.of_round(round, LINE, own)];
        let lanes = tables[layout.of_round(round, LANES, own)] as usize;
        Lane {
            line: line.max(0i32) as usize,
            first: tables[layout.of_round(round, FIRST, own)] as usize,
            end: tables[layout.of_round(round, END, own)] as usize,
            step: ENTRY_WORDS * lanes,
            leads: line != NONE && own & (lanes - 1) == 0,
            lanes,
            is_shared: tables[layout.of_round(round, LANES, 0usize)] > 1i32,
        }
    }

    /// The team's sum or maximum of `part`, for the thread that leads it.
    pub fn gather(&self, part: f32, #[comptime] is_maximum: bool) -> f32 {
        let mut parts = Shared::<[f32]>::new_slice(WORKGROUP);
        let mut total = part;
        if self.is_shared {
            parts[thread()] = part;
            sync_cube();
            if self.leads {
                for other in 1..self.lanes {
                    total = join(total, parts[thread() + other], is_maximum);
                }
            }
            sync_cube();
        }
        total
    }
}

/// Under every number that counts.
#[cube]
pub(super) fn lowest() -> f32 {
    -HUGE * 1e8f32
}
