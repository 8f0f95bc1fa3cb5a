//! The random number generator of the searches, with the draws that moves need.

use std::sync::LazyLock;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng as _, SeedableRng};

const FRACTION_BITS: u32 = 8;

/// `-ln` of the middle of each of the equal parts of 1/2 to 1.
static FRACTIONS: LazyLock<[f32; 1 << FRACTION_BITS]> = LazyLock::new(|| {
    std::array::from_fn(|part| -(0.5 + (part as f64 + 0.5) / f64::from(2 << FRACTION_BITS)).ln() as f32)
});

pub(crate) struct Rng {
    source: Xoshiro256PlusPlus,
    fractions: &'static [f32; 1 << FRACTION_BITS],
}

impl Rng {
    pub fn new(seed: u64) -> Self {
        Self { source: Xoshiro256PlusPlus::seed_from_u64(seed), fractions: &FRACTIONS }
    }

    #[inline(always)]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.source.next_u64()) * count as u128) >> 64) as usize
    }

    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        (self.source.next_u64() >> 11) as i64 as f64 / (1_u64 << 53) as f64
    }

    #[inline(always)]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform() < probability
    }

    /// A whole number whose mean is `mean`.
    #[inline(always)]
    pub fn about(&mut self, mean: f64) -> usize {
        (mean + self.uniform()) as usize
    }

    /// `-ln(uniform)` to within 0.002: a move is taken if it costs less than this many temperatures.
    #[inline(always)]
    pub fn exponential(&mut self) -> f64 {
        let word = self.source.next_u64();
        let fraction = self.fractions[word as usize % (1 << FRACTION_BITS)];
        f64::from(word.leading_zeros()) * std::f64::consts::LN_2 + f64::from(fraction)
    }

    /// A whole number from 1 to `most`, as likely to have any number of digits.
    pub fn stride(&mut self, most: f64) -> f64 {
        (most + 1.0).powf(self.uniform()).min(most).floor().max(1.0)
    }

    /// A number from a thousandth to 1, as likely to be of any size.
    pub fn fraction(&mut self) -> f64 {
        1e-3_f64.powf(self.uniform())
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        (1..items.len()).for_each(|last| items.swap(last, self.below(last + 1)));
    }
}
