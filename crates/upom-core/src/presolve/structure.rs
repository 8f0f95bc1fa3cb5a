//! Finds, from the rows alone, the groups and permutation matrices that moves can keep true.

use super::row::{Column, Row};

/// Stands for no group, label or variable.
pub(crate) const NONE: u32 = u32::MAX;
/// Of two bits of which at most one is set, the second is only a neighbour: an edge is no group.
const SMALLEST_OPTIONAL_GROUP: usize = 3;
/// A sweep reads a group's columns once for each set bit. So a row that counts more bits than the first number is
/// left to its price, if reading the model that often is more terms than the second.
const SMALL_COUNT: usize = 16;
const MOST_SWEPT_TERMS: usize = 20_000_000;

/// Bits of which `count` are set or, if it is `optional`, one or none. No two groups share a bit.
#[derive(Clone, Debug)]
pub(crate) struct Group {
    /// Sorted by label.
    pub members: Vec<u32>,
    pub count: usize,
    pub optional: bool,
    pub row: usize,
    /// Whether it is a line of a permutation matrix, which then does the moving.
    pub in_permutation: bool,
}

impl Group {
    /// The members that it would set at `costs`.
    pub fn cheapest(&self, costs: &[f64]) -> Vec<u32> {
        let by_cost = |a: &u32, b: &u32| costs[*a as usize].total_cmp(&costs[*b as usize]);
        if self.count == 1 {
            let least = self.members.iter().copied().min_by(by_cost);
            return least.filter(|&i| !self.optional || costs[i as usize] < 0.0).into_iter().collect();
        }
        let mut members = self.members.clone();
        members.select_nth_unstable_by(self.count, by_cost);
        members.truncate(self.count);
        members
    }
}

/// A square of bits with one set in each line and each column.
#[derive(Clone, Debug)]
pub(crate) struct Permutation {
    pub size: usize,
    /// The bit that puts each item in each place, place after place.
    pub cells: Vec<u32>,
    /// If it has one, the places are in its order.
    pub tour: Option<Tour>,
}

/// The places of a permutation form a path or a cycle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tour {
    pub closed: bool,
}

