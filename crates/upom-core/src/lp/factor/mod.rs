//! The LU factors of a basis, with Forrest and Tomlin's update.
//!
//! Both triangles are numbered by *slots*, in the order of the pivots. An update moves one pivot to a new last
//! slot, and gives the lower triangle a row for that.

mod markowitz;
mod scratch;

use markowitz::{Elimination, Pivot};
use scratch::{NOTHING, STRIDE, Scratch};

use super::lists::Lists;
use super::vector::Vector;
use crate::instance::Sparse;
use crate::presolve::NONE;

pub(super) const MOST_UPDATES: usize = 5000;
/// The entries that updates may always add.
const SPARE_ROOM: usize = 1 << 20;
/// A solve is dense if its result has lately filled this share of the slots.
const DENSE_FROM: f64 = 0.15;

#[derive(Clone, Default)]
pub(super) struct Factors {
    slot_of_row: Vec<u32>,
    slot_of_position: Vec<u32>,
    /// For each slot. One that an update has left has no position.
    pivots: Vec<Pivot>,
    /// The slots of the rows that are left out come first, and then those of the other slacks.
    first_slack: usize,
    first_variable: usize,
    lower_columns: Lists,
    lower_rows: Lists,
    /// A bit for each of the `lower_columns` that has entries.
    has_lower: Vec<u64>,
    upper_columns: Lists,
    upper_rows: Lists,
    /// The entering column and the leaving row, each halfway through its solve.
    spike: Vec<(u32, f64)>,
    leaving_row: Vec<(u32, f64)>,
    scratch: Scratch,
    /// The room that the triangles took when they were made.
    first_size: usize,
    pub work: usize,
}

impl Factors {
    /// Factors the `basis`. Where that is singular, slacks take the place of some variables, which it gives.
    /// The solves leave out each row that `is_dormant`, whose slack must be basic.
    pub fn factor(&mut self, columns: &Sparse, basis: &mut [u32], is_dormant: &[bool]) -> Vec<u32> {
        let (size, mut replaced) = (basis.len(), Vec::new());
        let mut elimination = Elimination::default();
        loop {
            [self.first_slack, self.first_variable] = elimination.run(columns, basis, is_dormant);
            self.work += elimination.work;
            std::mem::swap(&mut self.pivots, &mut elimination.pivots);
            self.number_slots(size);
            if self.pivots.len() == size {
                break;
            }
            let rows = (0..size).filter(|&row| self.slot_of_row[row] == NONE);
            for (position, row) in (0..size).filter(|&at| self.slot_of_position[at] == NONE).zip(rows) {
                replaced.push(std::mem::replace(&mut basis[position], (columns.line_count() + row) as u32));
            }
        }
        let (of_row, of_position) = (&self.slot_of_row, &self.slot_of_position);
        let Elimination { lower, upper, .. } = &mut elimination;
        lower.retain(|entry| entry.2.abs() > NOTHING);
        lower
            .iter_mut()
            .for_each(|entry| *entry = (of_row[entry.0 as usize], of_row[entry.1 as usize], entry.2));
        upper.retain(|entry| entry.2.abs() > NOTHING);
        upper
            .iter_mut()
            .for_each(|entry| *entry = (of_position[entry.0 as usize], of_row[entry.1 as usize], entry.2));
        let turned = |&(line, index, value): &(u32, u32, f64)| (index, line, value);
        self.lower_columns.fill(size, lower.iter().copied());
        self.lower_rows.fill(size, lower.iter().map(turned));
        self.upper_columns.fill(size, upper.iter().copied());
        self.upper_rows.fill(size, upper.iter().map(turned));
        self.has_lower.clear();
        self.make_room();
        for &(slot, ..) in &elimination.lower {
            self.has_lower[slot as usize / 64] |= 1 << (slot % 64);
        }
        self.work += 8 * (elimination.lower.len() + elimination.upper.len() + size);
        self.first_size = self.size();
        replaced
    }

    fn make_room(&mut self) {
        let words = self.pivots.len().div_ceil(64).next_multiple_of(STRIDE);
        self.scratch.values.resize(64 * words, 0.0);
        self.scratch.marks.resize(words, 0);
        self.has_lower.resize(words, 0);
    }

    fn number_slots(&mut self, size: usize) {
        for slots in [&mut self.slot_of_row, &mut self.slot_of_position] {
            slots.clear();
            slots.resize(size, NONE);
        }
        for (slot, pivot) in (0..).zip(&self.pivots) {
            self.slot_of_row[pivot.row as usize] = slot;
            self.slot_of_position[pivot.position as usize] = slot;
        }
    }

    fn size(&self) -> usize {
        [&self.lower_columns, &self.lower_rows, &self.upper_columns, &self.upper_rows]
            .map(Lists::size)
            .iter()
            .sum()
    }

    /// Whether the updates take far more room than new factors would.
    pub fn is_bloated(&self) -> bool {
        self.size() > 2 * self.first_size + SPARE_ROOM
    }

    pub fn update_count(&self) -> usize {
        self.pivots.len() - self.slot_of_row.len()
    }

    fn is_dense(&self, result: &mut Vector) -> bool {
        result.start_anew() > DENSE_FROM * (self.pivots.len() - self.first_slack) as f64
    }

