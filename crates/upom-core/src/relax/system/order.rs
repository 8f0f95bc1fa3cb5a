//! Orders of the rows under which those that share a block stand close together.

use crate::instance::Sparse;

/// A row that meets this many times the median count of blocks goes last, where it widens no other.
const DENSE: usize = 4;

/// Orders to try: as written, and reverse Cuthill-McKee. Rows that meet no block are left out.
pub(super) fn candidates(rows_of_blocks: &Sparse, blocks_of_rows: &Sparse, rows: usize) -> [Vec<usize>; 2] {
    let size = |k: usize| blocks_of_rows.span(k).len();
    let written: Vec<usize> = (0..rows).filter(|&k| size(k) > 0).collect();
    let mut by_size = written.clone();
    by_size.sort_by_key(|&k| size(k));
    let median = by_size.get(by_size.len() / 2).map_or(0, |&k| size(k));
    let (sparse, dense) = by_size.split_at(by_size.partition_point(|&k| size(k) <= DENSE * median));
    let search = |starts: &[usize]| {
        let (mut order, mut is_placed) = (Vec::with_capacity(written.len()), vec![false; rows]);
        let mut is_crossed = vec![false; rows_of_blocks.line_count()];
        dense.iter().for_each(|&k| is_placed[k] = true);
        let mut next = 0;
        for &start in starts {
            order.extend((!std::mem::replace(&mut is_placed[start], true)).then_some(start));
            while let Some(&row) = order.get(next) {
                let blocks = blocks_of_rows
                    .line(row)
                    .filter(|block| !std::mem::replace(&mut is_crossed[block.0], true));
                let neighbours = blocks.flat_map(|block| rows_of_blocks.line(block.0)).map(|row| row.0);
                order.extend(neighbours.filter(|&k| !std::mem::replace(&mut is_placed[k], true)));
                next += 1;
            }
        }
        order.reverse();
        order
    };
    // The second search starts where the first ended, which is far from the middle.
    let mut banded = search(&search(sparse));
    banded.extend(dense);
    [written, banded]
}
