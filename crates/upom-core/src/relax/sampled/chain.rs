//! One Markov chain: heat-bath draws of bits and groups, and Metropolis moves of ranges and permutations.

use super::{Couplings, Permutation};
use crate::instance::Sparse;
use crate::relax::blocks::Group;
use crate::relax::dual::Dual;
use crate::relax::{Column, Relaxation, dot};
use crate::rng::Rng;

/// A sweep proposes this many moves for each range, and for each line of a permutation.
const PROPOSALS: usize = 4;
/// A continuous variable moves by down to one part in this many of its width.
const FINEST: f64 = 1e4;

/// What is sampled: `exp(fields . x - strength * (products + penalties))`.
pub(super) struct Energy<'a> {
    relaxation: &'a Relaxation,
    boxes: &'a [Column],
    couplings: &'a Couplings,
    fields: &'a [f64],
    strength: f64,
    /// For each row the penalty's stiffness, and the activity at which it is 0.
    springs: Vec<[f64; 2]>,
}

impl<'a> Energy<'a> {
    pub fn new(
        dual: Dual<'a>,
        couplings: &'a Couplings,
        fields: &'a [f64],
        strength: f64,
        centres: &[Option<f64>],
    ) -> Self {
        let spring = |(centre, &stiffness): (&Option<f64>, &f64)| {
            centre.map_or([0.0; 2], |centre| [stiffness, centre])
        };
        let springs = centres.iter().zip(&couplings.stiffness).map(spring).collect();
        Self { relaxation: dual.relaxation, boxes: dual.columns, couplings, fields, strength, springs }
    }
}

pub(super) struct Chain {
    pub x: Vec<f64>,
    /// For each variable, its couplings times the others.
    pulls: Vec<f64>,
    activities: Vec<f64>,
    /// For each permutation, the column of each line.
    places: Vec<Vec<usize>>,
    /// Room for a group's fields, and for its chances.
    scratch: [Vec<f64>; 2],
    rng: Rng,
}

impl Chain {
    /// A chain at the lower bounds, with random permutations. Its first sweep fills the groups.
    pub fn new(dual: Dual, couplings: &Couplings, seed: u64) -> Self {
        let relaxation = dual.relaxation;
        let zeros = vec![0.0; relaxation.variable_count()];
        let mut chain = Self {
            x: zeros.clone(),
            pulls: zeros.clone(),
            activities: vec![0.0; relaxation.row_count()],
            places: Vec::new(),
            scratch: [zeros.clone(), zeros],
            rng: Rng::new(seed),
        };
        let matrices = [&couplings.matrix, &relaxation.columns.sparse];
        relaxation.blocks.ranges.iter().for_each(|&i| chain.set(matrices, i, dual.columns[i].lower));
        for permutation in &couplings.permutations {
            let mut places: Vec<usize> = (0..permutation.len()).collect();
            chain.rng.shuffle(&mut places);
            permutation.iter().zip(&places).for_each(|(line, &place)| chain.set(matrices, line[place], 1.0));
            chain.places.push(places);
        }
        chain
    }

    /// The objective's products at the chain's state.
    pub fn products(&self, couplings: &Couplings) -> f64 {
        let squares: f64 = self.x.iter().zip(&couplings.squares).map(|(x, square)| square * x * x).sum();
        dot(&self.x, &self.pulls) / 2.0 + squares
    }

