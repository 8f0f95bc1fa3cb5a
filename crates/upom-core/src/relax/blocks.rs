//! The parts of a model that are independent given the multipliers, and their moments in closed form.

use super::convex::Convex;
use super::dual::Point;
use super::exponential::{weigh, weight};
use super::model::{Column, SparseModel, SparseRow};

/// The product of this many partition functions cannot overflow, so they share one logarithm.
const BITS_A_LOGARITHM: usize = 512;
const GROUPS_A_LOGARITHM: usize = 16;

/// Bits of which one is set or, if it is optional, at most one. No two groups share a bit.
#[derive(Clone, Debug)]
pub struct Group {
    /// The bits.
    pub members: Vec<usize>,
    /// Whether none may be set.
    pub optional: bool,
    /// The row that says so.
    pub row: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Blocks {
    pub columns: Vec<Column>,
    /// The bits of no group.
    pub bits: Vec<usize>,
    /// The other variables that are smoothed.
    pub ranges: Vec<usize>,
    pub groups: Vec<Group>,
    pub convex: Convex,
}

impl Blocks {
    /// Takes one-hot rows first, in their order, and then the longest at-most-one rows. `columns` stand in for the model's.
    pub fn new(model: &SparseModel, columns: Vec<Column>, convex: Convex) -> Self {
        let mut candidates: Vec<_> = (0..model.rows.len()).filter_map(|k| Group::of(model, k)).collect();
        candidates.sort_by_key(|group| group.optional.then(|| usize::MAX - group.members.len()));
        let (mut is_taken, mut groups) = (vec![false; columns.len()], Vec::new());
        for group in candidates {
            if group.members.iter().all(|&i| !is_taken[i]) {
                group.members.iter().for_each(|&i| is_taken[i] = true);
                groups.push(group);
            }
        }
        convex.variables().for_each(|i| is_taken[i] = true);
        let (bits, ranges) =
            (0..columns.len()).filter(|&i| !is_taken[i]).partition(|&i| columns[i] == Column::BIT);
        Self { columns, bits, ranges, groups, convex }
    }

    /// Whether no variable is smoothed, so that the means are the minimiser.
    pub fn are_exact(&self) -> bool {
        !self.convex.is_empty() && self.bits.is_empty() && self.ranges.is_empty() && self.groups.is_empty()
    }

    /// Writes the moments under `exp(fields . x)`, and gives the logarithm of the partition function.
    /// The ranges lie within `columns`, and the convex variables' products count over the `temperature`.
    pub fn moments(
        &self,
        columns: &[Column],
        fields: &[f64],
        temperature: f64,
        means: &mut [f64],
        variances: &mut [f64],
    ) -> f64 {
        let smoothed =
            if self.are_exact() { 0.0 } else { self.smoothed_moments(columns, fields, means, variances) };
        smoothed + self.convex.moments(columns, fields, temperature, means, variances)
    }

    fn smoothed_moments(
        &self,
        columns: &[Column],
        fields: &[f64],
        means: &mut [f64],
        variances: &mut [f64],
    ) -> f64 {
        // `variances` first holds the weight of each bit beside the likeliest choice of its block.
        let mut log_partition = 0.0;
        self.bits.iter().for_each(|&i| variances[i] = -fields[i].abs());
        self.ranges.iter().copied().chain(self.convex.variables()).for_each(|i| variances[i] = 0.0);
        for group in &self.groups {
            let top = group.top(fields);
            group.members.iter().for_each(|&i| variances[i] = fields[i] - top);
            log_partition += top;
        }
        weigh(variances);
        for bits in self.bits.chunks(BITS_A_LOGARITHM) {
            let (mut product, mut tops) = (1.0, 0.0);
            for &i in bits {
                let (odds, is_set) = (variances[i], f64::from(fields[i] > 0.0));
                let likelier = 1.0 / (1.0 + odds);
                means[i] = likelier * odds.max(is_set);
                variances[i] = odds * likelier * likelier;
                (product, tops) = (product * (1.0 + odds), tops + is_set * fields[i]);
            }
            log_partition += tops + product.ln();
        }
        for groups in self.groups.chunks(GROUPS_A_LOGARITHM) {
            let mut product = 1.0;
            for group in groups {
                let none = if group.optional { weight(-group.top(fields)) } else { 0.0 };
                let total = none + group.members.iter().map(|&i| variances[i]).sum::<f64>();
                let share = 1.0 / total;
                for &i in &group.members {
                    let mean = variances[i] * share;
                    (means[i], variances[i]) = (mean, mean * (1.0 - mean));
                }
                product *= total;
            }
            log_partition += product.ln();
        }
        for &i in &self.ranges {
            let moments = columns[i].moments(fields[i]);
            (means[i], variances[i]) = (moments.mean, moments.variance);
            log_partition += moments.log_partition;
        }
        log_partition
    }