impl Permutation {
    #[inline]
    pub fn cell(&self, place: usize, item: usize) -> usize {
        self.cells[place * self.size + item] as usize
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Structure {
    pub groups: Vec<Group>,
    pub permutations: Vec<Permutation>,
    /// For each variable its group, or [`NONE`].
    pub group_of: Vec<u32>,
    /// For each member of a one-of group, the row that says what choosing it uses up: an agent's
    /// capacity, a shift's cover. Two groups can swap their labels and leave those rows much as they were.
    pub labels: Vec<u32>,
    /// For each row, whether the moves keep it.
    pub kept: Vec<bool>,
}

impl Structure {
    pub(super) fn find(columns: &[Column], rows: &[Row]) -> Self {
        let (group_of, labels) = (vec![NONE; columns.len()], vec![NONE; columns.len()]);
        let mut structure = Self { group_of, labels, kept: vec![false; rows.len()], ..Self::default() };
        let counts: Vec<_> = rows.iter().map(|row| counted(row, columns)).collect();
        structure.find_groups(rows, &counts);
        structure.find_labels(rows, &counts);
        for group in 0..structure.groups.len() {
            structure.find_permutation(group, rows, &counts);
        }
        structure
    }

    /// Whether no state that keeps the structure sets both bits.
    pub(super) fn excludes(&self, i: usize, j: usize) -> bool {
        let (group, label) = (self.group_of[i], self.labels[i]);
        (group != NONE && group == self.group_of[j] && self.groups[group as usize].count == 1)
            || (label != NONE && label == self.labels[j] && self.kept[label as usize])
    }

    /// One-hot rows come first, then cardinality rows, then the longest at-most-one rows.
    fn find_groups(&mut self, rows: &[Row], counts: &[Option<(usize, bool)>]) {
        let mut order: Vec<_> =
            counts.iter().enumerate().filter_map(|(k, count)| Some((k, (*count)?))).collect();
        let terms: usize = rows.iter().map(Row::size).sum();
        order.retain(|&(_, (count, _))| count <= SMALL_COUNT.max(MOST_SWEPT_TERMS / terms));
        order.sort_by_key(|&(k, (count, optional))| {
            (optional, count > 1, usize::MAX - usize::from(optional) * rows[k].size())
        });
        for (row, (count, optional)) in order {
            let members = rows[row].lhs.linear.iter().map(|term| term.0);
            if members.clone().all(|i| self.group_of[i] == NONE) {
                members.clone().for_each(|i| self.group_of[i] = self.groups.len() as u32);
                let members = members.map(|i| i as u32).collect();
                self.groups.push(Group { members, count, optional, row, in_permutation: false });
                self.kept[row] = true;
            }
        }
    }

    /// A label is a row that meets several one-of groups, each once. One-hot rows come first, then the longest.
    fn find_labels(&mut self, rows: &[Row], counts: &[Option<(usize, bool)>]) {
        let mut order: Vec<usize> = (0..rows.len()).filter(|&k| !self.kept[k]).collect();
        order.sort_by_key(|&k| (counts[k] != ONE_HOT, rows[k].cost.is_some(), usize::MAX - rows[k].size()));
        let mut met_by = vec![usize::MAX; self.groups.len()];
        for k in order {
            let chooses =
                |&i: &usize| self.groups.get(self.group_of[i] as usize).is_some_and(|group| group.count == 1);
            let members: Vec<usize> = rows[k].lhs.linear.iter().map(|term| term.0).filter(chooses).collect();
            let is_new = |&i: &usize| {
                self.labels[i] == NONE && std::mem::replace(&mut met_by[self.group_of[i] as usize], k) != k
            };
            if members.len() > 1 && members.iter().all(is_new) {
                members.into_iter().for_each(|i| self.labels[i] = k as u32);
            }
        }
        self.groups.iter_mut().for_each(|group| group.members.sort_by_key(|&i| self.labels[i as usize]));
    }

    /// Takes the matrix that group `first` is the first line of, if there is one.
    fn find_permutation(&mut self, first: usize, rows: &[Row], counts: &[Option<(usize, bool)>]) {
        let labels_of =
            |group: &Group| group.members.iter().map(|&i| self.labels[i as usize]).collect::<Vec<_>>();
        let labels = labels_of(&self.groups[first]);
        let is_line = |k: usize| counts.get(k) == Some(&ONE_HOT) && rows[k].size() == labels.len();
        // In a square, places that take at most one item each take exactly one.
        let is_place =
            |k: usize| matches!(counts.get(k), Some(Some((1, _)))) && rows[k].size() == labels.len();
        if !labels.iter().all(|&label| is_place(label as usize) && !self.kept[label as usize]) {
            return;
        }
        let lines: Vec<usize> =
            rows[labels[0] as usize].lhs.linear.iter().map(|term| self.group_of[term.0] as usize).collect();
        let is_alike = |&line: &usize| {
            self.groups.get(line).is_some_and(|group| is_line(group.row) && labels_of(group) == labels)
        };
        if lines.iter().min() == Some(&first) && lines.iter().all(is_alike) {
            let cells = lines.iter().flat_map(|&line| self.groups[line].members.iter().copied()).collect();
            self.permutations.push(Permutation { size: lines.len(), cells, tour: None });
            lines.into_iter().for_each(|line| self.groups[line].in_permutation = true);
            labels.into_iter().for_each(|label| self.kept[label as usize] = true);
        }
    }
}

const ONE_HOT: Option<(usize, bool)> = Some((1, false));

/// The count of a row that only counts bits, and whether it may stay under a count of one.
fn counted(row: &Row, columns: &[Column]) -> Option<(usize, bool)> {
    let (size, counts_bits) = (row.size(), |&(i, value): &(usize, f64)| value == 1.0 && columns[i].is_bit());
    if !row.is_hard_and_linear() || row.upper.fract() != 0.0 || !row.lhs.linear.iter().all(counts_bits) {
        return None;
    }
    match row.upper {
        count if row.is_equation() => (1.0..size as f64).contains(&count).then_some((count as usize, false)),
        1.0 => (row.lower <= 0.0 && size >= SMALLEST_OPTIONAL_GROUP).then_some((1, true)),
        _ => None,
    }
}
