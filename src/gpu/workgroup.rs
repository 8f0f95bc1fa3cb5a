//! Sums over the threads of a workgroup, and what else its kernels share. Every thread must make each sum.

use cubecl::prelude::*;

/// The threads of a workgroup. It is the square of [`TEAM`], and WebGPU's least limit.
pub(super) const WORKGROUP: usize = 256;
const TEAM: usize = 16;
/// Stands for a side that a row lacks, and for the cost of a masked variable. WGSL has no infinity.
pub(super) const HUGE: f32 = 1e30;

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
pub(super) fn join(a: f32, b: f32, #[comptime] is_maximum: bool) -> f32 {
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

/// Under every number that counts.
#[cube]
pub(super) fn lowest() -> f32 {
    -HUGE * 1e8f32
}