    /// Multiplies `vector` by the covariance of `x`.
    pub fn covary(&self, point: &Point, vector: &mut [f64]) {
        let Point { means, variances, temperature, .. } = point;
        self.convex.squares.iter().for_each(|&(i, _)| vector[i] *= variances[i]);
        self.convex.coupled.iter().for_each(|coupled| coupled.covary(*temperature, vector));
        self.bits.iter().chain(&self.ranges).for_each(|&i| vector[i] *= variances[i]);
        for Group { members, .. } in &self.groups {
            let mean: f64 = members.iter().map(|&i| means[i] * vector[i]).sum();
            members.iter().for_each(|&i| vector[i] = means[i] * (vector[i] - mean));
        }
    }

    /// The least that `costs . x` can be within `columns`, block by block.
    pub fn least(&self, columns: &[Column], costs: &[f64]) -> impl Iterator<Item = f64> {
        let single = |i: usize| (costs[i] * columns[i].lower).min(costs[i] * columns[i].upper);
        let group = |group: &Group| {
            let none = if group.optional { 0.0 } else { f64::INFINITY };
            group.members.iter().filter(|&&i| columns[i].upper > 0.0).map(|&i| costs[i]).fold(none, f64::min)
        };
        let singles = self.bits.iter().chain(&self.ranges).copied().chain(self.convex.variables());
        singles.map(single).chain(self.groups.iter().map(group))
    }
}

impl Group {
    /// The group that a row states, at whatever scale and sign it is written.
    pub(super) fn of(model: &SparseModel, row: usize) -> Option<Self> {
        let SparseRow { terms, lower, upper, movable, softness, .. } = &model.rows[row];
        let unit = terms.get(1)?.1;
        let (least, most) =
            if unit > 0.0 { (lower / unit, upper / unit) } else { (upper / unit, lower / unit) };
        let counts_bits = terms.iter().all(|&(i, value)| value == unit && model.columns[i] == Column::BIT);
        let members = || terms.iter().map(|term| term.0).collect();
        (!movable && softness.is_none() && counts_bits && most == 1.0 && (least == 1.0 || least <= 0.0))
            .then(|| Self { members: members(), optional: least <= 0.0, row })
    }

    /// The field of its likeliest choice.
    pub(super) fn top(&self, fields: &[f64]) -> f64 {
        let none = if self.optional { 0.0 } else { f64::NEG_INFINITY };
        self.members.iter().map(|&i| fields[i]).fold(none, |top, field| if field > top { field } else { top })
    }

    /// The logarithm of its partition function, read from the `means` that `fields` gave.
    pub(super) fn log_partition(&self, fields: &[f64], means: &[f64]) -> f64 {
        let (top, chances) = (self.top(fields), self.members.iter().map(|&i| means[i]));
        let none = if self.optional { 1.0 - chances.clone().sum::<f64>() } else { 0.0 };
        top - chances.fold(none, f64::max).ln()
    }

    /// Writes the members' means.
    pub(super) fn softmax(&self, fields: &[f64], means: &mut [f64]) {
        let top = self.top(fields);
        self.members.iter().for_each(|&i| means[i] = weight(fields[i] - top));
        let none = if self.optional { weight(-top) } else { 0.0 };
        let total = none + self.members.iter().map(|&i| means[i]).sum::<f64>();
        self.members.iter().for_each(|&i| means[i] /= total);
    }
}
