//! Where an example's [`Inputs`] lie in its one line of them, and their gradients in theirs.

use cubecl::prelude::*;
use upom_core::relax::Inputs;

/// The word at which each input starts. The right sides come first, and one that is not given takes no words.
#[derive(CubeType, CubeLaunch, Clone, Copy)]
pub(crate) struct Given {
    pub coefficients: usize,
    pub lower: usize,
    pub upper: usize,
    pub quadratic: usize,
    pub start: usize,
    pub words: usize,
}

impl Given {
    /// For inputs of these `widths`.
    pub fn new(widths: Inputs<usize>) -> Self {
        let mut end = 0;
        let [coefficients, lower, upper, quadratic, start, words] = widths.into_array().map(|width| {
            end += width.unwrap_or(0);
            end
        });
        Self { coefficients, lower, upper, quadratic, start, words }
    }

    /// The first word and the width of each input that is given.
    pub fn spans(self) -> Inputs<[usize; 2]> {
        let ends = [0, self.coefficients, self.lower, self.upper, self.quadratic, self.start, self.words];
        std::array::from_fn(|at| Some([ends[at], ends[at + 1] - ends[at]]).filter(|span| span[1] > 0)).into()
    }

    pub(super) fn argument(self) -> GivenLaunch {
        GivenLaunch::new(self.coefficients, self.lower, self.upper, self.quadratic, self.start, self.words)
    }
}

#[cube]
impl Given {
    pub fn has_sides(&self) -> bool {
        self.coefficients > 0
    }

    pub fn has_coefficients(&self) -> bool {
        self.lower > self.coefficients
    }

    pub fn has_lower(&self) -> bool {
        self.upper > self.lower
    }

    pub fn has_upper(&self) -> bool {
        self.quadratic > self.upper
    }

    pub fn has_quadratic(&self) -> bool {
        self.start > self.quadratic
    }

    pub fn has_start(&self) -> bool {
        self.words > self.start
    }

    /// Whether each example needs tables of its own.
    pub fn varies_the_model(&self) -> bool {
        self.start > self.coefficients
    }

    /// Whether the coefficients are a whole matrix of so many `cells`, and not the rows' terms in turn.
    pub fn is_whole(&self, cells: usize) -> bool {
        self.lower - self.coefficients == cells
    }
}
