//! Finds the groups that are the lines of a permutation matrix, which no move of one group could change.

use crate::relax::SparseModel;
use crate::relax::blocks::{Blocks, Group};

/// For each line, its bit in each column.
pub(super) type Permutation = Vec<Vec<usize>>;

/// The permutations, and the groups that are in none.
pub(super) fn find(model: &SparseModel, blocks: &Blocks) -> (Vec<Permutation>, Vec<usize>) {
    let (mut group_of, mut is_group) = (vec![None; model.columns.len()], vec![false; model.rows.len()]);
    for (index, group) in blocks.groups.iter().enumerate().filter(|pair| !pair.1.optional) {
        group.members.iter().for_each(|&i| group_of[i] = Some(index));
        is_group[group.row] = true;
    }
    // Rows that take one bit from each of the same groups, with those bits in the groups' order.
    let mut squares = std::collections::BTreeMap::<Vec<usize>, Vec<Vec<usize>>>::new();
    let mut has_column = vec![false; model.columns.len()];
    for Group { mut members, .. } in
        (0..model.rows.len()).filter(|&k| !is_group[k]).filter_map(|k| Group::of(model, k))
    {
        members.sort_by_key(|&i| group_of[i]);
        let is_line = |&line: &usize| blocks.groups[line].members.len() == members.len();
        let lines: Option<Vec<usize>> =
            members.iter().map(|&i| group_of[i].filter(|line| is_line(line) && !has_column[i])).collect();
        if let Some(lines) = lines.filter(|lines| lines.is_sorted_by(|a, b| a < b)) {
            members.iter().for_each(|&i| has_column[i] = true);
            squares.entry(lines).or_default().push(members);
        }
    }
    let (mut permutations, mut is_free) = (Vec::new(), vec![true; blocks.groups.len()]);
    for (lines, columns) in squares.into_iter().filter(|(lines, columns)| lines.len() == columns.len()) {
        permutations
            .push((0..lines.len()).map(|line| columns.iter().map(|column| column[line]).collect()).collect());
        lines.into_iter().for_each(|line| is_free[line] = false);
    }
    (permutations, (0..is_free.len()).filter(|&group| is_free[group]).collect())
}