    /// Visits every block, and adds to `sums` an estimate of each mean. That of a bit is its chance,
    /// which ranks even the bits that never flip.
    pub fn sweep(&mut self, energy: &Energy, sums: &mut [f64]) {
        let (blocks, couplings) = (&energy.relaxation.blocks, energy.couplings);
        let matrices = [&couplings.matrix, &energy.relaxation.columns.sparse];
        for &i in &blocks.bits {
            let flip = 1.0 - 2.0 * self.x[i];
            let chance = 1.0 / (1.0 + (-flip * self.gain(energy, i, flip)).exp());
            let value = f64::from(self.rng.chance(chance));
            self.set(matrices, i, value);
            sums[i] += chance;
        }
        for &i in &blocks.ranges {
            let column = energy.boxes[i];
            for _ in 0..PROPOSALS {
                let stride = match column.spacing > 0.0 {
                    true => column.spacing * self.rng.stride(column.width() / column.spacing),
                    false => column.width() * FINEST.powf(-self.rng.uniform()),
                };
                let change = if self.rng.chance(0.5) { stride } else { -stride };
                let fits = (column.lower..=column.upper).contains(&(self.x[i] + change));
                if fits && -self.gain(energy, i, change) < self.rng.exponential() {
                    self.set(matrices, i, self.x[i] + change);
                }
            }
            sums[i] += self.x[i];
        }
        couplings.free_groups.iter().for_each(|&group| self.redraw(energy, &blocks.groups[group], sums));
        for (index, permutation) in couplings.permutations.iter().enumerate() {
            (0..PROPOSALS * permutation.len()).for_each(|_| self.swap(energy, permutation, index));
            permutation.iter().zip(&self.places[index]).for_each(|(line, &place)| sums[line[place]] += 1.0);
        }
    }

    fn redraw(&mut self, energy: &Energy, group: &Group, sums: &mut [f64]) {
        let matrices = [&energy.couplings.matrix, &energy.relaxation.columns.sparse];
        group.members.iter().for_each(|&i| self.set(matrices, i, 0.0));
        group.members.iter().for_each(|&i| self.scratch[0][i] = self.gain(energy, i, 1.0));
        let [fields, chances] = &mut self.scratch;
        group.softmax(fields, chances);
        group.members.iter().for_each(|&i| sums[i] += chances[i]);
        let mut left = self.rng.uniform();
        let chosen = group.members.iter().find(|&&i| {
            left -= chances[i];
            left < 0.0
        });
        if let Some(&i) = chosen.or(group.members.last().filter(|_| !group.optional)) {
            self.set(matrices, i, 1.0);
        }
    }

    /// Proposes that two lines swap their columns.
    fn swap(&mut self, energy: &Energy, permutation: &Permutation, index: usize) {
        let matrices = [&energy.couplings.matrix, &energy.relaxation.columns.sparse];
        let (a, b) = (self.rng.below(permutation.len()), self.rng.below(permutation.len()));
        let (from, to) = (self.places[index][a], self.places[index][b]);
        let flips = [
            (permutation[a][from], 0.0),
            (permutation[b][to], 0.0),
            (permutation[a][to], 1.0),
            (permutation[b][from], 1.0),
        ];
        if a == b {
            return;
        }
        let mut gain = 0.0;
        for (i, value) in flips {
            gain += self.gain(energy, i, value - self.x[i]);
            self.set(matrices, i, value);
        }
        match -gain < self.rng.exponential() {
            true => self.places[index].swap(a, b),
            false => flips.into_iter().for_each(|(i, value)| self.set(matrices, i, 1.0 - value)),
        }
    }

    /// What the logarithm of the state's weight gains when a variable moves by `change`.
    fn gain(&self, energy: &Energy, i: usize, change: f64) -> f64 {
        let penalty = |(k, value): (usize, f64)| {
            let [stiffness, centre] = energy.springs[k];
            stiffness * value * (self.activities[k] - centre + value * change / 2.0)
        };
        let own = energy.couplings.squares[i] * (2.0 * self.x[i] + change);
        let penalties: f64 = energy.relaxation.columns.sparse.line(i).map(penalty).sum();
        change * (energy.fields[i] - energy.strength * (self.pulls[i] + own + penalties))
    }

    fn set(&mut self, [couplings, columns]: [&Sparse; 2], i: usize, value: f64) {
        let change = value - std::mem::replace(&mut self.x[i], value);
        if change != 0.0 {
            couplings.line(i).for_each(|(j, coupling)| self.pulls[j] += coupling * change);
            columns.line(i).for_each(|(k, coefficient)| self.activities[k] += coefficient * change);
        }
    }
}
