//! Dual steepest-edge pricing: which basic variable is furthest past a bound, for the length of its row of the inverse.

/// The positions in a block. Each block knows its best, so a choice reads only those that have changed.
const BLOCK: usize = 64;
pub(super) const LEAST_WEIGHT: f64 = 1e-4;

#[derive(Clone, Copy)]
pub(super) struct Edge {
    /// The variable's bounds, widened by its tolerance.
    pub limits: [f64; 2],
    /// The squared length of the row of the inverse.
    pub weight: f64,
}

#[derive(Clone)]
pub(super) struct Pricing {
    /// For each position in the basis.
    pub edges: Vec<Edge>,
    /// The bits of an `f32` that is not negative, which are in the same order.
    merits: Vec<i32>,
    /// For each block its greatest merit, or -1 if that is no longer known.
    bests: Vec<i32>,
}

impl Pricing {
    pub fn new(size: usize) -> Self {
        let blocks = size.div_ceil(BLOCK);
        let edges = vec![Edge { limits: [0.0; 2], weight: 1.0 }; size];
        Self { edges, merits: vec![0; BLOCK * blocks], bests: vec![0; blocks] }
    }

    /// Records that the variable in `position` has this value.
    #[inline(always)]
    pub fn note(&mut self, position: usize, value: f64) {
        let Edge { limits: [lower, upper], weight } = self.edges[position];
        let (under, over) = (lower - value, value - upper);
        let worst = if under > over { under } else { over };
        let excess = if worst > 0.0 { worst } else { 0.0 };
        let merit = ((excess * excess) as f32 / weight as f32).to_bits() as i32;
        let before = std::mem::replace(&mut self.merits[position], merit);
        self.bests[position / BLOCK] |= -i32::from(merit != before);
    }

    /// The best position, unless all are within their limits. It adds what it has done to `work`.
    pub fn choose(&mut self, work: &mut usize) -> Option<usize> {
        let greatest = |merits: &[i32]| merits.iter().fold(0, |most, &merit| merit.max(most));
        let blocks = self.merits.as_chunks::<BLOCK>().0;
        for (best, block) in self.bests.iter_mut().zip(blocks).filter(|pair| *pair.0 < 0) {
            *best = greatest(block);
            *work += BLOCK / 6;
        }
        *work += BLOCK / 2 + self.bests.len() / 2;
        let best = Some(greatest(&self.bests)).filter(|&best| best > 0)?;
        let block = self.bests.iter().position(|&own| own == best)?;
        Some(BLOCK * block + blocks[block].iter().position(|&own| own == best)?)
    }
}
