//! The LU factors of a basis, with Forrest and Tomlin's update.
//!
//! Both triangles are numbered by *slots*, in the order of the pivots. An update moves one pivot to a new last
//! slot. A solve keeps a bit for each slot that may not be zero, so its time follows the entries that it meets.

mod lists;
mod markowitz;

use lists::Lists;
use markowitz::{Elimination, Pivot};

use super::vector::Vector;
use crate::instance::Sparse;
use crate::presolve::NONE;

/// A smaller entry is taken for what cancelling has left.
const NOTHING: f64 = 1e-14;
pub(super) const MOST_UPDATES: usize = 1000;

/// A vector by slots.
#[derive(Clone, Default)]
struct Scratch {
    values: Vec<f64>,
    marks: Vec<u64>,
}

impl Scratch {
    #[inline(always)]
    fn add(&mut self, slot: usize, amount: f64) {
        self.values[slot] += amount;
        self.marks[slot / 64] |= 1 << (slot % 64);
    }

    /// Subtracts `factor` times a line, and gives the work of that.
    #[inline(always)]
    fn subtract(&mut self, line: &[(u32, f64)], factor: f64) -> usize {
        line.iter().for_each(|&(slot, value)| self.add(slot as usize, -factor * value));
        4 + line.len()
    }

    /// Visits the marked slots from the first, with those that a visit marks after itself.
    #[inline(always)]
    fn ascend(&mut self, mut visit: impl FnMut(&mut Self, usize)) {
        for word in 0..self.marks.len() {
            let mut ahead = u64::MAX;
            while self.marks[word] & ahead != 0 {
                let bit = (self.marks[word] & ahead).trailing_zeros();
                ahead = u64::MAX << bit << 1;
                visit(self, 64 * word + bit as usize);
            }
        }
    }

