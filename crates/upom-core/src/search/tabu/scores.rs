//! The weighted breach of the hard rows, and what a flip of each bit would do to it, kept up to date.

use crate::instance::{Level, Sparse};
use crate::subsolver::{Change, Point};

/// Any move of a row with unequal coefficients changes the score of all its bits. Past this length
/// it is cheaper to ask the row when a score is wanted.
const LONGEST_UNEVEN_ROW: usize = 48;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Bits alone, each with the coefficient 1.
    Count,
    /// Every coefficient is 1 or -1.
    Signs,
    Uneven,
    /// Its part of a score is not kept.
    Uncached,
}

/// A broken row weighs `weight * (jump + excess * per_unit)`. Each side has a weight of its own, so
/// that an equation has a multiplier as well as a penalty: their half difference, and their mean.
#[derive(Clone, Copy)]
struct WeightedRow {
    weights: [f64; 2],
    per_unit: f64,
    /// The most that one flip moves the row.
    reach: f64,
    /// The indices of its set bits, joined by exclusive or: the one set bit, if there is just one.
    set_bits: u32,
    kind: Kind,
    is_pair: bool,
}

pub(super) struct Scores {
    rows: Vec<WeightedRow>,
    jump: f64,
    /// For each bit what a flip adds to it, and the flip's score in the rows that keep theirs.
    bits: Vec<(f64, f64)>,
    /// For each variable, the entries of the rows that are uncached: long, quadratic and soft ones.
    uncached: Sparse<u32>,
    /// A row on two bits is a coupling between them, which a flip passes on without reading the row.
    /// For each bit, its partner in each such row, and the row; and for each row, that coupling.
    partners: Sparse<u32>,
    couplings: Vec<f64>,
    /// For each variable, its terms in all other rows.
    others: Sparse,
}

impl Scores {
    /// `jump` is the share of a breach of one unit that any breach costs, however small.
    pub fn new(point: &mut Point, weights: impl Iterator<Item = f64>, jump: f64) -> Self {
        let (model, matrix) = (point.model, point.matrix);
        let weighing = |(k, weight): (usize, f64)| {
            let (terms, row) = (matrix.rows.line(k), &model.presolved.rows[matrix.sources[k]]);
            let of_bits = terms.clone().filter(|term| model.columns[term.0].is_bit());
            let kind = match () {
                () if !row.is_hard_and_linear() => Kind::Uncached,
                () if of_bits.clone().filter(|term| term.1 == 1.0).count() == terms.len() => Kind::Count,
                () if of_bits.clone().all(|term| term.1.abs() == 1.0) => Kind::Signs,
                () if terms.len() <= LONGEST_UNEVEN_ROW => Kind::Uneven,
                () => Kind::Uncached,
            };
            let set_bits = of_bits
                .clone()
                .filter(|term| point.x[term.0] == 1.0)
                .fold(0, |all, term| all ^ term.0 as u32);
            let is_pair = kind != Kind::Uncached && terms.len() == 2 && of_bits.clone().count() == 2;
            let reach = of_bits.map(|term| term.1.abs()).fold(0.0, f64::max);
            WeightedRow {
                weights: [weight; 2],
                per_unit: (1.0 - jump) / matrix.units[k],
                reach,
                set_bits,
                kind,
                is_pair,
            }
        };
        let rows: Vec<_> = weights
            .chain(std::iter::repeat(0.0))
            .take(matrix.levels.len())
            .enumerate()
            .map(weighing)
            .collect();
        let entries =
            matrix.columns.entries().enumerate().filter(|(_, entry)| rows[entry.1].kind == Kind::Uncached);
        let uncached = Sparse::new(point.x.len(), entries.map(|(entry, (i, k, _))| (i, k, entry as u32)));
        let partner = |(i, k, _): (usize, usize, f64)| {
            (i, matrix.rows.slices(k).0.iter().fold(i, |all, &j| all ^ j as usize), k as u32)
        };
        let kept = matrix.columns.entries().filter(|entry| rows[entry.1].kind != Kind::Uncached);
        let partners =
            Sparse::new(point.x.len(), kept.clone().filter(|entry| rows[entry.1].is_pair).map(partner));
        let others = Sparse::new(point.x.len(), kept.filter(|entry| !rows[entry.1].is_pair));
        let mut scores =
            Self { rows, jump, bits: Vec::new(), uncached, partners, couplings: Vec::new(), others };
        point.work += 6 * matrix.non_zeros();
        scores.reweigh(point, |_, weight| weight);
        scores
    }

    /// Gives every hard row a new weight from its present one, and works the scores out afresh.
    pub fn reweigh(&mut self, point: &mut Point, new_weight: impl Fn(usize, f64) -> f64) {
        self.bits = point.x.iter().map(|value| (1.0 - 2.0 * value, 0.0)).collect();
        self.couplings = vec![0.0; point.matrix.hard];
        for k in 0..point.matrix.hard {
            let weights = std::mem::take(&mut self.rows[k].weights).map(|weight| new_weight(k, weight));
            self.raise(point, k, weights);
        }
    }