    /// Solves for a `column` by rows, giving `result` by positions. That of an update must be the last that `enters`.
    pub fn solve(&mut self, column: impl Iterator<Item = (usize, f64)>, enters: bool, result: &mut Vector) {
        let is_dense = self.is_dense(result);
        let mut pass = self.scratch.pass::<false>(0..self.pivots.len());
        let slots = column.map(|(row, value)| (self.slot_of_row[row] as usize, value));
        slots.filter(|entry| entry.0 >= self.first_slack).for_each(|(slot, value)| pass.add(slot, value));
        if is_dense { self.forward::<true>(enters, result) } else { self.forward::<false>(enters, result) }
    }

    #[inline(never)]
    fn forward<const DENSE: bool>(&mut self, enters: bool, result: &mut Vector) {
        if DENSE {
            self.scratch.marks.fill(0);
        }
        let mut pass = self.scratch.pass::<DENSE>(self.first_slack..self.pivots.len());
        let (pivots, mut work) = (&self.pivots[..], (1 + usize::from(enters)) * pass.sweep_work());
        pass.ascend(
            |word| self.has_lower[word],
            |pass, slot, value| {
                work += pass.subtract(self.lower_columns.get(slot), value);
                if pivots[slot].position == NONE {
                    pass.values[slot] = 0.0;
                }
            },
        );
        if enters {
            self.spike.clear();
            pass.ascend(|_| u64::MAX, |_, slot, value| self.spike.push((slot as u32, value)));
        }
        pass.drain(self.first_variable, |pass, slot, value| {
            let Pivot { position, value: pivot, .. } = pivots[slot];
            result.insert(position, value / pivot);
            work += pass.subtract(self.upper_columns.get(slot), value / pivot);
        });
        pass.drain(self.first_slack, |_, slot, value| result.insert(pivots[slot].position, value));
        self.work += work + 3 * result.len();
    }

    /// Solves for a `row` by positions, giving `result` by rows. The unit row of an update must be the last.
    pub fn solve_transposed(&mut self, row: impl Iterator<Item = (usize, f64)>, result: &mut Vector) {
        let is_dense = self.is_dense(result);
        let mut pass = self.scratch.pass::<false>(0..self.pivots.len());
        let slots = row.map(|(position, value)| (self.slot_of_position[position] as usize, value));
        slots.filter(|entry| entry.0 >= self.first_slack).for_each(|(slot, value)| pass.add(slot, value));
        if is_dense { self.backward::<true>(result) } else { self.backward::<false>(result) }
    }

    #[inline(never)]
    fn backward<const DENSE: bool>(&mut self, result: &mut Vector) {
        if DENSE {
            self.scratch.marks.fill(0);
        }
        let mut pass = self.scratch.pass::<DENSE>(self.first_slack..self.pivots.len());
        let (pivots, mut work) = (&self.pivots[..], 2 * pass.sweep_work());
        self.leaving_row.clear();
        pass.ascend(
            |_| u64::MAX,
            |pass, slot, value| {
                let value = value / pivots[slot].value;
                pass.values[slot] = value;
                self.leaving_row.push((slot as u32, value));
                work += 3 + pass.subtract(self.upper_rows.get(slot), value);
            },
        );
        pass.drain(self.slot_of_row.len(), |pass, slot, value| {
            work += pass.subtract(self.lower_rows.get(slot), value);
        });
        pass.drain(self.first_slack, |pass, slot, value| {
            result.insert(pivots[slot].row, value);
            work += pass.subtract(self.lower_rows.get(slot), value);
        });
        self.work += work;
    }

    /// Puts the entering column in `position`, where its solve gave the value `pivot`.
    pub fn update(&mut self, position: usize, pivot: f64) {
        let (left, slot) = (self.slot_of_position[position], self.pivots.len() as u32);
        let old = self.pivots[left as usize];
        self.pivots[left as usize].position = NONE;
        self.pivots.push(Pivot { value: pivot * old.value, ..old });
        self.slot_of_position[position] = slot;
        self.make_room();
        let others = self.leaving_row.iter().filter(|entry| entry.0 != left);
        self.lower_rows
            .append(others.map(|&(other, value)| (other, -value * old.value)).chain([(left, -1.0)]));
        self.lower_columns.append(std::iter::empty());
        for &(other, value) in self.lower_rows.get(slot as usize) {
            self.lower_columns.push(other as usize, slot, value);
            self.has_lower[other as usize / 64] |= 1 << (other % 64);
        }
        for &(row, _) in self.upper_columns.get(left as usize) {
            self.work += 4 + self.upper_rows.len(row as usize) / 4;
            self.upper_rows.remove(row as usize, left);
        }
        for &(column, _) in self.upper_rows.get(left as usize) {
            self.work += 4 + self.upper_columns.len(column as usize) / 4;
            self.upper_columns.remove(column as usize, left);
        }
        self.upper_columns.clear(left as usize);
        self.upper_rows.clear(left as usize);
        self.upper_columns.append(self.spike.iter().copied().filter(|entry| entry.0 != left));
        self.upper_rows.append(std::iter::empty());
        for &(row, value) in self.upper_columns.get(slot as usize) {
            self.upper_rows.push(row as usize, slot, value);
        }
        self.work += 8 * (self.spike.len() + self.leaving_row.len());
    }
}