    /// Takes out the values from the last, with those that a visit adds before itself.
    #[inline(always)]
    fn drain(&mut self, mut visit: impl FnMut(&mut Self, usize, f64)) {
        for word in (0..self.marks.len()).rev() {
            while let Some(bit) = self.marks[word].checked_ilog2() {
                self.marks[word] ^= 1 << bit;
                let slot = 64 * word + bit as usize;
                let value = std::mem::take(&mut self.values[slot]);
                if value.abs() > NOTHING {
                    visit(self, slot, value);
                }
            }
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct Factors {
    elimination: Elimination,
    slot_of_row: Vec<u32>,
    slot_of_position: Vec<u32>,
    /// For each slot.
    pivots: Vec<Pivot>,
    lower_columns: Lists,
    lower_rows: Lists,
    upper_columns: Lists,
    upper_rows: Lists,
    /// For each update, the slot that it left, and where its row of factors ends in `etas`.
    updates: Vec<(u32, usize)>,
    etas: Vec<(u32, f64)>,
    /// The entering column and the leaving row, each halfway through its solve.
    spike: Vec<(u32, f64)>,
    leaving_row: Vec<(u32, f64)>,
    scratch: Scratch,
    pub work: usize,
}

impl Factors {
    /// Factors the `basis`. Where that is singular, slacks take the place of some variables, which it gives.
    pub fn factor(&mut self, columns: &Sparse, basis: &mut [u32]) -> Vec<u32> {
        let (size, mut replaced) = (basis.len(), Vec::new());
        loop {
            self.elimination.run(columns, basis);
            self.work += self.elimination.work;
            self.number_slots(size);
            if self.pivots.len() == size {
                break;
            }
            let rows = (0..size).filter(|&row| self.slot_of_row[row] == NONE);
            for (position, row) in (0..size).filter(|&at| self.slot_of_position[at] == NONE).zip(rows) {
                replaced.push(std::mem::replace(&mut basis[position], (columns.line_count() + row) as u32));
            }
        }
        let (of_row, of_position, slots) = (&self.slot_of_row, &self.slot_of_position, size + MOST_UPDATES);
        let Elimination { lower, upper, .. } = &mut self.elimination;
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
        self.upper_columns.fill(slots, upper.iter().copied());
        self.upper_rows.fill(slots, upper.iter().map(turned));
        self.work += 8 * (lower.len() + upper.len() + slots);
        self.updates.clear();
        self.etas.clear();
        self.scratch.values.resize(slots, 0.0);
        self.scratch.marks.resize(size.div_ceil(64), 0);
        replaced
    }

    fn number_slots(&mut self, size: usize) {
        std::mem::swap(&mut self.pivots, &mut self.elimination.pivots);
        for slots in [&mut self.slot_of_row, &mut self.slot_of_position] {
            slots.clear();
            slots.resize(size, NONE);
        }
        for (slot, pivot) in (0..).zip(&self.pivots) {
            self.slot_of_row[pivot.row as usize] = slot;
            self.slot_of_position[pivot.position as usize] = slot;
        }
    }

    pub fn update_count(&self) -> usize {
        self.updates.len()
    }

    /// Solves for a `column` by rows, giving `result` by positions. That of an update must be the last that `enters`.
    pub fn solve(&mut self, column: impl Iterator<Item = (usize, f64)>, enters: bool, result: &mut Vector) {
        let (scratch, size, mut work) = (&mut self.scratch, self.slot_of_row.len(), 0);
        result.clear();
        column.for_each(|(row, value)| scratch.add(self.slot_of_row[row] as usize, value));
        scratch.ascend(|scratch, slot| {
            let value = scratch.values[slot];
            if value.abs() > NOTHING {
                work += scratch.subtract(self.lower_columns.get(slot), value);
            }
        });
        let mut start = 0;
        for (slot, &(left, end)) in (size..).zip(&self.updates) {
            let eta = &self.etas[std::mem::replace(&mut start, end)..end];
            let taken: f64 = eta.iter().map(|&(other, value)| value * scratch.values[other as usize]).sum();
            let value = std::mem::take(&mut scratch.values[left as usize]) - taken;
            if value != 0.0 {
                scratch.add(slot, value);
            }
        }
        if enters {
            self.spike.clear();
            scratch.ascend(|scratch, slot| {
                if scratch.values[slot].abs() > NOTHING {
                    self.spike.push((slot as u32, scratch.values[slot]));
                }
            });
        }
        scratch.drain(|scratch, slot, value| {
            let Pivot { position, value: pivot, .. } = self.pivots[slot];
            result.add(position as usize, value / pivot);
            work += 3 + scratch.subtract(self.upper_columns.get(slot), value / pivot);
        });
        self.work += work + self.etas.len() / 2 + 2 * self.updates.len() + scratch.marks.len();
    }

    /// Solves for a `row` by positions, giving `result` by rows. The unit row of an update must be the last.
    pub fn solve_transposed(&mut self, row: impl Iterator<Item = (usize, f64)>, result: &mut Vector) {
        let (scratch, size, mut work) = (&mut self.scratch, self.slot_of_row.len(), 0);
        result.clear();
        self.leaving_row.clear();
        row.for_each(|(position, value)| scratch.add(self.slot_of_position[position] as usize, value));
        scratch.ascend(|scratch, slot| {
            if scratch.values[slot].abs() > NOTHING {
                let value = scratch.values[slot] / self.pivots[slot].value;
                scratch.values[slot] = value;
                self.leaving_row.push((slot as u32, value));
                work += 3 + scratch.subtract(self.upper_rows.get(slot), value);
            }
        });
        for (at, &(left, end)) in self.updates.iter().enumerate().rev() {
            let value = std::mem::take(&mut scratch.values[size + at]);
            if value.abs() > NOTHING {
                let start = at.checked_sub(1).map_or(0, |before| self.updates[before].1);
                scratch.add(left as usize, value);
                work += scratch.subtract(&self.etas[start..end], value);
            }
        }
        scratch.drain(|scratch, slot, value| {
            result.add(self.pivots[slot].row as usize, value);
            work += scratch.subtract(self.lower_rows.get(slot), value);
        });
        self.work += work + self.updates.len() + scratch.marks.len();
    }

    /// Puts the entering column in `position`, where its solve gave the value `pivot`.
    pub fn update(&mut self, position: usize, pivot: f64) {
        let (left, slot) = (self.slot_of_position[position], self.pivots.len() as u32);
        let old = self.pivots[left as usize];
        let others = self.leaving_row.iter().filter(|entry| entry.0 != left);
        self.etas.extend(others.map(|&(other, value)| (other, -value * old.value)));
        self.updates.push((left, self.etas.len()));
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
        for &(row, value) in self.spike.iter().filter(|entry| entry.0 != left) {
            self.upper_columns.push(slot as usize, row, value);
            self.upper_rows.push(row as usize, slot, value);
        }
        self.work += 8 * self.spike.len() + self.leaving_row.len();
        self.pivots.push(Pivot { value: pivot * old.value, ..old });
        self.slot_of_position[position] = slot;
        self.scratch.marks.resize(self.pivots.len().div_ceil(64), 0);
    }
}
