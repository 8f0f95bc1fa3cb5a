//! The vector that a solve works on, by slots.
//!
//! A sparse solve keeps a bit for each slot that may not be zero, so that its time follows the entries that it meets.
//! A `DENSE` one saves that, and looks at every slot.

use std::ops::Range;

/// A smaller entry is taken for what cancelling has left.
pub(super) const NOTHING: f64 = 1e-14;
/// So many words of marks are passed over at once, where all are 0.
pub(super) const STRIDE: usize = 8;

#[derive(Clone, Default)]
pub(super) struct Scratch {
    pub values: Vec<f64>,
    pub marks: Vec<u64>,
}

/// A borrowed [`Scratch`], whose ends the compiler can keep in registers.
pub(super) struct Pass<'a, const DENSE: bool> {
    pub values: &'a mut [f64],
    marks: &'a mut [u64],
    /// The slots that may not be zero.
    slots: Range<usize>,
}

impl Scratch {
    pub fn pass<const DENSE: bool>(&mut self, slots: Range<usize>) -> Pass<'_, DENSE> {
        Pass { values: &mut self.values, marks: &mut self.marks, slots }
    }
}

impl<const DENSE: bool> Pass<'_, DENSE> {
    #[inline(always)]
    pub fn add(&mut self, slot: usize, amount: f64) {
        self.values[slot] += amount;
        if !DENSE {
            self.marks[slot / 64] |= 1 << (slot % 64);
        }
    }

    /// Subtracts `factor` times a line, and gives the work of that.
    #[inline(always)]
    pub fn subtract(&mut self, line: &[(u32, f64)], factor: f64) -> usize {
        line.iter().for_each(|&(slot, value)| self.add(slot as usize, -factor * value));
        6 + if DENSE { line.len() / 2 } else { line.len() }
    }

    /// The work of looking through the slots once.
    pub fn sweep_work(&self) -> usize {
        self.slots.len() / if DENSE { 3 } else { 256 }
    }

    #[inline(always)]
    fn is_blank(&self, first_word: usize) -> bool {
        self.marks[first_word..first_word + STRIDE].iter().fold(0, |any, marks| any | marks) == 0
    }

    /// Visits the values from the first, with those that a visit adds after itself. `among` has a bit for each slot to visit.
    #[inline(always)]
    pub fn ascend(&mut self, among: impl Fn(usize) -> u64, mut visit: impl FnMut(&mut Self, usize, f64)) {
        let (mut word, end) = (self.slots.start / 64, self.slots.end.div_ceil(64));
        while word < end {
            if !DENSE && word % STRIDE == 0 && self.is_blank(word) {
                word += STRIDE;
                continue;
            }
            let mut ahead = among(word);
            while let marks @ 1.. = if DENSE { ahead } else { self.marks[word] & ahead } {
                let bit = marks.trailing_zeros();
                ahead &= u64::MAX << bit << 1;
                let slot = 64 * word + bit as usize;
                if self.values[slot].abs() > NOTHING {
                    visit(self, slot, self.values[slot]);
                }
            }
            word += 1;
        }
    }

    /// Takes out the values from the last, with those that a visit adds before itself. The visits end at slot `last`.
    #[inline(always)]
    pub fn drain(&mut self, last: usize, mut visit: impl FnMut(&mut Self, usize, f64)) {
        let mut take = |pass: &mut Self, slot: usize| {
            let value = std::mem::take(&mut pass.values[slot]);
            if value.abs() > NOTHING {
                visit(pass, slot, value);
            }
        };
        let end = std::mem::replace(&mut self.slots.end, last);
        if DENSE {
            for slot in (last..end).rev() {
                if self.values[slot] != 0.0 {
                    take(self, slot);
                }
            }
            return;
        }
        let (first_word, mut word) = (last / 64, end.div_ceil(64));
        while word > first_word {
            if word % STRIDE == 0 && self.is_blank(word - STRIDE) {
                word -= STRIDE;
                continue;
            }
            word -= 1;
            let within = if word == first_word { u64::MAX << (last % 64) } else { u64::MAX };
            while let Some(bit) = (self.marks[word] & within).checked_ilog2() {
                self.marks[word] ^= 1 << bit;
                take(self, 64 * word + bit as usize);
            }
        }
    }
}
