//! Sums over the lines of a sparse matrix, by teams of threads. Every thread must make each call.

use cubecl::prelude::*;

use super::layout::{END, ENTRY_WORDS, FIRST, LANES, LINE, Layout, NONE};
use crate::gpu::workgroup::{WORKGROUP, join, thread};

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
