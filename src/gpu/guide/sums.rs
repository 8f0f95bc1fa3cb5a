//! The sums over the graph's lines, and over the workgroups' shares.

use cubecl::prelude::*;
use upom_core::guide::WEIGHTS_A_LAYER;

use super::layout::*;
use crate::gpu::workgroup::{WORKGROUP, float, sum, thread};

/// A line times one vector, and its magnitudes times another.
#[derive(CubeType)]
pub(super) struct Sums {
    pub signed: f32,
    pub absolute: f32,
}

/// The thread's number in a launch of whole workgroups.
#[cube]
pub(super) fn place() -> usize {
    CUBE_POS * WORKGROUP + thread()
}

/// Writes the [`Sums`] of the pieces from `first` to `end`. The vectors start at the words `signed` and `absolute`.
#[cube(launch)]
pub(super) fn of_pieces(
    tables: &[i32],
    work: &mut [f32],
    layout: &Layout,
    first: usize,
    end: usize,
    signed: usize,
    absolute: usize,
) {
    let piece = first + place();
    if piece < end {
        let mut by_sign = 0.0f32;
        let mut by_magnitude = 0.0f32;
        let record = layout.of_piece(piece);
        for entry in range_stepped(tables[record] as usize, tables[record + 1] as usize, 2usize) {
            let index = tables[entry] as usize;
            let value = float(tables, entry + 1);
            by_sign += value * work[signed + index];
            by_magnitude += value.abs() * work[absolute + index];
        }
        work[layout.piece(piece)] = by_sign;
        work[layout.piece(piece) + 1] = by_magnitude;
    }
}

/// Those of the line whose `record` this is, from its pieces'.
#[cube]
pub(super) fn of_line(tables: &[i32], work: &[f32], layout: &Layout, record: usize) -> Sums {
    let mut signed = 0.0f32;
    let mut absolute = 0.0f32;
    for piece in tables[record + FIRST_PIECE] as usize..tables[record + END_PIECE] as usize {
        signed += work[layout.piece(piece)];
        absolute += work[layout.piece(piece) + 1];
    }
    Sums { signed, absolute }
}

/// Writes the gradient in each weight, and then the loss, with a workgroup for each.
#[cube(launch)]
pub(super) fn of_shares(work: &[f32], totals: &mut [f32], layout: &Layout) {
    let weight = CUBE_POS;
    let count = layout.layers * WEIGHTS_A_LAYER;
    let mut first = layout.weight_share(weight, 0usize);
    let mut groups = layout.tile_groups();
    if weight >= count {
        first = layout.loss_share(0usize);
        groups = layout.variable_groups();
    } else if weight.is_multiple_of(WEIGHTS_A_LAYER) {
        first = layout.step_share(weight / WEIGHTS_A_LAYER, 0usize);
        groups = layout.row_groups();
    }
    let mut total = 0.0f32;
    for group in range_stepped(thread(), groups, WORKGROUP) {
        total += work[first + group];
    }
    total = sum(total);
    if thread() == 0 && weight <= count {
        totals[weight] = total;
    }
}
