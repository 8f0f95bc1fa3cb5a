//! Merges the rows that are multiples of one another.

use super::draft::{Draft, times};
use super::postsolve::Step;
use crate::seed::split_seed;

/// Two coefficients that differ by this share are the same.
const SAME: f64 = 1e-12;

impl Draft {
    pub fn merge_parallel_rows(&mut self) {
        let mut prints: Vec<(u64, usize)> = self.rows.live().map(|k| (self.fingerprint(k), k)).collect();
        prints.sort_unstable();
        self.work += 40 * prints.len() + 6 * self.rows.lengths.iter().sum::<u32>() as usize;
        for alike in prints.chunk_by(|a, b| a.0 == b.0) {
            alike[1..].iter().for_each(|&(_, gone)| self.merge(gone, alike[0].1));
        }
    }

    /// The same for all multiples of a row, in whatever order their terms are.
    fn fingerprint(&self, k: usize) -> u64 {
        let Some((_, first)) = self.row(k).min_by_key(|entry| entry.0) else { return 0 };
        let print =
            |(j, value): (usize, f64)| split_seed(j as u64, ((value / first) as f32).to_bits().into());
        self.row(k).map(print).fold(0, u64::wrapping_add)
    }

    fn merge(&mut self, gone: usize, kept: usize) {
        let [own, other] = [gone, kept].map(|k| {
            let mut terms: Vec<_> = self.row(k).collect();
            terms.sort_unstable_by_key(|entry| entry.0);
            terms
        });
        let Some(ratio) = own.first().zip(other.first()).map(|(own, other)| own.1 / other.1) else { return };
        let is_same = |(a, b): (&(usize, f64), &(usize, f64))| {
            a.0 == b.0 && (a.1 - ratio * b.1).abs() <= SAME * a.1.abs()
        };
        if own.len() == other.len() && own.iter().zip(&other).all(is_same) {
            let (sides, is_taken) =
                self.overlap(self.rows.ranges[kept], times(1.0 / ratio, self.rows.ranges[gone]));
            // The one activity is `ratio` times the other, as if a row of two terms said so.
            let (own, other) = ((self.slack(gone), -1.0), (self.slack(kept), ratio));
            self.postsolve.steps.push(Step::Transfer { row: gone, gone: own, kept: other, is_taken });
            self.rows.ranges[kept] = sides;
            self.rows.note(kept);
            self.remove_row(gone);
        }
    }
}
