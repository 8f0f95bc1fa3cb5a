//! Mends the rows that rounding broke, by min-conflicts with row weights. It prefers moves that the means find likely.

use crate::instance::Sparse;
use crate::relax::{Column, SparseModel};
use crate::rng::Rng;

/// A step weighs the moves of at most this many of a row's variables.
const MOST_CANDIDATES: usize = 256;
/// A repair gets this many steps for each row, and for so many rows more.
const STEPS_A_ROW: usize = 20;
const SPARE_ROWS: usize = 20;
/// The liking for a move that the means rule out.
const LEAST_LIKING: f64 = 1e-6;
/// A row holds within this share of its mean coefficient. The check has the last word.
const KEPT_WITHIN: f64 = 1e-9;

/// The hard rows over the whole variables, each over its mean coefficient.
pub(super) struct Repair {
    rows: Sparse,
    columns: Sparse,
    /// With the room that the continuous variables can make.
    sides: Vec<[f64; 2]>,
}

impl Repair {
    pub fn new(model: &SparseModel) -> Self {
        let (mut entries, mut sides) = (Vec::new(), Vec::new());
        for row in model.rows.iter().filter(|row| row.softness.is_none()) {
            let terms = row.terms.iter().filter(|term| term.1 != 0.0);
            let (whole, continuous): (Vec<_>, Vec<_>) =
                terms.partition(|term| model.columns[term.0].spacing > 0.0);
            if whole.is_empty() {
                continue;
            }
            let mut own = [row.lower, row.upper];
            for (i, value) in continuous {
                let ends = [model.columns[i].lower * value, model.columns[i].upper * value];
                own = [own[0] - ends[0].max(ends[1]), own[1] - ends[0].min(ends[1])];
            }
            let scale =
                whole.iter().map(|term: &(usize, f64)| term.1.abs()).sum::<f64>() / whole.len() as f64;
            entries.extend(whole.iter().map(|&(i, value)| (sides.len(), i, value / scale)));
            sides.push(own.map(|side| side / scale));
        }
        let rows = Sparse::new(sides.len(), entries.iter().copied());
        Self { columns: rows.transposed(model.columns.len()), rows, sides }
    }

    /// Moves whole variables of `x` within their `columns` until the rows hold. Whether they do.
    pub fn mend(&self, columns: &[Column], means: &[f64], x: &mut [f64], rng: &mut Rng) -> bool {
        let count = self.sides.len();
        let mut activities: Vec<f64> = (0..count).map(|k| self.rows.dot(k, x)).collect();
        let mut suspects: Vec<usize> = (0..count).filter(|&k| self.lack(k, activities[k]) != 0.0).collect();
        let mut weights = vec![1.0; count];
        let mut steps = STEPS_A_ROW * (count + SPARE_ROWS);
        while !suspects.is_empty() && steps > 0 {
            let at = rng.below(suspects.len());
            let row = suspects[at];
            let lack = self.lack(row, activities[row]);
            if lack == 0.0 {
                suspects.swap_remove(at);
                continue;
            }
            steps -= 1;
            let span = self.rows.span(row);
            let mut chosen = None;
            let mut total = 0.0;
            for turn in 0..span.len().min(MOST_CANDIDATES) {
                let at = if span.len() > MOST_CANDIDATES { rng.below(span.len()) } else { turn };
                let (i, value) = self.rows.entry(span.start + at);
                let Column { lower, upper, spacing } = columns[i];
                // A long way is halved, so that several variables share it.
                let wanted = lack / (value * spacing);
                let change = (x[i] + spacing * (wanted.abs() / 2.0).ceil().copysign(wanted))
                    .clamp(lower, upper)
                    - x[i];
                if change == 0.0 {
                    continue;
                }
                let gain = |(k, own): (usize, f64)| {
                    weights[k]
                        * (self.lack(k, activities[k]).abs()
                            - self.lack(k, activities[k] + own * change).abs())
                };
                let gain: f64 = self.columns.line(i).map(gain).sum();
                if gain > KEPT_WITHIN {
                    let liking = gain * ((means[i] - x[i]) / change).clamp(LEAST_LIKING, 1.0);
                    total += liking;
                    chosen = if rng.uniform() * total <= liking { Some((i, change)) } else { chosen };
                }
            }
            let Some((i, change)) = chosen else {
                weights[row] += 1.0 + 0.1 * weights[row];
                continue;
            };
            x[i] += change;
            for (k, value) in self.columns.line(i) {
                let was_kept = self.lack(k, activities[k]) == 0.0;
                activities[k] += value * change;
                suspects.extend((was_kept && self.lack(k, activities[k]) != 0.0).then_some(k));
            }
        }
        suspects.iter().all(|&k| self.lack(k, activities[k]) == 0.0)
    }

    /// What a row needs beside this `activity` to hold.
    fn lack(&self, row: usize, activity: f64) -> f64 {
        let lack = activity.max(self.sides[row][0]).min(self.sides[row][1]) - activity;
        if lack.abs() > KEPT_WITHIN { lack } else { 0.0 }
    }
}