    /// Adds to the weights of a row's lower and upper side.
    #[inline]
    pub fn raise(&mut self, point: &mut Point, k: usize, amounts: [f64; 2]) {
        let weights = &mut self.rows[k].weights;
        *weights = [weights[0] + amounts[0], weights[1] + amounts[1]];
        let (row, level, terms) =
            (WeightedRow { weights: amounts, ..self.rows[k] }, point.levels[k], point.matrix.rows.line(k));
        point.work += 8;
        if let (true, &[a, b]) = (row.is_pair, point.matrix.rows.slices(k).1) {
            let at = |activity: f64| breach(&row, self.jump, &level, activity);
            self.couplings[k] += at(a + b) - at(a) - at(b) + at(0.0);
        }
        if row.kind == Kind::Uncached || is_clear(&level, level.activity, row.reach) {
            return;
        }
        point.work += 2 * terms.len();
        let now = breach(&row, self.jump, &level, level.activity);
        let score = |effect: f64| breach(&row, self.jump, &level, level.activity + effect) - now;
        add_to_scores(&mut self.bits, terms, row.kind, score);
    }

    /// Brings the scores up to date for a change that `point` is about to make.
    #[inline]
    pub fn prepare(&mut self, point: &mut Point, (i, step): Change) {
        let (own_score, matrix) = (self.bits[i].1, point.matrix);
        for (j, k) in self.partners.line(i) {
            let (flip, score) = &mut self.bits[j];
            *score += self.couplings[k as usize] * step * *flip;
        }
        point.work += self.partners.span(i).len();
        for (k, value) in self.others.line(i) {
            let (row, level) = (&mut self.rows[k], point.levels[k]);
            let (before, after) = (level.activity, level.activity + step * value);
            let others = if step > 0.0 { row.set_bits } else { row.set_bits ^ i as u32 };
            row.set_bits ^= i as u32;
            if is_clear(&level, before, row.reach) && is_clear(&level, after, row.reach) {
                continue;
            }
            let at = |activity: f64| breach(row, self.jump, &level, activity);
            let moved = at(after) - at(before);
            let score = |effect: f64| at(after + effect) - at(before + effect) - moved;
            point.work += 8;
            if row.kind == Kind::Count && before.min(after) == 1.0 && score(1.0) == 0.0 {
                self.bits[others as usize].1 += score(-1.0);
            } else {
                point.work += matrix.rows.span(k).len() * if row.kind == Kind::Uneven { 4 } else { 1 };
                add_to_scores(&mut self.bits, matrix.rows.line(k), row.kind, score);
            }
        }
        self.bits[i] = (-step, -own_score);
    }

    /// What a flip adds to `bit`.
    #[inline(always)]
    pub fn flip_of(&self, bit: usize) -> f64 {
        self.bits[bit].0
    }

    /// What flipping `bit` does to the weighted breach, and to the cost of the soft rows.
    #[inline(always)]
    pub fn of_flip(&self, point: &Point, bit: usize) -> (f64, f64) {
        let (step, kept) = self.bits[bit];
        let mut score = (kept, 0.0);
        if self.uncached.non_zeros() > 0 {
            self.uncached
                .line(bit)
                .for_each(|(k, entry)| self.add(&mut score, point, k, point.effect(entry as usize, step)));
        }
        score
    }

    /// The same for any change, asking every row.
    #[inline]
    pub fn of_step(&self, point: &Point, change: Change) -> (f64, f64) {
        let mut score = (0.0, 0.0);
        point.for_each_effect(change, |k, effect| self.add(&mut score, point, k, effect));
        score
    }

    /// The work of scoring a typical bit.
    pub fn work_of_flip(&self) -> usize {
        1 + 3 * self.uncached.non_zeros() / self.bits.len().max(1)
    }

    #[inline(always)]
    fn add(&self, (hard, soft): &mut (f64, f64), point: &Point, k: usize, effect: f64) {
        let (row, level) = (&self.rows[k], &point.levels[k]);
        let after = level.activity + effect;
        match point.matrix.soft_cost(k) {
            None => {
                *hard += breach(row, self.jump, level, after) - breach(row, self.jump, level, level.activity)
            }
            Some(cost) => *soft += cost.of(level.excess_at(after)) - cost.of(level.excess()),
        }
    }
}

#[inline(always)]
fn breach(row: &WeightedRow, jump: f64, level: &Level, activity: f64) -> f64 {
    let excess = level.excess_at(activity);
    let weight = row.weights[usize::from(activity > level.upper)];
    if excess > 0.0 { weight * (jump + excess * row.per_unit) } else { 0.0 }
}

/// Whether the row holds at `activity`, and would after any flip.
#[inline(always)]
fn is_clear(level: &Level, activity: f64, reach: f64) -> bool {
    activity - reach >= level.lower && activity + reach <= level.upper
}

/// Adds to each bit's score the `score` of its effect on the row. What integers get is never read.
#[inline(always)]
fn add_to_scores(
    bits: &mut [(f64, f64)],
    terms: impl Iterator<Item = (usize, f64)>,
    kind: Kind,
    score: impl Fn(f64) -> f64,
) {
    if kind == Kind::Uneven {
        return terms.for_each(|(j, value)| bits[j].1 += score(value * bits[j].0));
    }
    let (up, down) = (score(1.0), score(-1.0));
    let (middle, half) = (0.5 * (up + down), 0.5 * (up - down));
    if kind == Kind::Count {
        terms.for_each(|(j, _)| bits[j].1 += middle + half * bits[j].0);
    } else {
        terms.for_each(|(j, value)| bits[j].1 += middle + half * value * bits[j].0);
    }
}
